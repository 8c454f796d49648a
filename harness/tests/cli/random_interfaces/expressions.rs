//! Constant expressions. Their values are computed too, since AOSP's compiler refuses one that overflows.

use super::grammar::Grammar;

/// Values below this leave room in an `int` for one more operation.
const LIMIT: i64 = 1 << 15;

impl Grammar {
    /// An expression, and its value, whose size is below [`LIMIT`] squared.
    pub fn integer(&mut self, depth: u8) -> (String, i64) {
        if depth == 0 || self.chance(3) {
            return self.operand();
        }
        let ((left, a), (right, b)) = (self.integer(depth - 1), self.integer(depth - 1));
        let shift = self.random.u8(..12);
        let (text, value) = match self.random.u8(..14) {
            _ if a.abs() >= LIMIT || b.abs() >= LIMIT => return (left, a),
            0 => (format!("{left} + {right}"), a + b),
            1 => (format!("{left} - {right}"), a - b),
            2 => (format!("{left} * {right}"), a * b),
            3 if b != 0 => (format!("{left} / {right}"), a / b),
            4 if b != 0 => (format!("{left} % {right}"), a % b),
            5 if a >= 0 => (format!("{left} << {shift}"), a << shift),
            6 if a >= 0 => (format!("{left} >> {shift}"), a >> shift),
            7 => (format!("{left} & {right}"), a & b),
            8 => (format!("{left} ^ {right}"), a ^ b),
            9 => (format!("~{left}"), !a),
            10 if a != -128 => (format!("- {left}"), -a),
            // Without brackets, so that precedence decides.
            11 => (format!("{left} + {right} * 2 | 1 << {shift}"), (a + b * 2) | 1 << shift),
            _ => (format!("{left} | {right}"), a | b),
        };
        (format!("({text})"), value)
    }

    fn operand(&mut self) -> (String, i64) {
        let visible = self.constants.iter().filter(|each| self.can_name(&each.package, each.vintf));
        let visible: Vec<_> = visible.cloned().collect();
        if let Some(constant) = self.random.choice(visible).filter(|_| self.chance(3)) {
            let owner = self.spell(&constant.owner, &constant.package);
            return (format!("{owner}.{}", constant.name), constant.value);
        }
        let value = self.random.i64(0..300);
        match self.random.u8(..5) {
            0 => (format!("{value:#x}"), value),
            1 => (format!("-{value}"), -value),
            _ => (value.to_string(), value),
        }
    }

    /// A value for a constant or a default of a built-in type, if that type can have one.
    pub fn literal(&mut self, ty: &str) -> Option<String> {
        Some(match ty {
            "boolean" if self.chance(2) => {
                let (left, right) = (self.integer(1).0, self.integer(1).0);
                format!("{left} {} {right} {}", self.word("< > <= >= == !="), self.word("&&true ||false &&!false"))
            }
            "boolean" => self.word("true false").to_owned(),
            "byte" if self.oddity(4) => self.word("-128 -1 0xffu8 0x80u8").to_owned(),
            "byte" => self.word("0 1 127 0x7f 1<<6 3u8").to_owned(),
            "char" => self.word("'a' 'Z' '0' '~' '{' '%'").to_owned(),
            "int" if self.chance(3) => self.word("2147483647 -2147483648 0xffffffff 0x80000000 1_000").to_owned(),
            "long" if self.chance(2) => self
                .word("9223372036854775807 -9223372036854775807L 0xffffffffL 1L<<40 4294967296 0xffffffffffffffff")
                .to_owned(),
            "int" | "long" => self.integer(3).0,
            "float" => self.word("0.0f 1.5f -2.25f 1e3f .5f 16777216.0f").to_owned(),
            "double" if self.oddity(8) => self.word("1e-10 3.14159265358979").to_owned(),
            "double" => self.word("0.0 1.5 -2.25 1e10 -0.125").to_owned(),
            "String" if self.chance(4) => format!("{} + {}", self.text(), self.text()),
            "String" => self.text(),
            _ => return None,
        })
    }

    /// AOSP's compiler takes no escapes and only ASCII, but these mean something to a template or a parser.
    fn text(&mut self) -> String {
        format!(
            "\"{}\"",
            self.one_of(&["", "text", "a b", "{{ x }}", "}", "%s", "// no", "/* no */", "a.b.C", "'"])
        )
    }
}
