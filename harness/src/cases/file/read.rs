//! Reads the entries of a cases file, and finds each mistake's place in its text.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::value::RawValue;
use serde_json::{Map, Value as Json, json};

use super::unique_keys::UniqueKeys;
use super::{Entry, Interfaces};
use crate::base::error::{Mistakes, Result};
use crate::base::source::{Diagnostic, Source, Span, suggest};
use crate::idl::model::json::{self, Mismatch};
use crate::idl::model::{Argument, Decl, DeclKind, Method, Model, Type, TypeKind};
use crate::idl::value::Value;

const KEYS: [&str; 7] = ["interface", "method", "name", "args", "returns", "outs", "after"];
const SHAPE: &str =
    r#"write a list of cases: [{"interface": "IFoo", "method": "get", "name": "first", "args": {}}]"#;

pub(super) fn entries(source: &Arc<Source>, interfaces: &Interfaces) -> Result<Vec<Entry>> {
    let texts: Vec<&RawValue> =
        serde_json::from_str(&source.text).map_err(|cause| malformed(source, 0, &cause))?;
    let (mut entries, mut names, mut mistakes) = (Vec::new(), HashSet::new(), Vec::new());
    for (index, text) in texts.iter().map(|text| text.get()).enumerate() {
        let start = text.as_ptr() as usize - source.text.as_ptr() as usize;
        let mut reader = EntryReader { source, start, text, mistakes: &mut mistakes };
        let Some(entry) = reader.entry(index, interfaces) else { continue };
        if !names.insert([&entry.interface, &entry.method, &entry.name].map(String::clone)) {
            let message = format!("{} has two cases named `{}`", entry.method, entry.name);
            reader.report("name", message, Some("rename one".into()));
        }
        entries.push(entry);
    }
    mistakes.or(entries)
}

/// The diagnostic for `cause`, an error in the JSON value that starts at byte `start` of the file.
fn malformed(source: &Arc<Source>, start: usize, cause: &serde_json::Error) -> Diagnostic {
    let lines = source.text[start..].split_inclusive('\n').take(cause.line().saturating_sub(1));
    let at = start + lines.map(str::len).sum::<usize>() + cause.column().saturating_sub(1);
    let at = (0..=at).rev().find(|at| source.text.is_char_boundary(*at)).unwrap_or(0);
    let message = cause.to_string();
    let message = message.rsplit_once(" at line").map_or(&*message, |(message, _)| message);
    let help = match message {
        _ if message.contains("surrogate") || message.contains("hex escape") => {
            r#"write a lone surrogate as {"utf16": [55296]}"#
        }
        _ if message.ends_with("is given twice") => "remove one",
        "recursion limit exceeded" => "values may nest 100 deep",
        _ if cause.is_data() || source.text.trim().is_empty() => SHAPE,
        _ => "JSON has no comments, no single quotes and no comma after the last item",
    };
    Diagnostic::new(format!("this is not a cases file: {message}"))
        .at(&Span { source: source.clone(), range: at..at })
        .help(help)
}

struct EntryReader<'a> {
    source: &'a Arc<Source>,
    start: usize,
    text: &'a str,
    mistakes: &'a mut Vec<Diagnostic>,
}

