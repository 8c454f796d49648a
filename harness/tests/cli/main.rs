//! The command line, driven as a user would. One binary, so that it is linked once.

mod decode;
mod inputs;
mod mirror;
mod setup;
