//! Builds the project's apps, and installs `app_service` and `app_client`, which start their processes.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use minijinja::context;
use tempfile::TempDir;

use super::{Builder, compile, lacking};
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::files::has_extension;
use crate::base::source::{Diagnostic, Source, Span};
use crate::base::text::shell_word;
use crate::base::{assets, tool};
use crate::platform::Toolchain;
use crate::platform::jar::classes_in;
use crate::project::apps::{App, AppCode, CLIENT_COMMAND, SERVICE_COMMAND, or_of_gradle, without_package};
use crate::project::blueprint::Tree;
use crate::project::code;
use crate::project::graph::Target;
use crate::runtime::world::Launch;
use crate::stacks;

/// Each command, and its class in `java/services`.
const COMMANDS: [(&str, &str); 2] = [(SERVICE_COMMAND, "ServiceMain"), (CLIENT_COMMAND, "ClientMain")];
const LIST: &str = "apps.txt";

/// The project's apps, built.
pub struct Apps {
    bin: PathBuf,
    /// Holds the files that the apps write.
    data: TempDir,
    /// Each app's class path and JNI libraries, or why it could not be built.
    outcomes: Vec<Result<Vec<PathBuf>>>,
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
        let apps = or_of_gradle(tree.apps()?)?;
        if apps.is_empty() {
            let mistake = Diagnostic::new("there is no app in this folder");
            return Err(mistake
                .help("an app is a Gradle module, a folder with src/main/java, or an android_app")
                .into());
        }
        let builder = Builder::new(
            toolchain,
            &[],
            include,
            super::Variant { min_sdk, sanitizer: None, cpu: toolchain.cpu },
        );
        // Starting a class of an app that could not be built prints the cause.
        let try_app = |app| match build(&builder, app, &text) {
            Err(error) if error.exit_code() != 2 => Err(error),
            outcome => Ok(outcome),
        };
        let (runtime, outcomes) =
            tool::both(|| toolchain.services_runtime(), || tool::side_by_side(&apps, try_app))?;
        let describe = |(app, outcome): (&App, &Result<Vec<PathBuf>>)| {
            let failure = outcome.as_ref().err().map(Error::to_string).unwrap_or_default();
            let files = outcome.clone().unwrap_or_default();
            context! {
                package => package_of(app, &files, &text),
                manifest => app.manifest,
                files,
                failure => Vec::from_iter(failure.lines()),
            }
        };
        let apps = Vec::from_iter(apps.iter().zip(&outcomes).map(describe));
        let list = assets::render("harness/assets/programs/apps.txt.jinja", context! { apps })?;
        Ok(Some(Self {
            bin: install(toolchain, &runtime, &list)?,
            data: tempfile::tempdir().context(|| "create a folder for the apps' files".into())?,
            outcomes,
        }))
    }

    /// Refuses a class that no app has. If an app could not be built, the error is that one.
    pub fn require(&self, component: &str, place: &Span) -> Result<()> {
        let class = without_package(component);
        if self.outcomes.iter().flatten().any(|files| has_class(files, &class)) {
            return Ok(());
        }
        self.outcomes.iter().try_for_each(|outcome| outcome.clone().map(drop))?;
        let mistake = place.error(format!("no app of this project has the class `{class}`"));
        Err(mistake.help("give its package too, and write a nested class as `Outer$Inner`").into())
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

/// The words of `commands` that may be the names of classes.
fn named_classes(commands: &str) -> BTreeSet<String> {
    let words = commands.split(|letter: char| !letter.is_alphanumeric() && !"_$./".contains(letter));
    let is_class =
        |name: &String| name.rsplit('.').next().is_some_and(|last| last.starts_with(char::is_uppercase));
    words.map(without_package).filter(is_class).collect()
}

fn has_class(files: &[PathBuf], class: &str) -> bool {
    let is_in = |file: &PathBuf| match file.is_dir() {
        true => file.join(class.replace('.', "/") + ".class").is_file(),
        false => {
            has_extension(file, "jar") && classes_in(file).contains(class.split('$').next().unwrap_or(class))
        }
    };
    files.iter().any(is_in)
}

/// An app whose files give it no package has that of the class that is run.
fn package_of(app: &App, files: &[PathBuf], commands: &str) -> String {
    let of_class = || {
        let class = named_classes(commands).into_iter().find(|class| has_class(files, class))?;
        Some(class.rsplit_once('.')?.0.to_owned())
    };
    Some(app.manifest.package.clone()).filter(|it| !it.is_empty()).or_else(of_class).unwrap_or("app".into())
}

/// The app's class path, followed by its JNI libraries.
fn build(builder: &Builder, app: &App, commands: &str) -> Result<Vec<PathBuf>> {
    match &app.code {
        AppCode::Listed { classes, jni_libraries } => {
            let (classes, libraries) = tool::both(
                || outputs(builder, &*classes.clone()?),
                || tool::side_by_side(jni_libraries, |library| shared_library(builder, &*library.clone()?)),
            )?;
            Ok([classes, libraries].concat())
        }
        AppCode::Gradle { root, stubs } => {
            let stubs = stubs.as_ref().map(|stubs| builder.generated(stubs)).transpose()?.flatten();
            let mut wanted = named_classes(commands);
            // A client may bind to any service.
            let services =
                app.manifest.services.iter().filter(|it| it.is_enabled && commands.contains(CLIENT_COMMAND));
            wanted.extend(services.map(|service| service.class.clone()));
            let application =
                app.manifest.application.as_ref().filter(|class| wanted.insert((*class).clone()));
            let classes = code::app::find(root, stubs, &wanted)?;
            if classes.iter().all(|(class, _)| Some(class) == application) {
                return Ok(Vec::new());
            }
            stacks::compile_app(builder.toolchain, &root.parent().unwrap_or(root).to_string_lossy(), classes)
        }
    }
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
    let app_process = word(&toolchain.for_java_programs().java()?.app_process);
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
