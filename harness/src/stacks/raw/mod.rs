//! The raw path: a client with no generated proxy, which fills libbinder's `Parcel` field by field and calls
//! `transact`. One program serves every interface, so it is built once, at set-up.

mod steps;
#[cfg(test)]
mod tests;

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::Command;

use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{assets, progress, tool};
use crate::idl::model::{Decl, Method, Model};
use crate::idl::value::Value;
use crate::parcel::flags::{CLEAR_BUFFER, ONE_WAY};
use crate::parcel::status::BAD_VALUE;
use crate::parcel::{self, Known, Parcel};
use crate::platform::Toolchain;
use crate::platform::cargo::Built;
use crate::runtime::world::Launch;

const CRATE: &str = "rust/raw_caller";
/// What it shares with the Rust peers.
const SHARED: [&str; 3] = ["rust/peer/src/channel.rs", "rust/peer/src/os.rs", "rust/peer/src/value.rs"];
const PROGRAM: &str = "raw_caller";

/// How to start the raw caller. It takes no role, and says `ready` like any client.
pub fn launch(toolchain: &Toolchain) -> Result<Launch> {
    let (native, rustc) = (toolchain.native()?, toolchain.rustc()?);
    let mut key = Key::default().with_entry(&native.folder).with(&rustc.key).with_assets(CRATE);
    for path in SHARED {
        key = key.with(assets::get(path)?);
    }
    let folder = toolchain.cache.entry(Area::Toolchain, "raw-caller", &key, |folder| {
        build(toolchain, folder, |_| ())?.copy(PROGRAM, folder)
    })?;
    Ok(Launch { program: folder.join(PROGRAM), ..Launch::default() })
}

/// Unpacks the crate into `folder` and builds it. `adjust` may change cargo's command.
fn build(toolchain: &Toolchain, folder: &Path, adjust: impl FnOnce(&mut Command)) -> Result<Built> {
    let _step = progress::step("Building the raw caller");
    assets::unpack(CRATE, &folder.join(CRATE))?;
    SHARED.iter().try_for_each(|path| tool::write(&folder.join(path), assets::get(path)?))?;
    let native = toolchain.native()?;
    let joined = |flags: Vec<OsString>| flags.join(OsStr::new("\x1f"));
    toolchain.cargo_build(&folder.join(CRATE), |cargo| {
        cargo.env("BINDER_COMPILE_FLAGS", joined(native.compile_flags()));
        cargo.env("BINDER_LINK_FLAGS", joined(native.link_flags()));
        adjust(cargo);
    })
}

/// The command that calls `method` of `interface` with `args`, a record as a typed client's `call` takes it.
pub fn command(model: &Model, interface: &Decl, method: &Method, service: &str, args: &Value) -> Value {
    let steps = match steps::request(model, interface, method, args) {
        Ok(steps) => steps,
        Err(why) => return Value::record([("op", "inexpressible".into()), ("why", why.as_str().into())]),
    };
    let oneway = if method.oneway { ONE_WAY } else { 0 };
    let sensitive = if interface.has_annotation("SensitiveData") { CLEAR_BUFFER } else { 0 };
    Value::record([
        ("op", "raw".into()),
        ("service", service.into()),
        ("code", Value::Int(method.code.into())),
        ("flags", Value::Int((oneway | sensitive).into())),
        ("steps", steps),
    ])
}

/// What a typed client would have answered, from the raw caller's `message` and the `reply` on the wire.
///
/// `expected` is the `result` and `outs` that the server was told to give. It tells only how long each hand-written
/// parcelable is.
pub fn answer(
    model: &Model,
    method: &Method,
    message: &Value,
    reply: Option<&Parcel>,
    expected: &Value,
) -> Value {
    if message.get("op") != Some(&"replied".into()) {
        return message.clone();
    }
    let failed = |why: &str| {
        Value::record([
            ("op", "failed".into()),
            ("status", Value::Int(BAD_VALUE.into())),
            ("message", why.into()),
        ])
    };
    if method.oneway {
        return Value::record([
            ("op", "returned".into()),
            ("result", Value::Null),
            ("outs", Value::record([])),
        ]);
    }
    let Some(reply) = reply else { return failed("no reply was seen on the wire") };
    let identify = |offset: &usize| {
        let unidentified = if reply.holds_file_at(*offset) { Value::File(-1) } else { Value::Binder(-1) };
        message
            .get("objects")
            .and_then(|objects| objects.get(&offset.to_string()))
            .cloned()
            .unwrap_or(unidentified)
    };
    let objects: Vec<_> = reply.objects.iter().map(identify).collect();
    let decoded = parcel::decode_reply(model, method, reply, Known { values: expected, objects: &objects });
    if let Some(finding) = decoded.unreadable() {
        return failed(&format!("the reply cannot be read: {}", finding.rule));
    }
    let op = if decoded.values.get("exception").is_some() { "threw" } else { "returned" };
    let entries = decoded.values.entries().iter().map(|(name, value)| match (name.as_str(), value) {
        // `Status::readFromParcel` takes a null message for an empty one.
        ("message", Value::Null) => ("message", "".into()),
        (name, value) => (name, value.clone()),
    });
    Value::record([("op", op.into())].into_iter().chain(entries))
}
