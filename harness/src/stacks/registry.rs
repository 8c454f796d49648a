//! The list of stacks, and all that a [`Stack`] handle can be asked.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{LazyLock, PoisonError, RwLock};

use clap::builder::PossibleValue;
use clap::{Arg, ArgMatches, Command};
use serde::de::{self, Deserialize, Deserializer};

use super::backend::{BuildOptions, Versions};
use super::facts::{Facts, Quirk};
use super::{android_15, external, java, native, rsbinder, rust};
use crate::base::error::Result;
use crate::base::{progress, tool};
use crate::idl::model::Stack;
use crate::platform::Toolchain;
use crate::platform::user_tree::UserTree;
use crate::rules::Rule;

/// In the order that reports use.
pub static BUILT_IN: &[&Facts] = &[
    &native::CPP,
    &native::NDK,
    &rust::FACTS,
    &java::FACTS,
    &rsbinder::FACTS,
    &java::releases::API_32,
    &java::releases::API_33,
    &android_15::CPP,
    &android_15::NDK,
    &android_15::RUST,
    &java::releases::API_35,
    &java::releases::API_36,
    &native::cpus::CPP_X86,
    &native::cpus::NDK_X86,
    &native::cpus::CPP_ARM64,
    &native::cpus::NDK_ARM64,
];

/// A registry is never changed or freed. [`Stack::register`] puts a longer one in its place.
static REGISTRY: LazyLock<RwLock<&Registry>> =
    LazyLock::new(|| RwLock::new(Box::leak(Box::new(Registry::new(BUILT_IN.to_vec())))));

fn registry() -> &'static Registry {
    *REGISTRY.read().unwrap_or_else(PoisonError::into_inner)
}

/// Each list is indexed by a stack's position.
struct Registry {
    entries: Vec<&'static Facts>,
    names: Vec<&'static str>,
    stacks: Vec<Stack>,
}

impl Registry {
    fn new(entries: Vec<&'static Facts>) -> Self {
        let names: Vec<_> = entries.iter().map(|facts| facts.name).collect();
        let stacks = names.iter().enumerate().map(|(position, name)| Stack { position, name }).collect();
        Self { entries, names, stacks }
    }
}

impl Stack {
    /// Every stack, in the order that reports use. That includes those which run only when the user names them.
    pub fn all() -> &'static [Self] {
        &registry().stacks
    }

    /// The stacks that run when the user names none.
    pub fn defaults() -> Vec<Self> {
        Self::all().iter().copied().filter(|stack| stack.facts().is_default).collect()
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().iter().copied().find(|stack| stack.name == name)
    }

    /// The stack of this name. If there is none yet, it is added with these facts.
    pub(super) fn register(name: &str, facts: impl FnOnce(&'static str) -> Facts) -> Self {
        let mut current = REGISTRY.write().unwrap_or_else(PoisonError::into_inner);
        let position = current.names.iter().position(|known| *known == name).unwrap_or_else(|| {
            let facts = &*Box::leak(Box::new(facts(name.to_owned().leak())));
            *current = Box::leak(Box::new(Registry::new([&current.entries[..], &[facts]].concat())));
            current.entries.len() - 1
        });
        current.stacks[position]
    }

    /// The stack whose `Parcel` the raw caller fills.
    pub fn of_raw_caller() -> Self {
        *Self::all().iter().find(|stack| stack.facts().has_raw_caller).expect("a built-in stack has it")
    }

    pub fn facts(self) -> &'static Facts {
        registry().entries[self.position]
    }

    pub fn has(self, quirk: Quirk) -> bool {
        self.facts().quirks.contains(&quirk)
    }

    /// Whether the difference or fault `rule` was traced to this stack.
    pub fn shows(self, rule: Rule) -> bool {
        self.facts().shows.contains(&rule)
    }

    /// Installs all that this stack's peers are built with.
    pub fn set_up(self, toolchain: &Toolchain) -> Result<()> {
        let Facts { backend, release, cpu, .. } = *self.facts();
        backend.key(&toolchain.targeting(release, cpu), &BuildOptions::default()).map(drop)
    }
}

