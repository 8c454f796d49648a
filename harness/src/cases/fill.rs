//! Builds one valid call of a method, value by value.

use super::coverage::{Coverage, Goal};
use super::flavour::Flavour;
use super::place::Place;
use super::{Answer, Case, Generator, Origin, scalars};
use crate::idl::model::{Argument, Decl, DeclKind, Direction, Enum, Field, Method, Type, TypeKind};
use crate::idl::value::Value;

/// After this many values, the rest of an argument is as small as its types allow. That keeps a call well inside
/// Binder's buffer however wide the types are.
const VALUE_BUDGET: usize = 1500;
/// Each binder costs a callback and each file a descriptor, so arrays stop growing after this many of them.
const OBJECT_BUDGET: i64 = 48;
/// The longest array that a case grows to reach more members.
const REACH_LENGTH: usize = 64;

pub struct Filler<'a> {
    generator: Generator<'a>,
    flavour: Flavour,
    coverage: &'a mut Coverage,
    /// The parcelables and unions being filled, outermost first.
    enclosing: Vec<String>,
    values: usize,
    tokens: i64,
    made_null: bool,
}

impl<'a> Filler<'a> {
    pub fn new(generator: Generator<'a>, flavour: Flavour, coverage: &'a mut Coverage) -> Self {
        Self { generator, flavour, coverage, enclosing: Vec::new(), values: 0, tokens: 0, made_null: false }
    }

    /// A case about null is worth running only if it holds one.
    pub fn is_worth_running(&self) -> bool {
        self.made_null || !matches!(self.flavour, Flavour::Null | Flavour::NullElements)
    }

    pub fn case(&mut self, method: &Method) -> Case {
        let (name, seed, origin) = match self.flavour {
            Flavour::Random { seed, index } => (format!("fuzz-{index}"), seed, Origin::Fuzz),
            Flavour::Reach(round) => (format!("reach-{round}"), 0, Origin::Reach),
            base => (Flavour::BASE[base.position()].1.to_owned(), 0, Origin::Base),
        };
        let root = Place { hash: seed, ordinal: 0 }.enter(&method.name, 0).enter(&name, 0);
        let (mut args, mut outs) = (Vec::new(), Vec::new());
        for (ordinal, argument) in method.arguments.iter().enumerate() {
            let (passed, returned) = self.argument(method, argument, root.enter(&argument.name, ordinal));
            args.extend(passed.map(|value| (argument.name.clone(), value)));
            outs.extend(returned.map(|value| (argument.name.clone(), value)));
        }
        self.values = 0;
        let place = root.enter("return", method.arguments.len());
        let result =
            method.result.as_ref().map_or(Value::Null, |ty| self.slot(&method.name, "result", ty, place));
        let answer = Answer::Return { result, outs: Value::Record(outs) };
        Case { name, origin, args: Value::Record(args), answer }
    }

    /// What the caller passes, and what it gets back.
    fn argument(
        &mut self,
        method: &Method,
        argument: &Argument,
        place: Place,
    ) -> (Option<Value>, Option<Value>) {
        let ty = &argument.ty;
        self.values = 0;
        if argument.direction == Direction::In {
            return (Some(self.slot(&method.name, &argument.name, ty, place)), None);
        }
        let returned = self.present(ty, place.enter("out", place.ordinal + 1));
        let passed = match (&ty.kind, &returned) {
            // Java reads the reply into the caller's array, so the two have one length.
            (TypeKind::Array(element) | TypeKind::FixedArray(element, _), Value::List(items)) => {
                let mut unsent = Coverage::default();
                let mut filler =
                    Filler { tokens: self.tokens, ..Filler::new(self.generator, self.flavour, &mut unsent) };
                let passed = filler.elements(element, items.len(), place);
                self.tokens = filler.tokens;
                Some(passed)
            }
            // A Java caller cannot receive a different file here. The `replaced-` hazard case covers that.
            (TypeKind::ParcelFileDescriptor, _) => Some(returned.clone()),
            _ => argument.direction.is_in().then(|| self.present(ty, place)),
        };
        (passed, Some(returned))
    }

    /// An argument, result or field, which is null when it may be and the flavour wants it.
    fn slot(&mut self, owner: &str, member: &str, ty: &Type, place: Place) -> Value {
        let is_null = ty.nullable
            && (self.must_be_minimal(ty)
                || match self.flavour {
                    Flavour::Null => true,
                    Flavour::Reach(_) => {
                        self.coverage.is_open(owner, Goal::Null, member)
                            && !self.coverage.has_open(ty, &self.enclosing)
                    }
                    Flavour::Random { .. } => place.pick(4) == 0,
                    _ => false,
                });
        self.coverage.reach(owner, if is_null { Goal::Null } else { Goal::NonNull }, member);
        self.made_null |= is_null && self.flavour == Flavour::Null;
        if is_null { Value::Null } else { self.present(ty, place) }
    }

