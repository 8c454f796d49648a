//! Members that came, went, moved or were renamed, in the words for their kind.

use super::order::{Edit, edits};
use crate::base::text::some_of;
use crate::commands::compat::matching::{Member, paired, partner};
use crate::commands::compat::sites::{Site, member};
use crate::commands::compat::suspect::{Suspect, Weight};
use crate::report::changes::{Age, Both};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Method,
    Argument,
    Field,
    UnionMember,
    EnumMember,
}

/// The members of one owner, in both versions.
pub struct Lists<'a, M> {
    pub kind: Kind,
    pub owners: Both<&'a str>,
    pub members: Both<&'a [M]>,
}

impl Kind {
    fn noun(self) -> &'static str {
        match self {
            Self::Method => "method",
            Self::Argument => "argument",
            Self::Field => "field",
            Self::UnionMember => "union-member",
            Self::EnumMember => "enum-member",
        }
    }

    /// What a member's number is called.
    fn number(self) -> &'static str {
        match self {
            Self::Method => "code",
            Self::Argument | Self::Field => "position",
            Self::UnionMember => "tag",
            Self::EnumMember => "value",
        }
    }

    fn weight(self) -> Weight {
        match self {
            Self::Method => Weight::Dispatch,
            Self::EnumMember => Weight::Value,
            _ => Weight::Layout,
        }
    }
}

impl<M: Member> Lists<'_, M> {
    /// `added` says what a new member means that displaces none, given a suspect that names it.
    pub fn suspects(&self, added: impl Fn(&M, Suspect) -> Option<Suspect>) -> Vec<Suspect> {
        let Both { old, new } = self.members;
        let renamed = paired(old, new).filter(|(old, new)| old.name() != new.name()).map(|(old, new)| {
            let cause = format!("{} is now called {}", old.name(), new.name());
            Suspect::new("renamed", self.element(new), new.span(), cause).touching(
                Age::Old,
                Weight::Harmless,
                [member(self.owners.old, old.name())],
            )
        });
        let edited = edits(old, new).into_iter().filter_map(|(edit, displaced)| match edit {
            Edit::Added(to) if self.replaces_another(to) => None,
            Edit::Added(to) => added(&new[to], self.added(to)),
            _ => Some(self.disturbing(edit, &displaced)),
        });
        renamed.chain(edited).collect()
    }

    fn element(&self, member: &M) -> String {
        format!("{}.{}", self.owners.new, member.name())
    }

    /// Its number was an old member's, whose loss or move is the cause to report.
    fn replaces_another(&self, to: usize) -> bool {
        let Both { old, new } = self.members;
        old.iter().enumerate().any(|(at, each)| each.number(at) == new[to].number(to))
    }

    fn added(&self, to: usize) -> Suspect {
        let (kind, new) = (self.kind, &self.members.new[to]);
        let cause = format!("{} is new, with {} {}", new.name(), kind.number(), new.number(to));
        let suspect = Suspect::new(format!("{}-added", kind.noun()), self.element(new), new.span(), cause);
        match kind {
            Kind::Argument => suspect.touching(Age::Old, Weight::Layout, self.sites(&[])),
            Kind::Field => suspect.touching(Age::Old, Weight::Harmless, self.sites(&[])),
            _ => suspect.touching(Age::New, kind.weight(), [member(self.owners.new, new.name())]).hazardous(),
        }
    }

    /// A parcelable or a call holds all of its members at once, so any value of it is touched.
    fn sites(&self, victims: &[usize]) -> Vec<Site> {
        match self.kind {
            Kind::Argument | Kind::Field => vec![Site::Whole(self.owners.old.to_owned())],
            _ => victims.iter().map(|at| member(self.owners.old, self.members.old[*at].name())).collect(),
        }
    }

    /// The new version of an old member that has one.
    fn successor(&self, at: usize) -> (usize, &M) {
        let to = partner(self.members.old, at, self.members.new).expect("only a member that stays can move");
        (to, &self.members.new[to])
    }

    /// "putEvent from code 3 to 4".
    fn shift(&self, at: usize) -> String {
        let (old, (to, new)) = (&self.members.old[at], self.successor(at));
        format!("{} from {} {} to {}", old.name(), self.kind.number(), old.number(at), new.number(to))
    }

    fn disturbing(&self, edit: Edit, displaced: &[usize]) -> Suspect {
        let (Both { old, new }, noun) = (self.members, self.kind.noun());
        let shifts = some_of(displaced.iter().map(|at| self.shift(*at)), 3);
        let knock_on = if displaced.is_empty() { shifts } else { format!(", which moves {shifts}") };
        let about = |member: &M, what: &str, cause: String| {
            Suspect::new(format!("{noun}{what}"), self.element(member), member.span(), cause + &knock_on)
        };
        let (suspect, own, undo) = match edit {
            Edit::Added(to) | Edit::Inserted(to) => {
                let cause = format!("{} was inserted", new[to].name());
                (about(&new[to], "-inserted", cause), vec![], Some("append it"))
            }
            Edit::Removed(at) => {
                let cause = format!("{} was removed", old[at].name());
                (about(&old[at], "-removed", cause), vec![at], None)
            }
            Edit::Swapped(first, second) => {
                let cause = format!(
                    "{} and {} have swapped {}s",
                    old[first].name(),
                    old[second].name(),
                    self.kind.number()
                );
                (
                    about(self.successor(first).1, "s-swapped", cause),
                    vec![first, second],
                    Some("swap them back"),
                )
            }
            Edit::Moved(at) => {
                let cause = format!("the edit takes {}", self.shift(at));
                (about(self.successor(at).1, "-moved", cause), vec![at], Some("put it back"))
            }
        };
        let victims = [&own, displaced].concat();
        let suspect = suspect.touching(Age::Old, self.kind.weight(), self.sites(&victims));
        match (self.kind, undo, victims.first().map(|at| (old[*at].name(), old[*at].number(*at)))) {
            (Kind::Method, Some(undo), Some((name, code))) => {
                suspect.repaired_by(format!("{undo}, or pin the ids: `{name}(…) = {}`", code - 1))
            }
            (Kind::EnumMember, Some(undo), Some((name, value))) => {
                suspect.repaired_by(format!("{undo}, or pin the values: `{name} = {value}`"))
            }
            _ => suspect,
        }
    }
}
