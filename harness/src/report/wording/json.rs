//! A finding in JSON, which has its message in the place of its evidence.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{calls, message};
use crate::rules::{Evidence, Finding, Location, Rule};
use crate::stacks::Stack;

#[derive(Serialize, Deserialize)]
struct WordedFinding {
    rule: Rule,
    message: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    offset: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    stack: Option<Stack>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    location: Option<Box<Location>>,
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let Self { rule, offset, stack, .. } = *self;
        let (field, location) = (self.field.clone(), self.location.clone());
        WordedFinding { rule, message: message(self), field, offset, stack, location }.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Finding {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        let WordedFinding { rule, message, field, offset, stack, location } =
            Deserialize::deserialize(reader)?;
        // JSON has these facts only in the message, and reports of the first release have `location` only there.
        let location = location.or_else(|| {
            let (file, line) = message.split_once(": ")?.0.rsplit_once(':')?;
            Some(Location { file: file.into(), line: line.parse().ok()? }.into())
        });
        let parcelable =
            message.split(' ').next().filter(|_| rule == Rule::ParcelableMismatch).map(str::to_owned);
        let evidence =
            Evidence::Saved { parcelable, is_not_tried: message.starts_with(calls::NOT_TRIED), message };
        Ok(Self { field, offset, stack, location, ..Self::new(rule, evidence) })
    }
}
