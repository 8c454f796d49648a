//! AIDL as data: values, the resolved model of an interface, and the parser that makes the model from files.

pub mod aidl;
pub mod answer;
pub mod model;
pub mod value;
