//! The values of properties, and how they combine.

use std::collections::BTreeMap;

use crate::base::source::{Diagnostic, Span, Text};

#[derive(Debug, Clone)]
pub struct Value {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Kind {
    Bool(bool),
    Number(i64),
    Text(String),
    List(Vec<Value>),
    Map(Properties),
    /// What a `select` gives when it sets nothing.
    Unset,
    /// A variable that may be set in a part of the tree that is missing. It is an error only if its value is used.
    Undefined(String),
}

pub type Properties = BTreeMap<String, Value>;

impl Value {
    /// Blueprint's `+`.
    pub fn plus(self, other: Self) -> Result<Self, Diagnostic> {
        let kind = match (self.kind, other.kind) {
            (kind @ Kind::Undefined(_), _) | (kind, Kind::Unset) => kind,
            (_, kind @ Kind::Undefined(_)) | (Kind::Unset, kind) => {
                return Ok(Self { kind, span: other.span });
            }
            (Kind::Number(left), Kind::Number(right)) => Kind::Number(left.wrapping_add(right)),
            (Kind::Text(left), Kind::Text(right)) => Kind::Text(left + &right),
            (Kind::List(left), Kind::List(right)) => Kind::List(left.into_iter().chain(right).collect()),
            (Kind::Map(mut left), Kind::Map(right)) => {
                for (name, value) in right {
                    let sum = match left.remove(&name) {
                        Some(earlier) => earlier.plus(value)?,
                        None => value,
                    };
                    left.insert(name, sum);
                }
                Kind::Map(left)
            }
            (left, right) => {
                let message = format!("cannot add {} to {}", right.describe(), left.describe());
                return Err(other.span.error(message));
            }
        };
        Ok(Self { kind, span: self.span })
    }

    /// Roughly the memory that a copy takes.
    pub fn weight(&self) -> usize {
        size_of::<Self>()
            + match &self.kind {
                Kind::Text(text) | Kind::Undefined(text) => text.len(),
                Kind::List(items) => items.iter().map(Self::weight).sum(),
                Kind::Map(entries) => entries.iter().map(|(name, value)| name.len() + value.weight()).sum(),
                _ => 0,
            }
    }

    /// The property at a dotted `path` below this map.
    pub fn get(&self, path: &str) -> Result<Option<&Self>, Diagnostic> {
        let mut value = self;
        for name in path.split('.') {
            let Kind::Map(properties) = &value.kind else { return Err(value.is_not("a map", path)) };
            match properties.get(name) {
                None | Some(Self { kind: Kind::Unset, .. }) => return Ok(None),
                Some(inner) => value = inner,
            }
        }
        Ok(Some(value))
    }

    pub fn flag(&self, path: &str) -> Result<Option<bool>, Diagnostic> {
        let read = |value: &Self| match value.kind {
            Kind::Bool(flag) => Ok(flag),
            _ => Err(value.is_not("true or false", path)),
        };
        self.get(path)?.map(read).transpose()
    }

    pub fn text(&self, path: &str) -> Result<Option<Text>, Diagnostic> {
        self.get(path)?.map(|value| value.as_text(path)).transpose()
    }

    pub fn string(&self, path: &str) -> Result<Option<String>, Diagnostic> {
        Ok(self.text(path)?.map(|text| text.text))
    }

    pub fn list(&self, path: &str) -> Result<&[Self], Diagnostic> {
        match self.get(path)? {
            None => Ok(&[]),
            Some(Self { kind: Kind::List(items), .. }) => Ok(items),
            Some(other) => Err(other.is_not("a list", path)),
        }
    }

    pub fn texts(&self, path: &str) -> Result<Vec<Text>, Diagnostic> {
        self.list(path)?.iter().map(|item| item.as_text(path)).collect()
    }

    /// Removes from the list `name` of this map the strings that `is_kept` refuses.
    pub fn retain(&mut self, name: &str, is_kept: impl Fn(&Text) -> bool) {
        if let Kind::Map(properties) = &mut self.kind
            && let Some(Self { kind: Kind::List(items), .. }) = properties.get_mut(name)
        {
            items.retain(|item| item.as_text(name).ok().is_none_or(|text| is_kept(&text)));
        }
    }

    /// The strings of several lists, in order.
    pub fn all_texts(&self, paths: &[&str]) -> Result<Vec<Text>, Diagnostic> {
        Ok(paths.iter().map(|path| self.texts(path)).collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn as_text(&self, path: &str) -> Result<Text, Diagnostic> {
        match &self.kind {
            Kind::Text(text) => Ok(Text { text: text.clone(), span: self.span.clone() }),
            _ => Err(self.is_not("a string", path)),
        }
    }

    fn is_not(&self, wanted: &str, path: &str) -> Diagnostic {
        match &self.kind {
            Kind::Undefined(name) => Diagnostic::new(format!("the variable `{name}` is not set"))
                .help("set it earlier in this file, or in the Android.bp of a folder above"),
            kind => Diagnostic::new(format!("`{path}` needs {wanted} here, not {}", kind.describe())),
        }
        .at(&self.span)
    }

    /// Merges `later` into this as Soong does with defaults and variants: lists are appended, and other values are
    /// replaced (`proptools.ExtendProperties`).
    pub fn extend(&mut self, later: &Self) {
        match (&mut self.kind, &later.kind) {
            (_, Kind::Unset) | (Kind::Undefined(_), Kind::List(_)) => {}
            (Kind::List(items), Kind::List(more)) => items.extend(more.iter().cloned()),
            (Kind::Map(properties), Kind::Map(more)) => {
                for (name, value) in more {
                    let entry = properties.entry(name.clone());
                    entry.and_modify(|earlier| earlier.extend(value)).or_insert_with(|| value.clone());
                }
            }
            _ => *self = later.clone(),
        }
    }
}

impl Kind {
    fn describe(&self) -> &'static str {
        match self {
            Self::Bool(_) => "a boolean",
            Self::Number(_) => "a number",
            Self::Text(_) => "a string",
            Self::List(_) => "a list",
            Self::Map(_) => "a map",
            Self::Unset | Self::Undefined(_) => "nothing",
        }
    }
}
