//! The classes that run an app's Service or its client: a Context, a main looper, and `bindService`.

use std::path::{Path, PathBuf};

use minijinja::context;
use serde::Serialize;

use super::{Framework, Java, unpack_sources};
use crate::base::cache::{Area, Key};
use crate::base::error::Result;
use crate::base::{assets, progress, tool};
use crate::platform::toolchain::Toolchain;

const ASSETS: &str = "java/services";

/// Each class that the runtime extends, and the class that lists the methods which an implementation has to have.
const EXTENDED: [(&str, &str); 2] = [
    ("android.content.Context", "android.content.ContextWrapper"),
    ("android.content.pm.PackageManager", "android.content.pm.PackageManager"),
];

/// Only ContextWrapper has the first. Context's own code does for the others.
const NOT_OVERRIDDEN: [&str; 3] =
    ["getBaseContext", "registerComponentCallbacks", "unregisterComponentCallbacks"];

/// A method, in the parts that `Lacking.java.j2` needs.
#[derive(Serialize)]
struct Method {
    /// Its modifiers, its return type and its name.
    start: String,
    name: String,
    parameters: Vec<String>,
    throws: String,
}

impl Toolchain {
    /// The folder of the classes.
    pub fn services_runtime(&self) -> Result<PathBuf> {
        let java = self.java()?;
        let key = Key::default().with(&java.key).with_assets(ASSETS).with(format!("{NOT_OVERRIDDEN:?}"));
        let built = self.cache.entry(Area::Toolchain, "java-services", &key, |folder| {
            let _step = progress::step("Building the Context of bound services");
            let sources = sources(&java, &folder.join("source"))?;
            let mut javac = java.javac(Framework::Whole, &[])?;
            tool::run(javac.arg("-d").arg(folder.join("classes")).args(sources)).map(drop)
        })?;
        Ok(built.join("classes"))
    }
}

/// Writes the runtime's sources. The classes whose methods all throw are generated, as each release has other methods.
pub(super) fn sources(java: &Java, into: &Path) -> Result<Vec<PathBuf>> {
    let mut files = unpack_sources(&format!("{ASSETS}/runtime"), into)?;
    for (class, listing) in EXTENDED {
        let mut javap = java.jdk.tool("javap");
        let listed = tool::run(javap.args(["-public", "-cp"]).arg(&java.classes.whole_jar).arg(listing))?;
        let methods: Vec<_> = listed.lines().filter_map(overridable).collect();
        let name = class.rsplit('.').next().unwrap_or(class);
        let text = assets::render(&format!("{ASSETS}/Lacking.java.j2"), context! { class, name, methods })?;
        files.push(into.join(format!("Lacking{name}.java")));
        tool::write(&files[files.len() - 1], text)?;
    }
    Ok(files)
}

/// The method on a line of javap's, unless it is static, final or a constructor.
fn overridable(line: &str) -> Option<Method> {
    let line = line.trim().trim_end_matches(';').replace('$', ".").replace(" abstract ", " ");
    let (start, rest) = line.split_once('(')?;
    let (list, throws) = rest.split_once(')')?;
    let name = start.rsplit(' ').next()?;
    if name.contains('.')
        || start.contains(" static ")
        || start.contains(" final ")
        || NOT_OVERRIDDEN.contains(&name)
    {
        return None;
    }
    let mut depth = 0;
    let is_separator = |letter| {
        depth += i32::from(letter == '<') - i32::from(letter == '>');
        letter == ',' && depth == 0
    };
    let parameters =
        list.split(is_separator).map(|ty| ty.trim().to_owned()).filter(|ty| !ty.is_empty()).collect();
    Some(Method { start: start.to_owned(), name: name.to_owned(), parameters, throws: throws.to_owned() })
}
