//! What the peer of a `[[stack]]` says that it supports, and the parts of a model that need more.

use std::collections::BTreeSet;

use crate::base::source::did_you_mean;
use crate::idl::aidl::Element;
use crate::idl::model::{Decl, DeclKind, Direction, Method, Model, Type, TypeKind};
use crate::idl::value::Value;

/// The version of `docs/peer-protocol.md`.
const PROTOCOL: i64 = 1;

/// Beside the names of AIDL's built-in types.
const CONSTRUCTS: [&str; 17] = [
    "array",
    "fixed-array",
    "List",
    "raw-List",
    "Map",
    "raw-Map",
    "enum",
    "parcelable",
    "union",
    "generic",
    "interface",
    "nullable",
    "out",
    "inout",
    "oneway",
    "VintfStability",
    "SensitiveData",
];
const COMMANDS: [&str; 7] = ["constants", "default", "descriptor", "lookup", "ping", "transact", "version"];

#[derive(Debug)]
pub struct Support(BTreeSet<&'static str>);

impl Support {
    /// Reads a `ready` message. An error completes "its peer …".
    pub fn of(ready: &Value) -> Result<Self, String> {
        match ready.get("protocol").and_then(Value::as_int) {
            Some(PROTOCOL) => {}
            Some(other) => {
                return Err(format!(
                    "speaks version {other} of the peer protocol, and this harness version {PROTOCOL}"
                ));
            }
            None => {
                return Err(format!(
                    "gives no `protocol` in `ready`; this harness speaks version {PROTOCOL}"
                ));
            }
        }
        // The shell that runs `start` may stay its parent, and calls are told apart by the process that makes them.
        ready.get("pid").and_then(Value::as_int).filter(|pid| *pid > 0).ok_or("gives no `pid` in `ready`")?;
        let Some(Value::List(words)) = ready.get("supports") else {
            return Err("gives no list `supports` in `ready`".to_owned());
        };
        let all = || TypeKind::PLAIN.map(|(name, _)| name).into_iter().chain(CONSTRUCTS).chain(COMMANDS);
        let known = |word: &Value| {
            let word = word.as_string().unwrap_or_else(|| word.brief());
            all().find(|known| *known == word).ok_or_else(|| {
                let help = did_you_mean(&word, all())
                    .unwrap_or_else(|| format!("there are {}", Vec::from_iter(all()).join(", ")));
                format!("supports `{word}`, which is unknown; {help}")
            })
        };
        words.iter().map(known).collect::<Result<_, _>>().map(Self)
    }

    pub fn has(&self, word: &str) -> bool {
        self.0.contains(word)
    }

    /// Each declaration, constant and method that itself needs something else, with the first such thing.
    pub fn lacks(&self, model: &Model) -> Vec<(Element, String)> {
        let mut needs = Vec::new();
        for decl in model.decls.values() {
            let name = || decl.name.clone();
            needs.push((Element::Decl(name()), of_decl(model, decl)));
            needs.extend(
                decl.constants
                    .iter()
                    .map(|it| (Element::Constant(name(), it.name.clone()), of_type(model, &it.ty))),
            );
            needs.extend(
                decl.methods()
                    .iter()
                    .map(|it| (Element::Method(name(), it.name.clone()), of_method(model, it))),
            );
        }
        let lack =
            |(element, words): (_, Vec<String>)| Some((element, words.into_iter().find(|it| !self.has(it))?));
        needs.into_iter().filter_map(lack).collect()
    }
}

fn words<const N: usize>(words: [(&str, bool); N]) -> Vec<String> {
    words.into_iter().filter(|(_, is_needed)| *is_needed).map(|(word, _)| word.to_owned()).collect()
}

fn of_decl(model: &Model, decl: &Decl) -> Vec<String> {
    let mut needs = words([
        ("parcelable", matches!(decl.kind, DeclKind::Parcelable(_))),
        ("union", matches!(decl.kind, DeclKind::Union(_))),
        ("enum", matches!(decl.kind, DeclKind::Enum(_)) && !decl.is_union_tag()),
        ("generic", !decl.type_parameters.is_empty()),
        // A stable parcelable or enum is written like any other.
        ("VintfStability", decl.vintf && decl.interface().is_some()),
        ("SensitiveData", decl.has_annotation("SensitiveData")),
    ]);
    needs.extend(decl.fields().iter().flat_map(|field| of_type(model, &field.ty)));
    needs
}

fn of_method(model: &Model, method: &Method) -> Vec<String> {
    let has = |direction| method.arguments.iter().any(|argument| argument.direction == direction);
    let mut needs =
        words([("oneway", method.oneway), ("out", has(Direction::Out)), ("inout", has(Direction::InOut))]);
    needs.extend(method.types().flat_map(|ty| of_type(model, ty)));
    needs
}

/// What a named type needs is found at its declaration.
fn of_type(model: &Model, ty: &Type) -> Vec<String> {
    let (word, inner): (Option<String>, Vec<&Type>) = match &ty.kind {
        TypeKind::Array(element) => (Some("array".into()), vec![element]),
        TypeKind::FixedArray(element, _) => (Some("fixed-array".into()), vec![element]),
        TypeKind::List(Some(element)) => (Some("List".into()), vec![element]),
        TypeKind::Map(Some(values)) => (Some("Map".into()), vec![values]),
        TypeKind::List(None) | TypeKind::Map(None) => (Some(format!("raw-{}", ty.kind)), Vec::new()),
        TypeKind::Named { name, arguments } => {
            let decl = model.decl(name);
            let word = decl.interface().map(|_| "interface").or(decl.is_union_tag().then_some("enum"));
            (word.map(str::to_owned), arguments.iter().collect())
        }
        TypeKind::Parameter(_) => (None, Vec::new()),
        plain => (Some(plain.to_string()), Vec::new()),
    };
    let inner = inner.into_iter().flat_map(|ty| of_type(model, ty));
    word.into_iter().chain(inner).chain(words([("nullable", ty.nullable)])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::idl::aidl::model_of;

    fn ready(protocol: i64, words: &[&str]) -> Value {
        let words = Value::List(words.iter().map(|word| (*word).into()).collect());
        Value::record([("protocol", Value::Int(protocol)), ("pid", Value::Int(7)), ("supports", words)])
    }

    #[test]
    fn what_is_not_listed_is_lacking() {
        let model = model_of(&["interface I {
            const String NAME = \"x\";
            parcelable P { long[] all; }
            int plain(in int[] some);
            void fill(out int[] some);
            void maybe(in @nullable int[] some);
            void listen(I other);
        }"]);
        let lacks = Support::of(&ready(1, &["int", "array", "parcelable"])).unwrap().lacks(&model);
        let lacks = Vec::from_iter(lacks.iter().map(|(element, word)| format!("{element} {word}")));
        assert_eq!(
            lacks,
            ["I.NAME String", "I.fill out", "I.maybe nullable", "I.listen interface", "I.P long"]
        );
    }

    #[test]
    fn another_version_and_an_unknown_word_are_refused() {
        assert!(Support::of(&ready(2, &[])).unwrap_err().contains("version 2"));
        assert!(Support::of(&Value::record([])).unwrap_err().contains("no `protocol`"));
        assert!(Support::of(&ready(1, &[]).with("pid", Value::Null)).unwrap_err().contains("no `pid`"));
        assert!(Support::of(&ready(1, &["string"])).unwrap_err().contains("did you mean `String`?"));
    }

    #[test]
    fn the_docs_list_every_word() {
        let page = include_str!("../../../docs/your-stack.md");
        let words = TypeKind::PLAIN.map(|(name, _)| name).into_iter().chain(CONSTRUCTS).chain(COMMANDS);
        assert_eq!(Vec::from_iter(words.filter(|word| !page.contains(&format!("`{word}`")))), [""; 0]);
    }
}
