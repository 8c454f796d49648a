//! The stacks of a world's release, and which parts of it stand in from another.

use serde::{Deserialize, Serialize};

use super::facts::{Facts, Handwritten, Quirk};
use crate::base::error::Result;
use crate::base::source::Diagnostic;
use crate::idl::model::Stack;
use crate::platform::release::Release;

/// The part of a report that says which Android was tried.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Releases {
    /// That of `--api`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub api: Option<u32>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stand_ins: Vec<StandIn>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct StandIn {
    /// The release that was asked for, such as `12L`.
    #[serde(rename = "for")]
    pub meant: String,
    /// The release that the part is from.
    pub from: String,
    pub part: String,
}

impl Stack {
    /// For a stack with a plain name: its sibling of the release nearest to `world`. Any other stack is itself.
    pub fn in_world(self, world: &Release) -> Self {
        let is_sibling = |other: &Self| other.name() == format!("{self}-api{}", other.facts().release.api);
        let siblings = std::iter::once(self).chain(Self::all().iter().copied().filter(is_sibling));
        siblings.min_by_key(|stack| stack.facts().release.api.abs_diff(world.api)).unwrap_or(self)
    }

    /// Why it can call nothing in a world of that release, if it cannot.
    pub fn barred_from(self, world: &Release) -> Option<String> {
        (self.has(Quirk::HasOneWireFormat) && !world.wire().understands(self.facts().release.wire())).then(
            || {
                format!(
                    "off Android, {self} cannot write the tokens and binders of Android {}",
                    world.version
                )
            },
        )
    }

    /// Refuses a stack that the user has named and that cannot join the world.
    pub fn verify_world(self, world: &Release) -> Result<()> {
        let error =
            |why| Diagnostic::new(why).help(format!("leave out {self}, or --api {}", world.api)).into();
        self.barred_from(world).map(error).map_or(Ok(()), Err)
    }
}

impl Releases {
    /// `has_programs` says that the user's programs run in the world, on its own libraries and classes.
    /// `has_own_tree` says that the native parts are built from the user's tree, of which the run has its own notice.
    pub fn of(
        world: Option<&'static Release>,
        has_own_tree: bool,
        stacks: &[Stack],
        has_programs: bool,
    ) -> Self {
        let mut stand_ins = Vec::new();
        let mut add = |meant: &Release, part: &str, from: &Release| {
            let (meant, from, part) = (meant.version.to_owned(), from.version.to_owned(), part.to_owned());
            stand_ins.extend((meant != from).then_some(StandIn { meant, from, part }));
        };
        let mut users: Vec<_> = stacks
            .iter()
            .map(|stack| stack.facts())
            .filter(|it| it.is_on_libbinder)
            .map(|&Facts { release, handwritten, .. }| (release, handwritten == Handwritten::JavaClass))
            .collect();
        if let Some(world) = world {
            if !has_own_tree {
                add(world, "servicemanager", world.of_programs().of_libbinder());
            }
            users.extend(
                [(world.of_programs(), false), (world.of_classes(), true)].iter().filter(|_| has_programs),
            );
        }
        for (release, is_java) in users {
            let meant = world.unwrap_or(release);
            if !has_own_tree {
                add(meant, "libbinder", release.of_libbinder());
                add(meant, "aidl", Release::DEFAULT);
            }
            if is_java {
                add(meant, "framework classes", release);
                add(meant, "framework JNI", Release::DEFAULT);
            }
        }
        let mut releases = Self { api: world.map(|world| world.api), stand_ins: Vec::new() };
        releases.extend(Self { api: None, stand_ins });
        releases
    }

    /// Adds what another part of the same run has used.
    pub fn extend(&mut self, other: Self) {
        self.api = self.api.or(other.api);
        self.stand_ins.extend(other.stand_ins);
        self.stand_ins.sort();
        self.stand_ins.dedup();
    }
}
