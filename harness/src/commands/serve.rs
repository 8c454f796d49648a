//! A generated server under a name of the user's choosing, which gives each method's typical answer.

use std::str::FromStr;
use std::time::{Duration, Instant};

use clap::ValueEnum;

use crate::base::error::Result;
use crate::cases::{Answer, Case, Exception, Generator, Samples, UNSUPPORTED_OPERATION};
use crate::idl::model::{Direction, TypeKind};
use crate::idl::value::Value;
use crate::runtime::peer::{Gone, Invocation, Link, messages};
use crate::runtime::session;
use crate::runtime::world::World;
use crate::stacks::Stack;
use crate::stacks::build::Peer;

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

/// All that a server is started from.
#[derive(Clone)]
pub struct Recipe<'a> {
    pub serve: Serve,
    pub peer: &'a Peer,
    pub samples: &'a Samples,
}

pub struct Server<'a> {
    pub link: Link,
    generator: Generator<'a>,
}

impl<'a> Server<'a> {
    /// Returns once it has registered.
    pub fn start(world: &World, recipe: &Recipe<'a>, patience: Duration) -> Result<Self> {
        let Recipe { serve, peer, samples } = recipe;
        let mut launch = peer.launch.clone();
        launch.args.extend(["server".into(), format!("{}={}", serve.service, serve.interface).into()]);
        let mut link = Link::new(world.spawn(&launch)?);
        session::await_ready(
            world,
            &mut link,
            &format!("the {} server", serve.stack),
            Instant::now() + patience,
        )?;
        Ok(Self { link, generator: Generator { model: &peer.model, samples } })
    }

    /// Answers the methods that have run since its link was last read, and returns them.
    pub fn answer(&mut self) -> Result<Vec<Invocation>, Gone> {
        let mut invocations = Vec::new();
        while let Some(message) = self.link.take()? {
            if messages::op(&message) == "invoked" {
                let invocation = Invocation::from(message);
                self.link.send(&Value::from(&typical_answer(self.generator, &invocation)));
                invocations.push(invocation);
            }
        }
        Ok(invocations)
    }
}

fn typical_answer(generator: Generator, invocation: &Invocation) -> Answer {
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
