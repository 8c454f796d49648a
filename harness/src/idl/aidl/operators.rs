//! The values of constant expressions and the arithmetic on them, as in `aidl_const_expressions.cpp`.

use crate::idl::model::{Type, TypeKind};
use crate::idl::value::Value;

/// Java's class files can hold no longer string constant.
const MAX_STRING: usize = 65_535;

/// An integer's type comes from its literals, never from the constant that it is assigned to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    Boolean,
    Byte,
    Int,
    Long,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Operand {
    Integer(i64, Width),
    /// The literal's text without its `f`, because rounding depends on the type that it is assigned to.
    Floating(String),
    Char(u8),
    String(String),
    Array(Vec<Operand>),
}

type Computed<T = Operand> = Result<T, String>;

impl Width {
    fn bits(self) -> u32 {
        match self {
            Self::Boolean => 2,
            Self::Byte => 8,
            Self::Int => 32,
            Self::Long => 64,
        }
    }

    /// The low bits of `number`, as a signed value.
    fn wrap(self, number: i128) -> i64 {
        ((number << (128 - self.bits())) >> (128 - self.bits())) as i64
    }

    fn holds(self, number: i128) -> bool {
        i128::from(self.wrap(number)) == number
    }

    fn checked(self, number: i128) -> Computed {
        if self.holds(number) { Ok(Operand::Integer(number as i64, self)) } else { Err(self.overflow()) }
    }

    fn overflow(self) -> String {
        let hint = if self < Self::Long { "; a literal with `L` makes it 64 bits wide" } else { "" };
        format!("this overflows {} bits{hint}", self.bits())
    }
}

fn boolean(truth: bool) -> Operand {
    Operand::Integer(truth.into(), Width::Boolean)
}

pub fn literal(text: &str) -> Computed {
    match text.as_bytes() {
        b"true" | b"false" => Ok(boolean(text == "true")),
        br"'\0'" => Ok(Operand::Char(0)),
        [b'\'' | b'"', inner @ .., _] if inner.iter().any(|c| !(b' '..=b'~').contains(c) || *c == b'\\') => {
            Err("AIDL's literals hold only printable ASCII, and no `\\`".to_owned())
        }
        [b'\'', character, b'\''] => Ok(Operand::Char(*character)),
        [b'"', .., b'"'] => Ok(Operand::String(text[1..text.len() - 1].to_owned())),
        _ => {
            integer(text).or_else(|| floating(text)).ok_or(format!("`{text}` is not a number that AIDL has"))
        }
    }
}

/// `AidlConstantValue::ParseIntegral`. Hexadecimal is unsigned and then wraps; a leading 0 is not octal.
fn integer(text: &str) -> Option<Operand> {
    let suffixes = [
        ("u8", Width::Byte),
        ("u32", Width::Int),
        ("u64", Width::Long),
        ("l", Width::Long),
        ("L", Width::Long),
    ];
    let suffixed = suffixes.iter().find_map(|(suffix, width)| Some((text.strip_suffix(suffix)?, *width)));
    let digits = suffixed.map_or(text, |(digits, _)| digits);
    if digits.split('_').any(str::is_empty) {
        return None;
    }
    let digits = digits.replace('_', "");
    let hex = digits.strip_prefix("0x").or_else(|| digits.strip_prefix("0X"));
    let number = i128::from(hex.map_or_else(|| digits.parse(), |hex| u64::from_str_radix(hex, 16)).ok()?);
    let is_unsigned = hex.is_some() || text.contains('u');
    let fits = |width: &Width| if is_unsigned { number >> width.bits() == 0 } else { width.holds(number) };
    let width = match suffixed {
        // `u32` and `u64` do not set the width of a hexadecimal literal.
        Some(_) if hex.is_some() && (text.ends_with("u32") || text.ends_with("u64")) => {
            [Width::Int, Width::Long].into_iter().find(fits)
        }
        Some((_, width)) => Some(width).filter(fits),
        None if is_unsigned => [Width::Int, Width::Long].into_iter().find(fits),
        None => [Width::Byte, Width::Int, Width::Long].into_iter().find(fits),
    }?;
    Some(Operand::Integer(width.wrap(number), width))
}

fn floating(text: &str) -> Option<Operand> {
    let digits = text.strip_suffix('f').unwrap_or(text);
    let is_valid = text.contains(['.', 'e', 'E', 'f']) && digits.parse::<f64>().is_ok_and(f64::is_finite);
    is_valid.then(|| Operand::Floating(digits.to_owned()))
}

pub fn unary(operator: &str, operand: Operand) -> Computed {
    match (operator, operand) {
        ("+", operand @ (Operand::Integer(..) | Operand::Floating(_))) => Ok(operand),
        ("-", Operand::Floating(digits)) => Ok(Operand::Floating(
            digits.strip_prefix('-').map_or_else(|| format!("-{digits}"), str::to_owned),
        )),
        ("-", Operand::Integer(0, Width::Boolean)) => Err("`false` cannot be negated".to_owned()),
        ("-", operand @ Operand::Integer(_, Width::Boolean)) => Ok(operand),
        ("-", Operand::Integer(number, width)) => width.checked(-i128::from(number)),
        ("!", Operand::Integer(number, width)) => Ok(Operand::Integer((number == 0).into(), width)),
        ("~", Operand::Integer(number, width)) if width != Width::Boolean => {
            Ok(Operand::Integer(!number, width))
        }
        (_, operand) => Err(format!("`{operator}` does not apply to {}", operand.describe())),
    }
}

