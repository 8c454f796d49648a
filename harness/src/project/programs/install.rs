//! Lays built modules out in one `bin` folder, with the tools of a device that scripts expect.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use minijinja::context;

use super::plan::{Language, Target};
use super::{Built, stem};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::source::Diagnostic;
use crate::base::text::shell_word;
use crate::base::{assets, tool};
use crate::platform::Toolchain;
use crate::platform::java::{Jdk, class_path};
use crate::project::blueprint::{Module, Tree};

const DEVICE_SHELLS: [&str; 3] = ["#!/system/bin/sh", "#! /system/bin/sh", "#!/vendor/bin/sh"];
/// The nearest thing to Android's mksh that every host has.
pub const HOST_SHELL: &str = "/bin/bash";

#[derive(Debug)]
enum File {
    Link(PathBuf),
    Executable(Vec<u8>),
}

pub struct Layout<'a> {
    toolchain: &'a Toolchain,
    /// By path inside `bin`.
    files: BTreeMap<PathBuf, File>,
    /// For the name of each jar, a shell command: one that sets `classes` to its class path, or that fails.
    jars: BTreeMap<String, String>,
}

impl<'a> Layout<'a> {
    pub fn new(toolchain: &'a Toolchain) -> Result<Self> {
        let files = [("service".into(), File::Link(toolchain.native()?.service()))].into();
        Ok(Self { toolchain, files, jars: BTreeMap::new() })
    }

    /// `inherited` is what the target's dependencies give.
    pub fn add(&mut self, tree: &Tree, target: &Target, built: &Built, inherited: &Built) -> Result<()> {
        let module = &target.module;
        match target.language {
            Language::Cc | Language::Rust => {
                self.insert(module, stem(module)?, File::Link(built.files[0].clone()))
            }
            Language::Java => self.add_java(target, &[&built.files[..], &inherited.files].concat()),
            Language::Shell => self.add_script(tree, target),
        }
    }

    /// Stands in for a module that could not be built, and says why.
    pub fn add_failure(&mut self, module: &Module, cause: &str) -> Result<()> {
        let failure = render("left_out.sh", context! { cause => shell_word(cause.trim_end()) })?;
        let name = stem(module).unwrap_or_else(|_| module.name.clone());
        self.jars
            .insert(shell_word(&format!("{name}.jar")), format!("exec \"${{0%/*}}\"/{}", shell_word(&name)));
        self.insert(module, name, File::Executable(failure))
    }

    fn insert(&mut self, module: &Module, name: impl Into<PathBuf>, file: File) -> Result<()> {
        let name = name.into();
        if !name.components().all(|part| matches!(part, std::path::Component::Normal(_))) {
            let mistake = Diagnostic::new(format!("{} is no name for an installed file", name.display()));
            return Err(mistake.at(&module.properties.span).into());
        }
        self.files.insert(name, file);
        Ok(())
    }

    fn add_java(&mut self, target: &Target, classes: &[PathBuf]) -> Result<()> {
        let module = &target.module;
        let jar = shell_word(&format!("{}.jar", stem(module)?));
        self.jars
            .insert(jar.clone(), format!("classes={}", shell_word(&class_path(classes)?.to_string_lossy())));
        let launcher = match (&target.script, module.properties.text("main_class")?) {
            (Some(wrapper), _) => host_script(wrapper)?,
            (None, Some(class)) => render("launcher.sh", context! { jar, class => shell_word(&class.text) })?,
            (None, None) => return Ok(()),
        };
        self.insert(module, &module.name, File::Executable(launcher))
    }

    fn add_script(&mut self, tree: &Tree, target: &Target) -> Result<()> {
        let module = &target.module;
        let missing =
            || Diagnostic::new(format!("`{}` has no `src`", module.name)).at(&module.properties.span);
        let script = host_script(target.script.as_ref().ok_or_else(missing)?)?;
        if let Some(name) = module.properties.text("filename")? {
            self.insert(module, name.text, File::Executable(script.clone()))?;
        }
        // A test finds its data beside itself.
        for file in tree.files(module, "data")? {
            let base = file.base.strip_prefix(".").unwrap_or(&file.base);
            let inside = file.path.strip_prefix(base).unwrap_or(&file.path);
            self.insert(module, inside, File::Executable(host_script(&file.path)?))?;
        }
        self.insert(module, &module.name, File::Executable(script))
    }

    /// Returns the `bin` folder.
    pub fn write(mut self) -> Result<PathBuf> {
        // Only a command that starts Java needs a JDK.
        let shim = match Jdk::find() {
            Ok(_) => {
                let real = shell_word(&self.toolchain.java()?.app_process.to_string_lossy());
                render("app_process.sh", context! { real, jars => self.jars })?
            }
            Err(missing) => {
                render("left_out.sh", context! { cause => shell_word(missing.to_string().trim_end()) })?
            }
        };
        self.files.insert("app_process".into(), File::Executable(shim));
        let key = Key::default().with(format!("{:?}", self.files));
        let entry = self.toolchain.cache.entry(Area::Builds, "installed", &key, |folder| {
            self.files.iter().try_for_each(|(name, file)| file.write(&folder.join("bin").join(name)))
        })?;
        Ok(entry.join("bin"))
    }
}

impl File {
    fn write(&self, path: &Path) -> Result<()> {
        match self {
            Self::Link(original) => {
                path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| symlink(original, path))
            }
            Self::Executable(contents) => {
                tool::write(path, contents)?;
                fs::set_permissions(path, fs::Permissions::from_mode(0o755))
            }
        }
        .context(|| format!("install {}", path.display()))
    }
}

fn render(template: &str, context: minijinja::Value) -> Result<Vec<u8>> {
    Ok(assets::render(&format!("harness/assets/programs/{template}.jinja"), context)?.into_bytes())
}

/// Whether `path` has a folder in it, and is a script for a device's shell.
pub fn is_device_script(path: &Path) -> bool {
    let mut start = Vec::new();
    path.components().count() > 1
        && fs::File::open(path).and_then(|file| file.take(32).read_to_end(&mut start)).is_ok()
        && after_device_shell(&start).is_some()
}

fn after_device_shell(script: &[u8]) -> Option<&[u8]> {
    DEVICE_SHELLS.iter().find_map(|shell| script.strip_prefix(shell.as_bytes()))
}

fn host_script(path: &Path) -> Result<Vec<u8>> {
    let script =
        fs::read(path).map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))?;
    Ok(after_device_shell(&script)
        .map(|rest| [b"#!", HOST_SHELL.as_bytes(), rest].concat())
        .unwrap_or(script))
}
