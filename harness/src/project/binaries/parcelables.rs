//! Declares the parcelables, unions, enums and constants that a binary's interfaces use.

use std::collections::BTreeMap;

use super::class::{Class, Classes, Constant};
use super::model::Builder;
use super::names;
use super::shape::{Shape, split};
use super::signature::{Item, items};
use super::trace::{Known, Origin, Step, Tracer, Value};
use crate::base::source::Span;
use crate::idl::aidl;
use crate::idl::model::{Decl, DeclKind, Enumerator, Expression, Field, Opaque, TypeKind};
use crate::idl::value;
use crate::project::code::framework;

const NOT_COMPARED: &str = "so its layout is taken from the other side, and not compared";

impl Builder<'_> {
    /// The name of the declaration for a parcelable's class. `wanted` is the reference's in the same place.
    pub fn parcelable(&mut self, class: Option<&str>, wanted: Option<&Decl>) -> Option<String> {
        let own = class.and_then(names::of_class);
        self.is_faithful &= own.is_some();
        if let Some(name) = class.and_then(|class| self.by_class.get(class)) {
            return Some(name.clone());
        }
        let is_parcelable = |it: &&Decl| !matches!(it.kind, DeclKind::Interface(_) | DeclKind::Enum(_));
        let unnamed =
            || Some(format!("Unnamed_{}", class?.replace(|it: char| !it.is_ascii_alphanumeric(), "_")));
        let name = own.clone().or(wanted.filter(is_parcelable).map(|it| it.name.clone())).or_else(unnamed)?;
        self.by_class.extend(class.map(|class| (class.to_owned(), name.clone())));
        let was_faithful = self.is_faithful;
        self.declare(&name, class.unwrap_or_default(), own.is_some());
        self.is_faithful = was_faithful;
        Some(name)
    }

    fn declare(&mut self, name: &str, class_name: &str, has_its_name: bool) {
        let (binary, known) = (self.binary, self.reference.decls.get(name));
        let (class, span) = (binary.classes.get(class_name), binary.span(class_name));
        let can_run = class.is_some() && has_its_name && !binary.is_dex;
        let opaque = Opaque { is_framework: aidl::is_framework_type(name), ..Opaque::default() };
        self.is_faithful = can_run;
        let members = match (class, known.map(|decl| (decl, &decl.kind))) {
            _ if opaque.is_framework || known.is_some_and(|decl| !decl.type_parameters.is_empty()) => None,
            (Some(class), Some((known, DeclKind::Union(_)))) => {
                self.union(class, known, &span).map(DeclKind::Union)
            }
            (Some(class), Some((_, DeclKind::Parcelable(known)))) => {
                self.fields(class, known, &span).map(DeclKind::Parcelable)
            }
            (Some(class), None) if !can_run => self.fields(class, &[], &span).map(DeclKind::Parcelable),
            _ => None,
        };
        let is_generated = class.is_none_or(|class| {
            written(&self.binary.classes, class).is_some() || class.method("getTag", "()I").is_some()
        });
        let kind = match (members, known) {
            (Some(kind), _) => kind,
            (None, _) if opaque.is_framework => DeclKind::Opaque(opaque),
            (None, Some(known)) if !can_run || known.opaque().is_none() && is_generated => {
                let why = match () {
                    _ if class.is_none() => "does not have this class",
                    _ if known.opaque().is_none() => "has this class in a form that cannot be read",
                    _ if binary.is_dex => "has dex code, which no JVM runs",
                    _ => "has renamed this class",
                };
                self.borrow(name, &format!("{why}, {NOT_COMPARED}"));
                return;
            }
            // The class is lent to it later. Native stacks can only have the reference's code.
            (None, known) => {
                let mut opaque = known.and_then(Decl::opaque).cloned().unwrap_or(opaque);
                super::java_stacks().for_each(|stack| drop(opaque.code.remove(stack)));
                DeclKind::Opaque(opaque)
            }
        };
        let mut decl = self.shell(name, class_name, kind);
        if aidl::is_framework_type(name) {
            framework::attach(&mut decl);
        }
        if self.is_faithful && decl.opaque().is_none() {
            self.recovery.compiled.add(&decl);
        }
        self.recovery.model.decls.insert(name.to_owned(), decl);
    }

    fn borrow(&mut self, name: &str, reason: &str) {
        if self.borrowed.insert(name.to_owned())
            && self.binary.shipped.decls.get(name).is_none_or(|it| it.opaque().is_some())
        {
            self.limit(name, None, reason);
        }
    }

    fn fields(&mut self, class: &Class, known: &[Field], span: &Span) -> Option<Vec<Field>> {
        let mut fields: Vec<Field> = Vec::new();
        for (index, item) in written(&self.binary.classes, class)?.iter().enumerate() {
            let (own, shape) = field_of(class, item)?;
            let is_kept = known.iter().any(|it| it.name == own) && self.is_faithful
                || !names::is_made_up(own)
                || self.is_faithful
                    && class.fields.iter().any(|it| !it.is_static && !names::is_made_up(&it.name));
            self.is_faithful &= is_kept;
            let in_place = known.get(index).map(|it| it.name.clone());
            let name = if is_kept { Some(own.to_string()) } else { in_place };
            let name = name.filter(|name| aidl::is_name(name) && fields.iter().all(|it| it.name != *name));
            let name = name.unwrap_or_else(|| format!("field{index}"));
            self.is_faithful &= !shape.is_erased_in(class.field(own).map(|field| &*field.ty));
            fields.push(self.field(name, &shape, known, span)?);
        }
        Some(fields)
    }

    fn field(&mut self, name: String, shape: &Shape, known: &[Field], span: &Span) -> Option<Field> {
        let wanted = known.iter().find(|field| field.name == name);
        let ty = self.type_of(shape, wanted.map(|field| &field.ty))?;
        let default = wanted.filter(|field| field.ty == ty).and_then(|field| field.default.clone());
        Some(Field { name, ty, default, span: span.clone() })
    }

    /// A union's class has a constant with each member's tag, and a getter with its type.
    fn union(&mut self, class: &Class, known: &Decl, span: &Span) -> Option<Vec<Field>> {
        let mut members = Vec::new();
        for field in &class.fields {
            let Some(Constant::Number(tag)) = field.constant else { continue };
            let is_getter =
                |name: &str| name.strip_prefix("get").is_some_and(|it| it.eq_ignore_ascii_case(&field.name));
            let Some(getter) = class.methods.iter().find(|method| is_getter(&method.name)) else { continue };
            let shape = Shape::declared(split(getter.signature.as_ref().unwrap_or(&getter.descriptor)).1)?;
            members.push((tag, field.name.clone(), shape));
        }
        members.sort_by_key(|(tag, ..)| *tag);
        if members.is_empty() || !members.iter().map(|(tag, ..)| *tag).eq(0..members.len() as i64) {
            return None;
        }
        let fields = members.iter().map(|(_, name, shape)| {
            let fixed = known
                .fields()
                .iter()
                .find(|it| it.name == *name && matches!(it.ty.kind, TypeKind::FixedArray(..)));
            fixed.cloned().or_else(|| self.field(name.clone(), shape, known.fields(), span))
        });
        let fields = fields.collect::<Option<Vec<_>>>()?;
        let mut tag = self.reference.nested(known).find(|decl| decl.is_union_tag())?.clone();
        if let DeclKind::Enum(listing) = &mut tag.kind {
            let member = |(value, name, _)| Enumerator { name, value, expression: None, span: span.clone() };
            listing.members = members.into_iter().map(member).collect();
        }
        self.recovery.model.decls.insert(tag.name.clone(), tag);
        Some(fields)
    }

    /// In Java, an enum is its backing type, and an annotation with a constant for each member.
    pub fn enumeration(&mut self, known: &Decl) {
        // A union's tags are declared with the union.
        if let Some(union) = known.parent.as_ref().filter(|_| known.is_union_tag()) {
            let union = self.reference.decl(union);
            return drop(self.parcelable(Some(&names::class_of(union)), Some(union)));
        }
        let class = names::class_of(known);
        let fields = self.binary.classes.get(&class).into_iter().flat_map(|class| &class.fields);
        let members = fields.filter_map(|field| {
            let Some(constant @ Constant::Number(value)) = &field.constant else { return None };
            let (name, span) = (field.name.clone(), self.binary.span(&class));
            aidl::is_name(&name).then(|| Enumerator {
                name,
                value: *value,
                expression: Some(literal(constant)),
                span,
            })
        });
        let mut members: Vec<_> = members.collect();
        // A dex file sorts its fields by name.
        members.sort_by_key(|it| {
            (
                known.enumerators().iter().position(|other| other.name == it.name).unwrap_or(usize::MAX),
                it.value,
            )
        });
        let DeclKind::Enum(mut listing) = known.kind.clone() else { return };
        if members.is_empty() {
            return self
                .borrow(&known.name, "does not have this enum's class, so its members are not compared");
        }
        listing.members = members;
        let decl = self.shell(&known.name, &class, DeclKind::Enum(listing));
        self.recovery.model.decls.insert(known.name.clone(), decl);
    }

    /// Gives the constants of `decl`, which are the reference's, the values that the class has for them.
    pub fn take_constants(&self, decl: &mut Decl, class: &str) {
        let Some(class) = self.binary.classes.get(class) else { return };
        for constant in &mut decl.constants {
            let own = class.field(&constant.name).and_then(|field| field.constant.as_ref()).map(literal);
            let is_alike = |own: &Expression| {
                matches!((&own.value, &constant.ty.kind), (value::Value::Text(_), TypeKind::String))
                    || own.value.as_int().is_some() && constant.expression.value.as_int().is_some()
            };
            if let Some(own) = own.filter(is_alike).filter(|own| own.value != constant.expression.value) {
                constant.expression = own;
            }
        }
    }
}

