//! What `run` and `test` share before a world starts: the project, its programs, and the device that they expect.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::check::{Setting, accept};
use crate::base::error::{Error, Mistakes, Result};
use crate::base::progress;
use crate::base::source::{Diagnostic, suggest};
use crate::judge::sanitizer;
use crate::platform::Toolchain;
use crate::platform::cpu::Cpu;
use crate::platform::release::Release;
use crate::platform::user_tree::UserTree;
use crate::project::blueprint::{self, Tree};
use crate::project::config::Config;
use crate::project::graph::{Installed, Kind};
use crate::project::host_build::{Programs, Sanitizer, Variant};
use crate::project::services::Service;
use crate::project::{self, Unit};
use crate::rules::Finding;
use crate::runtime::session::ServiceLaunch;
use crate::runtime::world::{Device, Driver, Launch};

/// The options that `run` and `test` both take.
#[derive(Default, clap::Args)]
pub struct WorldOptions {
    /// AIDL to decode by: an .aidl file, a folder, or an Android.bp [default: the project in this folder]
    #[arg(long, value_name = "PATH")]
    pub aidl: Vec<PathBuf>,
    /// Also look for imports and modules in this folder, at any depth
    #[arg(short = 'I', value_name = "DIR")]
    pub include: Vec<PathBuf>,
    /// First start this module of Android.bp as init would, and wait until it has registered
    #[arg(long, value_name = "MODULE")]
    pub start: Vec<String>,
    /// Set a system property before any program starts
    #[arg(long, value_name = "NAME=VALUE", value_parser = property)]
    pub setprop: Vec<(String, String)>,
    /// Build your C and C++ programs with a sanitizer
    #[arg(long, value_enum, value_name = "SANITIZER")]
    pub sanitize: Option<Sanitizer>,
    /// Build your C and C++ programs for this CPU
    #[arg(long, value_enum, default_value_t)]
    pub cpu: Cpu,
    /// Build on the libraries of this Android 14 or 15 tree, with its aidl if it has one
    #[arg(long, value_name = "DIR")]
    pub platform: Option<PathBuf>,
    /// The API level of the world, from 28 to 36: its libraries, classes, servicemanager and wire format [default: 34]
    #[arg(long, value_name = "N", value_parser = Release::parse)]
    pub api: Option<&'static Release>,
    /// The Binder driver
    #[arg(long, value_enum, default_value_t)]
    pub driver: Driver,
}

impl WorldOptions {
    /// As [`Setting::follow_tree`].
    pub fn follow_tree(&mut self) -> Result<()> {
        UserTree::world(self.platform.as_deref(), self.api).map(|world| self.api = world)
    }

    /// Names the Rust programs among `modules`, if `--cpu` asks for what they cannot be built for.
    pub fn note_rust<'a>(&self, modules: impl IntoIterator<Item = &'a Installed>) {
        let is_rust =
            |module: &&Installed| module.target.as_ref().is_ok_and(|it| matches!(it.kind, Kind::Rust(_)));
        let names = Vec::from_iter(modules.into_iter().filter(is_rust).map(|module| module.name.as_str()));
        if self.cpu != Cpu::HOST && !names.is_empty() {
            progress::notice(&format!(
                "--cpu does not apply to Rust, so these stay on {}: {}",
                Cpu::HOST,
                names.join(", ")
            ));
        }
    }

    pub fn variant(&self) -> Variant {
        Variant {
            min_sdk: Setting { api: self.api, ..Setting::default() }.min_sdk_of_programs(),
            sanitizer: self.sanitize,
            cpu: self.cpu,
        }
    }
}

/// A finding for each program that a sanitizer has ended since this was last asked.
pub fn sanitizer_findings(programs: &Programs) -> Vec<Finding> {
    let reports = programs.take_sanitizer_logs().into_iter();
    reports.filter_map(|(program, log)| sanitizer::finding(program, &log)).collect()
}

/// Refuses what `__system_property_set` in `cpp/host/units/system_properties.cpp` would.
fn property(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, as in ro.hardware=ranchu")?;
    let is_word = |part: &str| {
        !part.is_empty() && part.chars().all(|it| it.is_ascii_alphanumeric() || "-_@:".contains(it))
    };
    if name.len() > 255 || name.starts_with("ctl.") || !name.split('.').all(is_word) {
        return Err(format!("`{name}` is not the name of a property that can be set"));
    }
    let most = if name.starts_with("ro.") { 2047 } else { 91 };
    if value.len() > most || value.contains('\n') {
        return Err(format!("the value of `{name}` has to be one line of at most {most} bytes"));
    }
    Ok((name.to_owned(), value.to_owned()))
}

pub struct Workspace {
    pub config: Config,
    /// With the configuration's `-I` folders too.
    pub setting: Setting,
    pub tree: Tree,
    /// What `--aidl` names comes first, and then the project's own. There may be none.
    pub units: Vec<Unit>,
}

