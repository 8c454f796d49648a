//! The command line, driven as a user would. One binary, so that it is linked once.

mod behaviour;
mod check;
mod compat;
mod decode;
mod differences;
mod drivers;
mod faults;
mod inputs;
mod java_stack;
mod language;
mod mirror;
mod parcelables;
mod programs;
mod random_interfaces;
mod readme;
mod reports;
mod rules;
mod run;
mod rust_stacks;
mod setup;
mod shards;
mod signals;
mod snapshots;
mod support;
