//! The facts behind a transaction that did not arrive.

use serde::{Deserialize, Serialize};

/// Why the embedded driver failed a transaction. A kernel's driver tells that only to its log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Refusal {
    /// `capacity` is that of the receiver's whole buffer, or with `is_oneway_space` of the half that one-way calls may
    /// fill. `held` are the transactions that take it up, the largest share first.
    NoRoom {
        capacity: usize,
        is_oneway_space: bool,
        held: Vec<Held>,
    },
    UnknownHandle(u32),
    CallsItself,
    /// The thread still waits for a reply, or has a transaction to read.
    OutOfTurn,
    /// The data or the table of offsets cannot be read, or that table has a wrong size.
    Unreadable,
    /// The binder or descriptor that the table of offsets lists here is not valid.
    BadObject(usize),
    FilesNotAccepted,
    /// The receiver has not mapped the driver.
    NotMapped,
}

/// Transactions of one sender and one method, or replies, in a receiver's buffer.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Held {
    pub count: usize,
    pub bytes: usize,
    pub sender_pid: i32,
    /// The recorder fills this in.
    pub sender: String,
    /// `None` for replies.
    pub code: Option<u32>,
    /// From the token of a one-way call.
    pub descriptor: Option<String>,
    /// The judge fills this in, if the AIDL has it.
    pub method: Option<String>,
}

/// What became of a transaction that its receiver did not get, or did not answer.
#[derive(Debug, Clone, PartialEq)]
pub enum Loss {
    /// `BR_FAILED_REPLY`, or a refusal. `largest` is the field that takes most of the `bytes`, with its size.
    Refused {
        is_reply: bool,
        bytes: usize,
        refusal: Option<Refusal>,
        largest: Option<(String, usize)>,
    },
    ReceiverDied {
        had_received: bool,
    },
    /// A one-way call that was in the receiver's queue when the recording ended.
    StillQueued,
}
