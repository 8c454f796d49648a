//! With an `aidl` other than the tested one, a stack first has to build a fixed interface and carry a call of it.
//!
//! Otherwise a generator whose stubs never compile would look like one that refuses each of the user's methods.
//! So would the headers of the user's own tree. On such a tree no call is made, since a wrong one is a finding.

use std::sync::Arc;
use std::time::Duration;

use super::{Peer, build_with};
use crate::base::assets;
use crate::base::cache::Area;
use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::idl::aidl;
use crate::idl::answer::Answer;
use crate::idl::model::{Model, Stack};
use crate::idl::value::Value;
use crate::platform::Toolchain;
use crate::platform::aidl::SELF_CHECK;
use crate::runtime::peer::messages;
use crate::runtime::session::Session;
use crate::runtime::world::Driver;
use crate::stacks::backend::BuildOptions;

const INTERFACE: &str = "ISelfCheck";
const CALL_TIMEOUT: Duration = Duration::from_secs(30);

/// Fails if the stack does not work with the `aidl` in use. A pass is cached.
pub fn self_check(toolchain: &Toolchain, stack: Stack) -> Result<()> {
    let facts = stack.facts();
    if !facts.has_aosp_generator {
        return Ok(());
    }
    let for_stack = &toolchain.targeting(facts.release, facts.cpu);
    // The stack is set up first, so that it need not wait for `aidl`, and so that its errors are not blamed on `aidl`.
    let options = BuildOptions::default();
    let key = facts.backend.key(for_stack, &options)?;
    if for_stack.aidl()?.is_tested && toolchain.user_tree.is_none() {
        return Ok(());
    }
    // An older release lacks some of what the interface uses, so the default stack of its language is tried for it.
    let is_alike =
        |other: &Stack| other.facts().in_soong == facts.in_soong && other.facts().has_aosp_generator;
    if !facts.is_default
        && let Some(default) = Stack::defaults().into_iter().find(is_alike)
    {
        return self_check(toolchain, default);
    }
    let (compiler, key) = (for_stack.aidl()?, key.with(stack.name()).with(assets::get(SELF_CHECK)?));
    let check = |_: &_| {
        let failure = |what: &str, why: &str| match &toolchain.user_tree {
            Some(tree) if compiler.is_tested => tree.failure_of(&format!("the {stack} stack {what}"), why),
            _ => compiler.failure(&format!("the {stack} stack {what}"), why),
        };
        let does_not_build = |why: &str| failure("cannot build its stubs", why);
        let peer = build_with(facts.backend, stack.name(), for_stack, &options, &model()?)
            .map_err(|error| does_not_build(&error.to_string()))?;
        if let Some((_, quote)) = peer.left_out.refusals().next() {
            return Err(does_not_build(quote));
        }
        if toolchain.user_tree.is_some() {
            return Ok(());
        }
        call(toolchain, stack, peer)
            .map_err(|error| failure("cannot call through its stubs", &error.to_string()))
    };
    toolchain.cache.entry(Area::Builds, "self-check", &key, check).map(drop)
}

fn model() -> Result<Model> {
    let text = String::from_utf8_lossy(&assets::get(SELF_CHECK)?).into_owned();
    let source = Arc::new(Source { path: format!("{INTERFACE}.aidl").into(), text });
    aidl::resolve(&[Arc::new(aidl::parse(&source))], &mut Vec::new())
}

/// Has the stack's client call its server, and compares what each received with what the other was given.
fn call(toolchain: &Toolchain, stack: Stack, peer: Peer) -> Result<()> {
    let numbers = |numbers: &[i64]| Value::List(numbers.iter().copied().map(Value::Int).collect());
    let sample = [("small", -3), ("large", 1 << 40), ("level", 0)].map(|(name, n)| (name, Value::Int(n)));
    let args = Value::record([
        ("fixed", numbers(&[1, -2])),
        ("sample", Value::record(sample)),
        ("many", numbers(&[4, 5])),
        ("text", "sent".into()),
    ]);
    let answer = Answer::Return {
        result: Value::record([("text", "answered".into())]),
        outs: Value::record([("many", numbers(&[6, 7]))]),
    };

    let mut session = Session::new(toolchain, Driver::Embedded, CALL_TIMEOUT);
    let server = session.add_server(stack.name(), peer.launch.clone(), vec![INTERFACE.to_owned()]);
    let client = session.add_client(stack.name(), peer.launch);
    let service = session.service(server, INTERFACE).unwrap_or_default();
    let command = messages::call(&service, INTERFACE, "exchange", &args);
    let seen = session.exchange(client, server, &command, &|_| answer.clone())?;

    let received = seen.invocations.first().map(|invocation| (*invocation.args).clone());
    let returned = seen.outcome.returned().map(Answer::values);
    for (what, given, found) in [("server", args, received), ("client", answer.values(), returned)] {
        let found = found.map_or_else(|| "nothing".to_owned(), spelt);
        if found != spelt(given.clone()) {
            return Err(Error::environment(format!("the {what} received {found}, and not {}", spelt(given))));
        }
    }
    Ok(())
}

/// As JSON with sorted names, since a peer reports a record's fields in any order.
fn spelt(value: Value) -> String {
    let mut json = value.to_untyped_json();
    json.sort_all_objects();
    json.to_string()
}
