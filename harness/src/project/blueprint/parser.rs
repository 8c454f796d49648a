//! Parses and evaluates one Android.bp. The grammar is that of Blueprint's `parser/parser.go`.

use std::sync::Arc;

use super::lexer::{self, Token};
use super::value::{Kind, Properties, Value};
use crate::base::source::{Diagnostic, Source, Span, Text};
use crate::platform::cpu::Cpu;

const DEEPEST_NESTING: usize = 64;
/// The most bytes that expanding variables may copy. Each line can double a value, so a small file could fill memory.
const MOST_COPIED: usize = 32 << 20;

type Parsed<T> = Result<T, Diagnostic>;

pub struct File {
    /// Each module's type, and its properties as a map.
    pub modules: Vec<(String, Value)>,
    /// The variables that the files in the folders below inherit.
    pub variables: Properties,
    /// The further files that its `build` variable names.
    pub more_files: Vec<Text>,
}

pub fn parse(source: &Arc<Source>, inherited: Properties, cpu: Cpu) -> Parsed<File> {
    let mut parser =
        Parser { tokens: lexer::tokens(source)?, next: 0, variables: inherited, depth: 0, copied: 0, cpu };
    let mut modules = Vec::new();
    while *parser.peek() != Token::End {
        modules.extend(parser.definition()?);
    }
    // Blueprint's `parseOne` takes these three out of the scope that a file inherits.
    let own = ["build", "subdirs", "optional_subdirs"]
        .iter()
        .filter_map(|name| parser.variables.remove_entry(*name));
    let own = Value { kind: Kind::Map(own.collect()), span: parser.span() };
    Ok(File { modules, variables: parser.variables, more_files: own.texts("build")? })
}

struct Parser {
    tokens: Vec<(Token, Span)>,
    next: usize,
    variables: Properties,
    depth: usize,
    copied: usize,
    cpu: Cpu,
}

