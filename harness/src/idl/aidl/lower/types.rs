//! Turns types as they are written into the model's types. `None` means that a mistake has been reported.

use super::{Lowering, is_annotated};
use crate::base::text::counted;
use crate::idl::aidl::annotations::Place;
use crate::idl::aidl::framework;
use crate::idl::aidl::names::{self, Scope};
use crate::idl::aidl::syntax::{self, Kind, Name};
use crate::idl::aidl::validate::MAX_ELEMENTS;
use crate::idl::model::{Annotation, Decl, DeclKind, Opaque, Type, TypeKind};
use crate::idl::value::Value;

impl Lowering<'_> {
    pub fn variable_type(&mut self, written: &syntax::Type, scope: Scope) -> Option<Type> {
        self.annotations(&written.annotations, Place::Variable, scope);
        self.ty(written, scope)
    }

    /// Also returns `None` for `void`.
    pub fn result_type(&mut self, written: &syntax::Type, scope: Scope) -> Option<Type> {
        let is_void =
            written.name.text == "void" && written.dimensions.is_empty() && written.arguments.is_empty();
        if is_void { None } else { self.ty(written, scope) }
    }

    fn ty(&mut self, written: &syntax::Type, scope: Scope) -> Option<Type> {
        let annotation = |name| written.annotations.iter().find(|annotation| annotation.name.text == name);
        let (nullable, utf8) = (annotation("nullable"), annotation("utf8InCpp"));
        let mut ty = Type::from(self.base(written, scope)?);
        let mut elements = 1_usize;
        for dimension in written.dimensions.iter().rev() {
            ty = Type::from(match dimension {
                Some(length) => {
                    TypeKind::FixedArray(Box::new(ty), self.length(length, &mut elements, scope)?)
                }
                None if written.dimensions.len() == 1 => TypeKind::Array(Box::new(ty)),
                None => {
                    let help = "give every dimension a size, or wrap the inner array in a parcelable";
                    self.report(&written.name.span, "only fixed-size arrays have several dimensions", help);
                    return None;
                }
            });
        }
        if let Some(nullable) = nullable {
            if !self.may_be_null(&ty) {
                self.report(&nullable.name.span, format!("`{ty}` cannot be null"), "remove `@nullable`");
            }
            ty.nullable = true;
            for (name, value) in &nullable.parameters {
                if name != "heap" {
                    self.report(&value.span, format!("`@nullable` has no `{name}`"), "it takes only `heap`");
                }
                ty.heap =
                    self.expression(value, Some(&TypeKind::Boolean.into()), scope).value == Value::Bool(true);
            }
        }
        ty.utf8_in_cpp = utf8.is_some();
        self.pass_to_elements(ty.nullable, &mut ty);
        Some(ty)
    }

    fn pass_to_elements(&self, nullable: bool, ty: &mut Type) {
        if let TypeKind::Array(element) | TypeKind::FixedArray(element, _) | TypeKind::List(Some(element)) =
            &mut ty.kind
        {
            element.nullable = nullable && element.element().is_none() && self.may_be_null(element);
            element.utf8_in_cpp = ty.utf8_in_cpp;
            self.pass_to_elements(nullable, element);
        }
    }

    fn length(&mut self, written: &syntax::Expression, elements: &mut usize, scope: Scope) -> Option<usize> {
        let length = self.expression(written, Some(&TypeKind::Int.into()), scope).value.as_int()?;
        let Ok(length) = usize::try_from(length) else {
            self.report(
                &written.span,
                format!("an array cannot have {length} elements"),
                "use `[]` for any number",
            );
            return None;
        };
        *elements *= length.max(1);
        if *elements > MAX_ELEMENTS {
            let message = format!("this array has more than {MAX_ELEMENTS} elements, which is the limit");
            self.report(&written.span, message, "a Binder transaction holds at most 1 MB");
            return None;
        }
        Some(length)
    }

    fn base(&mut self, written: &syntax::Type, scope: Scope) -> Option<TypeKind> {
        let Name { text, span } = &written.name;
        let arguments = written.arguments.iter().enumerate().map(|(index, argument)| {
            let place = if index == 0 { Place::FirstTypeArgument } else { Place::Variable };
            self.annotations(&argument.annotations, place, scope);
            self.ty(argument, scope)
        });
        let mut arguments = arguments.collect::<Vec<_>>().into_iter().collect::<Option<Vec<_>>>()?;
        let given = arguments.len();
        let (kind, wanted) = match names::built_in(text) {
            _ if scope.has_type_parameter(text) => (TypeKind::Parameter(text.clone()), 0),
            Some("List") => (TypeKind::List(arguments.pop().map(Box::new)), given.min(1)),
            Some("Map") if arguments.first().is_some_and(|key| key.kind != TypeKind::String) => {
                self.report(
                    span,
                    "a map's keys must be `String`",
                    "use a `List` of parcelables for other keys",
                );
                return None;
            }
            Some("Map") => (TypeKind::Map(arguments.pop().map(Box::new)), if given == 0 { 0 } else { 2 }),
            Some("void") => {
                self.report(span, "`void` is only for a method with no result", "give this a real type");
                return None;
            }
            Some(plain) => (TypeKind::PLAIN.into_iter().find(|(name, _)| *name == plain)?.1, 0),
            None => {
                let name = self.named(&written.name, scope)?;
                // The framework's declarations say nothing of type parameters.
                let wanted = self.names.scope(&name).map_or(given, |named| named.decl.type_parameters.len());
                (TypeKind::Named { name, arguments }, wanted)
            }
        };
        if given != wanted {
            let help = if wanted == 0 {
                "remove them".to_owned()
            } else {
                format!("write {wanted} between `<` and `>`")
            };
            self.report(
                span,
                format!("`{text}` takes {}, not {given}", counted(wanted, "type argument")),
                help,
            );
            return None;
        }
        Some(kind)
    }

    /// The qualified name of a declaration. A framework type joins the model when it is first named.
    pub fn named(&mut self, written: &Name, scope: Scope) -> Option<String> {
        let name = self.names.qualified(&written.text, scope);
        if !self.names.exists(&name) {
            self.errors.extend(self.names.unknown(written, scope, self.finder));
            return None;
        }
        if self.names.scope(&name).is_none() && framework::is_framework_type(&name) {
            let kind = DeclKind::Opaque(Opaque { is_framework: true, ..Opaque::default() });
            let mut decl = Decl::new(&name, framework::split_package(&name).0, kind, &written.span);
            // The platform has this annotation on the types that a HAL may use, as in `Surface.aidl`.
            decl.annotations
                .push(Annotation { name: "JavaOnlyStableParcelable".into(), parameters: Vec::new() });
            self.model.decls.entry(name.clone()).or_insert(decl);
        }
        Some(name)
    }

    fn is_enum(&self, name: &str) -> bool {
        self.names.union_of_tag(name).is_some()
            || self.names.scope(name).is_some_and(|named| matches!(named.decl.kind, Kind::Enum))
    }

    fn may_be_null(&self, ty: &Type) -> bool {
        match &ty.kind {
            TypeKind::Named { name, .. } => !self.is_enum(name),
            kind => !kind.is_primitive() && *kind != TypeKind::ParcelableHolder,
        }
    }

    /// `AidlTypenames::GetArgumentAspect`: whether an argument may be other than `in`.
    pub fn may_be_out(&self, ty: &Type) -> bool {
        match &ty.kind {
            TypeKind::Named { name, .. } => match self.names.scope(name) {
                Some(named) => {
                    matches!(named.decl.kind, Kind::Parcelable | Kind::Union | Kind::Opaque(_))
                        && !is_annotated(named.decl, "JavaOnlyImmutable")
                }
                None => !self.is_enum(name),
            },
            TypeKind::List(_) | TypeKind::Map(_) | TypeKind::ParcelFileDescriptor => true,
            _ => ty.element().is_some(),
        }
    }
}
