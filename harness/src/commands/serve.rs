//! A generated server under a name of the user's choosing, which gives each method's typical answer.

use std::str::FromStr;

use clap::ValueEnum;

use crate::cases::{Answer, Case, Exception, Generator, UNSUPPORTED_OPERATION};
use crate::idl::model::{Direction, TypeKind};
use crate::idl::value::Value;
use crate::runtime::peer::Invocation;
use crate::stacks::Stack;

/// `SERVICE=INTERFACE@STACK`.
#[derive(Debug, Clone)]
pub struct Serve {
    pub service: String,
    pub interface: String,
    pub stack: Stack,
}

impl FromStr for Serve {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('=').and_then(|(service, rest)| Some((service, rest.rsplit_once('@')?)));
        let (service, (interface, stack)) =
            parts.ok_or("expected SERVICE=INTERFACE@STACK, as in hello=IHelloService@rust")?;
        check_service_name(service)?;
        let stack = Stack::from_str(stack, false).map_err(|_| {
            let names: Vec<_> = Stack::all().iter().map(|stack| stack.name()).collect();
            format!("there is no stack `{stack}`; there are {}", names.join(", "))
        })?;
        Ok(Self { service: service.to_owned(), interface: interface.to_owned(), stack })
    }
}

/// `isValidServiceName` in servicemanager's `ServiceManager.cpp`.
pub fn check_service_name(name: &str) -> Result<(), String> {
    let is_allowed = |each: char| each.is_ascii_alphanumeric() || "_-./".contains(each);
    if (1..=127).contains(&name.len()) && name.chars().all(is_allowed) {
        return Ok(());
    }
    Err(format!(
        "servicemanager refuses the name {name:?}: it takes 1 to 127 letters, digits, `_`, `-`, `.` and `/`"
    ))
}

pub fn typical_answer(generator: Generator, invocation: &Invocation) -> Answer {
    let refuse = |message| Answer::Throw(Exception { exception: UNSUPPORTED_OPERATION, message, code: 0 });
    let interface = generator.model.decls.get(&invocation.interface).and_then(|decl| decl.interface());
    let Some(method) = interface.and_then(|interface| interface.method(&invocation.method)) else {
        return refuse(format!("there is no method {}", invocation.method));
    };
    let typical = Case { args: Value::record([]), ..generator.typical(method) };
    let mut answer = match generator.without_unsampled(method, &typical) {
        Ok(case) => case.answer,
        Err(name) => return refuse(format!("the generated server has no {name} to answer with")),
    };
    if let Answer::Return { outs: Value::Record(outs), .. } = &mut answer {
        // A Java caller's array cannot change its length.
        let arrays =
            method.arguments.iter().filter(|argument| matches!(argument.ty.kind, TypeKind::Array(_)));
        for argument in arrays.filter(|argument| argument.direction != Direction::In) {
            let out = outs.iter_mut().find(|(name, _)| *name == argument.name);
            if let (Some((_, Value::List(items))), Some(Value::List(given))) =
                (out, invocation.args.get(&argument.name))
            {
                *items = items.iter().cycle().take(given.len()).cloned().collect();
            }
        }
    }
    answer
}
