//! Only makes cargo build the crates that the user's programs name.
