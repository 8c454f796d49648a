//! What to check, and how.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use crate::base::error::Result;
use crate::base::text::shell_word;
use crate::base::{progress, tool};
use crate::platform::Toolchain;
use crate::platform::release::Release;
use crate::platform::user_tree::UserTree;
use crate::project::Unit;
use crate::project::config::Config;
use crate::project::host_build::Sanitizer;
use crate::report::shards::Shard;
use crate::runtime::world::Driver;
use crate::stacks::releases::Releases;
use crate::stacks::{self, BuildOptions, DEFAULT_MIN_SDK, Handwritten, Stack, StubEdit, Versions};

/// Each has a dozen processes, two of them JVMs, and holds open files in the harness.
const MOST_WORLDS: usize = 8;

const DEFAULT_TIMEOUT: u64 = 10;

/// What `check` and `compat` both take.
#[derive(Debug, Clone, clap::Args)]
pub struct Setting {
    /// Also look for imports in this folder, at any depth
    #[arg(short = 'I', value_name = "DIR")]
    pub include: Vec<PathBuf>,
    /// The stacks to pair [default: all that the interface's build enables]
    #[arg(long, value_delimiter = ',', value_name = "STACK,…")]
    pub stacks: Option<Vec<Stack>>,
    /// The API level of the world, from 28 to 36: its stacks, servicemanager and wire format [default: 34]
    #[arg(long, value_name = "N", value_parser = Release::parse)]
    pub api: Option<&'static Release>,
    /// The Binder driver
    #[arg(long, value_enum, default_value_t)]
    pub driver: Driver,
    /// Generate the stubs for this minimum SDK version, as your build does [default: Gradle's minSdk, or else 34]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub min_sdk: Option<u32>,
    /// Build the stacks from this Android 14 or 15 tree, with its aidl if it has one
    #[arg(long, value_name = "DIR")]
    pub platform: Option<PathBuf>,
    #[command(flatten)]
    pub versions: Versions,
    /// Run a shell command on a stack's generated stubs before they are compiled, to see what a fault would do
    #[arg(long, value_name = "STACK=COMMAND")]
    pub edit_stubs: Vec<StubEdit>,
    /// How long one call may take before its peer counts as hung
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_TIMEOUT, value_parser = clap::value_parser!(u64).range(1..=86_400))]
    pub timeout: u64,
}

#[derive(Debug, Clone, Default, clap::Args)]
pub struct Options {
    /// An .aidl file, a folder of them, an Android.bp, or Java and Kotlin parcelables [default: the project in this folder]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub setting: Setting,
    /// Only the results whose name, interface/method/case/client-to-server, or a run of its parts, matches
    #[arg(long, value_name = "GLOB")]
    pub filter: Option<String>,
    /// Add the cases in this JSON file to the generated ones
    #[arg(long, value_name = "FILE")]
    pub cases: Option<PathBuf>,
    /// Only this module of Android.bp: an interface, or a program with the AIDL that it is built with
    #[arg(long = "module", value_name = "NAME")]
    pub modules: Vec<String>,
    /// Build your C and C++ programs with a sanitizer
    #[arg(long, value_enum, value_name = "SANITIZER")]
    pub sanitize: Option<Sanitizer>,
    /// Fail on known differences too
    #[arg(long)]
    pub strict: bool,
    /// Fail on every method that could not be checked, unless an [[accept]] covers it
    #[arg(long)]
    pub complete: bool,
    /// Compare each interface with its snapshot in this folder
    #[arg(long, value_name = "DIR")]
    pub snapshots: Option<PathBuf>,
    /// Write the snapshots that differ, and remove those of no interface
    #[arg(long)]
    pub bless: bool,
    /// Add N random valid calls to each method
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub fuzz: usize,
    /// The seed of --fuzz: the same seed gives the same run
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    /// Check only the Kth of N even parts, split by interface; `report` merges their --json files
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Shard>,
}

impl Default for Setting {
    fn default() -> Self {
        Self {
            include: Vec::new(),
            stacks: None,
            api: None,
            driver: Driver::default(),
            min_sdk: None,
            platform: None,
            versions: Versions::default(),
            edit_stubs: Vec::new(),
            timeout: DEFAULT_TIMEOUT,
        }
    }
}

impl Setting {
    /// Makes the world that of the tree's release, if there is a tree.
    pub fn follow_tree(&mut self) -> Result<()> {
        UserTree::world(self.platform.as_deref(), self.api).map(|world| self.api = world)
    }

    pub fn min_sdk(&self) -> u32 {
        self.min_sdk.unwrap_or(DEFAULT_MIN_SDK)
    }

    pub fn releases(&self, stacks: &[Stack], has_programs: bool) -> Releases {
        Releases::of(self.api, self.platform.is_some(), stacks, has_programs)
    }

    pub fn is_of_another_release(&self) -> bool {
        self.api.is_some_and(|world| world.api != Release::DEFAULT.api)
    }

    /// The stubs of the user's programs must not call what the world's classes lack.
    pub fn min_sdk_of_programs(&self) -> u32 {
        self.api
            .filter(|world| world.api < DEFAULT_MIN_SDK)
            .map_or(self.min_sdk(), |world| self.min_sdk().min(world.of_classes().api))
    }

    /// The toolchain for this world, once the machine is known to have all that `stacks` need.
    pub fn open_toolchain(&self, stacks: &[Stack]) -> Result<Toolchain> {
        self.api
            .iter()
            .try_for_each(|world| stacks.iter().try_for_each(|stack| stack.verify_world(world)))?;
        self.driver.require(stacks.iter().map(|stack| stack.facts().cpu))?;
        Ok(stacks::open_toolchain_on(self.platform.as_deref(), stacks)?.for_world(self.api))
    }