    /// Whether `ty` should get its smallest value, because a budget is spent or a recursive type is two levels deep.
    fn must_be_minimal(&self, ty: &Type) -> bool {
        let deepest = |name: &String| self.enclosing.iter().filter(|outer| *outer == name).count();
        let is_over_budget = self.values > VALUE_BUDGET || self.tokens > OBJECT_BUDGET;
        let is_wanted = matches!(self.flavour, Flavour::Reach(_))
            && self.values < 2 * VALUE_BUDGET
            && self.coverage.has_open(ty, &self.enclosing);
        (is_over_budget && !is_wanted) || self.enclosing.last().is_some_and(|name| deepest(name) > 1)
    }

    pub fn present(&mut self, ty: &Type, place: Place) -> Value {
        self.values += 1;
        let flavour = self.scalar_flavour(place);
        match &ty.kind {
            TypeKind::Boolean => Value::Bool(scalars::boolean(self.flavour, place)),
            TypeKind::Byte | TypeKind::Char | TypeKind::Int | TypeKind::Long => {
                Value::Int(scalars::integer(&ty.kind, flavour, place))
            }
            TypeKind::Float | TypeKind::Double => scalars::floating(&ty.kind, flavour, place),
            TypeKind::String | TypeKind::CharSequence => scalars::text(flavour, place).as_str().into(),
            TypeKind::IBinder => Value::Binder(self.token()),
            TypeKind::FileDescriptor | TypeKind::ParcelFileDescriptor => Value::File(self.token()),
            TypeKind::ParcelableHolder => self.holder(place),
            TypeKind::Array(element) | TypeKind::List(Some(element)) => self.array(element, place),
            TypeKind::FixedArray(element, length) => self.elements(element, *length, place),
            TypeKind::List(None) => {
                Value::List(self.entries(None, place).into_iter().map(|entry| entry.1).collect())
            }
            TypeKind::Map(values) => Value::Record(self.entries(values.as_deref(), place)),
            TypeKind::Named { name, .. } => self.named(self.generator.model.decl(name), ty, place),
            TypeKind::Parameter(_) => Value::Null,
        }
    }

    /// Random calls draw half of their scalars from the edge cases.
    fn scalar_flavour(&self, place: Place) -> Flavour {
        let edges = [Flavour::Lowest, Flavour::Highest, Flavour::Empty, Flavour::Unusual];
        match self.flavour {
            Flavour::Random { .. } => edges.get(place.draw("edge", 8)).copied().unwrap_or(self.flavour),
            flavour => flavour,
        }
    }

    fn token(&mut self) -> i64 {
        self.tokens += 1;
        self.tokens
    }

    fn length(&self, element: &Type, place: Place) -> usize {
        let is_large = matches!(&element.kind, TypeKind::Named { name, .. }
            if !self.generator.model.decl(name).fields().is_empty());
        match self.flavour {
            _ if self.must_be_minimal(element) => 0,
            Flavour::Empty => 0,
            Flavour::Random { .. } if element.kind == TypeKind::Byte => place.random_length(70, 1100),
            Flavour::Random { .. } if element.kind.is_primitive() => place.random_length(5, 300),
            Flavour::Random { .. } => place.random_length(5, 20),
            Flavour::Lowest | Flavour::Reach(_) => 1,
            _ if is_large => 2,
            Flavour::Highest => 5 + place.ordinal % 2,
            Flavour::Unusual => 4,
            _ => 3,
        }
    }

    fn array(&mut self, element: &Type, place: Place) -> Value {
        let mut items: Vec<_> =
            (0..self.length(element, place)).map(|at| self.element(element, at, place)).collect();
        while matches!(self.flavour, Flavour::Reach(_))
            && (1..REACH_LENGTH).contains(&items.len())
            && !self.must_be_minimal(element)
            && self.coverage.has_open(element, &self.enclosing)
        {
            items.push(self.element(element, items.len(), place));
        }
        Value::List(items)
    }

    fn elements(&mut self, element: &Type, length: usize, place: Place) -> Value {
        Value::List((0..length).map(|index| self.element(element, index, place)).collect())
    }

    fn element(&mut self, ty: &Type, index: usize, array: Place) -> Value {
        let place = array.element(index);
        let wants_null = match self.flavour {
            Flavour::NullElements => index.is_multiple_of(2),
            Flavour::Random { .. } => place.pick(4) == 0,
            _ => false,
        };
        // The rows of a nullable matrix are not nullable themselves.
        if ty.nullable && ty.element().is_none() && (wants_null || self.must_be_minimal(ty)) {
            self.made_null |= wants_null;
            return Value::Null;
        }
        self.present(ty, place)
    }

    /// A map's entries, or a raw list's values. A `HashMap` keeps these keys in this order, so every
    /// writer gives the same bytes.
    fn entries(&mut self, values: Option<&Type>, place: Place) -> Vec<(String, Value)> {
        let untyped = [TypeKind::String, TypeKind::Int, TypeKind::Boolean, TypeKind::Double].map(Type::from);
        let length = self.length(values.unwrap_or(&untyped[0]), place);
        let keys = ["a", "\u{e2}", "c", "d", "e", "f"].into_iter().take(length).enumerate();
        keys.map(|(index, key)| {
            (key.to_owned(), self.present(values.unwrap_or(&untyped[index % 4]), place.element(index)))
        })
        .collect()
    }

