//! Turns syntax into the model. After a mistake a placeholder is used, so that later mistakes are found too.

mod types;

use std::collections::{BTreeSet, HashMap};

use super::annotations::{self, OF_TYPES, Place};
use super::evaluate::{Evaluated, Evaluator};
use super::framework;
use super::names::{Finder, Names, Scope};
use super::operators::Operand;
use super::syntax::{self, Kind, Name, qualify};
use crate::base::source::{Diagnostic, Span};
use crate::idl::model::{
    Annotation, Argument, Constant, Decl, DeclKind, Direction, Enum, Enumerator, Expression, Field,
    Interface, Method, Model, Type, TypeKind,
};
use crate::idl::value::Value;

/// `IBinder::FIRST_CALL_TRANSACTION`.
const FIRST_CALL_TRANSACTION: u32 = 1;

pub fn lower(names: &Names, finder: &dyn Finder, errors: &mut Vec<Diagnostic>) -> Model {
    let mut lowering =
        Lowering { names, finder, errors, evaluator: Evaluator::new(names), model: Model::default() };
    names.scopes().for_each(|scope| lowering.decl(scope));
    lowering.model
}

struct Lowering<'a> {
    names: &'a Names,
    finder: &'a dyn Finder,
    errors: &'a mut Vec<Diagnostic>,
    evaluator: Evaluator<'a>,
    model: Model,
}