/// What a structured parcelable writes: a word for its size, its fields, and then that size (`generate_java.cpp`).
pub fn written(classes: &Classes, class: &Class) -> Option<Vec<Item>> {
    let tracer = Tracer { classes, class: &class.name };
    let arguments = [Value::of(Known::Parcel(0)), Value::default()];
    let method = class.method("writeToParcel", "(Landroid/os/Parcel;I)V")?;
    let path = tracer.paths(method, &arguments, &BTreeMap::new()).into_iter().next()?;
    let steps: Vec<_> = path.steps.iter().map(|(_, step)| step).collect();
    let [Step::Carry { shape: Shape::Word, .. }, fields @ .., Step::Seek, Step::Carry { .. }, Step::Seek] =
        &steps[..]
    else {
        return None;
    };
    items(fields.iter().copied(), &class.name).ok().filter(|_| path.returned.is_some())
}

/// The name and the shape of the field that one of the [`written`] items holds.
pub fn field_of<'a>(class: &Class, item: &'a Item) -> Option<(&'a str, Shape)> {
    let Origin::Field(_, name) = &item.value.origin else { return None };
    let declared = class.field(name).and_then(|field| Shape::declared(&field.ty));
    Some((name, declared.and_then(|it| item.shape.refined(&it)).unwrap_or_else(|| item.refined())))
}

fn literal(constant: &Constant) -> Expression {
    let (text, value) = match constant {
        Constant::Number(number) => (number.to_string(), value::Value::Int(*number)),
        Constant::Text(text) => (format!("{text:?}"), (**text).into()),
    };
    Expression { text, value, uses: Vec::new() }
}
