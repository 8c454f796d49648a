//! Takes refused parts out of a model, with all that depends on them and nothing else.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use crate::base::error::{Context, Result};
use crate::idl::aidl::Element;
use crate::idl::model::{Decl, DeclKind, Expression, Method, Model, Type};
use crate::stacks::blame::OF_HANDWRITTEN;

/// Why a peer lacks something.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reason {
    /// The stack's own tools refuse it, or a type that it needs. `quote` is their message.
    Refused { quote: String },
    /// It needs a type whose code is not in AIDL, and that this stack lacks. `advice` says what to add.
    NeedsType { name: String, is_framework: bool, advice: String },
    /// It needs something that the peer of a `[[stack]]` does not list in its `ready`.
    Unsupported { word: String },
}

impl Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused { quote } if quote.starts_with(OF_HANDWRITTEN) => out.write_str(quote),
            Self::Refused { quote } => write!(out, "its generator refuses: {quote}"),
            Self::Unsupported { word } => write!(out, "its peer does not support `{word}`"),
            Self::NeedsType { name, is_framework, advice } => {
                let kind = if *is_framework { "framework" } else { "hand-written" };
                write!(out, "needs the {kind} type {name}: {advice}")
            }
        }
    }
}

/// The elements that were refused themselves, and not because they depend on another.
///
/// A method that is left out stays as `void name()`. A declaration stays as an empty parcelable while it has
/// constants or nested types to hold.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Exclusions {
    causes: Vec<(Element, Reason)>,
    /// The generator still refused the AIDL after these were pruned. Such a method loses its name too, and such a
    /// declaration loses its constants and nested types.
    erased: BTreeSet<Element>,
}

/// All that a peer lacks, each part with the cause.
#[derive(Debug, Clone, Default)]
pub struct LeftOut(BTreeMap<Element, Reason>);

impl LeftOut {
    pub fn decl(&self, name: &str) -> Option<&Reason> {
        self.0.get(&Element::Decl(name.to_owned()))
    }

    pub fn method(&self, interface: &str, method: &str) -> Option<&Reason> {
        self.decl(interface).or_else(|| self.0.get(&Element::Method(interface.to_owned(), method.to_owned())))
    }

    pub fn constant(&self, decl: &str, constant: &str) -> Option<&Reason> {
        self.0.get(&Element::Constant(decl.to_owned(), constant.to_owned()))
    }

    /// The elements that the stack's tools refused, each with the tool's message.
    pub fn refusals(&self) -> impl Iterator<Item = (&Element, &str)> {
        self.0.iter().filter_map(|(element, reason)| match reason {
            Reason::Refused { quote } => Some((element, quote.as_str())),
            Reason::NeedsType { .. } | Reason::Unsupported { .. } => None,
        })
    }

    fn of_type(&self, ty: &Type) -> Option<&Reason> {
        ty.names().into_iter().find_map(|name| self.decl(name))
    }

    /// Why something that `expression`, written in `decl`, refers to is gone.
    fn of_expression(&self, model: &Model, decl: &Decl, expression: &Expression) -> Option<&Reason> {
        let outside_strings = expression.text.split('"').step_by(2);
        let mut words = outside_strings
            .flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '.'));
        words.find_map(|word| {
            let (owner, member) = word.rsplit_once('.').unwrap_or((&decl.name, word));
            match model.decls.get(owner)?.kind {
                DeclKind::Enum(_) => self.decl(owner),
                _ => self.constant(owner, member),
            }
        })
    }
}

impl Exclusions {
    pub fn of(causes: Vec<(Element, Reason)>) -> Self {
        Self { causes, ..Self::default() }
    }

    pub fn to_json(&self) -> Result<Vec<u8>> {
        serde_json::to_vec(self).context(|| "record what was left out".to_owned())
    }

    /// Leaves `element` out, or erases it if `left_out` has it already. False if it was already erased.
    pub fn exclude(&mut self, element: Element, quote: String, left_out: &LeftOut) -> bool {
        if left_out.0.contains_key(&element) {
            return self.erased.insert(element);
        }
        self.causes.push((element, Reason::Refused { quote }));
        true
    }

