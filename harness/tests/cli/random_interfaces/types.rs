//! The type of a field, an argument or a result.

use super::grammar::{Declared, Family, Grammar, Kind};

const PRIMITIVES: &str = "boolean byte char int long float double";
/// The most scalars that one value may have. This keeps calls cheap, and well inside Binder's buffer.
const MOST_WEIGHT: usize = 40;

const IN: &[&str] = &["", "in "];
const IN_OR_INOUT: &[&str] = &["in ", "inout "];
const ANY_DIRECTION: &[&str] = &["in ", "in ", "out ", "inout "];

pub struct Type {
    pub text: String,
    /// The directions that an argument of this type may have.
    pub directions: &'static [&'static str],
    /// A default that a field of this type may have.
    pub default: Option<String>,
    pub weight: usize,
    /// Whether a union can start with it only if it has a default.
    pub needs_default: bool,
}

/// A type that is not an array or a list.
struct Base {
    name: String,
    declared: Option<Declared>,
}

impl Base {
    fn members(&self) -> Option<&[String]> {
        match &self.declared.as_ref()?.kind {
            Kind::Enum { members, .. } => Some(members),
            _ => None,
        }
    }

    fn is_scalar(&self) -> bool {
        self.members().is_some() || PRIMITIVES.split(' ').any(|name| name == self.name)
    }

    /// Whether every stack can carry a fixed-size array of it.
    fn fits_fixed_arrays(&self) -> bool {
        self.name != "String"
            && !matches!(self.declared, Some(Declared { kind: Kind::Enum { is_byte: true, .. }, .. }))
    }

    fn directions(&self) -> &'static [&'static str] {
        match &self.declared {
            Some(Declared { kind: Kind::Record { .. }, family: Family::Immutable, .. }) => IN,
            Some(Declared { kind: Kind::Record { .. }, .. }) => ANY_DIRECTION,
            None if self.name == "ParcelFileDescriptor" => IN_OR_INOUT,
            _ => IN,
        }
    }
}

impl Grammar {
    pub fn ty(&mut self, family: Family) -> Type {
        if family == Family::Any && !self.file.vintf && self.oddity(12) {
            return self.type_of_few_stacks();
        }
        let base = self.base(family);
        let is_fixed = matches!(family, Family::FixedSize | Family::FixedScalars);
        let weight = base.declared.as_ref().map_or(1, |declared| declared.weight);
        let is_generic = base.name.contains('<');
        let (lengths, is_list) = match self.random.u8(..12) {
            _ if weight * 4 > MOST_WEIGHT => (vec![], false),
            0..=6 if is_generic && !self.oddity(3) => (vec![], false),
            0..=2 if !is_fixed => (vec![None], false),
            3 | 4 if base.fits_fixed_arrays() || self.oddity(3) => {
                let dimensions = self.one_of(&[1, 1, 1, 2, 2, 3]).min(if weight > 2 { 1 } else { 3 });
                ((0..dimensions).map(|_| Some(self.random.usize(1..=4 - dimensions.min(2)))).collect(), false)
            }
            5 | 6 => (vec![], !is_fixed && !base.is_scalar()),
            _ => (vec![], false),
        };
        let mut text = if is_list { format!("List<{}>", base.name) } else { base.name.clone() };
        for length in &lengths {
            text += &match length {
                Some(length) if self.chance(4) => format!("[{} - 1]", length + 1),
                Some(length) => format!("[{length}]"),
                None => "[]".to_owned(),
            };
        }
        let is_container = is_list || !lengths.is_empty();
        let is_nullable = (is_container || !base.is_scalar()) && !is_fixed && self.chance(3);
        let utf8 = if base.name == "String" { self.at_times(2, "@utf8InCpp ") } else { "" };
        let has_default = !is_list && (!(is_nullable && is_container) || self.oddity(8));
        // Java's stubs do not compile for the first as an `out` argument, nor Rust's for the second.
        let is_fixed_files = base.name == "ParcelFileDescriptor" && lengths.iter().any(Option::is_some);
        let is_matrix_of_objects = lengths.len() > 1 && !base.is_scalar();
        let directions = match is_container {
            true if (is_fixed_files || is_matrix_of_objects) && !self.oddity(2) => &["in "],
            true => ANY_DIRECTION,
            false => base.directions(),
        };
        Type {
            text: format!("{}{utf8}{text}", if is_nullable { "@nullable " } else { "" }),
            directions,
            default: if has_default { self.default(&base, &lengths) } else { None },
            weight: weight
                * lengths.iter().map(|length| length.unwrap_or(3)).product::<usize>()
                * (1 + usize::from(is_list)),
            needs_default: !is_nullable && (base.members().is_some() || !lengths.is_empty()),
        }
    }

