//! What differs on the wire between Android releases.
//!
//! libbinder's part is from each release's `Parcel.cpp` and `Stability.cpp`. The framework's is from the bytecode of
//! `Parcel`, `BaseBundle` and `TextUtils` in each release's jar.

use std::ops::RangeInclusive;

/// The API levels that are known.
pub const APIS: RangeInclusive<u32> = 28..=36;

/// The format of a parcel, by the API levels of the code that wrote it. They differ only where one is a stand-in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wire {
    pub libbinder: u32,
    /// Of the framework's classes.
    pub classes: u32,
}

/// What comes before the descriptor in an interface token. Each form has one word more than the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Token {
    /// Nothing, as in RPC Binder.
    Bare,
    /// The strict-mode word.
    Android9,
    /// That and the work source.
    Android10,
    /// Those and the partition's header.
    Current,
}

/// The word after a binder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StabilityWord {
    Absent,
    /// `Stability::Level`.
    Level,
    /// `Stability::Category`: a version of at least 1 in the low byte, and the level in the high one.
    Category,
}

impl Default for Wire {
    fn default() -> Self {
        Self::of(34)
    }
}

impl Wire {
    pub const fn of(api: u32) -> Self {
        Self { libbinder: api, classes: api }
    }

    pub fn token(self) -> Token {
        match self.libbinder {
            ..=28 => Token::Android9,
            29 => Token::Android10,
            _ => Token::Current,
        }
    }

    pub fn stability_word(self) -> StabilityWord {
        match self.libbinder {
            ..=29 => StabilityWord::Absent,
            31 | 32 => StabilityWord::Category,
            _ => StabilityWord::Level,
        }
    }

    /// Whether each reads the other's tokens and binders.
    pub fn understands(self, other: Self) -> bool {
        (self.token(), self.stability_word()) == (other.token(), other.stability_word())
    }

    /// The flags of a file descriptor's object.
    pub fn file_flags(self) -> u32 {
        if self.libbinder <= 33 { 0x17f } else { 0 }
    }

    /// The flags of a null binder and of a handle, from a process that has not disabled background scheduling.
    pub fn foreign_binder_flags(self) -> u32 {
        if self.libbinder <= 32 { 0x113 } else { 0x13 }
    }

    /// Whether `TextUtils.writeToParcel` uses `writeString8`.
    pub fn has_utf8_char_sequences(self) -> bool {
        self.classes >= 30
    }

    /// Whether `Parcel.writeValue` puts a size before a list, a map or a parcelable.
    pub fn has_value_sizes(self) -> bool {
        self.classes >= 33
    }

    /// Whether a bundle that is not empty is followed by `mHasIntent`.
    pub fn has_bundle_intent_flag(self) -> bool {
        self.classes >= 36
    }

    /// This format, and then this with each layout that bundles have had.
    pub(super) fn with_each_bundle_layout(self) -> [Self; 4] {
        [self.classes, 32, 33, 36].map(|classes| Self { classes, ..self })
    }
}

impl Token {
    pub fn descriptor_offset(self) -> usize {
        4 * self as usize
    }
}

impl StabilityWord {
    /// The `Stability::Level` that a reader takes from `word`. `None` if it reads no such word, or refuses
    /// its version.
    pub fn level(self, word: i32) -> Option<i32> {
        match self {
            Self::Category => (word & 0xff != 0).then_some(word >> 24 & 0xff),
            Self::Level => Some(word),
            Self::Absent => None,
        }
    }
}
