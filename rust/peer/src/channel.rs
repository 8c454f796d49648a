//! The channel on which the peer and the harness exchange messages.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::os;
use crate::value::Value;

pub struct Channel {
    inbox: Mutex<Inbox>,
    inbox_changed: Condvar,
    output: Mutex<File>,
}

/// One waiting thread at a time reads the channel, and leaves here what is meant for another.
struct Inbox {
    /// `None` while a thread is reading.
    input: Option<BufReader<File>>,
    messages: VecDeque<Value>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Channel {
    /// Takes over standard input and output. What the program prints from now on goes to standard error.
    pub fn open() -> io::Result<Self> {
        let input = Some(BufReader::new(io::stdin().as_fd().try_clone_to_owned()?.into()));
        let output = Mutex::new(io::stdout().as_fd().try_clone_to_owned()?.into());
        os::redirect(&io::stdin(), &File::open("/dev/null")?)?;
        os::redirect(&io::stdout(), &io::stderr())?;
        let inbox = Mutex::new(Inbox { input, messages: VecDeque::new() });
        Ok(Self { inbox, inbox_changed: Condvar::new(), output })
    }

    /// Ends the process if the harness has gone.
    pub fn send(&self, message: &Value) {
        let mut frame = vec![0; 4];
        message.encode(&mut frame);
        let length = (frame.len() - 4) as u32;
        frame[..4].copy_from_slice(&length.to_le_bytes());
        lock(&self.output).write_all(&frame).unwrap_or_else(|_| os::leave());
    }

    /// The next message that `is_awaited`: a client's methods wait for answers while its main thread waits for a
    /// command. Ends the process if the harness has gone.
    pub fn receive(&self, is_awaited: fn(&Value) -> bool) -> Value {
        let mut inbox = lock(&self.inbox);
        loop {
            if let Some(message) =
                inbox.messages.iter().position(is_awaited).and_then(|at| inbox.messages.remove(at))
            {
                return message;
            }
            let Some(mut input) = inbox.input.take() else {
                inbox = self.inbox_changed.wait(inbox).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(inbox);
            let message = read_message(&mut input);
            inbox = lock(&self.inbox);
            inbox.input = Some(input);
            inbox.messages.push_back(message);
            self.inbox_changed.notify_all();
        }
    }
}

pub fn is_command(message: &Value) -> bool {
    !matches!(message.string("op").as_str(), "return" | "throw")
}

fn read_message(input: &mut impl Read) -> Value {
    let mut length = [0; 4];
    input.read_exact(&mut length).unwrap_or_else(|_| os::leave());
    let mut body = vec![0; u32::from_le_bytes(length) as usize];
    input.read_exact(&mut body).unwrap_or_else(|_| os::leave());
    Value::decode(&body).expect("the harness sends only values")
}
