//! The raw caller: fills a real `android::Parcel` field by field and sends it with `transact`, as native code with
//! no generated proxy does. It knows no AIDL; `docs/peer-protocol.md` has its commands.

#[path = "../../peer/src/channel.rs"]
mod channel;
mod libbinder;
mod objects;
#[path = "../../peer/src/os.rs"]
mod os;
mod steps;
#[path = "../../peer/src/value.rs"]
mod value;

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use cxx::UniquePtr;

use channel::Channel;
use libbinder::Binder;
use objects::OwnBinders;
use value::Value;

/// `NAME_NOT_FOUND` in `utils/Errors.h`.
const NAME_NOT_FOUND: i32 = -2;

/// Why no reply came.
enum Fault {
    /// What returned this `status_t`.
    Failed(i32, String),
    /// The command is not one of the protocol's.
    Senseless(String),
}

#[derive(Default)]
struct Caller {
    services: HashMap<String, UniquePtr<Binder>>,
    binders: OwnBinders,
    kept_count: i64,
}

impl Caller {
    fn transact(&mut self, command: &Value) -> Result<Value, Fault> {
        let service = match self.services.entry(command.string("service")) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(unknown) => {
                let service = libbinder::checkService(&unknown.key().encode_utf16().collect::<Vec<_>>());
                succeeded(if service.is_null() { NAME_NOT_FOUND } else { 0 }, "checkService")?;
                unknown.insert(service)
            }
        };
        let (mut data, mut reply) = (libbinder::newParcel(service), libbinder::newParcel(service));
        steps::perform(command.get("steps"), &mut data, &mut self.binders)?;
        let (code, flags) = (command.number("code") as u32, command.number("flags") as u32);
        succeeded(libbinder::transact(service, code, &data, reply.pin_mut(), flags), "transact")?;
        let keeps = *command.get("keep") == Value::Bool(true);
        let objects =
            objects::identify_all(
                &reply,
                |binder| if keeps { self.keep(binder) } else { objects::token_of(&binder) },
            );
        Ok(Value::message("replied", [("objects", objects)]))
    }

    /// Returns a new token. The service name `#TOKEN` then stands for `binder`.
    fn keep(&mut self, binder: UniquePtr<Binder>) -> i64 {
        self.kept_count += 1;
        self.services.insert(format!("#{}", self.kept_count), binder);
        self.kept_count
    }

    fn answer(&mut self, command: &Value) -> Value {
        let outcome = match command.string("op").as_str() {
            "raw" => self.transact(command),
            "inexpressible" => Ok(command.clone()),
            other => Err(Fault::Senseless(format!("the raw caller has no command {other:?}"))),
        };
        outcome.unwrap_or_else(|fault| match fault {
            Fault::Failed(status, what) => Value::message(
                "failed",
                [("status", Value::Int(status.into())), ("message", Value::text(&what))],
            ),
            Fault::Senseless(why) => Value::message("error", [("why", Value::text(&why))]),
        })
    }
}

fn succeeded(status: i32, what: &str) -> Result<(), Fault> {
    if status == 0 { Ok(()) } else { Err(Fault::Failed(status, format!("{what} failed"))) }
}

fn main() -> std::io::Result<()> {
    let channel = Channel::open()?;
    libbinder::startThreadPool();
    let mut caller = Caller::default();
    channel.send(&Value::message("ready", []));
    loop {
        let answer = caller.answer(&channel.receive(channel::is_command));
        channel.send(&answer);
    }
}
