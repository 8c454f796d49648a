//! The server's role, and the object behind every local binder.

use std::io::Write;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::catalog::Catalog;
use crate::channel::Channel;
use crate::convert::{Converted, Fault, FromValue, Place, ToValue};
use crate::stack::{self, Status};
use crate::value::Value;

const EX_UNSUPPORTED_OPERATION: i32 = -7;

static CHANNEL: OnceLock<Mutex<Channel>> = OnceLock::new();

pub fn run(channel: Channel, services: &[String]) -> Result<(), String> {
    CHANNEL.get_or_init(|| Mutex::new(channel));
    for service in services {
        let (name, interface) =
            service.rsplit_once('=').ok_or(format!("{service} is not SERVICE=INTERFACE"))?;
        let interface = Catalog::interface(interface).ok_or(format!("this peer has no {interface}"))?;
        let binder = (interface.new_binder)(Object { interface: interface.name, token: 0 });
        stack::add_service(name, binder).map_err(|status| format!("addService({name}) failed: {status}"))?;
    }
    if let Some(mut channel) = lock_channel() {
        channel.send(&Value::message("ready", []));
    }
    stack::join_thread_pool();
    Ok(())
}

/// `None` in a client, whose objects are only there to be identified.
fn lock_channel() -> Option<MutexGuard<'static, Channel>> {
    Some(CHANNEL.get()?.lock().unwrap_or_else(PoisonError::into_inner))
}

pub enum Argument<'a> {
    In(&'a dyn ToValue),
    /// `out` or `inout`.
    Out(&'a mut dyn Place),
}

/// Implements every interface, by asking the harness what to do.
#[derive(Clone, Copy, PartialEq)]
pub struct Object {
    pub(crate) interface: &'static str,
    pub(crate) token: i64,
}

impl Object {
    pub fn invoke<R: FromValue>(
        &self,
        method: &str,
        arguments: &mut [(&str, Argument)],
    ) -> Result<R, Status> {
        match self.consult(method, arguments) {
            Ok(answer) => match R::from_value(answer.get("result")) {
                Ok(result) => Ok(result),
                Err(fault) => Err(give_up(fault)),
            },
            Err(status) => Err(status),
        }
    }

    /// Reports the call, sets the `out` arguments, and returns the harness's answer.
    fn consult(&self, method: &str, arguments: &mut [(&str, Argument)]) -> Result<Value, Status> {
        // Before the lock is taken, since reporting a binder calls its owner.
        let args = arguments.iter().map(|(name, argument)| {
            let value = match argument {
                Argument::In(value) => value.to_value(),
                Argument::Out(place) => place.get(),
            };
            ((*name).to_owned(), value)
        });
        let invoked = Value::message(
            "invoked",
            [
                ("interface", Value::text(self.interface)),
                ("method", Value::text(method)),
                ("args", Value::Record(args.collect())),
            ],
        );
        let mut channel = lock_channel().ok_or_else(|| unsupported("a client serves no methods"))?;
        channel.send(&invoked);
        let answer = channel.receive();
        drop(channel);
        if answer.string("op") == "throw" {
            return Err(thrown(&answer).unwrap_or_else(give_up));
        }
        for (name, argument) in arguments {
            match (argument, answer.get("outs").get(name)) {
                (Argument::In(_), _) | (_, Value::Absent) => {}
                (Argument::Out(place), value) => place.set(value).map_err(give_up)?,
            }
        }
        Ok(answer)
    }

    /// The body of `dump`.
    pub(crate) fn identify(&self, out: &mut dyn Write) {
        // The caller reports a missing answer.
        let _ = out.write_all(self.token.to_string().as_bytes());
    }
}

fn thrown(answer: &Value) -> Converted<Status> {
    let exception = answer.number("exception") as i32;
    let message = Option::<String>::from_value(answer.get("message"))?;
    stack::exception(exception, answer.number("code") as i32, message.as_deref()).ok_or_else(|| {
        Fault::Inexpressible(format!("Status cannot hold exception {exception} with {message:?}"))
    })
}

/// An answer that does not fit is inexpressible too: the stubs have given it another type.
fn give_up((Fault::Inexpressible(why) | Fault::Senseless(why)): Fault) -> Status {
    if let Some(mut channel) = lock_channel() {
        channel.send(&Fault::Inexpressible(why).message());
    }
    unsupported("the answer is inexpressible")
}

fn unsupported(why: &str) -> Status {
    stack::exception(EX_UNSUPPORTED_OPERATION, 0, Some(why)).expect("every stack has this exception")
}
