//! What the rules say of each stack, reproduced on the real ones. A test is named after its rule, and also holds
//! `run` and `decode` to naming that rule. `tests/cli/differences.rs` has the same for `check`.

mod agreement;
mod bench;
mod errors;
mod malformed;
mod objects;
mod values;