    fn named(&mut self, decl: &Decl, ty: &Type, place: Place) -> Value {
        let fields = match &decl.kind {
            DeclKind::Interface(_) => return Value::Binder(self.token()),
            DeclKind::Enum(listing) => return Value::Int(self.enumerator(&decl.name, listing, place)),
            DeclKind::Opaque(_) => return self.sample(&decl.name, place),
            DeclKind::Parcelable(_) | DeclKind::Union(_) => self.generator.model.fields_in(ty),
        };
        self.enclosing.push(decl.name.clone());
        let (goal, chosen) = match decl.kind {
            DeclKind::Union(_) => {
                let member = self.union_member(&decl.name, &fields, place);
                (Goal::UnionMember, member..member + 1)
            }
            _ => (Goal::Field, 0..fields.len()),
        };
        let entries = chosen.map(|ordinal| {
            let field = &fields[ordinal];
            self.coverage.reach(&decl.name, goal, &field.name);
            let place = place.enter(&field.name, place.ordinal + ordinal);
            (field.name.clone(), self.slot(&decl.name, &field.name, &field.ty, place))
        });
        let value = Value::Record(entries.collect());
        self.enclosing.pop();
        value
    }

    fn sample(&self, name: &str, place: Place) -> Value {
        let samples = self.generator.samples.get(name).map_or(&[][..], Vec::as_slice);
        samples.get(self.choice(samples.len().max(1), place)).cloned().unwrap_or_default()
    }

    fn choice(&self, choices: usize, place: Place) -> usize {
        match self.flavour {
            Flavour::Random { .. } => place.draw("choice", choices),
            _ => (place.ordinal + self.flavour.position()) % choices,
        }
    }

    fn union_member(&self, name: &str, members: &[Field], place: Place) -> usize {
        let is_new = |member: &Field| {
            [Goal::UnionMember, Goal::Null, Goal::NonNull]
                .iter()
                .any(|goal| self.coverage.is_open(name, *goal, &member.name))
                || self.coverage.has_open(&member.ty, &self.enclosing)
        };
        let holds_no_other = |member: &Field| match &member.ty.kind {
            TypeKind::Named { name, .. } => {
                member.ty.nullable || self.generator.model.decl(name).fields().is_empty()
            }
            _ => true,
        };
        let chosen = self.choice(members.len(), place);
        let wanted = match self.flavour {
            Flavour::Reach(_) => {
                members.iter().position(|member| is_new(member) && !self.must_be_minimal(&member.ty))
            }
            _ => None,
        };
        let least =
            || self.must_be_minimal(&members[chosen].ty).then(|| members.iter().position(holds_no_other))?;
        wanted.or_else(least).unwrap_or(chosen)
    }

    fn enumerator(&mut self, name: &str, listing: &Enum, place: Place) -> i64 {
        let members = &listing.members;
        let is_named = |value: &i64| members.iter().any(|member| member.value == *value);
        let unnamed = (0..64).map(|ordinal| Place { ordinal, ..place });
        let unnamed = unnamed.map(|place| scalars::integer(&listing.backing, Flavour::Lowest, place));
        let value = match self.flavour {
            Flavour::Unusual => unnamed.filter(|value| !is_named(value)).nth(place.ordinal % 32),
            Flavour::Random { .. } if place.draw("unnamed", 8) == 0 => {
                Some(scalars::integer(&listing.backing, self.flavour, place))
            }
            Flavour::Reach(_) => members
                .iter()
                .find(|member| self.coverage.is_open(name, Goal::EnumValue, &member.name))
                .map(|member| member.value),
            _ => None,
        };
        let value =
            value.or_else(|| Some(members.get(self.choice(members.len().max(1), place))?.value)).unwrap_or(0);
        for member in members.iter().filter(|member| member.value == value) {
            self.coverage.reach(name, Goal::EnumValue, &member.name);
        }
        value
    }

    /// Fills a holder with an enclosing parcelable, which has the right stability and exists on every stack in the
    /// call. Nested parcelables are not used, because Java names them differently from the other stacks.
    fn holder(&mut self, place: Place) -> Value {
        let model = self.generator.model;
        let Some(owner) = self.enclosing.last().map(|name| model.decl(name)) else { return Value::Null };
        let fits = |decl: &&Decl| {
            matches!(decl.kind, DeclKind::Parcelable(_))
                && decl.parent.is_none()
                && decl.type_parameters.is_empty()
                && (decl.vintf || !owner.vintf)
        };
        let is_empty = matches!(self.flavour, Flavour::Empty | Flavour::Null | Flavour::Reach(_))
            || self.must_be_minimal(&TypeKind::ParcelableHolder.into());
        match self.enclosing.iter().rev().map(|name| model.decl(name)).find(fits) {
            Some(held) if !is_empty => {
                Value::Record(vec![(held.name.clone(), self.named(held, &held.as_type(), place))])
            }
            _ => Value::Null,
        }
    }
}
