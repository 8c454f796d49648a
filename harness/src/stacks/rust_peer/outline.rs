//! The names and signatures in generated Rust. Two generators spell them, each differently from version to
//! version, so they are read from the output and not predicted.

use std::collections::HashMap;

use quote::ToTokens;
use serde::Serialize;
use syn::ext::IdentExt;
use syn::{FnArg, GenericArgument, Item, PathArguments, ReturnType, TraitItem, Type};

/// Modules by their path from the crate's root, without `r#`.
#[derive(Default)]
pub struct Outline(HashMap<Vec<String>, Module>);

/// Names are spelt as in the source.
#[derive(Default)]
pub struct Module {
    path: Vec<String>,
    /// Its modules and types, without `r#`.
    declared: Vec<String>,
    pub constants: Vec<String>,
    /// Those of its parcelable or union.
    pub fields: Vec<String>,
    /// rsbinder-aidl 0.9 drops a parcelable's.
    pub type_parameters: usize,
    /// Its first trait. AOSP's generator puts an `I` before a name that has none.
    pub interface: Option<String>,
    pub methods: Vec<Signature>,
    /// The type that serves its interface: `BnFoo`.
    pub native: String,
}

/// Its types are spelt from the crate's root.
pub struct Signature {
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub result: String,
}

pub struct Parameter {
    pub parameter: String,
    /// The type of a variable that can be lent as this parameter.
    pub owned: String,
    pub lent: Lent,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Lent {
    Value,
    Reference,
    Mutable,
    OptionalReference,
    OptionalSlice,
}

impl Outline {
    pub fn add_file(&mut self, path: Vec<String>, text: &str) -> syn::Result<()> {
        self.add_module(path, &syn::parse_file(text)?.items);
        Ok(())
    }

    pub fn module(&self, path: &[String]) -> Option<&Module> {
        self.0.get(path)
    }

    fn add_module(&mut self, path: Vec<String>, items: &[Item]) {
        let declared = items.iter().filter_map(|item| match item {
            Item::Mod(item) => Some(&item.ident),
            Item::Struct(item) => Some(&item.ident),
            Item::Enum(item) => Some(&item.ident),
            Item::Trait(item) => Some(&item.ident),
            _ => None,
        });
        let declared = declared.map(|name| name.unraw().to_string()).collect();
        let mut module = Module { path: path.clone(), declared, ..Module::default() };
        for item in items {
            match item {
                Item::Mod(syn::ItemMod { ident, content: Some((_, items)), .. }) => {
                    self.add_module([&path[..], &[ident.unraw().to_string()]].concat(), items);
                }
                Item::Const(item) => module.constants.push(item.ident.to_string()),
                Item::Struct(item) => {
                    module.type_parameters = item.generics.params.len();
                    module.fields = item.fields.iter().map(|field| text(&field.ident)).collect();
                }
                Item::Enum(item) => {
                    module.fields = item.variants.iter().map(|each| text(&each.ident)).collect()
                }
                Item::Trait(item) if module.interface.is_none() => {
                    module.interface = Some(text(&item.ident));
                    module.methods = item.items.iter().filter_map(|each| module.signature(each)).collect();
                }
                Item::Macro(item) => module.native.extend(native_name(&item.mac)),
                _ => {}
            }
        }
        self.0.insert(path, module);
    }
}

impl Module {
    /// The path of the item `name` in this module.
    pub fn path_to(&self, name: &str) -> String {
        absolute(&self.path, [name.to_owned()])
    }

    fn signature(&self, item: &TraitItem) -> Option<Signature> {
        let TraitItem::Fn(syn::TraitItemFn { sig, .. }) = item else { return None };
        let (Some(_), ReturnType::Type(_, result)) = (sig.receiver(), &sig.output) else { return None };
        let parameters = sig.inputs.iter().filter_map(|input| match input {
            FnArg::Typed(typed) => Some(self.parameter(&typed.ty)),
            FnArg::Receiver(_) => None,
        });
        Some(Signature {
            name: text(&sig.ident),
            parameters: parameters.collect(),
            result: self.spell(result),
        })
    }

