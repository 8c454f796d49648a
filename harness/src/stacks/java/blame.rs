//! Traces javac's errors in the stubs back to the AIDL that they were generated from.

use super::STUBS;
use crate::aidl::Element;
use crate::model::{Decl, Model};
use crate::stacks::blame::{culprit, enclosing, read};
use crate::stacks::{Job, Refusal};

/// One for each error in a stub. Errors elsewhere may only follow from those.
pub fn refusals(job: &Job, printed: &str) -> Vec<Refusal> {
    let refusal = |(message, rest): (&str, &[&str])| {
        let (place, why) = message.strip_prefix(STUBS)?.strip_prefix('/')?.split_once(": error: ")?;
        let (file, line) = place.split_once(':')?;
        let outermost = job.model.decls.get(&file.strip_suffix(".java")?.replace('/', "."))?;
        let generated = read(&job.out.join(STUBS).join(file));
        let index = line.parse::<usize>().ok()?.checked_sub(1)?;
        // javac prints the line, then a caret, and then any details.
        let details = rest.iter().skip(2).take_while(|line| line.starts_with("  ")).take(2);
        let details: String = details
            .map(|line| format!("; {}", line.split_whitespace().collect::<Vec<_>>().join(" ")))
            .collect();
        let code = generated.lines().nth(index)?.trim();
        Some(Refusal {
            quote: format!("the generated {file} does not compile: {why}{details}, in `{code}`"),
            culprit: culprit(job.model, origin(job.model, outermost, &generated, index)),
        })
    };
    let lines: Vec<_> = printed.lines().collect();
    (0..lines.len()).filter_map(|index| refusal((lines[index], &lines[index + 1..]))).collect()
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
    if let Some(method) = decl.methods().iter().find(|method| has(&in_method, &method.name)) {
        return Element::Method(decl.name.clone(), method.name.clone());
    }
    match decl.constants.iter().find(|constant| has(&[" # = "], &constant.name)) {
        Some(constant) => Element::Constant(decl.name.clone(), constant.name.clone()),
        None => Element::Decl(decl.name.clone()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_generated_line_is_traced_to_its_innermost_declaration_and_member() {
        let model = crate::aidl::model_of(&[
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
