//! The file that `init` writes.

use std::path::PathBuf;

use minijinja::context;

use crate::assets;
use crate::blueprint::Tree;
use crate::error::Result;
use crate::project::Unit;
use crate::stacks::Stack;

/// It sets only what was asked for. The rest is there as comments, in the project's own names.
pub fn starter(paths: &[PathBuf], include: &[PathBuf], units: &[Unit], tree: &Tree) -> Result<String> {
    // JSON's strings are TOML's too, and stay on one line, as a comment needs.
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let list = |paths: &[PathBuf]| {
        paths.iter().map(|path| quoted(&path.to_string_lossy())).collect::<Vec<_>>().join(", ")
    };
    let interfaces =
        || units.iter().flat_map(|unit| unit.interfaces.iter().map(|name| unit.model.decl(name)));
    let example = interfaces().find_map(|decl| Some((decl, decl.methods().last()?)));
    let program = tree.own().iter().find(|module| module.kind.ends_with("_binary"));
    let context = context! {
        paths => list(paths),
        include => list(include),
        stacks => Stack::ALL.iter().map(|stack| quoted(stack.name())).collect::<Vec<_>>().join(", "),
        interfaces => interfaces().map(|decl| &decl.name).collect::<Vec<_>>(),
        interface => example.map_or("IFoo", |(decl, _)| &decl.name),
        method => example.map_or("get", |(_, method)| &method.name),
        code => example.map_or(1, |(_, method)| method.code),
        program => quoted(program.map_or("my_client", |module| &module.name)),
    };
    assets::render("harness/assets/aidl-interop.toml.jinja", context)
}
