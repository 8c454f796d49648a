//! Asks the compilers of `java/app` for a build's classes. One JVM serves a whole run, or two if it has Kotlin.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::CLASSES;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::resident::Resident;
use crate::base::tool;
use crate::platform::Toolchain;
use crate::platform::java::{Framework, class_path, unpack_sources};

pub const TOOLS: &str = "java/app";

// In a request's folder.
const REQUEST: &str = "request";
const PRINTED: &str = "printed";

/// What `Request.java` reads.
pub struct Request<'a> {
    folder: &'a Path,
    lines: String,
}

pub struct Compilation {
    pub is_accepted: bool,
    /// javac's errors, with paths that are counted from the request's folder.
    pub printed: String,
}

impl<'a> Request<'a> {
    /// The classes will be in [`CLASSES`] below `folder`.
    pub fn new(folder: &'a Path) -> Self {
        let mut request = Self { folder, lines: String::new() };
        request.files("classes", [CLASSES]);
        request
    }

    pub fn add(&mut self, key: &str, value: impl AsRef<OsStr>) {
        self.lines += &format!("{key}\t{}\n", value.as_ref().to_string_lossy().replace(['\n', '\r'], " "));
    }

    /// A relative path is counted from the request's folder.
    pub fn files(&mut self, key: &str, files: impl IntoIterator<Item = impl AsRef<Path>>) {
        files.into_iter().for_each(|file| self.add(key, self.folder.join(file)));
    }

    pub fn carry_out(mut self, toolchain: &Toolchain, has_kotlin: bool) -> Result<Compilation> {
        let folder = self.folder;
        if has_kotlin {
            self.add("plugin", &toolchain.kotlin()?.parcelize_plugin);
        }
        tool::write(&folder.join(REQUEST), &self.lines)?;
        fs::create_dir_all(folder.join(CLASSES))
            .context(|| "create the folder of a peer's classes".into())?;
        let outcome = compiler(toolchain, has_kotlin)?.ask(&folder.to_string_lossy())?;
        let printed = fs::read(folder.join(PRINTED)).unwrap_or_default();
        let printed = String::from_utf8_lossy(&printed).replace(&format!("{}/", folder.display()), "");
        match outcome.as_str() {
            "ACCEPTED" => Ok(Compilation { is_accepted: true, printed }),
            "REFUSED" if !tool::blames_machine(&printed) => Ok(Compilation { is_accepted: false, printed }),
            _ => Err(Error::environment(format!("javac failed:\n{}", printed.trim_end()))),
        }
    }
}

/// The run's compiler for Java alone, or for Java and Kotlin. Its JVM starts with the first request.
pub fn compiler(toolchain: &Toolchain, has_kotlin: bool) -> Result<Arc<Resident>> {
    struct Compiler<const HAS_KOTLIN: bool>(Arc<Resident>);
    let toolchain = &toolchain.for_compiling_java();
    let resident = |class: &'static str| {
        let (java, path) = (toolchain.java()?, class_path(&tools(toolchain, has_kotlin)?)?);
        Ok(Arc::new(Resident::new("the Java compiler", move || {
            let mut vm = java.compiler_vm();
            vm.arg("-cp").arg(&path).arg(format!("aidlinterop.app.{class}"));
            vm
        })))
    };
    Ok(match has_kotlin {
        true => toolchain.once(|| resident("KotlinSources").map(Compiler::<true>))?.0.clone(),
        false => toolchain.once(|| resident("JavaSources").map(Compiler::<false>))?.0.clone(),
    })
}

/// Builds the classes of `java/app`, and returns the class path that they run with.
fn tools(toolchain: &Toolchain, has_kotlin: bool) -> Result<Vec<PathBuf>> {
    let java = toolchain.java()?;
    let needs = if has_kotlin { toolchain.kotlin()?.compiler.clone() } else { Vec::new() };
    let key =
        needs.iter().fold(Key::default().with(&java.key).with_assets(TOOLS), |key, jar| key.with_entry(jar));
    let built = toolchain.cache.entry(Area::Toolchain, "app-compiler", &key, |folder| {
        let mut javac = java.javac(Framework::Core, &needs)?;
        for part in ["compiler"].into_iter().chain(has_kotlin.then_some("kotlin")) {
            javac.args(unpack_sources(&format!("{TOOLS}/{part}"), &folder.join("source"))?);
        }
        tool::run(javac.arg("-d").arg(folder.join("classes"))).map(drop)
    })?;
    Ok([vec![built.join("classes")], needs].concat())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::files::with_extension;

    #[test]
    #[ignore = "a linter, run by .ci/lint-java"]
    fn linters_accept_the_java_runtime_of_apps() {
        let (toolchain, out) = (Toolchain::open().unwrap(), tempfile::tempdir().unwrap());
        unpack_sources(TOOLS, out.path()).unwrap();
        let mut javac =
            std::process::Command::new(toolchain.java().unwrap().as_shipped().0.join("bin/javac"));
        javac.args(["-proc:none", "-Xlint:all,-classfile", "-Werror", "-d"]).arg(out.path());
        javac.arg("-cp").arg(class_path(&toolchain.kotlin().unwrap().compiler).unwrap());
        tool::run(javac.args(with_extension(out.path(), "java"))).unwrap_or_else(|error| panic!("{error}"));
    }
}
