//! The commands, each composed from the lower layers, and their two front ends: the command line and `Suite`.

mod check;
pub mod cli;
mod compat;
mod decode;
mod run;
mod serve;
pub mod suite;
mod test;
mod traffic;
mod workspace;
