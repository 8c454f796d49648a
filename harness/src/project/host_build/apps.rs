//! Builds the project's apps, and installs `app_service` and `app_client`, which start their processes.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use minijinja::context;
use tempfile::TempDir;

use super::{Builder, compile, lacking};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::source::Source;
use crate::base::text::shell_word;
use crate::base::{assets, tool};
use crate::platform::Toolchain;
use crate::project::apps::{App, CLIENT_COMMAND, SERVICE_COMMAND};
use crate::project::blueprint::Tree;
use crate::project::graph::Target;
use crate::runtime::world::Launch;

/// Each command, and its class in `java/services`.
const COMMANDS: [(&str, &str); 2] = [(SERVICE_COMMAND, "ServiceMain"), (CLIENT_COMMAND, "ClientMain")];
const LIST: &str = "apps.txt";

/// The project's apps, built.
pub struct Apps {
    bin: PathBuf,
    /// Holds the files that the apps write.
    data: TempDir,
}

impl Apps {
    /// `None` unless one of `commands`, or a script that it names, uses an app. Apps are slow to build.
    pub fn build(
        toolchain: &Toolchain,
        tree: &Tree,
        commands: &str,
        include: &[PathBuf],
        min_sdk: u32,
    ) -> Result<Option<Self>> {
        let text = with_scripts(commands, tree);
        if !COMMANDS.iter().any(|(command, _)| text.contains(command)) {
            return Ok(None);
        }
        let apps = tree.apps()?;
        if apps.is_empty() {
            return Err(Error::input("there is no app here: Android.bp has no android_app"));
        }
        let builder = Builder::new(toolchain, &[], include, super::Variant { min_sdk, sanitizer: None });
        let describe = |app: &App| {
            // Starting a class of an app that could not be built prints the cause.
            let (files, failure) = match build(&builder, app) {
                Ok(files) => (files, String::new()),
                Err(error) if error.exit_code() == 2 => (Vec::new(), error.to_string()),
                Err(error) => return Err(error),
            };
            Ok(context! { manifest => app.manifest, files, failure => Vec::from_iter(failure.lines()) })
        };
        let (runtime, apps) =
            tool::both(|| toolchain.services_runtime(), || tool::side_by_side(&apps, describe))?;
        let list = assets::render("harness/assets/programs/apps.txt.jinja", context! { apps })?;
        Ok(Some(Self {
            bin: install(toolchain, &runtime, &list)?,
            data: tempfile::tempdir().context(|| "create a folder for the apps' files".into())?,
        }))
    }

    /// Lets `launch` use the apps.
    pub fn add_to(&self, launch: &mut Launch) {
        for (_, path) in launch.env.iter_mut().filter(|(name, _)| name == "PATH") {
            *path = OsString::from_iter([self.bin.as_os_str(), ":".as_ref(), path]);
        }
        launch.env.push(("AIDL_INTEROP_APP_DATA".into(), self.data.path().into()));
    }
}

/// The commands in `text`, followed by the files and the script modules that they name.
fn with_scripts(text: &str, tree: &Tree) -> String {
    let module =
        |name: &str| tree.file(tree.find(name).filter(|it| it.kind.starts_with("sh_"))?, "src").ok()?;
    let words = text.split(|letter: char| letter.is_whitespace() || ";&|()'\"".contains(letter));
    let files =
        words.filter_map(|word| Some(PathBuf::from(word)).filter(|it| it.is_file()).or_else(|| module(word)));
    let scripts: Vec<_> = files.filter_map(|file| Some(Source::read(&file).ok()?.text.clone())).collect();
    format!("{text}\n{}", scripts.join("\n"))
}

/// The app's class path, followed by its JNI libraries.
fn build(builder: &Builder, app: &App) -> Result<Vec<PathBuf>> {
    let (classes, libraries) = tool::both(
        || outputs(builder, &*app.target.clone()?),
        || tool::side_by_side(&app.jni_libraries, |library| shared_library(builder, &*library.clone()?)),
    )?;
    Ok([classes, libraries].concat())
}

fn outputs(builder: &Builder, target: &Target) -> Result<Vec<PathBuf>> {
    Ok([builder.build(target)?.files, builder.inherited(target)?].concat())
}

fn shared_library(builder: &Builder, target: &Target) -> Result<PathBuf> {
    let uncompiled = builder.build(target)?.uncompiled;
    if !uncompiled.is_empty() {
        return Err(lacking::headers(target, &uncompiled));
    }
    let (native, objects) = (builder.toolchain.native()?, outputs(builder, target)?);
    let name = format!("{}.so", target.name);
    let key = objects.iter().fold(Key::default().with(&native.key).with(&name), |key, it| key.with_entry(it));
    let entry = builder.toolchain.cache.entry(Area::Builds, "jni-library", &key, |folder| {
        let mut linker = builder.toolchain.compiler()?.cxx();
        compile(
            target,
            linker.arg("-shared").args(&objects).arg("-o").arg(folder.join(&name)).args(native.link_flags()),
        )
    })?;
    Ok(entry.join(name))
}

/// Returns the folder of the commands.
fn install(toolchain: &Toolchain, runtime: &Path, list: &str) -> Result<PathBuf> {
    let word = |path: &Path| shell_word(&path.to_string_lossy());
    let app_process = word(&toolchain.java()?.app_process);
    let script = |class| {
        let context = context! { app_process, runtime => word(runtime), class, list => LIST, service => SERVICE_COMMAND };
        assets::render("harness/assets/programs/app.sh.jinja", context)
    };
    let key = Key::default().with(list).with(script("")?);
    toolchain.cache.entry(Area::Builds, "apps", &key, |folder| {
        tool::write(&folder.join(LIST), list)?;
        COMMANDS.iter().try_for_each(|(command, class)| {
            let path = folder.join(command);
            tool::write(&path, script(class)?)?;
            fs::set_permissions(&path, fs::Permissions::from_mode(0o755))
                .context(|| format!("install {}", path.display()))
        })
    })
}
