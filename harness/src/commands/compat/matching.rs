//! Which declaration or member of one version stands for which of the other.
//!
//! Names decide. Only what has lost its name is matched by its place, and is then a rename. So two members that
//! trade names are a swap.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::discriminant;

use crate::base::source::Span;
use crate::idl::model::{
    Argument, Constant, Decl, DeclKind, Enumerator, Field, Method, Model, Type, TypeKind,
};
use crate::report::changes::{Age, Both};

pub struct Versions<'a> {
    pub models: Both<&'a Model>,
    /// From each version's qualified names to the other's.
    names: Both<BTreeMap<String, String>>,
    /// The hand-written types whose bytes differ between the versions, though each reads the other's fields.
    pub extended: BTreeSet<String>,
}

impl<'a> Versions<'a> {
    pub fn new(models: Both<&'a Model>) -> Self {
        let mut versions = Self { models, names: Both::default(), extended: BTreeSet::new() };
        let kept = models.old.decls.keys().filter(|name| models.new.decls.contains_key(*name));
        kept.for_each(|name| versions.pair(name, name));
        while let Some((old, new)) = versions.used_in_one_place().or_else(|| versions.lookalikes()) {
            versions.pair(old, new);
        }
        versions
    }

    /// The same matching, for parts of the two models and for what was added to both.
    pub fn narrowed<'b>(&self, models: Both<&'b Model>) -> Versions<'b> {
        let mut versions = Versions { models, names: self.names.clone(), extended: self.extended.clone() };
        let added = models.old.decls.keys().filter(|name| !self.models.old.decls.contains_key(*name));
        added.for_each(|name| versions.pair(name, name));
        versions
    }

    /// The other version's declaration for the one that is called `name` in version `age`.
    pub fn counterpart(&self, age: Age, name: &str) -> Option<&'a Decl> {
        self.models[age.other()].decls.get(self.names[age].get(name)?)
    }

    pub fn pairs(&self) -> impl Iterator<Item = Both<&'a Decl>> {
        let olds = self.models.old.decls.values();
        olds.filter_map(|old| Some(Both { old, new: self.counterpart(Age::Old, &old.name)? }))
    }

    /// Whether two types are one, renames and annotations aside.
    pub fn is_same_type(&self, old: &Type, new: &Type) -> bool {
        let names = old.names().into_iter().map(|name| self.names.old.get(name).map(String::as_str));
        outline(old) == outline(new) && names.eq(new.names().into_iter().map(Some))
    }

    fn pair(&mut self, old: &str, new: &str) {
        self.names.old.insert(old.to_owned(), new.to_owned());
        self.names.new.insert(new.to_owned(), old.to_owned());
    }

    fn may_pair(&self, old: &Decl, new: &Decl) -> bool {
        !self.names.old.contains_key(&old.name)
            && !self.names.new.contains_key(&new.name)
            && discriminant(&old.kind) == discriminant(&new.kind)
            && !matches!(old.kind, DeclKind::Opaque(_))
    }

    fn used_in_one_place(&self) -> Option<(&'a str, &'a str)> {
        let mut names =
            self.pairs().flat_map(slots).flat_map(|(old, new)| old.names().into_iter().zip(new.names()));
        names.find(|(old, new)| self.may_pair(self.models.old.decl(old), self.models.new.decl(new)))
    }

    fn lookalikes(&self) -> Option<(&'a str, &'a str)> {
        let gone = self.models.old.decls.values().filter(|decl| !self.names.old.contains_key(&decl.name));
        let pairs = gone.flat_map(|old| self.models.new.decls.values().map(move |new| (old, new)));
        let scored = pairs
            .filter(|(old, new)| self.may_pair(old, new))
            .map(|(old, new)| (likeness(old, new), old, new));
        let (_, old, new) = scored.filter(|(score, ..)| *score > 0).max_by_key(|(score, ..)| *score)?;
        Some((&old.name, &new.name))
    }
}

