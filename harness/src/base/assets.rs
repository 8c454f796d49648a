//! The source files and templates that are embedded in the binary, from which set-up and the peers are built.

use std::borrow::Cow;
use std::path::Path;
use std::sync::LazyLock;

use minijinja::{Environment, UndefinedBehavior};
use rust_embed::Embed;
use serde::Serialize;

use crate::base::error::{Context, Error, Result};
use crate::base::tool;

macro_rules! embed_folders {
    ($($name:ident: $folder:literal),*) => {
        $(
            #[derive(Embed)]
            #[folder = $folder]
            #[prefix = $folder]
            struct $name;
        )*

        fn find(path: &str) -> Option<Cow<'static, [u8]>> {
            None$(.or_else(|| $name::get(path)))*.map(|file| file.data)
        }

        fn paths() -> impl Iterator<Item = Cow<'static, str>> {
            std::iter::empty()$(.chain($name::iter()))*
        }
    };
}

embed_folders!(Cpp: "cpp/", Java: "java/", Rust: "rust/", Harness: "harness/assets/");

/// The file at `path`, counted from the project's root.
pub fn get(path: &str) -> Result<Cow<'static, [u8]>> {
    find(path).ok_or_else(|| Error::environment(format!("{path} is missing from this build of aidl-interop")))
}

/// Every file below `folder`, by its path inside it, in a fixed order.
pub fn folder(folder: &str) -> Vec<(String, Cow<'static, [u8]>)> {
    let prefix = format!("{folder}/");
    let mut files: Vec<_> =
        paths().filter_map(|path| Some((path.strip_prefix(&prefix)?.to_owned(), find(&path)?))).collect();
    files.sort();
    files
}

/// Copies `folder` into `into`. `X.in` becomes `X`: `cargo package` would drop a folder with a `Cargo.toml`.
pub fn unpack(name: &str, into: &Path) -> Result<()> {
    folder(name)
        .iter()
        .try_for_each(|(path, data)| tool::write(&into.join(path.strip_suffix(".in").unwrap_or(path)), data))
}

/// Fills the Jinja template at `path`. A name that `context` lacks is an error.
pub fn render(path: &str, context: impl Serialize) -> Result<String> {
    static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
        let mut templates = Environment::new();
        templates.set_undefined_behavior(UndefinedBehavior::SemiStrict);
        templates.set_trim_blocks(true);
        templates.set_lstrip_blocks(true);
        templates.set_keep_trailing_newline(true);
        templates.set_loader(|path| Ok(find(path).map(|data| String::from_utf8_lossy(&data).into_owned())));
        templates
    });
    let filled = TEMPLATES.get_template(path).and_then(|template| template.render(context));
    filled.map_err(|cause| format!("{cause:#}")).context(|| format!("fill the template {path}"))
}
