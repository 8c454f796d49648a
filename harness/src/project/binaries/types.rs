//! Spells a shape as an AIDL type: as the reference does where the two agree, and else as the bytecode suggests.

use super::model::Builder;
use super::names;
use super::shape::{IBINDER, Shape};
use crate::idl::model::{Decl, DeclKind, Interface, Type, TypeKind};

impl<'a> Builder<'a> {
    /// `wanted` is the reference's type in the same place. `None` if neither says enough.
    pub fn type_of(&mut self, shape: &Shape, wanted: Option<&Type>) -> Option<Type> {
        let (kind, decl) = (wanted.map(|ty| &ty.kind), self.declaration_of(wanted));
        let is_word = |kind: &TypeKind| {
            matches!(kind, TypeKind::Boolean | TypeKind::Byte | TypeKind::Char | TypeKind::Int)
        };
        if let Some(decl @ Decl { kind: DeclKind::Enum(listing), .. }) = decl
            && (*shape == Shape::Plain(listing.backing.clone())
                || *shape == Shape::Word && is_word(&listing.backing))
        {
            self.enumeration(decl);
            return wanted.cloned();
        }
        let element = wanted.and_then(Type::element);
        let kind = match shape {
            Shape::Word => kind.filter(|kind| is_word(kind)).cloned().unwrap_or(TypeKind::Int),
            Shape::Plain(kind) => kind.clone(),
            Shape::Array(own) => TypeKind::Array(self.type_of(own, element)?.into()),
            Shape::List(Some(own)) => TypeKind::List(Some(self.type_of(own, element)?.into())),
            Shape::List(None) => TypeKind::List(None),
            Shape::Map(None) => TypeKind::Map(None),
            Shape::Map(Some(own)) => {
                let values = if let Some(TypeKind::Map(values)) = kind { values.as_deref() } else { None };
                TypeKind::Map(Some(self.type_of(own, values)?.into()))
            }
            Shape::FixedArray(own, lengths) => {
                let innermost = std::iter::successors(wanted, |ty| ty.element()).last();
                let own = self.type_of(own, innermost)?;
                let around = |inner: Type, length: &usize| Type {
                    kind: TypeKind::FixedArray(inner.clone().into(), *length),
                    ..inner
                };
                lengths.iter().rev().fold(own, around).kind
            }
            Shape::Entries => return None,
            Shape::Binder(class) => self.binder(class.as_deref(), decl),
            // A Java signature alone does not tell an interface from a parcelable.
            Shape::Parcelable(Some(class)) if self.binary.classes.extends(class, "android/os/IInterface") => {
                self.binder(Some(class), decl)
            }
            Shape::Parcelable(class) => {
                let name = self.parcelable(class.as_deref(), decl)?;
                kind.filter(|_| decl.is_some_and(|it| it.name == name)).cloned().unwrap_or(named(name))
            }
        };
        let is_text = |kind: &TypeKind| {
            std::iter::successors(Some(kind), |it| element_of(it)).last() == Some(&TypeKind::String)
        };
        let like = wanted.filter(|_| !kind.is_primitive());
        Some(Type {
            nullable: like.is_some_and(|ty| ty.nullable),
            heap: like.is_some_and(|ty| ty.heap && ty.kind == kind),
            utf8_in_cpp: like.is_some_and(|ty| ty.utf8_in_cpp && is_text(&kind)),
            kind,
        })
    }

    fn declaration_of(&self, ty: Option<&Type>) -> Option<&'a Decl> {
        let TypeKind::Named { name, arguments } = &ty?.kind else { return None };
        self.reference.decls.get(name).filter(|decl| decl.type_parameters.len() == arguments.len())
    }

    fn binder(&mut self, class: Option<&str>, wanted: Option<&Decl>) -> TypeKind {
        if class == Some(IBINDER) {
            return TypeKind::IBinder;
        }
        if let Some(name) = class.and_then(|class| self.by_class.get(class)) {
            return named(name.clone());
        }
        // The interface is in another library, or a shrinker has removed all its code.
        let own = class.and_then(names::of_class);
        self.is_faithful &= own.is_some();
        let Some(name) = own.or(wanted.filter(|it| it.interface().is_some()).map(|it| it.name.clone()))
        else {
            return TypeKind::IBinder;
        };
        if self.reference.decls.contains_key(&name) {
            self.borrowed.insert(name.clone());
        } else if !self.recovery.interfaces.contains(&name) {
            let empty = Interface { descriptor: name.clone(), methods: Vec::new(), version: None };
            let decl = self.shell(&name, class.unwrap_or_default(), DeclKind::Interface(empty));
            self.recovery.model.decls.insert(name.clone(), decl);
        }
        named(name)
    }
}

fn element_of(kind: &TypeKind) -> Option<&TypeKind> {
    match kind {
        TypeKind::Array(ty) | TypeKind::FixedArray(ty, _) | TypeKind::List(Some(ty)) => Some(&ty.kind),
        _ => None,
    }
}

fn named(name: String) -> TypeKind {
    TypeKind::Named { name, arguments: Vec::new() }
}