impl EntryReader<'_> {
    /// Reports a mistake at `key` if the entry contains it, and otherwise at the start of the entry.
    fn report(&mut self, key: &str, message: impl Into<String>, help: Option<String>) {
        let quoted = format!("\"{key}\"");
        let (at, length) = self.text.find(&quoted).map_or((0, 0), |at| (at, quoted.len()));
        let range = self.start + at..self.start + at + length;
        self.mistakes.push(Diagnostic { help, ..Span { source: self.source.clone(), range }.error(message) });
    }

    /// A reader for the text from `key` on, so that a name which also occurs earlier is reported at the right place.
    fn rest_from(&mut self, key: &str) -> EntryReader<'_> {
        let at = self.text.find(&format!("\"{key}\"")).unwrap_or(0);
        EntryReader {
            source: self.source,
            start: self.start + at,
            text: &self.text[at..],
            mistakes: self.mistakes,
        }
    }

    fn text_of<'j>(&mut self, object: &'j Map<String, Json>, key: &str) -> Option<&'j str> {
        let text = object.get(key).and_then(Json::as_str).filter(|text| !text.is_empty());
        if text.is_none() {
            self.report(key, format!("a case needs `{key}`, as a string"), Some(SHAPE.into()));
        }
        text
    }

    fn checked(&mut self, method: &Method, value: Result<Value, Vec<Mismatch>>) -> Option<Value> {
        for mismatch in value.as_ref().err().into_iter().flatten() {
            let message = format!("in a case of {}, `{}` {}", method.name, mismatch.field, mismatch.message);
            let key = mismatch.field.split(['.', '[']).next().unwrap_or_default();
            self.report(key, message, mismatch.help.clone());
        }
        value.ok()
    }

    fn entry(&mut self, index: usize, interfaces: &Interfaces) -> Option<Entry> {
        let object = serde_json::from_str::<Map<String, Json>>(self.text);
        let object =
            object.map_err(|cause| self.mistakes.push(malformed(self.source, self.start, &cause))).ok()?;
        if let Err(cause) = serde_json::from_str::<UniqueKeys>(self.text) {
            self.mistakes.push(malformed(self.source, self.start, &cause));
        }
        for key in object.keys().filter(|key| !KEYS.contains(&key.as_str())) {
            self.report(key, format!("a case has no key `{key}`"), suggest(key, KEYS.into_iter()));
        }
        let name = if object.contains_key("name") {
            self.text_of(&object, "name")?.to_owned()
        } else {
            format!("case-{}", index + 1)
        };
        let (interface, method) = (self.text_of(&object, "interface"), self.text_of(&object, "method"));
        let (model, decl) = self.interface(interface?, interfaces)?;
        let wanted = method?;
        let Some(method) = decl.interface()?.method(wanted) else {
            let methods = decl.methods().iter().map(|method| method.name.as_str());
            self.report(
                "method",
                format!("{} has no method `{wanted}`", decl.name),
                suggest(wanted, methods),
            );
            return None;
        };
        let args = self.checked(
            method,
            json::arguments_from_json(model, method, object.get("args").unwrap_or(&json!({}))),
        );
        let returns = match (&method.result, object.get("returns")) {
            (Some(ty), Some(given)) => Some(completed(
                model,
                ty,
                self.checked(method, json::from_json(model, ty, given, "returns"))?,
            )),
            (None, Some(given)) if !given.is_null() => {
                self.report("returns", format!("{wanted} is void"), Some("remove `returns`".into()));
                None
            }
            _ => None,
        };
        let outs = self.rest_from("outs").outs(model, method, object.get("outs").unwrap_or(&json!({})));
        let after = object.contains_key("after").then(|| self.after(model, interfaces));
        let args = args?;
        let complete = |argument: &Argument| {
            Some((argument.name.clone(), completed(model, &argument.ty, args.get(&argument.name)?.clone())))
        };
        let args = Value::Record(method.arguments.iter().filter_map(complete).collect());
        Some(Entry {
            interface: decl.name.clone(),
            method: method.name.clone(),
            name,
            args,
            returns,
            outs,
            after,
        })
    }

    fn after(&mut self, model: &Model, interfaces: &Interfaces) -> Vec<Entry> {
        let keys: HashMap<String, &RawValue> = serde_json::from_str(self.text).unwrap_or_default();
        let Some(calls) =
            keys.get("after").and_then(|it| serde_json::from_str::<Vec<&RawValue>>(it.get()).ok())
        else {
            let help =
                r#"write the calls that come first: [{"interface": "IFoo", "method": "open", "args": {}}]"#;
            self.report("after", "`after` is not a list", Some(help.into()));
            return Vec::new();
        };
        let read = |call: &RawValue| {
            let (text, source) = (call.get(), self.source);
            let start = text.as_ptr() as usize - source.text.as_ptr() as usize;
            let mut reader = EntryReader { source, start, text, mistakes: self.mistakes };
            let entry = reader.entry(0, interfaces)?;
            if entry.after.is_some() {
                reader.report(
                    "after",
                    "a call under `after` has an `after` of its own",
                    Some("write all the calls in one list".into()),
                );
            } else if !model.decls.contains_key(&entry.interface) {
                reader.report(
                    "interface",
                    format!("{} is not in the same module as the case", entry.interface),
                    None,
                );
            }
            Some(entry)
        };
        calls.into_iter().filter_map(read).collect()
    }

    /// Finds an interface by its qualified name, or by its simple name if that is unambiguous.
    fn interface<'m>(&mut self, wanted: &str, interfaces: &Interfaces<'m>) -> Option<(&'m Model, &'m Decl)> {
        let simple: Vec<_> = interfaces.iter().filter(|(_, decl)| decl.simple_name() == wanted).collect();
        let found = interfaces
            .iter()
            .find(|(_, decl)| decl.name == wanted)
            .or(simple.first().copied().filter(|_| simple.len() == 1));
        if found.is_none() {
            let names = interfaces.iter().map(|(_, decl)| decl.name.as_str());
            let message = format!("`{wanted}` is not one of the interfaces being checked");
            self.report("interface", message, suggest(wanted, names));
        }
        found.copied()
    }

    fn outs(&mut self, model: &Model, method: &Method, given: &Json) -> Vec<(String, Value)> {
        let outs = method.arguments.iter().filter(|argument| argument.direction.is_out());
        let Some(given) = given.as_object() else {
            self.report("outs", "`outs` is not an object", Some("give each `out` argument by name".into()));
            return Vec::new();
        };
        let read = |(name, value): (&String, &Json)| {
            let Some(argument) = outs.clone().find(|argument| argument.name == *name) else {
                let message = format!("{} has no `out` argument `{name}`", method.name);
                self.report(
                    name,
                    message,
                    suggest(name, outs.clone().map(|argument| argument.name.as_str())),
                );
                return None;
            };
            let value = self.checked(method, json::from_json(model, &argument.ty, value, name))?;
            Some((name.clone(), completed(model, &argument.ty, value)))
        };
        given.iter().filter_map(read).collect()
    }
}

