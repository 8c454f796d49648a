//! What each rule means. `explain`, the reports' advice and `docs/rules.md` all come from here.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::Rule;
use crate::base::assets;
use crate::base::error::Result;
use crate::base::source::{Diagnostic, closest};

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Entry {
    pub name: Rule,
    /// What happens, and on which stack.
    pub what: String,
    /// The cause, with its place in the stack's source.
    #[serde(default)]
    pub why: String,
    /// What to do about it.
    pub advice: String,
    /// Rules that describe a likely cause, or what each stack does then.
    #[serde(default)]
    pub see: Vec<Rule>,
}

/// One file of `harness/assets/rules`.
#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Section {
    title: String,
    kind: Option<Kind>,
    rule: Vec<Entry>,
}

/// The kinds of rule that the harness treats apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    /// How correct stacks differ. Only some pairs of stacks show such a rule.
    Difference,
    /// What is wrong with the bytes of a user's program, or of a pasted parcel.
    Parcel,
    /// A change that `compat` finds.
    Change,
}

static SECTIONS: LazyLock<Vec<Section>> = LazyLock::new(|| {
    let parse = |(path, data): (String, std::borrow::Cow<[u8]>)| {
        toml::from_slice(&data).unwrap_or_else(|cause| panic!("the rules in {path} are malformed: {cause}"))
    };
    assets::folder("harness/assets/rules").into_iter().map(parse).collect()
});

pub fn all() -> impl Iterator<Item = &'static Entry> {
    SECTIONS.iter().flat_map(|section| &section.rule)
}

impl Rule {
    pub fn entry(self) -> &'static Entry {
        all().find(|entry| entry.name == self).expect("the enum is made from the catalogue")
    }

    pub fn advice(self) -> &'static str {
        self.entry().advice.trim()
    }

    pub fn kind(self) -> Option<Kind> {
        SECTIONS.iter().find(|section| section.rule.iter().any(|entry| entry.name == self))?.kind
    }
}

/// The rule of a name that the user typed.
pub fn look_up(name: &str) -> Result<Rule, Diagnostic> {
    all().map(|entry| entry.name).find(|rule| rule.name() == name).ok_or_else(|| {
        let names = || all().map(|entry| entry.name.name());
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