impl Workspace {
    pub fn load(options: &WorldOptions) -> Result<Self> {
        options.driver.require([options.cpu])?;
        if options.sanitize.is_some() && options.cpu != Cpu::HOST {
            return Err(Error::input(format!("--sanitize does not work with --cpu {}", options.cpu)));
        }
        let here = Path::new(".");
        let config = Config::load(here)?;
        accept::unknown_rules(&config).collect::<Vec<_>>().or(())?;
        let include = [options.include.clone(), config.include()].concat();
        // The modules to build are those of an Android.bp that `--aidl` names, or else those of this folder.
        let tree = match options.aidl.iter().find(|path| path.extension().is_some_and(|it| it == "bp")) {
            Some(file) => Tree::of_file_for(options.cpu, file, &include)?,
            None if options.aidl.is_empty() || Path::new(blueprint::FILE_NAME).exists() => {
                Tree::of_folder_for(options.cpu, here, &include)?
            }
            None => Tree::default(),
        };
        let paths = if options.aidl.is_empty() { config.paths() } else { options.aidl.clone() };
        let libraries = project::load_modules(&tree, &include)?.noted();
        let has_loose_files = !paths.is_empty() || (libraries.is_empty() && project::has_aidl(here));
        let mut units = if has_loose_files { project::load(&paths, &include)?.noted() } else { Vec::new() };
        units.extend(libraries);
        Ok(Self {
            config,
            setting: Setting {
                include,
                driver: options.driver,
                api: options.api,
                platform: options.platform.clone(),
                ..Setting::default()
            },
            tree,
            units,
        })
    }

    /// Adds the AIDL that `modules` are built with, where that is not the project's own.
    pub fn add_aidl_of<'a>(&mut self, modules: impl IntoIterator<Item = &'a Installed>) -> Result<()> {
        let targets = modules.into_iter().filter_map(|module| module.target.as_ref().ok());
        let mut libraries: Vec<_> = targets.flat_map(|target| target.aidl_libraries()).collect();
        let mut names: BTreeSet<_> = self.units.iter().map(|unit| unit.name.clone()).collect();
        libraries.retain(|library| library.version.is_some() && names.insert(library.name.clone()));
        self.units.extend(project::load_libraries(libraries, &self.setting.include)?.noted());
        Ok(())
    }
}

/// The programs that `--start` names, once each.
pub fn started<'a>(options: &WorldOptions, programs: &'a [Service<'a>]) -> Result<Vec<&'a Service<'a>>> {
    let (mut found, mut mistakes) = (Vec::<&Service>::new(), Vec::new());
    let candidates = || programs.iter().filter(|it| it.module.test.is_none());
    for name in &options.start {
        match candidates().find(|it| it.module.name == *name) {
            Some(_) if found.iter().any(|it| it.module.name == *name) => {}
            Some(service) => found.push(service),
            None => {
                let help = suggest(name, candidates().map(|it| it.module.name.as_str()));
                let mistake = Diagnostic::new(format!("--start: the project has no program called `{name}`"));
                mistakes.push(mistake.help(help.unwrap_or("run this in a folder with an Android.bp".into())));
            }
        }
    }
    mistakes.or(found)
}

/// A device whose manifest has the fragments of `installed`.
pub fn device<'a>(
    options: &WorldOptions,
    installed: impl IntoIterator<Item = &'a Service<'a>>,
    is_strict: bool,
) -> Device {
    let declared = installed.into_iter().flat_map(|service| &service.declared).map(|it| it.name()).collect();
    Device {
        declared,
        properties: options.setprop.iter().cloned().collect(),
        is_strict,
        has_vendor_context: false,
    }
}

/// Whether any of these programs or scripts may open `/dev/vndbinder`. That context is only set up if so, because it
/// needs the vendor variant of libbinder, and with a kernel's driver a second device.
pub fn may_use_vndbinder<'a>(launches: impl IntoIterator<Item = &'a Launch>) -> bool {
    let mentions = |bytes: &[u8]| {
        let text = String::from_utf8_lossy(bytes);
        text.contains("/dev/vndbinder") || text.contains("vndservice")
    };
    launches.into_iter().any(|launch| {
        let mut words = launch.args.iter().map(|arg| arg.as_os_str()).chain([launch.program.as_os_str()]);
        // A program for another CPU is its launcher's first argument.
        let mut files = std::iter::once(&*launch.program)
            .chain(launch.args.first().map(Path::new).filter(|it| it.is_file()));
        words.any(|word| mentions(word.as_encoded_bytes()))
            || files.any(|file| std::fs::read(file).is_ok_and(|program| mentions(&program)))
    })
}

/// `launch`, which also finds `vndservice` if the device has that context.
pub fn with_device_commands(toolchain: &Toolchain, device: &Device, mut launch: Launch) -> Result<Launch> {
    let path = launch.env.iter_mut().find(|(name, _)| name == "PATH");
    if let Some((_, path)) = path.filter(|_| device.has_vendor_context) {
        path.push(":");
        path.push(&toolchain.vendor_binder()?.folder);
    }
    Ok(launch)
}

/// The error says why the service could not be built, or why init could not start it.
pub fn service_launch(
    toolchain: &Toolchain,
    programs: &Programs,
    device: &Device,
    service: &Service,
) -> Result<ServiceLaunch> {
    let (module, properties) = (service.module.name.clone(), device.initial_properties(toolchain.world));
    let launch = service.as_init_starts(programs.launch_module(&module)?, &properties)?;
    Ok(ServiceLaunch { module, launch, names: service.names(), is_restarted: service.is_restarted() })
}