/// `value` with each field that the user left out at its default, which Java would otherwise leave null.
fn completed(model: &Model, ty: &Type, value: Value) -> Value {
    match (value, ty.element()) {
        (Value::List(items), Some(element)) => {
            Value::List(items.into_iter().map(|item| completed(model, element, item)).collect())
        }
        (Value::Record(entries), _) => {
            let given = entries.into_iter().map(|(name, item)| match model.entry_type(ty, &name) {
                Some(ty) => (name, completed(model, &ty, item)),
                None => (name, item),
            });
            match &ty.kind {
                TypeKind::Named { name, .. } if !matches!(model.decl(name).kind, DeclKind::Union(_)) => {
                    let defaults = model.default_value(&Type::from(ty.kind.clone()), None);
                    given.fold(defaults, |whole, (name, item)| whole.with(&name, item))
                }
                _ => Value::Record(given.collect()),
            }
        }
        (value, _) => value,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::mangle;
    use crate::idl::aidl::model_of;

    const SOUND: &str = r#"[{"interface": "I", "method": "f", "name": "é", "returns": {"text": {"utf16": [55296]}},
        "args": {"p": {"e": "B", "ratios": [0.5, {"bits": "0x7fc00001"}], "next": {"pair": [1, 2]},
                       "held": {"P": {"names": {"k": "v"}}}, "token": {"binder": 1}}, "filled": [0]},
        "outs": {"filled": [7]}}]"#;

    fn model() -> Model {
        model_of(&[
            "interface I { U f(in P p, out int[] filled); void g(); }",
            "union U { int number; String text; }",
            "enum E { A, B }",
            "parcelable P { E e; float[] ratios; int[2] pair; @nullable(heap=true) P next; ParcelableHolder held;
                            Map<String, String> names; @nullable IBinder token; }",
        ])
    }

    fn parse(model: &Model, text: &str) -> Result<Vec<Entry>> {
        entries(&Source::of("cases.json", text), &[(model, model.decl("I"))])
    }

    #[test]
    fn a_mangled_file_is_read_or_refused_at_a_place_in_it() {
        let model = model();
        assert_eq!(parse(&model, SOUND).unwrap().len(), 1);
        let sound = serde_json::from_str(SOUND).unwrap();
        let well_formed = mangle::json(&sound, 1000).map(|json| json.to_string());
        let mut refused = 0;
        for text in mangle::text(SOUND, 1000).into_iter().chain(well_formed) {
            if let Err(error) = parse(&model, &text) {
                assert!(error.exit_code() == 2 && error.to_string().contains("--> cases.json:"), "{text}");
                refused += 1;
            }
        }
        assert!((1000..1950).contains(&refused), "{refused}");
    }

    #[test]
    fn a_key_or_a_name_given_twice_is_a_mistake() {
        let case = r#"{"interface": "I", "method": "g", "name": "a"}"#;
        let text = format!("[{case},\n{case},\n{}]", case.replace('}', r#", "name": "b"}"#));
        let said = parse(&model(), &text).err().unwrap().to_string();
        for phrase in
            ["two cases named `a`", "cases.json:2:", "the key `name` is given twice", "cases.json:3:"]
        {
            assert!(said.contains(phrase), "{said}");
        }
    }
}
