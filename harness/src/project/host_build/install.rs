//! Installs built targets in one `bin` folder, with the device's tools that scripts expect.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use minijinja::context;

use super::{Builder, Built};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::source::Diagnostic;
use crate::base::text::shell_word;
use crate::base::{assets, tool};
use crate::platform::java::{Jdk, class_path};
use crate::platform::{Toolchain, script};
use crate::project::graph::{Installed, Kind, Target};
use crate::runtime::world;

const DEVICE_SHELLS: [&str; 3] = ["#!/system/bin/sh", "#! /system/bin/sh", "#!/vendor/bin/sh"];
/// The shell on every host that is closest to Android's mksh.
pub const HOST_SHELL: &str = "/bin/bash";

#[derive(Debug)]
enum File {
    Link(PathBuf),
    Copy(PathBuf),
    Executable(Vec<u8>),
    /// A script that gives the launcher another file of `bin`.
    Launching {
        launcher: PathBuf,
        path: PathBuf,
    },
}

/// What starts an installed target.
pub struct Started {
    /// That of its CPU, unless that is the host's.
    pub launcher: Option<PathBuf>,
    /// Inside `bin`.
    pub path: PathBuf,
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
        let files = toolchain.native()?.commands().map(|(name, path)| (name.into(), File::Link(path))).into();
        Ok(Self { toolchain, files, jars: BTreeMap::new() })
    }

    pub fn add(
        &mut self,
        builder: &Builder,
        module: &Installed,
        target: &Target,
        built: Built,
    ) -> Result<Started> {
        let by_name = Started { launcher: None, path: module.name.clone().into() };
        if let Kind::Cc(_) | Kind::Rust(_) = target.kind {
            return self.add_compiled(
                module,
                target,
                built.files[0].clone(),
                world::launcher(builder.toolchain)?,
            );
        }
        for (name, source) in &target.data {
            self.insert(module, name, host_script(source)?)?;
        }
        match &target.kind {
            Kind::Cc(_) | Kind::Rust(_) | Kind::Generator(_) | Kind::Properties => {}
            Kind::Java { wrapper, main_class } => {
                let jar = shell_word(&format!("{}.jar", module.file_name));
                let classes = class_path(&[built.files, builder.inherited(target)?].concat())?;
                self.jars.insert(jar.clone(), format!("classes={}", shell_word(&classes.to_string_lossy())));
                let launcher = match (wrapper, main_class) {
                    (Some(wrapper), _) => host_script(wrapper)?,
                    (None, Some(class)) => {
                        render("launcher.sh", context! { jar, class => shell_word(class) })?
                    }
                    (None, None) => return Ok(by_name),
                };
                self.insert(module, &module.name, launcher)?;
            }
            Kind::Script { file, alias } => alias
                .iter()
                .chain([&module.name])
                .try_for_each(|name| self.insert(module, name, host_script(file)?))?,
        }
        Ok(by_name)
    }

    /// Each compiled program has a folder of its own, since two may share a `stem` or the names of their data files.
    fn add_compiled(
        &mut self,
        module: &Installed,
        target: &Target,
        program: PathBuf,
        launcher: Option<PathBuf>,
    ) -> Result<Started> {
        let folder = Path::new(".modules").join(&module.name);
        for (name, source) in &target.data {
            self.insert(module, folder.join(name), host_script(source)?)?;
        }
        // A program finds its data by /proc/self/exe, which has links resolved.
        let file = if target.data.is_empty() { File::Link(program) } else { File::Copy(program) };
        let path = folder.join(&module.file_name);
        self.insert(module, &path, file)?;
        let command = match launcher.clone() {
            Some(launcher) => File::Launching { launcher, path: path.clone() },
            None => File::Link(path.clone()),
        };
        self.insert(module, &module.file_name, command)?;
        Ok(Started { launcher, path })
    }

    /// Installs a script that prints `cause` in place of a target that could not be built.
    pub fn add_failure(&mut self, module: &Installed, cause: &str) -> Result<()> {
        let name = &module.file_name;
        let run_failure = format!("exec \"${{0%/*}}\"/{}", shell_word(name));
        self.jars.insert(shell_word(&format!("{name}.jar")), run_failure);
        self.insert(module, name, failing_script(cause)?)
    }

    fn insert(&mut self, module: &Installed, name: impl Into<PathBuf>, file: File) -> Result<()> {
        let name = name.into();
        if !name.components().all(|part| matches!(part, std::path::Component::Normal(_))) {
            let mistake =
                Diagnostic::new(format!("{} is not a valid name for an installed file", name.display()));
            return Err(mistake.at(&module.span).into());
        }
        self.files.insert(name, file);
        Ok(())
    }

    /// Returns the `bin` folder.
    pub fn write(mut self) -> Result<PathBuf> {
        // Only a command that starts Java needs a JDK.
        let toolchain = self.toolchain.for_java_programs();
        let shim = match Jdk::find(toolchain.release) {
            Ok(_) => {
                let real = shell_word(&toolchain.java()?.app_process.to_string_lossy());
                render("app_process.sh", context! { real, jars => self.jars })?
            }
            Err(missing) => failing_script(&missing.to_string())?,
        };
        self.files.insert("app_process".into(), shim);
        let key = Key::default().with(format!("{:?}", self.files));
        let entry = self.toolchain.cache.entry(Area::Builds, "installed", &key, |folder| {
            self.files.iter().try_for_each(|(name, file)| file.write(&folder.join("bin"), name))
        })?;
        Ok(entry.join("bin"))
    }
}

impl File {
    fn write(&self, bin: &Path, name: &Path) -> Result<()> {
        let path = &bin.join(name);
        match self {
            Self::Launching { launcher, path: program } => {
                let words = script::words(Command::new(launcher).arg(bin.join(program)));
                return script::write(path, &[], &words, &[]);
            }
            Self::Link(original) => {
                path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| symlink(original, path))
            }
            Self::Copy(original) => path
                .parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::copy(original, path).map(drop)),
            Self::Executable(contents) => {
                tool::write(path, contents)?;
                fs::set_permissions(path, fs::Permissions::from_mode(0o755))
            }
        }
        .context(|| format!("install {}", path.display()))
    }
}

fn render(template: &str, context: minijinja::Value) -> Result<File> {
    let script = assets::render(&format!("harness/assets/programs/{template}.jinja"), context)?;
    Ok(File::Executable(script.into_bytes()))
}

/// A script that prints `cause` and fails.
fn failing_script(cause: &str) -> Result<File> {
    render("left_out.sh", context! { cause => shell_word(cause.trim_end()) })
}

/// Whether `path` is a path, not a bare command name, to a script whose `#!` line names a device's shell.
pub fn is_device_script(path: &Path) -> bool {
    let mut start = Vec::new();
    path.components().count() > 1
        && fs::File::open(path).and_then(|file| file.take(32).read_to_end(&mut start)).is_ok()
        && after_device_shell(&start).is_some()
}

fn after_device_shell(script: &[u8]) -> Option<&[u8]> {
    DEVICE_SHELLS.iter().find_map(|shell| script.strip_prefix(shell.as_bytes()))
}

fn host_script(path: &Path) -> Result<File> {
    let script =
        fs::read(path).map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())))?;
    let for_host = after_device_shell(&script).map(|rest| [b"#!", HOST_SHELL.as_bytes(), rest].concat());
    Ok(File::Executable(for_host.unwrap_or(script)))
}
