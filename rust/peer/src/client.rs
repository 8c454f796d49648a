//! The client's role: one answer for each command.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use crate::catalog::{Catalog, Proxy, Type};
use crate::channel::{Channel, is_command};
use crate::convert::{self, Fault, FromValue, ToValue};
use crate::objects;
use crate::stack::{self, Binder, Status, StatusCode};
use crate::value::Value;

const EX_TRANSACTION_FAILED: i32 = -129;

/// `Ok` and `Err` both hold the message for the harness. `Err` ends a command early.
type Answer<T = Value> = Result<T, Value>;

/// A [`Status`], taken apart.
pub struct Failure {
    pub exception: i32,
    pub message: String,
    /// The service-specific error.
    pub code: i32,
    pub status: i32,
}

pub fn run(channel: &Channel) -> ! {
    let mut client = Client::default();
    channel.send(&Value::message("ready", []));
    loop {
        let command = channel.receive(is_command);
        let (Ok(answer) | Err(answer)) = client.obey(&command);
        channel.send(&answer);
    }
}

/// One call, as the generated code sees it.
pub struct Call<'a> {
    args: &'a Value,
    answer: Answer<(Value, Value)>,
}

impl Call<'_> {
    /// `None` means that the argument could not be converted, and so the call must not be made.
    pub fn argument<T: FromValue>(&mut self, name: &str) -> Option<T> {
        match T::from_value(self.args.get(name)) {
            Ok(argument) => return Some(argument),
            Err(fault) => self.answer = Err(fault.message()),
        }
        None
    }

    pub fn finish<R: ToValue>(&mut self, result: &Result<R, Status>, outs: &[(&str, &dyn ToValue)]) {
        self.answer = match result {
            Ok(result) => Ok((result.to_value(), convert::record(outs))),
            Err(status) => Err(failure(status)),
        };
    }
}

#[derive(Default)]
struct Client {
    binders: HashMap<String, Binder>,
    /// By service and interface.
    proxies: HashMap<(String, String), Box<dyn Proxy>>,
}

impl Client {
    fn obey(&mut self, command: &Value) -> Answer {
        let result = match command.string("op").as_str() {
            "call" => {
                objects::keep_binders(*command.get("keep") == Value::Bool(true));
                let answer = self.call(command, &command.string("method"));
                objects::keep_binders(false);
                let (result, outs) = answer?;
                return Ok(returned(result, outs));
            }
            "version" => {
                let (version, _) = self.call(command, "getInterfaceVersion")?;
                let (hash, _) = self.call(command, "getInterfaceHash")?;
                Value::Record(vec![("version".to_owned(), version), ("hash".to_owned(), hash)])
            }
            "constants" => {
                let constants = named_type(command)?.constants.iter();
                Value::Record(constants.map(|(name, value)| ((*name).to_owned(), value.to_value())).collect())
            }
            "default" => named_type(command)?.default.ok_or_else(|| senseless("that type has no default"))?(),
            "layout" => named_type(command)?.layout.ok_or_else(|| senseless("that type has no layout"))?(),
            "reparcel" => match (named_type(command)?.reparcel, command.get("value")) {
                (Some(reparcel), Value::Parcelled(bytes)) => reparcel(bytes).map_err(|why| {
                    Value::message("failed", [("status", Value::Int(0)), ("message", Value::text(&why))])
                })?,
                _ => return Err(senseless("that is not a hand-written parcelable")),
            },
            "lookup" => Value::Bool(stack::check_service(&command.string("service")).is_some()),
            "ping" => Value::Bool(stack::ping(&self.binder(command)?)),
            "descriptor" => {
                self.proxy(command)?;
                Value::text(&stack::descriptor(&self.binder(command)?))
            }
            "transact" => {
                let code = command.number("code") as u32;
                match stack::transact(&self.binder(command)?, code, &command.string("token")) {
                    Ok(status) if status.is_ok() => Value::Null,
                    Ok(status) => return Err(failure(&status)),
                    Err(status) => return Err(failed(status)),
                }
            }
            op => return Err(senseless(&format!("there is no command {op:?}"))),
        };
        Ok(returned(result, Value::Record(Vec::new())))
    }

    /// The result and the `out` arguments.
    fn call(&mut self, command: &Value, method: &str) -> Answer<(Value, Value)> {
        let mut call = Call { args: command.get("args"), answer: Err(Value::Absent) };
        if !self.proxy(command)?.call(method, &mut call) {
            return Err(senseless(&format!("{} has no method {method}", command.string("interface"))));
        }
        call.answer
    }

    fn binder(&mut self, command: &Value) -> Answer<Binder> {
        Ok(match self.binders.entry(command.string("service")) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(new) => {
                let binder = objects::kept(new.key())
                    .map_or_else(|| stack::get_service(new.key()), Ok)
                    .map_err(failed)?;
                new.insert(binder).clone()
            }
        })
    }

    fn proxy(&mut self, command: &Value) -> Answer<&dyn Proxy> {
        let key = (command.string("service"), command.string("interface"));
        if !self.proxies.contains_key(&key) {
            let interface = Catalog::interface(&key.1);
            let interface =
                interface.ok_or_else(|| senseless(&format!("there is no interface {}", key.1)))?;
            let proxy = (interface.connect)(self.binder(command)?).map_err(failed)?;
            self.proxies.insert(key.clone(), proxy);
        }
        Ok(&*self.proxies[&key])
    }
}

fn named_type(command: &Value) -> Answer<&'static Type> {
    let name = command.string("type");
    let found = Catalog::get().types.iter().find(|each| each.name == name);
    found.ok_or_else(|| senseless(&format!("there is no type {name}")))
}

fn returned(result: Value, outs: Value) -> Value {
    Value::message("returned", [("result", result), ("outs", outs)])
}

fn senseless(why: &str) -> Value {
    Fault::Senseless(why.to_owned()).message()
}

fn failed(status: StatusCode) -> Value {
    failure(&status.into())
}

fn failure(status: &Status) -> Value {
    let Failure { exception, message, code, status: transaction_status } = stack::failure(status);
    if exception == EX_TRANSACTION_FAILED {
        let text = Value::text(&status.to_string());
        return Value::message("failed", [("status", transaction_status.to_value()), ("message", text)]);
    }
    Value::message(
        "threw",
        [("exception", exception.to_value()), ("message", message.to_value()), ("code", code.to_value())],
    )
}
