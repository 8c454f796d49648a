//! The AIDL language: parsing text into a [`Model`](crate::idl::model::Model), and printing it as normalised text.
//!
//! The grammar follows `aidl_language_y.yy` in AOSP's `system/tools/aidl`. This module refuses mistakes that the model
//! cannot represent or that printing would hide. The rest are left to AOSP's compiler, which sees the printed text.

mod annotations;
mod cursor;
mod evaluate;
mod expression;
mod framework;
mod language;
mod lexer;
mod lower;
mod names;
mod operators;
mod parser;
mod print;
mod syntax;
#[cfg(test)]
mod tests;
mod validate;

use std::sync::Arc;

pub use cursor::is_name;
pub use framework::{is_common_framework_name, is_framework_type, split_package};
pub use language::Language;
pub use names::Finder;
pub use parser::parse;
pub use print::{Element, Printed, print};
pub use syntax::{Document, outer_names};

use crate::base::error::{Mistakes, Result};
use crate::idl::model::Model;

/// The model of `documents` and of all that they import, or every mistake in them.
pub fn resolve(documents: &[Arc<Document>], finder: &mut dyn Finder) -> Result<Model> {
    let mut errors = Vec::new();
    let names = names::Names::gather(documents, finder, &mut errors);
    let model = lower::lower(&names, finder, &mut errors);
    errors.extend(validate::validate(&model));
    errors.sort_by_cached_key(|error| {
        error.span.as_ref().map(|span| (span.source.path.clone(), span.range.start))
    });
    errors.or(model)
}

/// The model of some files' texts, which may import one another.
pub fn try_model_of(texts: &[&str]) -> Result<Model> {
    let sources =
        texts.iter().zip(0..).map(|(text, n)| crate::base::source::Source::of(&format!("{n}.aidl"), text));
    let documents = sources.map(|source| Arc::new(parse(&source)));
    resolve(&documents.collect::<Vec<_>>(), &mut Vec::new())
}

/// As [`try_model_of`], for texts that are valid.
#[cfg(test)]
pub fn model_of(texts: &[&str]) -> Model {
    try_model_of(texts).unwrap_or_else(|error| panic!("{error}"))
}
