//! The output of `aidl --lang=rust` as a crate.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use minijinja::context;
use serde::Serialize;

use crate::base::error::Result;
use crate::base::{assets, files, tool};

pub const TEMPLATE: &str = "rust/peer/templates/aidl_crate.rs.jinja";

/// The adapter for async servers passes `dump` on. A libbinder_rs that is older than the generator gives it a file.
const NEWER_DUMP: &str = "fn dump(&self, _writer: &mut dyn std::io::Write,";
const OLDER_DUMP: &str = "fn dump(&self, _writer: &std::fs::File,";

/// What becomes of the stubs' async traits and their adapters.
#[derive(Debug, Clone, Copy)]
pub enum AsyncHalf {
    Kept { dumps_to_writer: bool },
    Dropped,
}

/// The modules in a package, by name. The module of a file has none inside it.
#[derive(Default, Serialize)]
struct Modules(BTreeMap<String, Modules>);

/// Writes the sources of Soong's module `NAME-rust` into `folder`, and returns the crate's root file.
pub fn lay_out(generated: &Path, imports: &[&str], async_half: AsyncHalf, folder: &Path) -> Result<PathBuf> {
    let (mut tree, mut files) = (Modules::default(), Vec::new());
    for (file, path) in modules(generated) {
        let text = tool::read_text(&file)?;
        let text = match async_half {
            AsyncHalf::Kept { dumps_to_writer: true } => text,
            AsyncHalf::Kept { dumps_to_writer: false } => text.replace(NEWER_DUMP, OLDER_DUMP),
            AsyncHalf::Dropped => without_async(&text),
        };
        tool::write(&folder.join("aidl").join(path.join("/") + ".rs"), text)?;
        path.iter().fold(&mut tree, |modules, name| modules.0.entry(name.clone()).or_default());
        files.push(path);
    }
    let root = folder.join("lib.rs");
    tool::write(&root, assets::render(TEMPLATE, context! { tree, files, imports })?)?;
    Ok(root)
}

/// Each Rust file below `folder`, with the path of the module that it holds.
pub fn modules(folder: &Path) -> impl Iterator<Item = (PathBuf, Vec<String>)> {
    files::with_extension(folder, "rs").into_iter().filter_map(move |file| {
        let inside = file.strip_prefix(folder).ok()?.to_str()?.strip_suffix(".rs")?;
        Some((file.clone(), inside.split('/').map(str::to_owned).collect()))
    })
}

/// Drops the async traits and their adapters (`generate_rust.cpp`), and changes nothing else.
///
/// They parcel through the same functions as the rest, need the crate `async-trait`, and would take most of the
/// compile time.
fn without_async(stubs: &str) -> String {
    let mut kept: Vec<&str> = Vec::new();
    let mut lines = stubs.lines();
    while let Some(line) = lines.next() {
        let code = line.trim_start();
        let starts_async_item = code.starts_with("impl<P: binder::BinderAsyncPool")
            || (code.starts_with("pub trait ") && code.contains("Async<P>:"))
            || (code.starts_with("impl Bn") && !code.contains(" for "))
            || code.ends_with("async_trait::async_trait]");
        if starts_async_item {
            while kept.pop_if(|above| above.trim_start().starts_with("#[deprecated")).is_some() {}
            let indentation = &line[..line.len() - code.len()];
            lines.find(|each| each.strip_prefix(indentation) == Some("}"));
        } else if !code.starts_with("async: ") {
            kept.push(line);
        }
    }
    kept.join("\n")
}