pub fn binary(left: Operand, operator: &str, right: Operand) -> Computed {
    match (left, right) {
        (Operand::Integer(left, left_width), Operand::Integer(right, right_width)) => {
            arithmetic(left.into(), operator, right.into(), left_width.max(right_width).max(Width::Int))
        }
        (Operand::String(left), Operand::String(right)) if operator == "+" => {
            if left.len() + right.len() > MAX_STRING {
                return Err(format!(
                    "this string is longer than {MAX_STRING} characters, which is the limit"
                ));
            }
            Ok(Operand::String(left + &right))
        }
        (left, right) => {
            Err(format!("`{operator}` does not apply to {} and {}", left.describe(), right.describe()))
        }
    }
}

fn arithmetic(left: i128, operator: &str, right: i128, width: Width) -> Computed {
    match operator {
        "/" | "%" if right == 0 => Err("this divides by zero".to_owned()),
        "+" => width.checked(left + right),
        "-" => width.checked(left - right),
        "*" => width.checked(left * right),
        "/" => width.checked(left / right),
        "%" => width.checked(left % right),
        "|" => width.checked(left | right),
        "^" => width.checked(left ^ right),
        "&" => width.checked(left & right),
        "<<" | ">>" if left < 0 => Err("a negative number cannot be shifted".to_owned()),
        "<<" | ">>" if right.abs() >= width.bits().into() => Err(width.overflow()),
        // A negative count shifts the other way, and a bit may move into the sign but not past it.
        "<<" | ">>" if (operator == ">>") == (right >= 0) => width.checked(left >> right.abs()),
        "<<" | ">>" if (left << right.abs()) >> width.bits() != 0 => Err(width.overflow()),
        "<<" | ">>" => Ok(Operand::Integer(width.wrap(left << right.abs()), width)),
        "==" => Ok(boolean(left == right)),
        "!=" => Ok(boolean(left != right)),
        "<" => Ok(boolean(left < right)),
        ">" => Ok(boolean(left > right)),
        "<=" => Ok(boolean(left <= right)),
        ">=" => Ok(boolean(left >= right)),
        "&&" => Ok(boolean(left != 0 && right != 0)),
        "||" => Ok(boolean(left != 0 || right != 0)),
        _ => unreachable!("the parser knows no operator {operator}"),
    }
}

impl Operand {
    fn describe(&self) -> &'static str {
        match self {
            Self::Integer(_, Width::Boolean) => "a boolean",
            Self::Integer(..) => "an integer",
            Self::Floating(_) => "a floating-point number",
            Self::Char(_) => "a character",
            Self::String(_) => "a string",
            Self::Array(_) => "an array",
        }
    }

    /// The value of an annotation's parameter, which has no declared type.
    pub fn untyped(&self) -> Value {
        match self {
            Self::Integer(number, Width::Boolean) => Value::Bool(*number != 0),
            Self::Integer(number, _) => Value::Int(*number),
            Self::Floating(digits) => Value::Double(as_compiled::<f64>(digits).to_bits()),
            Self::Char(character) => Value::Int((*character).into()),
            Self::String(text) => text.as_str().into(),
            Self::Array(items) => Value::List(items.iter().map(Self::untyped).collect()),
        }
    }

    /// `AidlConstantValue::ValueString`. A named type is taken for an enum.
    pub fn assigned_to(&self, ty: &Type) -> Computed<Value> {
        let narrowed = |number: i64, width: Width| match width.holds(number.into()) {
            true => Ok(Value::Int(number)),
            false if number >> width.bits() == 0 => Err(format!(
                "{number} does not fit `{ty}`, which is signed; `{number}u{}` wraps",
                width.bits()
            )),
            false => Err(format!("{number} does not fit `{ty}`")),
        };
        match (self, &ty.kind) {
            (Self::Integer(number, _), TypeKind::Boolean) => Ok(Value::Bool(*number != 0)),
            (Self::Integer(number, _), TypeKind::Byte) => narrowed(*number, Width::Byte),
            (Self::Integer(number, _), TypeKind::Int) => narrowed(*number, Width::Int),
            (Self::Integer(number, _), TypeKind::Long | TypeKind::Named { .. }) => Ok(Value::Int(*number)),
            (Self::Floating(digits), TypeKind::Float) => {
                Ok(Value::Float(as_compiled::<f32>(digits).to_bits()))
            }
            (Self::Floating(_), TypeKind::Double)
            | (Self::Char(_), TypeKind::Char)
            | (Self::String(_), TypeKind::String) => Ok(self.untyped()),
            (Self::Array(items), TypeKind::FixedArray(_, length)) if items.len() != *length => {
                Err(format!("`{ty}` needs {length} elements, and this has {}", items.len()))
            }
            (Self::Array(items), TypeKind::Array(element) | TypeKind::FixedArray(element, _)) => {
                items.iter().map(|item| item.assigned_to(element)).collect::<Computed<_>>().map(Value::List)
            }
            _ => Err(format!("{} is not a value of type `{ty}`", self.describe())),
        }
    }
}

/// The compiler writes floating-point values out with `std::to_string`, which keeps six decimals.
fn as_compiled<F: std::str::FromStr + std::fmt::Display + Default>(digits: &str) -> F {
    format!("{:.6}", digits.parse::<F>().unwrap_or_default()).parse().unwrap_or_default()
}
