//! Members that were added, removed, moved or renamed.

use super::order::{Edit, edits};
use crate::commands::compat::candidate::{Candidate, Reach, changed};
use crate::commands::compat::matching::{Member, paired, partner};
use crate::commands::compat::sites::{Site, member};
use crate::report::changes::{Age, Both};
use crate::rules::{self, Rule, Shift};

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
    fn rule(self, edit: Edit) -> Rule {
        use Rule::*;
        let [added, inserted, removed, swapped, moved] = match self {
            Self::Method => [MethodAdded, MethodInserted, MethodRemoved, MethodsSwapped, MethodMoved],
            Self::Argument => {
                [ArgumentAdded, ArgumentInserted, ArgumentRemoved, ArgumentsSwapped, ArgumentMoved]
            }
            Self::Field => [FieldAdded, FieldInserted, FieldRemoved, FieldsSwapped, FieldMoved],
            Self::UnionMember => [
                UnionMemberAdded,
                UnionMemberInserted,
                UnionMemberRemoved,
                UnionMembersSwapped,
                UnionMemberMoved,
            ],
            Self::EnumMember => {
                [EnumMemberAdded, EnumMemberInserted, EnumMemberRemoved, EnumMembersSwapped, EnumMemberMoved]
            }
        };
        match edit {
            Edit::Added(_) => added,
            Edit::Inserted(_) => inserted,
            Edit::Removed(_) => removed,
            Edit::Swapped(..) => swapped,
            Edit::Moved(_) => moved,
        }
    }

    fn reach(self) -> Reach {
        match self {
            Self::Method => Reach::Dispatch,
            Self::EnumMember => Reach::Value,
            _ => Reach::Layout,
        }
    }
}

impl<M: Member> Lists<'_, M> {
    /// `added` says what a new member means that displaces none, given a candidate that names it.
    pub fn candidates(&self, added: impl Fn(&M, Candidate) -> Option<Candidate>) -> Vec<Candidate> {
        let Both { old, new } = self.members;
        let renamed = paired(old, new).filter(|(old, new)| old.name() != new.name()).map(|(old, new)| {
            let cause = changed("", old.name(), new.name());
            Candidate::new(Rule::Renamed, self.element(new), new.span(), cause).touching(
                Age::Old,
                Reach::Harmless,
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

    fn added(&self, to: usize) -> Candidate {
        let (kind, new) = (self.kind, &self.members.new[to]);
        let cause = rules::Edit::Added { name: new.name().to_owned(), number: new.number(to) };
        let candidate = Candidate::new(kind.rule(Edit::Added(to)), self.element(new), new.span(), cause);
        match kind {
            Kind::Argument => candidate.touching(Age::Old, Reach::Layout, self.sites(&[])),
            Kind::Field => candidate.touching(Age::Old, Reach::Harmless, self.sites(&[])),
            _ => {
                candidate.touching(Age::New, kind.reach(), [member(self.owners.new, new.name())]).hazardous()
            }
        }
    }

    /// A parcelable or a call holds all of its members at once, so any value of it is touched.
    fn sites(&self, affected: &[usize]) -> Vec<Site> {
        match self.kind {
            Kind::Argument | Kind::Field => vec![Site::Whole(self.owners.old.to_owned())],
            _ => affected.iter().map(|at| member(self.owners.old, self.members.old[*at].name())).collect(),
        }
    }

    /// The new version of an old member that has one.
    fn successor(&self, at: usize) -> (usize, &M) {
        let to = partner(self.members.old, at, self.members.new).expect("only a member that stays can move");
        (to, &self.members.new[to])
    }

    fn shift(&self, at: usize) -> Shift {
        let (old, (to, new)) = (&self.members.old[at], self.successor(at));
        Shift { name: old.name().to_owned(), old: old.number(at), new: new.number(to) }
    }

    /// An edit that changes the numbers of old members, or takes one away.
    fn disturbing(&self, edit: Edit, displaced: &[usize]) -> Candidate {
        let Both { old, new } = self.members;
        let name = |member: &M| member.name().to_owned();
        let (member, described, own, undo) = match edit {
            Edit::Added(to) | Edit::Inserted(to) => {
                (&new[to], rules::Edit::Of(name(&new[to])), vec![], Some("append it"))
            }
            Edit::Removed(at) => (&old[at], rules::Edit::Of(name(&old[at])), vec![at], None),
            Edit::Swapped(one, other) => {
                let described = rules::Edit::Swapped(name(&old[one]), name(&old[other]));
                (self.successor(one).1, described, vec![one, other], Some("swap them back"))
            }
            Edit::Moved(at) => {
                (self.successor(at).1, rules::Edit::Moved(self.shift(at)), vec![at], Some("put it back"))
            }
        };
        let mut candidate =
            Candidate::new(self.kind.rule(edit), self.element(member), member.span(), described);
        candidate.displaced.extend(displaced.iter().map(|at| self.shift(*at)));
        let affected = [&own, displaced].concat();
        let candidate = candidate.touching(Age::Old, self.kind.reach(), self.sites(&affected));
        match (self.kind, undo, affected.first().map(|at| (old[*at].name(), old[*at].number(*at)))) {
            (Kind::Method, Some(undo), Some((name, code))) => {
                candidate.repaired_by(format!("{undo}, or pin the ids: `{name}(…) = {}`", code - 1))
            }
            (Kind::EnumMember, Some(undo), Some((name, value))) => {
                candidate.repaired_by(format!("{undo}, or pin the values: `{name} = {value}`"))
            }
            _ => candidate,
        }
    }
}
