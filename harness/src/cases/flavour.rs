//! The kinds of values that a case can be made of.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flavour {
    Typical,
    Lowest,
    Highest,
    /// Zeros, empty strings and empty arrays, but no null.
    Empty,
    /// -1, NaN payloads, enum values with no name, control characters.
    Unusual,
    Null,
    NullElements,
    Reach(usize),
    Random {
        seed: u64,
        index: usize,
    },
}

impl Flavour {
    pub const BASE: [(Self, &str); 7] = [
        (Self::Typical, "typical"),
        (Self::Lowest, "lowest"),
        (Self::Highest, "highest"),
        (Self::Empty, "empty"),
        (Self::Unusual, "unusual"),
        (Self::Null, "null"),
        (Self::NullElements, "null-elements"),
    ];

    /// The index in [`Self::BASE`], or 0. It makes each base flavour pick different members of enums and unions.
    pub fn position(self) -> usize {
        Self::BASE.iter().position(|(flavour, _)| *flavour == self).unwrap_or(0)
    }
}
