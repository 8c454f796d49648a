//! Which fields, union members, enum values and nulls of an interface the cases have reached.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::base::reachable;
use crate::idl::model::{Argument, DeclKind, Method, Model, Type, TypeKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Goal {
    Field,
    UnionMember,
    EnumValue,
    Null,
    NonNull,
}

/// How many goals were reached, out of the total.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Share {
    pub reached: usize,
    pub total: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reached {
    pub methods: Share,
    pub fields: Share,
    pub union_members: Share,
    pub enum_values: Share,
    /// Each `@nullable` counts twice: null, and not null.
    pub nulls: Share,
    /// The members that no case holds.
    pub missed: Vec<String>,
}

/// The goals that no case has reached yet, by owner: a declaration, or a method for its arguments and result.
#[derive(Default)]
pub struct Coverage {
    open: BTreeMap<String, BTreeSet<(Goal, String)>>,
    totals: BTreeMap<Goal, usize>,
    /// For each declaration, the declarations that its fields name.
    holds: BTreeMap<String, Vec<String>>,
}

impl Coverage {
    pub fn new(model: &Model, methods: &[Method]) -> Self {
        let mut coverage = Self::default();
        for method in methods {
            // Java cannot pass a null `out` argument, so that is a hazard case and does not count as a goal.
            for Argument { name, ty, direction, .. } in &method.arguments {
                coverage.add_slot(model, &method.name, name, ty, !direction.is_out());
            }
            method.result.iter().for_each(|ty| coverage.add_slot(model, &method.name, "result", ty, true));
        }
        coverage
    }

    fn add(&mut self, owner: &str, goal: Goal, member: &str) {
        if self.open.entry(owner.to_owned()).or_default().insert((goal, member.to_owned())) {
            *self.totals.entry(goal).or_default() += 1;
        }
    }

    fn add_slot(&mut self, model: &Model, owner: &str, member: &str, ty: &Type, may_be_null: bool) {
        if ty.nullable && may_be_null {
            self.add(owner, Goal::Null, member);
            self.add(owner, Goal::NonNull, member);
        }
        names_in(ty).into_iter().for_each(|name| self.add_decl(model, name));
    }

    fn add_decl(&mut self, model: &Model, name: &str) {
        if self.holds.contains_key(name) {
            return;
        }
        let decl = model.decl(name);
        let held = decl.fields().iter().flat_map(|field| names_in(&field.ty)).map(str::to_owned).collect();
        self.holds.insert(name.to_owned(), held);
        decl.enumerators().iter().for_each(|member| self.add(name, Goal::EnumValue, &member.name));
        let goal = if matches!(decl.kind, DeclKind::Union(_)) { Goal::UnionMember } else { Goal::Field };
        for field in decl.fields() {
            self.add(name, goal, &field.name);
            self.add_slot(model, name, &field.name, &field.ty, true);
        }
    }

    pub fn reach(&mut self, owner: &str, goal: Goal, member: &str) {
        if let Some(open) = self.open.get_mut(owner) {
            open.remove(&(goal, member.to_owned()));
        }
    }

    pub fn is_open(&self, owner: &str, goal: Goal, member: &str) -> bool {
        self.open.get(owner).is_some_and(|open| open.contains(&(goal, member.to_owned())))
    }

    /// Whether a value of `ty` can reach an open goal without passing through the types in `avoiding`.
    pub fn has_open(&self, ty: &Type, avoiding: &[String]) -> bool {
        let is_allowed = |name: &&str| avoiding.iter().all(|avoided| avoided != name);
        let held =
            |name: &&str| self.holds.get(*name).into_iter().flatten().map(String::as_str).filter(is_allowed);
        let mut names = reachable(names_in(ty).into_iter().filter(is_allowed), held);
        names.any(|name| self.open.get(name).is_some_and(|open| !open.is_empty()))
    }

    pub fn open_count(&self) -> usize {
        self.open.values().map(BTreeSet::len).sum()
    }

    pub fn reached(&self, methods_reached: usize, methods: usize) -> Reached {
        let open = || self.open.iter().flat_map(|(owner, open)| open.iter().map(move |goal| (owner, goal)));
        let share = |goals: &[Goal]| {
            let total = goals.iter().filter_map(|goal| self.totals.get(goal)).sum();
            Share { total, reached: total - open().filter(|(_, (goal, _))| goals.contains(goal)).count() }
        };
        let missed: BTreeSet<_> = open().map(|(owner, (_, member))| format!("{owner}.{member}")).collect();
        Reached {
            methods: Share { reached: methods_reached, total: methods },
            fields: share(&[Goal::Field]),
            union_members: share(&[Goal::UnionMember]),
            enum_values: share(&[Goal::EnumValue]),
            nulls: share(&[Goal::Null, Goal::NonNull]),
            missed: missed.into_iter().collect(),
        }
    }
}

/// The declarations whose values a value of `ty` holds directly.
fn names_in(ty: &Type) -> Vec<&str> {
    match &ty.kind {
        TypeKind::Named { name, .. } => vec![name],
        TypeKind::Map(Some(values)) => names_in(values),
        _ => ty.element().map(names_in).unwrap_or_default(),
    }
}
