//! The state that a reader keeps for `mistakes`, which reads a parcel again under each common mistake.

use crate::idl::value::Value;
use crate::rules::{Finding, Mistake};

/// A mistake, made in one field (in every element, if that is in an array) or wherever it can be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hypothesis {
    pub mistake: Mistake,
    pub field: Option<String>,
}

/// What one reading assumes, and what it notes for the search.
#[derive(Default)]
pub struct Guess<'a> {
    pub assumed: Option<&'a Hypothesis>,
    /// Set for the reading that lists what could have gone wrong.
    pub hypotheses: Option<Vec<Hypothesis>>,
    /// Where the assumed mistake was first made.
    pub made: Option<Finding>,
    /// How unlikely the numbers read are. Misaligned ones come out huge.
    pub oddness: u64,
}

impl Guess<'_> {
    pub fn weigh(&mut self, value: &Value) {
        let magnitude =
            |number: f64| if number == 0.0 { 0 } else { number.abs().log2().abs().min(64.0) as u64 };
        if self.assumed.is_some() {
            self.oddness += match value {
                Value::Int(number) => magnitude(*number as f64),
                Value::Float(bits) => magnitude(f32::from_bits(*bits).into()),
                Value::Double(bits) => magnitude(f64::from_bits(*bits)),
                _ => 0,
            };
        }
    }
}
