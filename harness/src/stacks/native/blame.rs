//! Traces a compiler's error in the stubs back to the AIDL that they were generated from.

use std::path::Path;

use super::glue::{base_name, class_name};
use super::layout::{Native, has_stubs};
use crate::idl::aidl::Element;
use crate::idl::model::{Decl, Model};
use crate::stacks::backend::{Job, Refusal, STUBS};
use crate::stacks::blame::{culprit, enclosing, exactly, member, read};

/// How the generators begin the code of a member, whose name is `@` here. Other errors are found by bisection.
const METHOD_FORMS: &[&str] = &["Status @(", "::TRANSACTION_@:", "/*@*/): {"];
const CONSTANT_FORMS: &[&str] = &["{ @ = ", "float @ = ", "double @ = ", "const char* @;", "& @();"];

/// The generator answers some constructs, such as `@EnforcePermission`, with an `#error` in its output.
pub fn error_directives(native: &Native, job: &Job) -> Vec<Refusal> {
    let mut refusals = Vec::new();
    for decl in job.model.decls.values().filter(|decl| has_stubs(decl)) {
        for file in native.files(decl) {
            let text = read(&job.out.join(STUBS).join(file));
            for (index, line) in text.lines().enumerate() {
                if let Some(quote) = line.trim_start().strip_prefix("#error ") {
                    let culprit = match origin(job.model, decl, &text, index) {
                        // The whole interface is annotated, so an empty placeholder would get the `#error` too.
                        Element::Method(name, _)
                            if job.model.decl(&name).has_annotation("EnforcePermission") =>
                        {
                            exactly(job.model, &Element::Decl(name))
                        }
                        element => culprit(job.model, element),
                    };
                    refusals.push(Refusal { quote: quote.to_owned(), culprit });
                }
            }
        }
    }
    refusals
}

/// `None` if no stub is at fault. `printed` holds one error, and the instantiations that led to it.
pub fn compile_error(native: &Native, job: &Job, printed: &str) -> Option<Refusal> {
    let error = printed.lines().find(|line| line.contains("error: "))?;
    let instantiations =
        printed.lines().filter(|line| line.contains("required from") || line.contains("requested here"));
    let (decl, file, line) = std::iter::once(error).chain(instantiations).find_map(|message| {
        let (file, rest) = message.strip_prefix(STUBS)?.strip_prefix('/')?.split_once(':')?;
        let mut decls = job.model.decls.values().filter(|decl| has_stubs(decl));
        let decl = decls.find(|decl| is_file_of(native, decl, file))?;
        Some((decl, file, rest.split(':').next()?.parse::<usize>().ok()?))
    })?;
    let text = read(&job.out.join(STUBS).join(file));
    let code = text.lines().nth(line.checked_sub(1)?)?.trim();
    let why = error.split_once("error: ")?.1;
    Some(Refusal {
        quote: format!("the generated {file} does not compile: {why}, in `{code}`"),
        culprit: culprit(job.model, origin(job.model, decl, &text, line - 1)),
    })
}

/// An interface has two headers besides its own.
fn is_file_of(native: &Native, decl: &Decl, file: &str) -> bool {
    let [header, source] = native.files(decl);
    let beside = |class: &str| Path::new(&header).with_file_name(format!("{class}{}.h", base_name(decl)));
    let is_of_interface =
        decl.interface().is_some() && ["Bn", "Bp"].into_iter().any(|class| beside(class) == Path::new(file));
    file == header || file == source || is_of_interface
}

/// The method or constant that a generated line belongs to, or else the innermost declaration.
fn origin(model: &Model, outermost: &Decl, generated: &str, index: usize) -> Element {
    let lines = enclosing(generated, index);
    // cpp defines a nested interface's string constant under the interface's own name alone.
    for decl in model.with_nested(outermost) {
        let is_defined =
            |name| lines.iter().any(|line| line.ends_with(&format!("& {}::{name}() {{", class_name(decl))));
        if let Some(constant) = decl.constants.iter().find(|each| is_defined(&each.name)) {
            return Element::Constant(decl.name.clone(), constant.name.clone());
        }
    }
    let is_named = |decl: &Decl| {
        let classes = [class_name(decl), format!("Bn{}", base_name(decl)), format!("Bp{}", base_name(decl))];
        lines.iter().map(|line| line.split_once("(const ").map_or(*line, |(head, _)| head)).any(|line| {
            let words: Vec<_> = line.split_whitespace().collect();
            let defines = |class: &String| {
                words.windows(2).any(|pair| pair == ["class", class.as_str()])
                    || (!line.starts_with(' ') && line.contains(&format!("::{class}::")))
            };
            classes.iter().any(defines) || line.contains(&format!("_{}_onTransact(", decl.simple_name()))
        })
    };
    let mut decl = outermost;
    while let Some(inner) = model.nested(decl).find(|inner| is_named(inner)) {
        decl = inner;
    }
    let appears = |name: &str, forms: &[&str]| {
        forms.iter().any(|form| lines.iter().any(|line| line.contains(&form.replace('@', name))))
    };
    member(decl, |name| appears(name, METHOD_FORMS), |name| appears(name, CONSTANT_FORMS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_generated_line_is_traced_to_its_member_or_innermost_declaration() {
        let model = crate::idl::aidl::model_of(&[
            "package a; interface IFoo { const int N = 1; void f(); void g(); \
                                      parcelable In { int x; } interface ICb { const String S = \"\"; void g(); } }",
        ]);
        let last_lines = [
            ("class IFoo {\npublic:\n  class In {\n  public:\n    int x;", "a.IFoo.In"),
            ("class IFoo {\n  class In {\n  };\n  virtual Status g(const In& x) = 0;", "a.IFoo.g"),
            ("class IFoo {\n  enum : int32_t { N = 1 };", "a.IFoo.N"),
            (
                "S BnFoo::onTransact() {\n  case BnFoo::TRANSACTION_f:\n  {\n  }\n  \
                 case BnFoo::TRANSACTION_g:\n  {\n    #error",
                "a.IFoo.g",
            ),
            ("S IFoo::BnCb::onTransact() {\n  case BnCb::TRANSACTION_g:\n  {\n    bad;", "a.IFoo.ICb.g"),
            ("namespace a {\nconst ::std::string& ICb::S() {", "a.IFoo.ICb.S"),
        ];
        for (generated, expected) in last_lines {
            let found = origin(&model, model.decl("a.IFoo"), generated, generated.lines().count() - 1);
            assert_eq!(found.to_string(), expected, "{generated}");
        }
    }
}
