//! The values under `[samples]`.

use serde::Deserialize;

use crate::idl::model::Scalar;

/// A value with its type, such as `{ long = 7 }`. A string, an `int` or a boolean needs no type.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Written(pub Scalar);

impl TryFrom<toml::Value> for Written {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        Ok(Self(match value {
            toml::Value::String(text) => Scalar::String(text),
            toml::Value::Boolean(flag) => Scalar::Bool(flag),
            toml::Value::Integer(number) => Scalar::Int(
                number
                    .try_into()
                    .map_err(|_| format!("this is too large for an int: write {{ long = {number} }}"))?,
            ),
            toml::Value::Float(number) => {
                return Err(format!(
                    "say how wide this is: {{ float = {number} }} or {{ double = {number} }}"
                ));
            }
            other => other.try_into().map_err(|cause: toml::de::Error| cause.message().to_owned())?,
        }))
    }
}
