//! The protocol's messages, as types.

use std::rc::Rc;
use std::sync::Arc;

use super::frame;
use crate::cases::UNSUPPORTED_OPERATION;
use crate::idl::answer::{Answer, ClientOutcome, Exception};
use crate::idl::value::Value;

/// A method that ran in a server.
#[derive(Debug, Clone, PartialEq)]
pub struct Invocation {
    pub interface: String,
    pub method: String,
    pub args: Arc<Value>,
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

/// `command`, after which the client holds on to each binder of the reply, and reports a new token for it.
pub fn keeping(command: &Value) -> Value {
    command.with("keep", Value::Bool(true))
}

/// The name by which later commands call a binder that was kept.
pub fn kept_service(token: i64) -> String {
    format!("#{token}")
}

/// The frame that tells a server what its method answers.
pub fn answer(answer: &Answer) -> Rc<[u8]> {
    frame::encode(&answer.into()).into()
}

/// What a method answers that should not have run.
pub fn unexpected(invocation: &Invocation) -> Answer {
    let message = format!("{} was not the method called", invocation.method);
    Answer::Throw(Exception { exception: UNSUPPORTED_OPERATION, message, code: 0 })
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

impl From<&Value> for ClientOutcome {
    fn from(message: &Value) -> Self {
        match text(message, "op").as_str() {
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