/// The types that stand in the same place of two declarations.
fn slots(Both { old, new }: Both<&Decl>) -> Vec<(&Type, &Type)> {
    let mut types: Vec<_> = paired(old.fields(), new.fields()).map(|(old, new)| (&old.ty, &new.ty)).collect();
    for (old, new) in paired(old.methods(), new.methods()) {
        types.extend(paired(&old.arguments, &new.arguments).map(|(old, new)| (&old.ty, &new.ty)));
        types.extend(old.result.iter().zip(&new.result));
    }
    types
}

/// 0 for declarations that have too little in common to be one.
fn likeness(old: &Decl, new: &Decl) -> usize {
    fn members(decl: &Decl) -> Vec<&str> {
        let methods = decl.methods().iter().map(Member::name);
        methods
            .chain(decl.fields().iter().map(Member::name))
            .chain(decl.enumerators().iter().map(Member::name))
            .collect()
    }
    let descriptors = old.interface().zip(new.interface());
    let (before, after) = (members(old), members(new));
    let shared = before.iter().filter(|name| after.contains(name)).count();
    4 * usize::from(descriptors.is_some_and(|(old, new)| old.descriptor == new.descriptor))
        + 2 * usize::from(old.simple_name() == new.simple_name())
        + usize::from(2 * shared > before.len())
}

/// A type as AIDL, without the names of declarations.
fn outline(ty: &Type) -> String {
    match &ty.kind {
        TypeKind::Named { .. } | TypeKind::Parameter(_) => "_".to_owned(),
        TypeKind::Array(element) => format!("{}[]", outline(element)),
        TypeKind::FixedArray(element, length) => format!("{}[{length}]", outline(element)),
        TypeKind::List(Some(element)) => format!("List<{}>", outline(element)),
        TypeKind::Map(Some(values)) => format!("Map<{}>", outline(values)),
        plain => plain.to_string(),
    }
}

/// A named part of a declaration or of a method.
pub trait Member {
    fn name(&self) -> &str;

    fn span(&self) -> &Span;

    /// What stands for it on the wire.
    fn number(&self, position: usize) -> i64 {
        position as i64
    }

    /// Whether it could be `other` under another name, given that their numbers are equal.
    fn resembles(&self, _other: &Self) -> bool {
        true
    }
}

macro_rules! member {
    ($type:ty { $($more:item)* }) => {
        impl Member for $type {
            fn name(&self) -> &str {
                &self.name
            }

            fn span(&self) -> &Span {
                &self.span
            }

            $($more)*
        }
    };
}

member!(Field {});
member!(Argument {});
member!(Enumerator {
    fn number(&self, _: usize) -> i64 {
        self.value
    }
});
member!(Constant {
    fn number(&self, _: usize) -> i64 {
        0
    }

    fn resembles(&self, other: &Self) -> bool {
        self.expression.value == other.expression.value
    }
});
member!(Method {
    fn number(&self, _: usize) -> i64 {
        self.code.into()
    }

    fn resembles(&self, other: &Self) -> bool {
        let outlines = |method: &Self| method.types().map(|ty| outline(ty.element().unwrap_or(ty))).collect::<Vec<_>>();
        self.arguments.len() == other.arguments.len() && outlines(self) == outlines(other)
    }
});

/// The position in `theirs` of the member at `position` in `ours`.
pub fn partner<M: Member>(ours: &[M], position: usize, theirs: &[M]) -> Option<usize> {
    let member = &ours[position];
    let took_its_place = |(at, other): (usize, &M)| {
        other.number(at) == member.number(position)
            && member.resembles(other)
            && ours.iter().all(|each| each.name() != other.name())
    };
    let namesake = theirs.iter().position(|other| other.name() == member.name());
    namesake.or_else(|| theirs.iter().enumerate().position(took_its_place))
}

/// As [`partner`], by name.
pub fn counterpart<'a, M: Member>(ours: &[M], name: &str, theirs: &'a [M]) -> Option<&'a M> {
    Some(&theirs[partner(ours, ours.iter().position(|member| member.name() == name)?, theirs)?])
}

pub fn paired<'a, M: Member>(ours: &'a [M], theirs: &'a [M]) -> impl Iterator<Item = (&'a M, &'a M)> {
    (0..ours.len()).filter_map(|position| Some((&ours[position], &theirs[partner(ours, position, theirs)?])))
}
