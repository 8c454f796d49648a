//! The grammar of constant expressions, which has C's precedence.

use super::cursor::{Parsed, Parser};
use super::lexer::Kind;
use super::syntax::{Expression, Form, Name};

/// The binary operators, from the lowest precedence to the highest.
const PRECEDENCE: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

impl Parser<'_> {
    pub fn expression(&mut self) -> Parsed<Expression> {
        self.chain(0)
    }

    fn chain(&mut self, level: usize) -> Parsed<Expression> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.nested(Self::operand) };
        let first = self.chain(level + 1)?;
        let mut rest = Vec::new();
        while let Some(operator) = self.operator(operators) {
            rest.push((operator, self.chain(level + 1)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        Ok(Expression { span: self.since(&first.span), form: Form::Chain(Box::new(first), rest) })
    }

    fn operator(&mut self, among: &[&'static str]) -> Option<&'static str> {
        let is_shift = (self.text(), self.text_ahead(1)) == (">", ">")
            && self.ahead(0).range.end == self.ahead(1).range.start;
        let text = if is_shift { ">>" } else { self.text() };
        let operator = among.iter().find(|operator| **operator == text)?;
        if is_shift {
            self.advance();
        }
        self.advance();
        Some(operator)
    }

    fn operand(&mut self) -> Parsed<Expression> {
        let start = self.here();
        let form = if let Some(operator) = self.operator(&["+", "-", "!", "~"]) {
            Form::Unary(operator, Box::new(self.nested(Self::operand)?))
        } else if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            Form::Parenthesised(Box::new(inner))
        } else if self.eat("{") {
            Form::Array(self.list("}", Self::expression)?)
        } else if matches!(self.ahead(0).kind, Kind::Number | Kind::String | Kind::Char)
            || matches!(self.text(), "true" | "false")
        {
            Form::Literal(self.advance().to_owned())
        } else {
            let Name { text, span } = self.dotted("a value")?;
            match text.rsplit_once('.') {
                Some((owner, member)) => {
                    self.mentions.push(owner.to_owned());
                    let owner = Some(Name { text: owner.to_owned(), span });
                    Form::Reference { owner, member: member.to_owned() }
                }
                None => Form::Reference { owner: None, member: text },
            }
        };
        Ok(Expression { form, span: self.since(&start) })
    }
}

impl Expression {
    /// Visits the name of each type whose member this refers to.
    pub fn visit_owners(&self, visit: &mut impl FnMut(&Name)) {
        match &self.form {
            Form::Literal(_) => {}
            Form::Reference { owner, .. } => owner.iter().for_each(visit),
            Form::Array(items) => items.iter().for_each(|item| item.visit_owners(visit)),
            Form::Parenthesised(inner) | Form::Unary(_, inner) => inner.visit_owners(visit),
            Form::Chain(first, rest) => {
                first.visit_owners(visit);
                rest.iter().for_each(|(_, operand)| operand.visit_owners(visit));
            }
        }
    }

    /// The expression as text, with single spaces, and with each type's name as `qualified` returns it.
    pub fn text(&self, qualified: &impl Fn(&Name) -> String) -> String {
        match &self.form {
            Form::Literal(text) | Form::Reference { owner: None, member: text } => text.clone(),
            Form::Reference { owner: Some(owner), member } => format!("{}.{member}", qualified(owner)),
            Form::Array(items) => {
                format!(
                    "{{{}}}",
                    items.iter().map(|item| item.text(qualified)).collect::<Vec<_>>().join(", ")
                )
            }
            Form::Parenthesised(inner) => format!("({})", inner.text(qualified)),
            Form::Unary(operator, inner) => format!("{operator}{}", inner.text(qualified)),
            Form::Chain(first, rest) => {
                rest.iter().fold(first.text(qualified), |text, (operator, operand)| {
                    text + " " + operator + " " + &operand.text(qualified)
                })
            }
        }
    }
}