/// The toolchain, once the machine is known to have all that `stacks` need. Does no long work.
pub fn open_toolchain(stacks: &[Stack]) -> Result<Toolchain> {
    let facts = || Stack::all().iter().filter(|stack| stacks.contains(stack)).map(|stack| stack.facts());
    let toolchain = Toolchain::open_with(&Vec::from_iter(facts().flat_map(|it| it.prerequisites).copied()))?;
    facts().try_for_each(|it| (it.check_machine)(it.release)).map(|()| toolchain)
}

/// As [`open_toolchain`], on the user's own Android tree if there is one. That is built at once, with all that `stacks`
/// need of it, so that a tree which does not build is one error.
pub fn open_toolchain_on(tree: Option<&Path>, stacks: &[Stack]) -> Result<Toolchain> {
    let mut toolchain = open_toolchain(stacks)?;
    let Some(tree) = tree.map(UserTree::open).transpose()? else { return Ok(toolchain) };
    let description = tree.description();
    toolchain.user_tree = Some(tree.into());
    let stacks = BTreeSet::from_iter(stacks);
    tool::both(|| toolchain.native(), || tool::side_by_side(stacks, |stack| stack.set_up(&toolchain)))
        .map_err(|error| toolchain.blame_tree(error))?;
    progress::notice_once(&format!(
        "libbinder, its NDK and Rust layers and servicemanager are those of {description}; the stubs are by {}",
        toolchain.aidl()?.description
    ));
    Ok(toolchain)
}

impl clap::ValueEnum for Stack {
    fn value_variants<'a>() -> &'a [Self] {
        Self::all()
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name).help(self.facts().description))
    }
}

/// A saved report may name a `[[stack]]` of a configuration that is not here. That one can be shown, and not run.
impl<'de> Deserialize<'de> for Stack {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match String::deserialize(deserializer)? {
            name if external::is_valid_name(&name) => {
                Ok(external::define(&name, ".".into(), None, String::new()))
            }
            name => Err(de::Error::unknown_variant(&name, &registry().names)),
        }
    }
}

/// Reads a list of the names of stacks that the registry has.
pub fn known_stacks<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<Stack>>, D::Error> {
    /// toml gives an error the position of the name only if a visitor raises it.
    struct Name;
    impl de::Visitor<'_> for Name {
        type Value = Known;

        fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
            out.write_str("the name of a stack")
        }

        fn visit_str<E: de::Error>(self, name: &str) -> Result<Known, E> {
            Stack::named(name).map(Known).ok_or_else(|| E::unknown_variant(name, &registry().names))
        }
    }
    struct Known(Stack);
    impl<'de> Deserialize<'de> for Known {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            deserializer.deserialize_str(Name)
        }
    }
    Ok(Some(Vec::<Known>::deserialize(deserializer)?.into_iter().map(|known| known.0).collect()))
}

impl Versions {
    /// Refuses a version that its stack cannot use, before anything is built.
    pub fn verify(&self) -> Result<()> {
        let verify =
            |(stack, version): (&Stack, &String)| Some((stack.facts().version_option?.verify)(version));
        self.0.iter().filter_map(verify).collect()
    }
}

impl clap::Args for Versions {
    fn augment_args(command: Command) -> Command {
        command.args(Stack::all().iter().filter_map(|stack| {
            let help = stack.facts().version_option?.help;
            Some(Arg::new(stack.name).long(stack.name).value_name("VERSION|DIR").help(help))
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Versions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let stacks = Stack::all().iter().filter(|stack| stack.facts().version_option.is_some());
        Ok(Self(stacks.filter_map(|&stack| Some((stack, matches.get_one(stack.name).cloned()?))).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|chosen| self.0.extend(chosen.0))
    }
}