    /// Only a method may have a raw `Map` or `List`.
    pub fn type_in_method(&mut self) -> Type {
        if self.file.vintf || !self.oddity(30) {
            return self.ty(Family::Any);
        }
        let text = self.word("Map List").to_owned();
        Type { text, directions: ANY_DIRECTION, default: None, weight: 4, needs_default: false }
    }

    fn base(&mut self, family: Family) -> Base {
        if let Some(declared) = self.random.bool().then(|| self.usable_declaration(family)).flatten() {
            let mut name = self.spell(&declared.name, &declared.package);
            if let Kind::Record { parameters: count @ 1.. } = declared.kind {
                let arguments: Vec<_> = (0..count).map(|_| self.type_argument()).collect();
                name += &format!("<{}>", arguments.join(", "));
            }
            return Base { name, declared: Some(declared) };
        }
        let name = match self.random.u8(..12) {
            0..=2 if !matches!(family, Family::FixedSize | Family::FixedScalars) => "String",
            3 if family == Family::Any => "IBinder",
            4 if family == Family::Any => "ParcelFileDescriptor",
            _ => self.word(PRIMITIVES),
        };
        Base { name: name.to_owned(), declared: None }
    }

    /// Prefers types that were declared later, so that most types get used.
    fn usable_declaration(&mut self, family: Family) -> Option<Declared> {
        let fits = |each: &&Declared| {
            let is_related =
                family == Family::Any || each.family == family || matches!(each.kind, Kind::Enum { .. });
            is_related && each.weight <= MOST_WEIGHT && self.can_name(&each.package, each.vintf)
        };
        let usable: Vec<_> = self.declared.iter().rev().filter(fits).cloned().collect();
        let reach = self.one_of(&[2, 4, usize::MAX]);
        let chosen = self.random.choice(usable.into_iter().take(reach))?;
        (!chosen.is_odd || self.oddity(2)).then_some(chosen)
    }

    fn type_argument(&mut self) -> String {
        if self.oddity(6) {
            return self.word("int[] List<String> IBinder ParcelFileDescriptor").to_owned();
        }
        match self.usable_declaration(Family::Any) {
            Some(declared) if declared.kind == (Kind::Record { parameters: 0 }) => {
                self.spell(&declared.name, &declared.package)
            }
            _ => self.word("int long boolean byte String").to_owned(),
        }
    }

    fn type_of_few_stacks(&mut self) -> Type {
        let (text, directions) = match self.random.u8(..8) {
            0 => ("CharSequence".to_owned(), IN),
            1 => ("FileDescriptor".to_owned(), IN),
            2 => ("FileDescriptor[]".to_owned(), ANY_DIRECTION),
            _ => {
                let base = self.base(Family::Any);
                let value = match base.is_scalar() {
                    true => self.word("int[] String[] List<String> Map<String,String> CharSequence"),
                    false => &base.name,
                };
                (format!("Map<String, {value}>"), ANY_DIRECTION)
            }
        };
        let nullable = self.at_times(4, "@nullable ");
        let needs_default = text.ends_with(']');
        Type { text: format!("{nullable}{text}"), directions, default: None, weight: 6, needs_default }
    }

    fn default(&mut self, base: &Base, lengths: &[Option<usize>]) -> Option<String> {
        let Some((length, inner)) = lengths.split_first() else {
            return match base.members() {
                Some(members) => Some(format!("{}.{}", base.name, self.random.choice(members)?)),
                None => self.literal(&base.name),
            };
        };
        let length = length.unwrap_or_else(|| self.random.usize(..4));
        // AOSP's compiler finds two `char` literals incompatible.
        let is_refused = base.name == "char" && length > 1;
        // The generated C++ copies an empty default list, which does not compile if its elements cannot be copied.
        if is_refused || (!base.is_scalar() && base.name != "String" && !self.oddity(4)) {
            return None;
        }
        let elements: Option<Vec<_>> = (0..length).map(|_| self.default(base, inner)).collect();
        Some(format!("{{{}}}", elements?.join(", ")))
    }
}
