//! Where in a call a finding is: on which leg, and in which of the case's values.

use super::case_call::CaseCall;
use crate::cases::Answer;
use crate::cases::hazards::Leg;
use crate::idl::model::{Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::rules::{Finding, Rule};

/// Picks values of a case by their type and content.
pub type Feature<'a> = &'a dyn Fn(&Type, &Value) -> bool;

pub struct Site<'a> {
    model: &'a Model,
    field: Option<&'a str>,
    /// What travels on the finding's leg, in order.
    values: Vec<(&'a str, &'a Type, &'a Value)>,
}

impl<'a> Site<'a> {
    /// `None` for a finding that is not about values, such as a wrong code or a crash.
    pub fn of(call: &CaseCall<'a>, finding: &'a Finding) -> Option<Self> {
        let is_unsent = call.observation.call().is_none();
        let leg = match finding.rule {
            Rule::CallNotSent | Rule::RequestDiffers | Rule::MethodNotRun | Rule::ArgumentDiffers => {
                Leg::Request
            }
            Rule::ValueNotExpressible if is_unsent => Leg::Request,
            Rule::ValueNotExpressible | Rule::ReplyDiffers | Rule::ResultDiffers => Leg::Reply,
            _ => return None,
        };
        let method = call.subject.method;
        let (result, record) = match (leg, &call.case.answer) {
            (Leg::Request, _) => (None, &call.case.args),
            (Leg::Reply, Answer::Return { result, outs }) => (Some(result), outs),
            (Leg::Reply, Answer::Throw(_)) => return None,
        };
        // A caller has to make an `out` array too, though it does not send it.
        let arguments =
            method.arguments.iter().filter(|each| leg == Leg::Reply || is_unsent || each.direction.is_in());
        let arguments =
            arguments.filter_map(|each| Some((each.name.as_str(), &each.ty, record.get(&each.name)?)));
        let result = method.result.as_ref().zip(result).map(|(ty, value)| ("result", ty, value));
        let values = result.into_iter().chain(arguments).collect();
        Some(Self { model: call.subject.model, field: finding.field.as_deref(), values })
    }

    /// Whether any value on this leg has `feature`.
    pub fn carries(&self, feature: Feature) -> bool {
        self.values.iter().any(|(_, ty, value)| self.holds(ty, value, feature))
    }

    /// Whether the finding's field is, or is inside, a value with `feature`. With no field, any on the leg will do.
    pub fn is_within(&self, feature: Feature) -> bool {
        match self.field {
            Some(_) => self.path().iter().any(|(ty, value)| feature(ty, value)),
            None => self.carries(feature),
        }
    }

    /// Whether the finding is in no earlier argument than the first with `feature`.
    pub fn is_not_before(&self, feature: Feature) -> bool {
        let last = self.values.iter().position(|(name, ..)| Some(*name) == self.steps().next());
        let so_far = &self.values[..last.map_or(self.values.len(), |last| last + 1)];
        so_far.iter().any(|(_, ty, value)| self.holds(ty, value, feature))
    }

    fn holds(&self, ty: &Type, value: &Value, feature: Feature) -> bool {
        let mut found = false;
        self.model.visit(ty, value, &mut |ty, value| found |= feature(ty, value));
        found
    }

    fn steps(&self) -> impl Iterator<Item = &str> {
        self.field.unwrap_or_default().split(['.', '[', ']']).filter(|step| !step.is_empty())
    }

    /// The values on the way to the field, outermost first. Of a holder or a map, all that is inside is on it.
    fn path(&self) -> Vec<(Type, Value)> {
        let mut steps = self.steps();
        let first = steps.next();
        let outermost = self.values.iter().find(|(name, ..)| Some(*name) == first);
        let mut path = Vec::from_iter(outermost.map(|(_, ty, value)| ((*ty).clone(), (*value).clone())));
        while let Some((ty, value)) = path.last().cloned() {
            let inner = match (&ty.kind, &value, steps.next()) {
                (TypeKind::ParcelableHolder | TypeKind::Map(_), ..) => {
                    self.model.visit(&ty, &value, &mut |ty, value| path.push((ty.clone(), value.clone())));
                    None
                }
                (_, Value::List(items), Some(step)) => {
                    ty.element().cloned().zip(step.parse().ok().and_then(|index: usize| items.get(index)))
                }
                (TypeKind::Named { .. }, Value::Record(_), Some(step)) => {
                    let field = self.model.fields_in(&ty).iter().find(|field| field.name == step).cloned();
                    field.map(|field| field.ty).zip(value.get(step))
                }
                _ => None,
            };
            let Some((ty, value)) = inner else { break };
            path.push((ty, value.clone()));
        }
        path
    }
}