    fn parameter(&self, ty: &Type) -> Parameter {
        let owner = |borrowed: &Type| match borrowed {
            Type::Slice(slice) => Some(format!("Vec<{}>", self.spell(&slice.elem))),
            _ => (text(borrowed) == "str").then(|| "String".to_owned()),
        };
        let (owned, lent) = match (ty, optional(ty)) {
            (Type::Reference(reference), _) => (
                owner(&reference.elem).unwrap_or_else(|| self.spell(&reference.elem)),
                if reference.mutability.is_some() { Lent::Mutable } else { Lent::Reference },
            ),
            (_, Some(Type::Reference(reference))) => match owner(&reference.elem) {
                Some(owner) => (format!("Option<{owner}>"), Lent::OptionalSlice),
                None => (format!("Option<{}>", self.spell(&reference.elem)), Lent::OptionalReference),
            },
            _ => (self.spell(ty), Lent::Value),
        };
        Parameter { parameter: self.spell(ty), owned, lent }
    }

    fn spell(&self, ty: &Type) -> String {
        match ty {
            Type::Reference(reference) => {
                format!("&{} {}", text(reference.mutability), self.spell(&reference.elem))
            }
            Type::Slice(slice) => format!("[{}]", self.spell(&slice.elem)),
            Type::Array(array) => format!("[{}; {}]", self.spell(&array.elem), text(&array.len)),
            Type::Path(path) => self.spell_path(&path.path),
            Type::TraitObject(object) => match object.bounds.first() {
                Some(syn::TypeParamBound::Trait(bound)) => format!("dyn {}", self.spell_path(&bound.path)),
                _ => text(ty),
            },
            _ => text(ty),
        }
    }

    fn spell_path(&self, path: &syn::Path) -> String {
        let segments = path.segments.iter().map(|segment| {
            let arguments: Vec<_> = type_arguments(segment).map(|each| self.spell(each)).collect();
            let name = text(&segment.ident);
            if arguments.is_empty() { name } else { format!("{name}<{}>", arguments.join(", ")) }
        });
        let first = path.segments.first().map(|first| first.ident.unraw().to_string()).unwrap_or_default();
        let ups = path.segments.iter().take_while(|segment| segment.ident == "super").count();
        let is_relative = ups > 0 || first == "self" || first == "Tag" || self.declared.contains(&first);
        if is_relative && path.leading_colon.is_none() {
            let base = &self.path[..self.path.len().saturating_sub(ups)];
            return absolute(base, segments.skip(ups + usize::from(first == "self")));
        }
        text(path.leading_colon) + &segments.collect::<Vec<_>>().join("::")
    }
}

fn absolute(modules: &[String], rest: impl IntoIterator<Item = String>) -> String {
    let segments = modules.iter().map(|name| format!("r#{name}")).chain(rest);
    segments.fold("crate".to_owned(), |path, segment| path + "::" + &segment)
}

fn text(tokens: impl ToTokens) -> String {
    tokens.into_token_stream().to_string()
}

fn type_arguments(segment: &syn::PathSegment) -> impl Iterator<Item = &Type> {
    let arguments = match &segment.arguments {
        PathArguments::AngleBracketed(bracketed) => Some(&bracketed.args),
        _ => None,
    };
    arguments.into_iter().flatten().filter_map(|argument| match argument {
        GenericArgument::Type(ty) => Some(ty),
        _ => None,
    })
}

/// The `T` of `Option<T>`.
fn optional(ty: &Type) -> Option<&Type> {
    let Type::Path(path) = ty else { return None };
    type_arguments(path.path.segments.last().filter(|last| last.ident == "Option")?).next()
}

/// Both libraries' `declare_binder_interface!` takes it as `BnFoo(on_transact)`.
fn native_name(call: &syn::Macro) -> Option<String> {
    let body = call.tokens.to_string();
    Some(body.split_once("(on_transact)")?.0.split_whitespace().next_back()?.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn relative_types_are_spelt_from_the_root_with_their_owners() {
        let stubs = "pub mod IFoo {
            pub mod Inner {}
            pub trait IFoo {
                fn r#type(&self, a: Option<&[super::r#in::Bar]>, b: &mut Inner::Inner, c: &str) -> Result<()>;
            }
            declare_binder_interface! { IFoo[\"IFoo\"] { native: { BnFoo(on_transact), }, } }
        }";
        let mut outline = Outline::default();
        outline.add_file(vec!["aidl".into()], stubs).unwrap();
        let module = outline.module(&["aidl".into(), "IFoo".into()]).unwrap();
        let parameters = &module.methods[0].parameters;
        assert_eq!(
            parameters.iter().map(|each| (each.owned.as_str(), each.lent)).collect::<Vec<_>>(),
            [
                ("Option<Vec<crate::r#aidl::r#in::Bar>>", Lent::OptionalSlice),
                ("crate::r#aidl::r#IFoo::Inner::Inner", Lent::Mutable),
                ("String", Lent::Reference),
            ]
        );
        assert_eq!(module.native, "BnFoo");
    }
}
