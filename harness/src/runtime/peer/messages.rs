//! The protocol's messages, as types.

use std::fmt::{self, Display};
use std::sync::Arc;

use crate::cases::{Answer, Exception};
use crate::idl::value::Value;

/// A method that ran in a server.
#[derive(Debug, Clone, PartialEq)]
pub struct Invocation {
    pub interface: String,
    pub method: String,
    pub args: Arc<Value>,
}

/// How a command ended for a client.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    /// The server's method answered, and this is what the client made of it.
    Answered(Answer),
    Failed {
        status: i64,
        message: String,
    },
    Inexpressible(String),
    /// The peer could not make sense of the command.
    Error(String),
}

/// What makes a generated client call a method through its proxy.
pub fn call(service: &str, interface: &str, method: &str, args: &Value) -> Value {
    Value::record([
        ("op", "call".into()),
        ("service", service.into()),
        ("interface", interface.into()),
        ("method", method.into()),
        ("args", args.clone()),
    ])
}

pub fn op(message: &Value) -> String {
    text(message, "op")
}

/// Whether that is the message's `op`.
pub fn is(message: &Value, op: &str) -> bool {
    matches!(message.get("op"), Some(Value::Text(units)) if units.iter().copied().eq(op.encode_utf16()))
}

pub fn text(message: &Value, name: &str) -> String {
    message.get(name).and_then(Value::as_string).unwrap_or_default()
}

fn number(message: &Value, name: &str) -> i64 {
    message.get(name).and_then(Value::as_int).unwrap_or_default()
}

fn record(message: &Value, name: &str) -> Value {
    Value::Record(message.get(name).map(Value::entries).unwrap_or_default().to_vec())
}

impl From<Value> for Invocation {
    fn from(message: Value) -> Self {
        let (interface, method) = (text(&message, "interface"), text(&message, "method"));
        let entries = if let Value::Record(entries) = message { entries } else { Vec::new() };
        let args =
            entries.into_iter().find(|entry| matches!(entry, (name, Value::Record(_)) if name == "args"));
        Self { interface, method, args: args.map_or(Value::record([]), |(_, args)| args).into() }
    }
}

impl From<&Value> for Outcome {
    fn from(message: &Value) -> Self {
        match op(message).as_str() {
            "returned" | "threw" => Self::Answered(message.into()),
            "failed" => Self::Failed { status: number(message, "status"), message: text(message, "message") },
            "inexpressible" => Self::Inexpressible(text(message, "why")),
            _ => Self::Error(text(message, "why")),
        }
    }
}

/// Also reads the values of a decoded reply.
impl From<&Value> for Answer {
    fn from(message: &Value) -> Self {
        match number(message, "exception") {
            0 => Self::Return {
                result: message.get("result").cloned().unwrap_or_default(),
                outs: record(message, "outs"),
            },
            exception => Self::Throw(Exception {
                exception,
                message: text(message, "message"),
                code: number(message, "code"),
            }),
        }
    }
}

impl From<&Answer> for Value {
    fn from(answer: &Answer) -> Self {
        match answer {
            Answer::Return { result, outs } => {
                Value::record([("op", "return".into()), ("result", result.clone()), ("outs", outs.clone())])
            }
            Answer::Throw(thrown) => Value::record([
                ("op", "throw".into()),
                ("exception", Value::Int(thrown.exception)),
                ("message", thrown.message.as_str().into()),
                ("code", Value::Int(thrown.code)),
            ]),
        }
    }
}

impl Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Answered(Answer::Return { .. }) => write!(out, "a normal return"),
            Self::Answered(Answer::Throw(Exception { exception, message, code: 0 })) => {
                write!(out, "exception {exception} {message:?}")
            }
            Self::Answered(Answer::Throw(Exception { exception, message, code })) => {
                write!(out, "exception {exception} {message:?} with code {code}")
            }
            Self::Failed { status: 0, message } => write!(out, "{message}"),
            Self::Failed { status, message } => write!(out, "status {status} ({message})"),
            Self::Inexpressible(why) | Self::Error(why) => write!(out, "{why}"),
        }
    }
}
