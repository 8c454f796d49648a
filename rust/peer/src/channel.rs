//! The channel on which the peer and the harness exchange messages.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::fd::AsFd;

use crate::os;
use crate::value::Value;

pub struct Channel {
    input: BufReader<File>,
    output: File,
}

impl Channel {
    /// Takes over standard input and output. What the program prints from now on goes to standard error.
    pub fn open() -> io::Result<Self> {
        let input = BufReader::new(io::stdin().as_fd().try_clone_to_owned()?.into());
        let output = io::stdout().as_fd().try_clone_to_owned()?.into();
        os::redirect(&io::stdin(), &File::open("/dev/null")?)?;
        os::redirect(&io::stdout(), &io::stderr())?;
        Ok(Self { input, output })
    }

    /// Ends the process if the harness has gone.
    pub fn send(&mut self, message: &Value) {
        let mut frame = vec![0; 4];
        message.encode(&mut frame);
        let length = (frame.len() - 4) as u32;
        frame[..4].copy_from_slice(&length.to_le_bytes());
        self.output.write_all(&frame).unwrap_or_else(|_| os::leave());
    }

    /// Ends the process if the harness has gone.
    pub fn receive(&mut self) -> Value {
        let mut length = [0; 4];
        self.input.read_exact(&mut length).unwrap_or_else(|_| os::leave());
        let mut body = vec![0; u32::from_le_bytes(length) as usize];
        self.input.read_exact(&mut body).unwrap_or_else(|_| os::leave());
        Value::decode(&body).expect("the harness sends only values")
    }
}
