//! The server's role, and the object behind every local binder.

use std::io::Write;
use std::sync::{Mutex, OnceLock};

use crate::catalog::Catalog;
use crate::channel::{Channel, is_command, lock};
use crate::convert::{Converted, Fault, FromValue, Place, ToValue};
use crate::stack::{self, Status};
use crate::value::Value;

const EX_UNSUPPORTED_OPERATION: i32 = -7;

static CHANNEL: OnceLock<Channel> = OnceLock::new();
/// Held from a method's report until its answer, since an answer does not say which method it is for.
static ASKING: Mutex<()> = Mutex::new(());

/// A client has objects too: the callbacks that it passes.
pub fn answer_methods_on(channel: Channel) -> &'static Channel {
    CHANNEL.get_or_init(|| channel)
}

fn channel() -> &'static Channel {
    CHANNEL.get().expect("main opens the channel first")
}

pub fn run(channel: &Channel, services: &[String]) -> Result<(), String> {
    for service in services {
        let (name, interface) =
            service.rsplit_once('=').ok_or(format!("{service} is not SERVICE=INTERFACE"))?;
        let interface = Catalog::interface(interface).ok_or(format!("this peer has no {interface}"))?;
        let binder = (interface.new_binder)(Object { interface: interface.name, token: 0 });
        stack::add_service(name, binder).map_err(|status| format!("addService({name}) failed: {status}"))?;
    }
    channel.send(&Value::message("ready", []));
    stack::join_thread_pool();
    Ok(())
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
        let asking = lock(&ASKING);
        channel().send(&invoked);
        let answer = channel().receive(|message| !is_command(message));
        drop(asking);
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
    channel().send(&Value::message("cannot-answer", [("why", Value::text(&why))]));
    unsupported("the answer is inexpressible")
}

fn unsupported(why: &str) -> Status {
    stack::exception(EX_UNSUPPORTED_OPERATION, 0, Some(why)).expect("every stack has this exception")
}
