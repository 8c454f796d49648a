//! What each rule means. `explain`, the reports' advice and `docs/rules.md` all come from here.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::base::assets;
use crate::base::error::Result;
use crate::base::source::{Diagnostic, closest};

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    pub name: String,
    /// What happens, and on which stack.
    pub what: String,
    /// The cause, with its place in the stack's source.
    #[serde(default)]
    pub why: String,
    /// What to do about it.
    pub advice: String,
    /// Rules that tell of a likely cause, or of what each stack makes of it.
    #[serde(default)]
    pub see: Vec<String>,
}

/// One file of `harness/assets/rules`.
#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    pub title: String,
    /// Whether its rules tell how sound stacks differ, and not what is wrong with one.
    #[serde(default)]
    differences: bool,
    pub rule: Vec<Rule>,
}

static SECTIONS: LazyLock<Vec<Section>> = LazyLock::new(|| {
    let parse = |(path, data): (String, std::borrow::Cow<[u8]>)| {
        toml::from_slice(&data).unwrap_or_else(|cause| panic!("the rules in {path} are malformed: {cause}"))
    };
    assets::folder("harness/assets/rules").into_iter().map(parse).collect()
});

pub fn all() -> impl Iterator<Item = &'static Rule> {
    SECTIONS.iter().flat_map(|section| &section.rule)
}

pub fn find(name: &str) -> Option<&'static Rule> {
    all().find(|rule| rule.name == name)
}

/// Whether `name` is a catalogued difference, which only some pairs of stacks show.
pub fn is_difference(name: &str) -> bool {
    SECTIONS
        .iter()
        .filter(|section| section.differences)
        .flat_map(|section| &section.rule)
        .any(|rule| rule.name == name)
}

/// As [`find`], for a name that the user typed.
pub fn look_up(name: &str) -> Result<&'static Rule, Diagnostic> {
    find(name).ok_or_else(|| {
        let names = || all().map(|rule| rule.name.as_str());
        let nearest = closest(name, names()).or_else(|| names().find(|known| known.contains(name)));
        let guess = nearest.map(|nearest| format!("the nearest is `{nearest}`; ")).unwrap_or_default();
        let help = format!("{guess}`aidl-interop explain` lists them all");
        Diagnostic::new(format!("there is no rule named `{name}`")).help(help)
    })
}

/// The whole catalogue as Markdown.
pub fn page() -> Result<String> {
    assets::render("harness/assets/rules.md.jinja", minijinja::context! { sections => &*SECTIONS })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_is_one_rule_and_each_pointer_leads_to_one() {
        for rule in all() {
            assert_eq!(all().filter(|other| other.name == rule.name).count(), 1, "{}", rule.name);
            assert!(rule.see.iter().all(|name| find(name).is_some()), "{rule:?}");
        }
    }
}
