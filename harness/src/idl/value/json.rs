//! Values in JSON and on one line, where their type is not known.

use serde_json::{Value as Json, json};

use super::Value;

/// The most characters in a value's short form.
const MAX_LINE: usize = 72;

pub fn object(entries: &[(String, Value)], spell: impl Fn(&str, &Value) -> Json) -> Json {
    entries.iter().map(|(name, value)| (name.clone(), spell(name, value))).collect()
}

/// JSON on one short line, for people. Control characters are escaped.
pub fn one_line(json: &Json) -> String {
    let mut line = String::new();
    write_line(json, &mut line);
    match line.char_indices().nth(MAX_LINE) {
        Some((cut, _)) => match json {
            Json::Array(items) => format!("{}…] ({} in all)", &line[..cut], items.len()),
            _ => format!("{}…", &line[..cut]),
        },
        None => line,
    }
}

fn write_line(json: &Json, line: &mut String) {
    let (open, items, close): (_, Box<dyn Iterator<Item = _>>, _) = match json {
        Json::Array(items) => ('[', Box::new(items.iter().map(|item| (None, item))), ']'),
        Json::Object(entries) => ('{', Box::new(entries.iter().map(|(key, item)| (Some(key), item))), '}'),
        Json::String(text) => {
            return *line += &format!("{:?}", String::from_iter(text.chars().take(MAX_LINE)));
        }
        _ => return *line += &json.to_string(),
    };
    line.push(open);
    for (position, (key, item)) in items.enumerate() {
        if line.len() > 4 * MAX_LINE {
            break;
        }
        *line += if position > 0 { ", " } else { "" };
        line.extend(key.map(|key| format!("{}: ", key.escape_debug())));
        write_line(item, line);
    }
    line.push(close);
}

impl Value {
    /// In JSON, with enums as numbers.
    pub fn to_untyped_json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            Self::Bool(flag) => json!(flag),
            Self::Int(number) => json!(number),
            Self::Float(bits) => shortest(f32::from_bits(*bits))
                .map_or_else(|| json!({"bits": format!("{bits:#010x}")}), |number| json!(number)),
            Self::Double(bits) => match f64::from_bits(*bits) {
                number if is_spellable(number) => json!(number),
                _ => json!({"bits": format!("{bits:#018x}")}),
            },
            Self::Text(units) => {
                String::from_utf16(units).map_or_else(|_| json!({"utf16": units}), Json::String)
            }
            Self::List(items) => items.iter().map(Self::to_untyped_json).collect(),
            Self::Record(entries) => object(entries, |_, value| value.to_untyped_json()),
            Self::Binder(token) => json!({"binder": token}),
            Self::File(token) => json!({"file": token}),
            Self::Parcelled(bytes) => json!({"parcel": hex::encode(bytes)}),
        }
    }

    /// On one short line, for people. An enum member is its number.
    pub fn brief(&self) -> String {
        match self {
            Self::Int(number) => number.to_string(),
            Self::List(items) if items.len() > MAX_LINE => {
                let start = one_line(&items[..MAX_LINE].iter().map(Self::to_untyped_json).collect());
                format!(
                    "{} ({} in all)",
                    start.rsplit_once(" (").map_or(&*start, |(start, _)| start),
                    items.len()
                )
            }
            _ => one_line(&self.to_untyped_json()),
        }
    }
}

/// Whether a JSON number can hold `number`. Many JSON readers lose the sign of zero.
fn is_spellable(number: f64) -> bool {
    number.is_finite() && number.to_bits() != (-0.0f64).to_bits()
}

/// The double with the fewest digits that is read back as `number`: 0.1, not 0.10000000149011612.
fn shortest(number: f32) -> Option<f64> {
    let short = number.to_string().parse().ok().filter(|short: &f64| *short as f32 == number);
    Some(short.unwrap_or(number.into())).filter(|number| is_spellable(*number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_form_is_one_short_line() {
        assert_eq!(Value::record([("a", "x\n\u{1b}".into())]).brief(), r#"{a: "x\n\u{1b}"}"#);
        let long = Value::List(vec![Value::Int(7); 1000]).brief();
        assert!(
            long.starts_with("[7, 7") && long.ends_with("…] (1000 in all)") && long.len() < 100,
            "{long}"
        );
    }
}