    /// A copy that leaves out `elements` too, to see whether the rest is accepted.
    pub fn without(&self, elements: &[Element]) -> Self {
        let mut exclusions = self.clone();
        exclusions.causes.extend(
            elements.iter().map(|element| (element.clone(), Reason::Refused { quote: String::new() })),
        );
        exclusions
            .erased
            .extend(elements.iter().filter(|element| matches!(element, Element::Method(..))).cloned());
        exclusions
    }

    pub fn apply(&self, model: &Model) -> (Model, LeftOut) {
        let mut left_out = LeftOut(self.causes.iter().cloned().collect());
        loop {
            let follow = model.decls.values().flat_map(|decl| self.consequences(model, decl, &left_out));
            let new: Vec<_> = follow.filter(|(element, _)| !left_out.0.contains_key(element)).collect();
            if new.is_empty() {
                break;
            }
            left_out.0.extend(new);
        }
        let pruned = model.decls.values().filter_map(|decl| self.pruned(model, decl, &left_out));
        (Model { decls: pruned.map(|decl| (decl.name.clone(), decl)).collect() }, left_out)
    }

    /// The parts of `decl` that need something which is left out.
    fn consequences(&self, model: &Model, decl: &Decl, left_out: &LeftOut) -> Vec<(Element, Reason)> {
        let name = || decl.name.clone();
        let of_expression = |expression| left_out.of_expression(model, decl, expression);
        let erased = std::iter::successors(Some(decl), |decl| Some(model.decl(decl.parent.as_ref()?)))
            .find(|outer| self.erased.contains(&Element::Decl(outer.name.clone())))
            .and_then(|outer| left_out.decl(&outer.name));
        let own = match &decl.kind {
            DeclKind::Enum(tag) if tag.is_union_tag => {
                decl.parent.as_ref().and_then(|union| left_out.decl(union))
            }
            DeclKind::Enum(_) => decl.expressions().find_map(of_expression),
            _ => (decl.fields().iter()).find_map(|field| {
                left_out.of_type(&field.ty).or_else(|| of_expression(field.default.as_ref()?))
            }),
        };
        let constants = decl.constants.iter().map(|constant| {
            let reason = erased
                .or_else(|| left_out.of_type(&constant.ty))
                .or_else(|| of_expression(&constant.expression));
            (Element::Constant(name(), constant.name.clone()), reason)
        });
        let methods = decl.methods().iter().map(|method| {
            (Element::Method(name(), method.name.clone()), method.types().find_map(|ty| left_out.of_type(ty)))
        });
        let parts = std::iter::once((Element::Decl(name()), erased.or(own))).chain(constants).chain(methods);
        parts.filter_map(|(element, reason)| Some((element, reason?.clone()))).collect()
    }

    fn pruned(&self, model: &Model, decl: &Decl, left_out: &LeftOut) -> Option<Decl> {
        let keeps_anything = |inner: &Decl| {
            left_out.decl(&inner.name).is_none()
                || inner
                    .constants
                    .iter()
                    .any(|constant| left_out.constant(&inner.name, &constant.name).is_none())
        };
        let mut kept = model.with_nested(decl).any(keeps_anything).then(|| decl.clone())?;
        kept.constants.retain(|constant| left_out.constant(&decl.name, &constant.name).is_none());
        if left_out.decl(&decl.name).is_some() {
            kept.kind = DeclKind::Parcelable(Vec::new());
            kept.type_parameters.clear();
            kept.annotations.retain(|annotation| annotation.name == "VintfStability");
        }
        if let DeclKind::Interface(interface) = &mut kept.kind {
            for method in &mut interface.methods {
                if left_out.method(&decl.name, &method.name).is_some() {
                    *method = self.placeholder(decl, method);
                }
            }
        }
        Some(kept)
    }

    fn placeholder(&self, interface: &Decl, method: &Method) -> Method {
        let is_erased = self.erased.contains(&Element::Method(interface.name.clone(), method.name.clone()));
        Method {
            name: if is_erased { format!("leftOutTransaction{}", method.code) } else { method.name.clone() },
            oneway: false,
            arguments: Vec::new(),
            result: None,
            annotations: Vec::new(),
            ..method.clone()
        }
    }
}
