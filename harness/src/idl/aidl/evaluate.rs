//! Evaluates expressions, following references to other constants and enum members.

use std::collections::HashMap;

use super::names::{Names, Scope};
use super::operators::{self, Operand, Width};
use super::syntax::{Expression, Form, Kind, Name};
use crate::base::source::{Diagnostic, Span, did_you_mean};

/// How deep evaluation may go, through operators and through constants that are not yet worked out.
const MAX_DEPTH: usize = 256;

/// `Err(None)` means that evaluation failed because of a mistake that is reported elsewhere.
pub type Evaluated = Result<Operand, Option<Diagnostic>>;

pub struct Evaluator<'a> {
    names: &'a Names,
    /// By owner and name. The entry is `None` while the member is being evaluated.
    members: HashMap<(String, String), Option<Evaluated>>,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(names: &'a Names) -> Self {
        Self { names, members: HashMap::new(), depth: 0 }
    }

    pub fn evaluate(&mut self, expression: &Expression, scope: Scope) -> Evaluated {
        if self.depth == MAX_DEPTH {
            let message =
                format!("constants depend on one another more than {MAX_DEPTH} deep, which is the limit");
            return Err(Some(expression.span.error(message)));
        }
        self.depth += 1;
        let evaluated = self.compute(expression, scope);
        self.depth -= 1;
        evaluated
    }

    fn compute(&mut self, expression: &Expression, scope: Scope) -> Evaluated {
        let placed = |message| Some(expression.span.error(message));
        match &expression.form {
            Form::Literal(text) => operators::literal(text).map_err(placed),
            Form::Reference { owner, member } => {
                self.reference(owner.as_ref(), member, scope, &expression.span)
            }
            Form::Array(items) => items
                .iter()
                .map(|item| self.evaluate(item, scope))
                .collect::<Result<_, _>>()
                .map(Operand::Array),
            Form::Parenthesised(inner) => self.evaluate(inner, scope),
            Form::Unary(operator, inner) => {
                operators::unary(operator, self.evaluate(inner, scope)?).map_err(placed)
            }
            Form::Chain(first, rest) => {
                rest.iter().try_fold(self.evaluate(first, scope)?, |left, (operator, right)| {
                    operators::binary(left, operator, self.evaluate(right, scope)?).map_err(placed)
                })
            }
        }
    }

    fn reference(&mut self, owner: Option<&Name>, member: &str, scope: Scope, at: &Span) -> Evaluated {
        let Some(owner) = owner else { return self.member(scope, member, at) };
        let name = self.names.qualified(&owner.text, scope);
        if let Some(owner) = self.names.scope(&name) {
            return self.member(owner, member, at);
        }
        let union = self.names.union_of_tag(&name).ok_or(None)?;
        let tag = union.decl.fields.iter().position(|field| field.name.text == member);
        let missing = || Some(at.error(format!("`{}` has no member `{member}`", union.name)));
        Ok(Operand::Integer(tag.ok_or_else(missing)? as i64, Width::Int))
    }

    /// A constant or an enum member of `owner`.
    pub fn member(&mut self, owner: Scope, member: &str, at: &Span) -> Evaluated {
        let key = (owner.name.to_owned(), member.to_owned());
        match self.members.get(&key) {
            // A failure was reported when it was first found.
            Some(Some(evaluated)) => return evaluated.clone().map_err(|_| None),
            Some(None) => return Err(Some(at.error(format!("the value of `{member}` depends on itself")))),
            None => self.members.insert(key.clone(), None),
        };
        let evaluated = self.define(owner, member, at).and_then(|value| match value {
            Operand::Array(_) => Err(Some(at.error(format!("`{member}` cannot be an array")))),
            value => Ok(value),
        });
        self.members.insert(key, Some(evaluated.clone()));
        evaluated
    }

    fn define(&mut self, owner: Scope, member: &str, at: &Span) -> Evaluated {
        let (constants, enumerators) = (&owner.decl.constants, &owner.decl.enumerators);
        if let Some(constant) = constants.iter().find(|constant| constant.name.text == member) {
            return self.evaluate(&constant.value, owner);
        }
        let Some(position) = enumerators.iter().position(|each| each.name.text == member) else {
            let what = if matches!(owner.decl.kind, Kind::Enum) { "member" } else { "constant" };
            let known =
                constants.iter().map(|each| &each.name).chain(enumerators.iter().map(|each| &each.name));
            let help = did_you_mean(member, known.map(|name| name.text.as_str()))
                .unwrap_or_else(|| format!("a member of another type is written `Type.{member}`"));
            let missing = at.error(format!("`{}` has no {what} `{member}`", owner.name)).help(help);
            return Err(owner.document.errors.is_empty().then_some(missing));
        };
        if let Some(value) = &enumerators[position].value {
            return self.evaluate(value, owner);
        }
        // `AidlEnumDeclaration`'s constructor: each member without a value is the one before plus 1.
        let Some(base) = enumerators[..position].iter().rposition(|each| each.value.is_some()) else {
            return Ok(Operand::Integer(position as i64, Width::Int));
        };
        let step = Operand::Integer((position - base) as i64, Width::Int);
        operators::binary(self.member(owner, &enumerators[base].name.text, at)?, "+", step)
            .map_err(|message| Some(enumerators[position].name.span.error(message)))
    }
}
