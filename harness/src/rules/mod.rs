//! What can be found wrong, by name.

pub mod catalogue;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::idl::model::Stack;

/// Declares [`Rule`]. `build.rs` reads the list from the catalogue, so no rule can lack its entry there.
macro_rules! rules {
    ($($variant:ident = $name:literal,)*) => {
        /// A kind of finding. `harness/assets/rules` says what each one means.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        pub enum Rule {
            $(#[serde(rename = $name)] $variant,)*
        }

        impl Rule {
            /// As reports, `explain` and `[[accept]]` spell it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

include!(concat!(env!("OUT_DIR"), "/rules.rs"));

/// Its message starts with the name of the type, by which reports group it.
pub const PARCELABLE_MISMATCH: &str = "parcelable-mismatch";

/// Starts the message of a call that was spared, since the peer had already crashed or hung in that method.
pub const NOT_TRIED: &str = "not tried: in an earlier call ";

/// One thing found wrong, in terms that a person can act on.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    /// A kebab-case name that `explain` knows.
    pub rule: String,
    pub message: String,
    /// A path such as `state.color` or `data[2]`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<String>,
    /// Bytes from the start of the parcel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<usize>,
    /// The stack at fault, where that can be told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stack: Option<Stack>,
}

impl Finding {
    pub fn new(rule: &str, message: impl Into<String>) -> Self {
        Self { rule: rule.to_owned(), message: message.into(), field: None, offset: None, stack: None }
    }

    pub fn in_field(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    pub fn blaming(self, stack: Stack) -> Self {
        Self { stack: Some(stack), ..self }
    }

    pub fn at(self, offset: usize) -> Self {
        Self { offset: Some(offset), ..self }
    }
}
