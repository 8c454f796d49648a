//! The user's `--cases` file.

mod read;
mod unique_keys;

use std::collections::HashSet;
use std::path::Path;

use serde_json::{Value as Json, json};

use super::{Answer, Case, Generator, Origin};
use crate::base::error::Result;
use crate::base::source::Source;
use crate::idl::model::{Decl, Method, Model, json};
use crate::idl::value::Value;

#[derive(Default)]
pub struct CaseFile(Vec<Entry>);

struct Entry {
    interface: String,
    method: String,
    name: String,
    args: Value,
    returns: Option<Value>,
    outs: Vec<(String, Value)>,
    /// The calls that a user's server is given first, once it has been started afresh.
    after: Option<Vec<Entry>>,
}

/// The interfaces that a case may name.
pub type Interfaces<'a> = [(&'a Model, &'a Decl)];

impl CaseFile {
    /// Reports every mistake in the file at once.
    pub fn read(path: &Path, interfaces: &Interfaces) -> Result<Self> {
        read::entries(&Source::read(path)?, interfaces).map(Self)
    }

    /// Adds the user's cases of `method` to `cases`. Values that the user left out are taken from the first of `cases`.
    /// A user's case replaces a generated case of the same name.
    pub fn add_to(&self, cases: &mut Vec<Case>, interface: &str, method: &Method) {
        let Some(usual) = cases.first().cloned() else { return };
        let entries =
            self.0.iter().filter(|entry| entry.interface == interface && entry.method == method.name);
        let names: HashSet<_> = entries.clone().map(|entry| &entry.name).collect();
        cases.retain(|case| !names.contains(&case.name));
        cases.extend(entries.filter_map(|entry| entry.case(&usual)));
    }

    /// The calls under `after`, if `case` is one of the user's and has that key.
    pub fn calls_before<'m>(
        &self,
        generator: Generator,
        model: &'m Model,
        (interface, method, case): (&str, &Method, &Case),
    ) -> Option<Vec<(&'m Decl, &'m Method, Case)>> {
        let is_it = |entry: &&Entry| {
            (&*entry.interface, &entry.method, &entry.name) == (interface, &method.name, &case.name)
        };
        let call = |entry: &Entry| {
            let decl = model.decls.get(&entry.interface)?;
            let method = decl.interface()?.method(&entry.method)?;
            let typical = generator.typical(method);
            Some((
                decl,
                method,
                entry.case(&generator.without_unsampled(method, &typical).unwrap_or(typical))?,
            ))
        };
        Some(self.0.iter().find(is_it)?.after.as_ref()?.iter().filter_map(call).collect())
    }
}

impl Entry {
    /// Values that the user left out are those of `usual`.
    fn case(&self, usual: &Case) -> Option<Case> {
        let Case { mut args, answer: Answer::Return { result, mut outs }, .. } = usual.clone() else {
            return None;
        };
        for (name, value) in self.args.entries() {
            args = args.with(name, value.clone());
            if outs.get(name).is_some() {
                outs = outs.with(name, value.clone());
            }
        }
        let outs = self.outs.iter().fold(outs, |outs, (name, value)| outs.with(name, value.clone()));
        let answer = Answer::Return { result: self.returns.clone().unwrap_or(result), outs };
        Some(Case { name: self.name.clone(), origin: Origin::User, args, answer })
    }
}

/// Calls of a user's server, each with its interface, as one entry of a cases file.
pub fn sequence_entry(model: &Model, calls: &[(&str, &Method, &Case)]) -> Option<Json> {
    let call = |(interface, method, case): &(&str, &Method, &Case)| json!({"interface": interface, "method": method.name, "args": json::arguments_to_json(model, method, &case.args)});
    let (last, before) = calls.split_last()?;
    let mut entry = call(last);
    entry["name"] = format!("shrunk-{}", last.2.name.trim_start_matches("shrunk-")).into();
    entry["after"] = before.iter().map(call).collect();
    Some(entry)
}

/// `case` as an entry of a cases file.
pub fn entry(model: &Model, interface: &str, method: &Method, case: &Case) -> Json {
    let args = json::arguments_to_json(model, method, &case.args);
    let mut entry = json!({"interface": interface, "method": method.name, "name": format!("shrunk-{}", case.name), "args": args});
    if let Answer::Return { result, outs } = &case.answer {
        method.result.iter().for_each(|ty| entry["returns"] = json::to_json(model, ty, result));
        if !outs.entries().is_empty() {
            entry["outs"] = json::arguments_to_json(model, method, outs).into();
        }
    }
    entry
}