impl Lowering<'_> {
    fn report(&mut self, at: &Span, message: impl Into<String>, help: impl Into<String>) {
        self.errors.push(at.error(message).help(help));
    }

    fn decl(&mut self, scope: Scope) {
        let syntax = scope.decl;
        self.require_distinct(syntax.constants.iter().map(|constant| &constant.name), "constants");
        self.require_distinct(syntax.fields.iter().map(|field| &field.name), "fields");
        self.require_distinct(syntax.enumerators.iter().map(|member| &member.name), "members");
        self.require_distinct(syntax.methods.iter().map(|method| &method.name), "methods");
        self.require_distinct(&syntax.type_parameters, "type parameters");
        let annotations = self.annotations(&syntax.annotations, Place::Decl, scope);
        let constants = syntax.constants.iter().map(|constant| self.constant(constant, scope)).collect();
        let fields = syntax.fields.iter().map(|field| self.field(field, scope)).collect();
        let kind = match &syntax.kind {
            Kind::Interface { .. } | Kind::ForwardInterface => DeclKind::Interface(Interface {
                descriptor: text_of(&annotations, "Descriptor").unwrap_or_else(|| scope.name.to_owned()),
                methods: self.methods(scope),
                version: None,
            }),
            Kind::Parcelable => DeclKind::Parcelable(fields),
            Kind::Union => DeclKind::Union(fields),
            Kind::Enum => DeclKind::Enum(self.enumeration(text_of(&annotations, "Backing"), scope)),
            Kind::Opaque(opaque) => {
                let is_framework = framework::is_framework_type(scope.name);
                DeclKind::Opaque(crate::idl::model::Opaque { is_framework, ..opaque.clone() })
            }
        };
        let package = match scope.document.package.as_str() {
            "" if syntax.name.text.contains('.') => framework::split_package(scope.name).0,
            package => package,
        };
        let decl = Decl {
            parent: scope.parent.map(str::to_owned),
            type_parameters: syntax.type_parameters.iter().map(|name| name.text.clone()).collect(),
            annotations,
            vintf: self.names.outwards(scope).any(|outer| is_annotated(outer.decl, "VintfStability")),
            constants,
            ..Decl::new(scope.name, package, kind, &syntax.name.span)
        };
        if matches!(decl.kind, DeclKind::Union(_)) {
            self.add_tag(&decl);
        }
        self.model.decls.insert(decl.name.clone(), decl);
    }

    /// Adds a union's `Tag` enum, as `UnionTagGenerater` in AOSP's `parser.cpp` does.
    fn add_tag(&mut self, union: &Decl) {
        let name = qualify(&union.name, "Tag");
        if let Some(own) = self.names.scope(&name) {
            self.report(&own.decl.name.span, "every union has a `Tag` already", "rename this type");
        }
        let members = union.fields().iter().zip(0..).map(|(field, value)| Enumerator {
            name: field.name.clone(),
            value,
            expression: None,
            span: field.span.clone(),
        });
        let backing = if union.has_annotation("FixedSize") { TypeKind::Byte } else { TypeKind::Int };
        let kind = DeclKind::Enum(Enum { backing, members: members.collect(), is_union_tag: true });
        let tag = Decl::new(&name, &union.package, kind, &union.span);
        let tag = Decl { parent: Some(union.name.clone()), vintf: union.vintf, ..tag };
        self.model.decls.insert(name, tag);
    }

    fn require_distinct<'n>(&mut self, names: impl IntoIterator<Item = &'n Name>, what: &str) {
        let mut seen = HashMap::new();
        for name in names {
            if let Some(other) = seen.insert(&name.text, &name.span) {
                let overloads = if what == "methods" { ", since AIDL has no overloading" } else { "" };
                let help = format!("the other is on line {}; rename one{overloads}", other.line());
                self.report(&name.span, format!("there are two {what} named `{}`", name.text), help);
            }
        }
    }

    /// Checks the annotations' places, and returns those that do not become part of a type.
    fn annotations(&mut self, written: &[syntax::Annotation], place: Place, scope: Scope) -> Vec<Annotation> {
        self.errors.extend(written.iter().filter_map(|annotation| annotations::misplaced(annotation, place)));
        let lower = |annotation: &syntax::Annotation| {
            let parameters = annotation.parameters.iter();
            let parameters =
                parameters.map(|(name, value)| (name.clone(), self.expression(value, None, scope)));
            Annotation { name: annotation.name.text.clone(), parameters: parameters.collect() }
        };
        written.iter().filter(|each| !OF_TYPES.contains(&&*each.name.text)).map(lower).collect()
    }

    fn expression(&mut self, written: &syntax::Expression, ty: Option<&Type>, scope: Scope) -> Expression {
        let evaluated = self.evaluator.evaluate(written, scope);
        let value = self.assign(evaluated, ty, &written.span);
        self.spelt(written, value, scope)
    }

    fn assign(&mut self, evaluated: Evaluated, ty: Option<&Type>, at: &Span) -> Value {
        let value = evaluated.and_then(|operand| match ty {
            Some(ty) => operand.assigned_to(ty).map_err(|message| Some(at.error(message))),
            None => Ok(operand.untyped()),
        });
        value.map_err(|error| self.errors.extend(error)).unwrap_or_default()
    }

    fn spelt(&mut self, written: &syntax::Expression, value: Value, scope: Scope) -> Expression {
        let mut uses = BTreeSet::new();
        written.visit_owners(&mut |owner| match self.named(owner, scope) {
            Some(name) if self.names.scope(&name).is_none() && framework::is_framework_type(&name) => {
                self.report(&owner.span, format!("`{name}` has no constants in AIDL"), "write the value out");
            }
            name => uses.extend(name),
        });
        let text = written.text(&|owner| self.names.qualified(&owner.text, scope));
        Expression { text, value, uses: uses.into_iter().collect() }
    }

    fn constant(&mut self, constant: &syntax::Constant, scope: Scope) -> Constant {
        let Name { text: name, span } = constant.name.clone();
        let ty = self.variable_type(&constant.ty, scope);
        let evaluated = self.evaluator.member(scope, &name, &span);
        let value = self.assign(evaluated, ty.as_ref(), &constant.value.span);
        Constant { name, ty: or_placeholder(ty), expression: self.spelt(&constant.value, value, scope), span }
    }

    fn field(&mut self, field: &syntax::Field, scope: Scope) -> Field {
        let Name { text: name, span } = field.name.clone();
        let ty = self.variable_type(&field.ty, scope);
        let default = field.default.as_ref().map(|default| self.expression(default, ty.as_ref(), scope));
        Field { name, ty: or_placeholder(ty), default, span }
    }

    fn enumeration(&mut self, backing: Option<String>, scope: Scope) -> Enum {
        let backing = match backing.as_deref() {
            None | Some("byte") => TypeKind::Byte,
            Some("int") => TypeKind::Int,
            Some("long") => TypeKind::Long,
            Some(other) => {
                let help = "`@Backing` takes `byte`, `int` or `long`";
                self.report(&scope.decl.name.span, format!("an enum cannot be backed by `{other}`"), help);
                TypeKind::Long
            }
        };
        let ty = Type::from(backing.clone());
        let members = scope.decl.enumerators.iter().map(|member| {
            let Name { text: name, span } = member.name.clone();
            let evaluated = self.evaluator.member(scope, &name, &span).and_then(|operand| {
                let (Operand::Integer(..), Err(message)) = (&operand, operand.assigned_to(&ty)) else {
                    return Ok(operand);
                };
                let counted = if member.value.is_none() {
                    "a member with no value is the one before plus 1; "
                } else {
                    ""
                };
                let wider = if ty.kind == TypeKind::Byte { "int" } else { "long" };
                let help = format!("{counted}`@Backing(type=\"{wider}\")` gives the enum more room");
                Err(Some(span.error(message).help(help)))
            });
            let value = self.assign(evaluated, Some(&ty), &span);
            let number = value.as_int().unwrap_or_default();
            let expression = member.value.as_ref().map(|written| self.spelt(written, value, scope));
            Enumerator { name, value: number, expression, span }
        });
        Enum { backing, members: members.collect(), is_union_tag: false }
    }

    fn methods(&mut self, scope: Scope) -> Vec<Method> {
        let methods = &scope.decl.methods;
        if let Some(odd) = methods.iter().find(|method| method.id.is_some() != methods[0].id.is_some()) {
            self.report(&odd.name.span, "only some methods have an id", "give every method an id, or none");
        }
        let mut ids = HashMap::new();
        for method in methods {
            if let Some((id, other)) = method.id.and_then(|id| Some((id, ids.insert(id, &method.name.text)?)))
            {
                self.report(&method.name.span, format!("`{other}` has the id {id} too"), "give each its own");
            }
        }
        methods.iter().zip(0..).map(|(method, position)| self.method(method, position, scope)).collect()
    }

    fn method(&mut self, method: &syntax::Method, position: u32, scope: Scope) -> Method {
        self.require_distinct(method.arguments.iter().map(|argument| &argument.name), "arguments");
        let lowered = Method {
            name: method.name.text.clone(),
            code: FIRST_CALL_TRANSACTION + method.id.unwrap_or(position),
            has_explicit_id: method.id.is_some(),
            oneway: method.oneway || matches!(scope.decl.kind, Kind::Interface { oneway: true }),
            arguments: method.arguments.iter().map(|argument| self.argument(argument, scope)).collect(),
            result: self.result_type(&method.result, scope),
            annotations: self.annotations(&method.result.annotations, Place::Method, scope),
            span: method.name.span.clone(),
        };
        let has_out = lowered.arguments.iter().any(|argument| argument.direction.is_out());
        if lowered.oneway && (lowered.result.is_some() || has_out) {
            let what = if has_out { "have `out` arguments" } else { "return a value" };
            let message = format!("the oneway method `{}` cannot {what}", lowered.name);
            self.report(&lowered.span, message, "remove `oneway`, or answer through a callback");
        }
        lowered
    }

    fn argument(&mut self, argument: &syntax::Argument, scope: Scope) -> Argument {
        let Name { text: name, span } = argument.name.clone();
        let ty = self.variable_type(&argument.ty, scope);
        if let Some(ty) = &ty {
            match (argument.direction, self.may_be_out(ty)) {
                (None, true) => {
                    let help = "write `in`, `out` or `inout` before its type";
                    self.report(&span, format!("`{name}` needs a direction, as every `{ty}` does"), help);
                }
                (Some(Direction::Out | Direction::InOut), false) => {
                    let help = "return it, or put it in a parcelable or an array";
                    self.report(&span, format!("`{name}` can only be `in`, as every `{ty}`"), help);
                }
                _ => {}
            }
        }
        Argument {
            name,
            direction: argument.direction.unwrap_or(Direction::In),
            ty: or_placeholder(ty),
            span,
        }
    }
}

fn or_placeholder(ty: Option<Type>) -> Type {
    ty.unwrap_or_else(|| TypeKind::Int.into())
}

fn is_annotated(decl: &syntax::Decl, name: &str) -> bool {
    decl.annotations.iter().any(|annotation| annotation.name.text == name)
}

/// The string that an annotation of one parameter is given.
fn text_of(annotations: &[Annotation], name: &str) -> Option<String> {
    annotations.iter().find(|annotation| annotation.name == name)?.parameters.first()?.1.value.as_string()
}
