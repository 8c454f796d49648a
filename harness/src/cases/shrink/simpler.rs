//! The valid values that are one step simpler than a given one, the simplest first.

use std::iter::{empty, once};

use super::Step;
use crate::idl::model::{Model, Type, TypeKind};
use crate::idl::value::Value;

type Values<'a> = Box<dyn Iterator<Item = Value> + 'a>;

pub fn simpler<'a>(model: &'a Model, ty: Type, value: &'a Value, step: Step) -> Values<'a> {
    let may_be_null = ty.nullable || ty.kind == TypeKind::ParcelableHolder;
    let others: Values = match value {
        Value::Bool(_) => Box::new(once(Value::Bool(false))),
        Value::Int(number) => Box::new(integers(*number, step).into_iter().map(Value::Int)),
        Value::Float(bits) => {
            let numbers = floats(f32::from_bits(*bits).into(), step).into_iter();
            Box::new(numbers.map(|number| Value::Float((number as f32).to_bits())))
        }
        Value::Double(bits) => Box::new(
            floats(f64::from_bits(*bits), step).into_iter().map(|number| Value::Double(number.to_bits())),
        ),
        Value::Text(units) => Box::new(texts(units, step).into_iter()),
        Value::List(items) => lists(model, &ty, items, step),
        Value::Record(entries) => {
            let is_map = matches!(ty.kind, TypeKind::Map(_));
            let fewer = shorter(entries, step).take_while(move |_| is_map).map(Value::Record);
            Box::new(fewer.chain(entries.iter().flat_map(move |(name, item)| {
                let items = model.entry_type(&ty, name).into_iter();
                items.flat_map(move |ty| simpler(model, ty, item, step)).map(|item| value.with(name, item))
            })))
        }
        _ => Box::new(empty()),
    };
    Box::new(may_be_null.then_some(Value::Null).into_iter().chain(others).filter(move |other| other != value))
}

fn lists<'a>(model: &'a Model, ty: &Type, items: &'a [Value], step: Step) -> Values<'a> {
    let (is_fixed, element) = (matches!(ty.kind, TypeKind::FixedArray(..)), ty.element().cloned());
    let changed = items.iter().enumerate().flat_map(move |(index, item)| {
        let others = element.clone().into_iter().flat_map(move |ty| simpler(model, ty, item, step));
        others.map(move |item| [&items[..index], &[item], &items[index + 1..]].concat())
    });
    Box::new(shorter(items, step).take_while(move |_| !is_fixed).chain(changed).map(Value::List))
}

/// Shorter copies of `items`: the empty one, each half, and then those that lack one item.
pub fn shorter<T: Clone>(items: &[T], step: Step) -> impl Iterator<Item = Vec<T>> {
    let (length, half) = (items.len(), items.len() / 2);
    let halves = [0..half, half..length].into_iter().filter(move |_| half > 0);
    let singles = (0..length).filter(move |_| step == Step::Fine && length > 2).map(|index| index..index + 1);
    let gaps = (length > 0).then_some(0..length).into_iter().chain(halves).chain(singles);
    gaps.map(|gap| [&items[..gap.start], &items[gap.end..]].concat())
}

/// Ever smaller steps towards zero, to find a threshold, and then each bit cleared in turn, to find a flag.
fn integers(number: i64, step: Step) -> Vec<i64> {
    let mut numbers = vec![0, number.signum()];
    if step == Step::Fine {
        numbers.extend((1..63).map(|shift| number - number / (1 << shift)));
        numbers.push(number - number.signum());
        numbers.extend((0..63).rev().map(|bit| number & !(1 << bit)).filter(|_| number > 0));
    }
    numbers.retain(|other| *other != number);
    numbers.dedup();
    numbers
}

/// The numbers that are simpler than `number`. The simplest are 0, 1 and -1, followed by the whole numbers.
fn floats(number: f64, step: Step) -> Vec<f64> {
    let plain = [0.0, 1.0, -1.0_f64];
    if let Some(rank) = plain.iter().position(|other| other.to_bits() == number.to_bits()) {
        return plain[..rank].to_vec();
    }
    let whole = [number / 1e9, number / 16.0, number / 2.0, number].map(f64::trunc);
    let is_closer = |other: &f64| step == Step::Fine && (2.0..number.abs()).contains(&other.abs());
    plain.into_iter().chain(whole.into_iter().filter(is_closer)).collect()
}

/// Shorter strings, and then strings with one character replaced by a plainer one that takes no more UTF-8 bytes.
fn texts(units: &[u16], step: Step) -> Vec<Value> {
    let characters: Vec<_> = String::from_utf16_lossy(units).chars().collect();
    let mut texts: Vec<_> = shorter(&characters, step).collect();
    let with =
        |index: usize, plain: &[char]| [&characters[..index], plain, &characters[index + 1..]].concat();
    for (index, character) in characters.iter().enumerate().filter(|_| step == Step::Fine) {
        let plainer =
            ['a', 'é', '€', '😀'].into_iter().take(character.len_utf8()).take_while(|it| it != character);
        texts.extend(plainer.map(|plain| with(index, &[plain])));
        // Two ASCII letters in place of a surrogate pair keep the UTF-16 length.
        texts.extend((character.len_utf16() == 2).then(|| with(index, &['a', 'a'])));
    }
    texts.iter().map(|text| String::from_iter(text).as_str().into()).collect()
}