impl Parser {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1.clone()
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = *self.peek() == Token::Symbol(symbol);
        self.next += usize::from(found);
        found
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        self.span().error(format!("expected {wanted}, found {}", self.peek()))
    }

    fn expect(&mut self, symbol: char) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    fn name(&mut self, wanted: &str) -> Parsed<String> {
        let Token::Name(name) = self.peek().clone() else { return Err(self.unexpected(wanted)) };
        self.next += 1;
        Ok(name)
    }

    /// Parses comma-separated items, and then `close`.
    fn items<T>(&mut self, close: char, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(',') && *self.peek() != Token::Symbol(close) {
                return Err(self
                    .unexpected(&format!("`,` or `{close}`"))
                    .help("is a comma missing before this?"));
            }
        }
        Ok(items)
    }

    /// Parses a module, or a variable assignment, for which it returns `None`.
    fn definition(&mut self) -> Parsed<Option<(String, Value)>> {
        let span = self.span();
        let name = self.name("a module or a variable")?;
        // The bracketed form is the older one, which Blueprint still reads.
        for (open, separator, close) in [('{', ':', '}'), ('(', '=', ')')] {
            if self.eat(open) {
                return Ok(Some((name, Value { kind: self.map(separator, close)?, span })));
            }
        }
        let appends = self.eat('+');
        if !self.eat('=') {
            return Err(self.unexpected("`{`, `=` or `+=`"));
        }
        let value = self.expression()?;
        let value = match (self.variables.remove(&name), appends) {
            (Some(earlier), true) => earlier.plus(value)?,
            (None, false) => value,
            (None, true) => return Err(span.error(format!("`{name}` is not set yet"))),
            (Some(earlier), false) => {
                let mistake = Diagnostic::new(format!("`{name}` is already set, at {}", earlier.span));
                return Err(mistake.at(&span).help("append to it with `+=`"));
            }
        };
        self.variables.insert(name, value);
        Ok(None)
    }

    fn map(&mut self, separator: char, close: char) -> Parsed<Kind> {
        let mut properties = Properties::new();
        self.items(close, |parser| {
            let span = parser.span();
            let name = parser.name(&format!("a property or `{close}`"))?;
            parser.expect(separator)?;
            match properties.insert(name.clone(), parser.expression()?) {
                Some(_) => Err(span.error(format!("the property `{name}` is given twice"))),
                None => Ok(()),
            }
        })?;
        Ok(Kind::Map(properties))
    }

    fn expression(&mut self) -> Parsed<Value> {
        self.depth += 1;
        if self.depth > DEEPEST_NESTING {
            return Err(self.span().error(format!("values nest more than {DEEPEST_NESTING} deep")));
        }
        let mut sum = self.term()?;
        while self.eat('+') {
            sum = sum.plus(self.term()?)?;
        }
        self.depth -= 1;
        Ok(sum)
    }

    fn term(&mut self) -> Parsed<Value> {
        let span = self.span();
        let sign = if self.eat('-') { -1 } else { 1 };
        let token = self.peek().clone();
        match token {
            Token::Number(_) => {}
            Token::Name(_) | Token::Text(_) | Token::Symbol('[' | '{') if sign == 1 => {}
            _ => return Err(self.unexpected("a value")),
        }
        self.next += 1;
        let kind = match token {
            Token::Number(number) => Kind::Number(sign * number),
            Token::Text(text) => Kind::Text(text),
            Token::Name(name) => match name.as_str() {
                "true" | "false" => Kind::Bool(name == "true"),
                "unset" => Kind::Unset,
                "select" => return self.select(span),
                _ => return self.variable(name, span),
            },
            Token::Symbol('[') => Kind::List(self.items(']', Self::expression)?),
            _ => self.map(':', '}')?,
        };
        Ok(Value { kind, span })
    }

    fn variable(&mut self, name: String, span: Span) -> Parsed<Value> {
        let Some(value) = self.variables.get(&name) else {
            return Ok(Value { kind: Kind::Undefined(name), span });
        };
        self.copied += value.weight();
        if self.copied > MOST_COPIED {
            return Err(span.error(format!("variables expand to over {} MB", MOST_COPIED >> 20)));
        }
        Ok(value.clone())
    }

    /// `select(condition, { pattern: value, … })`. The first case that matches is taken.
    fn select(&mut self, span: Span) -> Parsed<Value> {
        self.expect('(')?;
        let conditions = self.one_or_tuple(Self::condition)?;
        self.expect(',')?;
        self.expect('{')?;
        let cases = self.items('}', |parser| {
            let mut conditions = conditions.iter().copied();
            let matches = parser.one_or_tuple(|parser| parser.pattern(conditions.next().flatten()))?;
            parser.expect(':')?;
            let value = parser.expression()?;
            Ok(matches.iter().all(|matches| *matches).then_some(value))
        })?;
        self.eat(',');
        self.expect(')')?;
        Ok(cases.into_iter().flatten().next().unwrap_or(Value { kind: Kind::Unset, span }))
    }

    fn one_or_tuple<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.eat('(') { self.items(')', item) } else { Ok(vec![item(self)?]) }
    }

    /// Parses a condition, and returns its value for a device whose product sets no variable and no flag.
    fn condition(&mut self) -> Parsed<Option<&'static str>> {
        let function = self.name("a condition such as `os()`")?;
        self.expect('(')?;
        self.items(')', Self::expression)?;
        Ok(match function.as_str() {
            "arch" => Some(self.cpu.name()),
            "os" => Some("android"),
            _ => None,
        })
    }

    fn pattern(&mut self, condition: Option<&str>) -> Parsed<bool> {
        let span = self.span();
        if *self.peek() == Token::Name("any".to_owned()) {
            self.next += 1;
            if self.eat('@') {
                let name = self.name("a name")?;
                let bound = condition.map(|text| (name, Value { kind: Kind::Text(text.to_owned()), span }));
                self.variables.extend(bound);
            }
            return Ok(condition.is_some());
        }
        Ok(match self.expression()?.kind {
            Kind::Undefined(name) => name == "default",
            Kind::Text(text) => condition == Some(&text),
            Kind::Bool(wanted) => !wanted && condition.is_none(),
            _ => false,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVERYTHING: &str = r#"
        /* é */ common = ["a" + "\x62", `c\n`]
        common += ["d"]
        sizes = { size: 1, names: ["x"] } + { size: -3, names: ["y"] }
        cc_binary { // comment
            srcs: common + select((arch(), release_flag("F")), {
                ("arm64", default): ["arm"],
                (default, true): ["flag"],
                (any @ machine, default): [machine],
            }),
            stem: select(soong_config_variable("a", "b"), { "on": "x", default: unset, }),
            nested: sizes,
            cflags: from_above,
        }
        old(name = "old")
    "#;

    fn read(text: &str) -> Parsed<File> {
        parse(&Source::of("Android.bp", text), Properties::new(), Cpu::HOST)
    }

    #[test]
    fn variables_sums_and_selects_are_evaluated() {
        let file = read(EVERYTHING).unwrap();
        let module = &file.modules[0].1;
        let texts = |path| module.texts(path).unwrap().into_iter().map(|each| each.text).collect::<Vec<_>>();
        assert_eq!(texts("srcs"), ["ab", "c\\n", "d", "x86_64"]);
        assert_eq!(texts("nested.names"), ["x", "y"]);
        assert!(matches!(module.get("nested.size").unwrap().unwrap().kind, Kind::Number(-2)));
        assert!(module.text("stem").unwrap().is_none());
        assert_eq!(module.texts("cflags").unwrap_err().message, "the variable `from_above` is not set");
        assert_eq!(file.modules[1].1.text("name").unwrap().unwrap().text, "old");
    }

    #[test]
    fn mistakes_are_named_at_their_line() {
        let doubling: String = (0..40).map(|n| format!("v{} = v{n} + v{n} ", n + 1)).collect();
        for (text, message) in [
            ("m { a: 1\n b: 2 }", "expected `,` or `}`, found `b`"),
            ("m { a: 1,\n a: 2 }", "given twice"),
            ("m {\n a: \"x\n }", "does not end"),
            ("a = []\na = []", "already set"),
            ("\na = [] + \"x\"", "cannot add a string to a list"),
            ("m {\n a: 1,\n", "the end of the file"),
            (&format!("\na = {}", "[".repeat(10_000)), "nest more than"),
            (&format!("v0 = \"x\"\n{doubling}"), "expand to over"),
        ] {
            let mistake = read(text).err().unwrap();
            assert!(mistake.message.contains(message), "{mistake}");
            assert_eq!(mistake.span.unwrap().line(), 2, "{message}");
        }
    }

    #[test]
    fn a_mangled_file_is_read_or_refused_at_a_place_in_it() {
        let mut refused = 0;
        for text in crate::base::source::mangle::text(EVERYTHING, 3000) {
            if let Err(mistake) = read(&text) {
                assert!(text.get(mistake.span.unwrap().range).is_some(), "{text}");
                refused += 1;
            }
        }
        assert!((1000..3000).contains(&refused), "{refused}");
    }
}
