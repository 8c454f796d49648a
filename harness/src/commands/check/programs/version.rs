//! A user's server that was built on an earlier, frozen version of its interface.

use std::path::PathBuf;

use crate::base::error::Result;
use crate::base::source::Text;
use crate::idl::aidl::Language;
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::{DeclKind, Model, TypeKind};
use crate::idl::value::Value;
use crate::judge::Subject;
use crate::project::blueprint::Tree;
use crate::project::{Loader, Unit};
use crate::runtime::session::Observation;

pub struct Frozen {
    pub number: i32,
    pub model: Model,
}

/// What a server answered to `getInterfaceVersion`. libbinder's proxy gives -1 if the call fails.
pub fn reported(observation: &Observation) -> Option<i32> {
    let ClientOutcome::Answered(Answer::Return { result, .. }) = &*observation.outcome else { return None };
    i32::try_from(result.get("version")?.as_int()?).ok().filter(|number| *number > 0)
}

impl Frozen {
    /// `None` if the unit's module has no such version.
    pub fn load(tree: &Tree, include: &[PathBuf], unit: &Unit, number: i32) -> Result<Option<Self>> {
        let Some(module) = tree.find(&unit.name) else { return Ok(None) };
        let library = Language::ALL.iter().find_map(|backend| {
            let name = Text {
                text: format!("{}-V{number}-{backend}", unit.name),
                span: module.properties.span.clone(),
            };
            tree.generated_library(&name).ok().flatten()
        });
        let Some((library, _)) = library else { return Ok(None) };
        Ok(Some(Self { number, model: Loader::new(include)?.library(&library)?.model }))
    }

    /// The method as this version has it.
    pub fn subject(&self, current: Subject) -> Option<Subject<'_>> {
        let decl = self.model.decls.get(&current.decl.name)?;
        Some(Subject::new(&self.model, decl, decl.interface()?.method_with_code(current.method.code)?))
    }

    /// A member of a union in `args` that this version lacks, and that its stubs therefore refuse.
    pub fn unknown_member(&self, Subject { model, method, .. }: Subject, args: &Value) -> Option<String> {
        let mut unknown = None;
        for argument in &method.arguments {
            model.visit(&argument.ty, args.get(&argument.name).unwrap_or(&Value::Null), &mut |ty, value| {
                if let (TypeKind::Named { name, .. }, [(member, _)]) = (&ty.kind, value.entries())
                    && let Some(decl) =
                        self.model.decls.get(name).filter(|it| matches!(it.kind, DeclKind::Union(_)))
                    && decl.fields().iter().all(|field| field.name != *member)
                {
                    unknown = Some(format!("{}.{member}", decl.simple_name()));
                }
            });
        }
        unknown
    }
}

/// `read` without the fields that `written` lacks. A newer reader leaves those at their defaults.
pub fn without_newer_fields(read: &Value, written: &Value) -> Value {
    match (read, written) {
        (Value::Record(entries), Value::Record(_)) => {
            Value::record(entries.iter().filter_map(|(name, value)| {
                Some((name.as_str(), without_newer_fields(value, written.get(name)?)))
            }))
        }
        (Value::List(read), Value::List(written)) if read.len() == written.len() => Value::List(
            read.iter().zip(written).map(|(read, written)| without_newer_fields(read, written)).collect(),
        ),
        _ => read.clone(),
    }
}
