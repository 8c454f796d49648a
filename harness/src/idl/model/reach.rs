//! What depends on what in a model.

use super::{Annotation, Decl, Expression, Method, Model, Type, TypeKind};
use crate::base::reachable;
use crate::idl::value::Value;

impl Model {
    /// The declarations directly inside `decl`.
    pub fn nested<'a>(&'a self, decl: &'a Decl) -> impl Iterator<Item = &'a Decl> {
        self.with_nested(decl).filter(|inner| inner.parent.as_ref() == Some(&decl.name))
    }

    /// `decl` and all inside it, at any depth.
    pub fn with_nested<'a>(&'a self, decl: &'a Decl) -> impl Iterator<Item = &'a Decl> {
        let inside = self.decls.range(format!("{}.", decl.name)..format!("{}/", decl.name));
        std::iter::once(decl).chain(inside.map(|(_, inner)| inner).filter(|inner| inner.parent.is_some()))
    }

    /// The declaration whose file holds the one named.
    pub fn outermost(&self, name: &str) -> &Decl {
        let decl = self.decl(name);
        decl.parent.as_ref().map_or(decl, |parent| self.outermost(parent))
    }

    /// The declarations that a method's arguments and result can hold, nearest first.
    ///
    /// An interface is listed but not entered: its values are only references.
    pub fn reached_by_method(&self, method: &Method) -> Vec<&Decl> {
        self.reached_from(method.types().flat_map(Type::names))
    }

    /// As [`Self::reached_by_method`], starting with the named declarations.
    pub fn reached_from<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> Vec<&Decl> {
        self.walk(names, |decl| decl.fields().iter().flat_map(|field| field.ty.names()).collect())
    }

    /// A model with the named declarations, the rest of their files, and everything that those use.
    pub fn closure<'n>(&self, names: impl IntoIterator<Item = &'n str>) -> Model {
        let needed = self.walk(names, |decl| {
            let relatives =
                self.nested(decl).map(|nested| nested.name.as_str()).chain(decl.parent.as_deref());
            relatives.chain(decl.uses()).collect()
        });
        Model { decls: needed.into_iter().map(|decl| (decl.name.clone(), decl.clone())).collect() }
    }

    fn walk<'a, 'n>(
        &'a self,
        names: impl IntoIterator<Item = &'n str>,
        next: impl Fn(&'a Decl) -> Vec<&'a str>,
    ) -> Vec<&'a Decl> {
        let names = names.into_iter().map(|name| self.decl(name).name.as_str());
        reachable(names, |name| next(self.decl(name))).map(|name| self.decl(name)).collect()
    }

    /// Shows `visitor` a value of `ty`, and each value inside it whose type the AIDL gives.
    pub fn visit(&self, ty: &Type, value: &Value, visitor: &mut dyn FnMut(&Type, &Value)) {
        self.visit_with_fields(ty, value, false, &mut |ty, value, _| visitor(ty, value));
    }

    /// As [`Self::visit`], and also says whether each value is a field of a parcelable or a union.
    pub fn visit_with_fields(
        &self,
        ty: &Type,
        value: &Value,
        is_field: bool,
        visitor: &mut dyn FnMut(&Type, &Value, bool),
    ) {
        visitor(ty, value, is_field);
        if let (Value::List(items), Some(element)) = (value, ty.element()) {
            items.iter().for_each(|item| self.visit_with_fields(element, item, false, visitor));
        }
        let has_fields = matches!(ty.kind, TypeKind::Named { .. });
        for (key, item) in value.entries() {
            self.entry_type(ty, key)
                .iter()
                .for_each(|ty| self.visit_with_fields(ty, item, has_fields, visitor));
        }
    }

    /// The type of the entry `key` in a value of `record`: a field, a map's value, or what a holder holds.
    pub fn entry_type(&self, record: &Type, key: &str) -> Option<Type> {
        match &record.kind {
            TypeKind::Map(values) => values.as_deref().cloned(),
            TypeKind::ParcelableHolder => Some(self.decls.get(key)?.as_type()),
            TypeKind::Named { name, arguments } => {
                let decl = self.decl(name);
                let field = decl.fields().iter().find(|field| field.name == key)?;
                Some(field.ty.substituted(&decl.type_parameters, arguments))
            }
            _ => None,
        }
    }
}

impl Decl {
    /// An interface's methods.
    pub fn methods(&self) -> &[Method] {
        self.interface().map_or(&[], |interface| &interface.methods)
    }

    /// The declarations that its own text names, in types and in expressions.
    pub fn uses(&self) -> impl Iterator<Item = &str> {
        let types = self.fields().iter().map(|field| &field.ty);
        let types = types.chain(self.constants.iter().map(|constant| &constant.ty));
        let types = types.chain(self.methods().iter().flat_map(Method::types));
        types.flat_map(Type::names).chain(self.expressions().flat_map(|each| &each.uses).map(String::as_str))
    }

    /// Its constants, defaults, members' values and annotations' parameters.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        let members = self.enumerators();
        let annotations =
            self.annotations.iter().chain(self.methods().iter().flat_map(|method| &method.annotations));
        (self.constants.iter().map(|constant| &constant.expression))
            .chain(self.fields().iter().filter_map(|field| field.default.as_ref()))
            .chain(members.iter().filter_map(|member| member.expression.as_ref()))
            .chain(annotations.flat_map(|Annotation { parameters, .. }| parameters).map(|(_, value)| value))
    }
}

impl Method {
    /// Its arguments' types, then its result's.
    pub fn types(&self) -> impl Iterator<Item = &Type> {
        self.arguments.iter().map(|argument| &argument.ty).chain(&self.result)
    }
}
