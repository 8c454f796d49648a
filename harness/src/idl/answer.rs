//! How a call ends: what the server's method answers, and what the client makes of that.

use super::value::Value;

/// What a server's method gives back.
#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Return { result: Value, outs: Value },
    Throw(Exception),
}

impl Answer {
    /// What comes back, as one record: `result`, then the `out` arguments.
    pub fn values(&self) -> Value {
        let Self::Return { result, outs } = self else { return Value::Null };
        Value::Record(
            [("result".to_owned(), result.clone())].into_iter().chain(outs.entries().to_vec()).collect(),
        )
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Exception {
    /// The exception's code on the wire.
    pub exception: i64,
    pub message: String,
    /// The error code of a `ServiceSpecificException`; otherwise 0.
    pub code: i64,
}

/// How a command ended for a client.
#[derive(Debug, Clone, Default, PartialEq)]
pub enum ClientOutcome {
    /// The client did not say: it is a user's program, or it crashed.
    #[default]
    Unknown,
    /// The server's method answered, and this is what the client read from the reply.
    Answered(Answer),
    /// The call failed with a `status_t`, or, where `status` is 0, with an exception of the client's own.
    Failed { status: i64, message: String },
    /// The client's types cannot hold the values that it was told to send.
    Inexpressible(String),
    /// The peer did not understand the command.
    Error(String),
}

impl ClientOutcome {
    /// The result and the `out` arguments, if the call returned normally.
    pub fn returned(&self) -> Option<&Answer> {
        match self {
            Self::Answered(answer @ Answer::Return { .. }) => Some(answer),
            _ => None,
        }
    }
}
