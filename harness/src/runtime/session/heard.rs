//! What peers have said in one round. They mostly agree, so each distinct message is decoded and kept once.

use std::sync::Arc;

use crate::idl::value::Value;
use crate::runtime::peer::{Gone, Invocation, Link, frame, messages};

#[derive(Clone)]
pub enum Message {
    Invoked(Invocation),
    Other(Arc<Value>),
}

#[derive(Default)]
pub struct Heard(Vec<(Vec<u8>, Message)>);

impl Heard {
    /// The next message that `link` has read.
    pub fn take(&mut self, link: &mut Link) -> Result<Option<Message>, Gone> {
        link.take_with(|bytes| {
            if let Some((_, message)) = self.0.iter().find(|(known, _)| known == bytes) {
                return Ok(message.clone());
            }
            let message = match frame::decode(bytes)? {
                value if messages::is(&value, "invoked") => Message::Invoked(value.into()),
                value => Message::Other(value.into()),
            };
            self.0.push((bytes.to_vec(), message.clone()));
            Ok(message)
        })
    }
}
