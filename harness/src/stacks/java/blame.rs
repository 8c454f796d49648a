//! Traces javac's errors back to the AIDL that a stub was generated from, or to a hand-written parcelable.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::glue::server_class;
use super::handwritten::Copy;
use crate::idl::aidl::Element;
use crate::idl::model::{Decl, Model};
use crate::stacks::backend::{Job, Refusal, STUBS};
use crate::stacks::blame::{culprit, enclosing, member, of_handwritten, read};

struct JavacError<'a> {
    file: &'a str,
    line: usize,
    words: String,
}

/// Errors in the user's classes come first, then those in the stubs, then those in our servers, since each kind may
/// cause the next.
pub fn refusals(job: &Job, copies: &BTreeMap<PathBuf, Copy>, printed: &str) -> Vec<Refusal> {
    let lines: Vec<_> = printed.lines().collect();
    let errors: Vec<_> = (0..lines.len()).filter_map(|index| javac_error(&lines[index..])).collect();
    let mut refusals = Vec::new();
    for JavacError { file, line, words } in &errors {
        if let Some(Copy { original, users }) = copies.get(Path::new(file)) {
            let located = format!("{}:{line}: {words}", original.display());
            refusals.extend(users.iter().map(|name| of_handwritten(name, &located)));
        }
    }
    if refusals.is_empty() {
        refusals.extend(errors.iter().filter_map(|javac_error| of_stub(job, javac_error)));
    }
    if refusals.is_empty() {
        refusals.extend(errors.iter().filter_map(|javac_error| of_final_method(job, javac_error)));
    }
    refusals
}

/// javac prints the message, the line of code, a caret, and then any details.
fn javac_error<'a>(lines: &[&'a str]) -> Option<JavacError<'a>> {
    let (place, message) = lines.first()?.split_once(": error: ")?;
    let (file, line) = place.rsplit_once(':')?;
    let details = lines.iter().skip(3).take_while(|line| line.starts_with("  ")).take(2);
    let details = details.map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    let words = std::iter::once(message.to_owned()).chain(details).collect::<Vec<_>>().join("; ");
    Some(JavacError { file, line: line.parse().ok()?, words })
}

fn of_stub(job: &Job, JavacError { file, line, words }: &JavacError) -> Option<Refusal> {
    let generated = read(&job.out.join(file));
    let file = file.strip_prefix(STUBS)?.strip_prefix('/')?;
    let outermost = job.model.decls.get(&file.strip_suffix(".java")?.replace('/', "."))?;
    let index = line.checked_sub(1)?;
    let code = generated.lines().nth(index)?.trim();
    Some(Refusal {
        quote: format!("the generated {file} does not compile: {words}, in `{code}`"),
        culprit: culprit(job.model, origin(job.model, outermost, &generated, index)),
    })
}

/// A stub inherits a method such as `getExtension` from `Binder`, where it is final: no service can implement it.
fn of_final_method(job: &Job, JavacError { words, .. }: &JavacError) -> Option<Refusal> {
    let (ours, why) = words.split_once(" cannot override ").filter(|_| words.ends_with("is final"))?;
    let ((name, _), (_, class)) = (ours.split_once('(')?, ours.rsplit_once(" in ")?);
    let (decl, _) = job.model.interfaces().find(|(decl, _)| server_class(decl) == class)?;
    Some(Refusal {
        quote: format!("no subclass of the generated {}.Stub can override {why}", decl.name),
        culprit: culprit(job.model, Element::Method(decl.name.clone(), name.to_owned())),
    })
}

/// The method or constant that a generated line belongs to, or else the innermost declaration.
fn origin(model: &Model, outermost: &Decl, generated: &str, index: usize) -> Element {
    let lines = enclosing(generated, index);
    let has = |forms: &[&str], name: &str| {
        lines
            .iter()
            .any(|line| forms.iter().any(|form| format!("{line} ").contains(&form.replace('#', name))))
    };
    let mut decl = outermost;
    let declarations = ["class # ", "class #<", "interface # "];
    while let Some(inner) = model.nested(decl).find(|inner| has(&declarations, inner.simple_name())) {
        decl = inner;
    }
    let in_method = [" #(", "TRANSACTION_#:", " #_enforcePermission(", "onTransact$#$("];
    member(decl, |name| has(&in_method, name), |name| has(&[" # = "], name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_generated_line_is_traced_to_its_innermost_declaration_and_member() {
        let model = crate::idl::aidl::model_of(&[
            "package a; interface IFoo { void f(); void g(); parcelable In { int x; } interface ICb { void g(); } }",
        ]);
        let method = |decl: &str, name: &str| Element::Method(decl.into(), name.into());
        let cases = [
            (
                "interface IFoo\n{\n  public static class In implements P\n  {\n    bad;",
                Element::Decl("a.IFoo.In".into()),
            ),
            (
                "interface IFoo\n{\n  class Stub\n  {\n    case TRANSACTION_f:\n    {\n      bad;",
                method("a.IFoo", "f"),
            ),
            (
                "interface IFoo\n{\n  void f();\n  interface ICb\n  {\n    void g() throws E;",
                method("a.IFoo.ICb", "g"),
            ),
        ];
        for (generated, expected) in cases {
            let found = origin(&model, model.decl("a.IFoo"), generated, generated.lines().count() - 1);
            assert_eq!(found, expected, "{generated}");
        }
    }
}
