//! Numbers and text chosen to show up a wrong width, sign, order or encoding.

use super::flavour::Flavour;
use super::place::Place;
use crate::idl::model::TypeKind;
use crate::idl::value::Value;

pub fn boolean(flavour: Flavour, place: Place) -> bool {
    // Each flavour uses another bit of the position, so any two of 16 neighbours differ in some case.
    let bit = |index: usize| place.ordinal >> index & 1 == 0;
    match flavour {
        Flavour::Typical => bit(0),
        Flavour::Lowest => bit(1),
        Flavour::Highest => bit(2),
        Flavour::Unusual => bit(3),
        Flavour::Empty => false,
        _ => place.hash & 1 == 0,
    }
}

pub fn integer(kind: &TypeKind, flavour: Flavour, place: Place) -> i64 {
    let (lowest, highest, bits) = match kind {
        TypeKind::Byte => (i8::MIN.into(), i8::MAX.into(), 8),
        TypeKind::Char => (0, u16::MAX.into(), 16),
        TypeKind::Int => (i32::MIN.into(), i32::MAX.into(), 32),
        _ => (i64::MIN, i64::MAX, 64),
    };
    let step = (place.ordinal % 64) as i64;
    // The low bits hold the position, so neighbours always differ. The hash fills the other bits.
    let mixed = (place.hash as i64 & !0x3f) | (step + 1);
    let wrapped =
        |number: i64| if lowest == 0 { number & highest } else { number << (64 - bits) >> (64 - bits) };
    match flavour {
        Flavour::Lowest => lowest + step,
        Flavour::Highest => highest - step,
        Flavour::Empty => 0,
        Flavour::Unusual => wrapped(-1 - step),
        // The magnitude is random too, because uniform bits would almost never give a small number.
        Flavour::Random { .. } => {
            wrapped(place.hash as i64) >> place.draw("magnitude", bits + bits / 2).saturating_sub(bits / 2)
        }
        _ => wrapped(mixed),
    }
}

pub fn floating(kind: &TypeKind, flavour: Flavour, place: Place) -> Value {
    let single = *kind == TypeKind::Float;
    let bits = |float: u32, double: u64| if single { Value::Float(float) } else { Value::Double(double) };
    let number = |float: f32, double: f64| bits(float.to_bits(), double.to_bits());
    let payload = place.ordinal as u32 % 0x1000 + 1;
    match (flavour, place.ordinal % 3) {
        (Flavour::Empty, _) => number(0.0, 0.0),
        (Flavour::Lowest, 0) => number(-0.0, -0.0),
        (Flavour::Lowest, 1) => number(f32::MIN, f64::MIN),
        (Flavour::Lowest, _) => number(f32::NEG_INFINITY, f64::NEG_INFINITY),
        (Flavour::Highest, 0) => number(f32::MAX, f64::MAX),
        (Flavour::Highest, 1) => number(f32::INFINITY, f64::INFINITY),
        // The smallest subnormal.
        (Flavour::Highest, _) => bits(1, 1),
        // NaNs with a payload: signalling, then quiet.
        (Flavour::Unusual, 0) => bits(0x7f80_0000 | payload, 0x7ff0 << 48 | u64::from(payload)),
        (Flavour::Unusual, _) => bits(0xffc0_0000 | payload, 0xfff8 << 48 | u64::from(payload)),
        (Flavour::Random { .. }, _) if place.draw("magnitude", 2) == 0 => bits(place.hash as u32, place.hash),
        _ => {
            // A seventh uses the whole mantissa, so a double that was narrowed to a float is detected.
            let value = f64::from(place.hash as i16) + 1.0 / 7.0;
            number(value as f32, value)
        }
    }
}

pub fn text(flavour: Flavour, place: Place) -> String {
    let tag = format!("{:x}{:03x}", place.ordinal % 16, place.hash & 0xfff);
    match flavour {
        Flavour::Empty => String::new(),
        // Odd and even lengths are padded differently. This string also reveals trimming and a change of letter case.
        Flavour::Lowest => format!(" Aa{tag} \t"),
        Flavour::Highest => format!("{tag} 𝄞🌍 你好 \u{ffff}\u{10ffff}"),
        Flavour::Unusual => format!("\u{feff}{tag}\0\r\n\"\\"),
        Flavour::Random { .. } => {
            let mut random = fastrand::Rng::with_seed(place.hash);
            let limits = ['\u{7f}', '\u{7ff}', '\u{ffff}', char::MAX];
            let mut character =
                |index: usize| random.char(..=limits[(place.hash as usize >> 8).wrapping_add(index) % 4]);
            (0..place.random_length(12, 300)).map(&mut character).collect()
        }
        _ => format!("{tag}-é"),
    }
}