    /// One more than the cores, since a world waits for much of its time. The other drivers have one device, or need a
    /// virtual machine for each world.
    pub fn worlds_at_once(&self) -> usize {
        if self.driver == Driver::Embedded { (tool::cores() + 1).min(MOST_WORLDS) } else { 1 }
    }

    /// The stacks of the world's release for these. The names in `--stacks` are taken as they are.
    fn in_world(&self, stacks: impl Iterator<Item = Stack>) -> Vec<Stack> {
        let Some(world) = self.api.filter(|_| self.stacks.is_none()) else { return stacks.collect() };
        let can_join = |stack: &Stack| {
            let why = stack.barred_from(world);
            why.inspect(|why| progress::notice_once(&format!("{stack} is left out: {why}"))).is_none()
        };
        Vec::from_iter(BTreeSet::from_iter(stacks.map(|stack| stack.in_world(world)).filter(can_join)))
    }

    pub fn build_options_for(&self, unit: &Unit) -> BuildOptions {
        BuildOptions {
            app_min_sdk: unit.min_sdk.filter(|_| self.min_sdk.is_none()),
            compiled: unit.compiled.clone(),
            ..self.build_options()
        }
    }

    pub fn build_options(&self) -> BuildOptions {
        BuildOptions {
            min_sdk: self.min_sdk(),
            app_min_sdk: None,
            versions: self.versions.clone(),
            edits: self.edit_stubs.clone(),
            compiled: Default::default(),
        }
    }

    /// `--stacks`, else the configuration's, without those that the unit's build disables.
    pub fn stacks_for(&self, config: &Config, unit: &Unit) -> Vec<Stack> {
        let has = |stacks: &Option<Vec<Stack>>, stack: &Stack| {
            stacks.as_ref().is_none_or(|stacks| stacks.contains(stack))
        };
        let is_wanted = |stack: &Stack| {
            has(&self.stacks, stack)
                && (self.stacks.is_some() || has(&config.stacks, stack) && has(&unit.stacks, stack))
        };
        let is_chosen = self.stacks.is_some() || config.stacks.is_some();
        let mut candidates = if is_chosen { Stack::all().to_vec() } else { Stack::defaults() };
        if unit.is_java_only && !is_chosen {
            progress::notice_once(
                "no native code uses this AIDL, so only Java is checked; --stacks adds the others",
            );
            candidates.retain(|stack| stack.facts().handwritten == Handwritten::JavaClass);
        }
        candidates.extend(config.own_stacks().into_iter().filter(|_| !is_chosen));
        self.in_world(candidates.into_iter().filter(is_wanted))
    }

    /// The stacks that run the user's Java and Kotlin classes.
    pub fn java_stacks(&self, config: &Config) -> Vec<Stack> {
        let wanted = self.stacks.clone().or_else(|| config.stacks.clone()).unwrap_or_else(Stack::defaults);
        self.in_world(
            BTreeSet::from_iter(wanted)
                .into_iter()
                .filter(|stack| stack.facts().handwritten == Handwritten::JavaClass),
        )
    }

    /// The first of them, for work that needs only one.
    pub fn java_stack(&self, config: &Config) -> Option<Stack> {
        self.java_stacks(config).first().copied()
    }

    /// An emulated machine is an order of magnitude slower.
    pub fn call_timeout(&self) -> Duration {
        Duration::from_secs(self.timeout * if self.driver == Driver::Vm { 10 } else { 1 })
    }
}

impl Options {
    /// The command line that makes the same calls, without the filter, the shard and the report files.
    pub fn rerun(&self) -> String {
        let Setting { include, stacks, api, driver, min_sdk, platform, versions, edit_stubs, timeout } =
            &self.setting;
        let path = |path: &PathBuf| {
            let text = path.to_string_lossy();
            shell_word(&format!("{}{text}", if text.starts_with('-') { "./" } else { "" }))
        };
        let mut words = vec!["aidl-interop check".to_owned()];
        words.extend(self.paths.iter().map(path));
        words.extend(include.iter().map(|folder| format!("-I {}", path(folder))));
        let names =
            |stacks: &Vec<Stack>| stacks.iter().map(|stack| stack.name()).collect::<Vec<_>>().join(",");
        words.extend(stacks.as_ref().map(|stacks| format!("--stacks {}", names(stacks))));
        words.extend(api.map(|world| format!("--api {}", world.api)));
        words.extend((*driver != Driver::default()).then(|| format!("--driver {driver:?}").to_lowercase()));
        words.extend(min_sdk.map(|level| format!("--min-sdk {level}")));
        words.extend(platform.as_ref().map(|tree| format!("--platform {}", path(tree))));
        words.extend(versions.0.iter().map(|(stack, version)| format!("--{stack} {}", shell_word(version))));
        let edit = |edit: &StubEdit| {
            format!("--edit-stubs {}", shell_word(&format!("{}={}", edit.stack, edit.command)))
        };
        words.extend(edit_stubs.iter().map(edit));
        words.extend((*timeout != DEFAULT_TIMEOUT).then(|| format!("--timeout {timeout}")));
        words.extend(self.cases.as_ref().map(|file| format!("--cases {}", path(file))));
        words.extend(self.modules.iter().map(|name| format!("--module {}", shell_word(name))));
        words.extend(self.sanitize.map(|_| "--sanitize address".to_owned()));
        words.extend(self.strict.then(|| "--strict".to_owned()));
        words.extend((self.fuzz > 0).then(|| format!("--fuzz {} --seed {}", self.fuzz, self.seed)));
        words.join(" ")
    }
}
