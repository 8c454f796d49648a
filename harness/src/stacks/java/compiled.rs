//! Puts a library's own stubs, proxies and parcelables in the place of the generated ones.
//!
//! The peer is first compiled against generated classes of the same names and signatures, so the library's link.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use super::{glue, libraries};
use crate::base::cache::Key;
use crate::base::error::{Context, Result};
use crate::base::tool;
use crate::idl::model::{Decl, DeclKind, Model};
use crate::platform::jar;
use crate::stacks::backend::Job;

/// The types of a jar or an aar whose classes are laid out as `aidl` generates them.
#[derive(Debug, Clone, Default)]
pub struct Compiled {
    pub library: PathBuf,
    /// The members that each class has, by the type's name.
    members: BTreeMap<String, Vec<String>>,
}

impl Compiled {
    pub fn add(&mut self, decl: &Decl) {
        self.members.insert(decl.name.clone(), members(decl));
    }

    pub fn has(&self, name: &str) -> bool {
        self.members.contains_key(name)
    }

    /// Whether a peer built from `model` runs the library's class for `name`. It does not if it lacks a member. A class
    /// reaches the private members of those nested with it, so they are all replaced or none is.
    pub fn runs(&self, model: &Model, name: &str) -> bool {
        let is_replaceable = |decl: &Decl| {
            matches!(decl.kind, DeclKind::Enum(_)) || self.members.get(&decl.name) == Some(&members(decl))
        };
        self.has(name)
            && model.decls.contains_key(name)
            && model.with_nested(model.outermost(name)).all(is_replaceable)
    }

    pub(super) fn add_to(&self, key: Key) -> Result<Key> {
        if self.members.is_empty() {
            return Ok(key);
        }
        let contents = tool::read(&self.library)?;
        Ok(key.with(contents).with(format!("{:?}", self.members)))
    }

    /// `classes` is the folder that the peer was compiled into.
    pub(super) fn install(&self, job: &Job, classes: &Path) -> Result<()> {
        let replaced = self.members.keys().filter(|name| self.runs(job.model, name));
        let stems: Vec<_> =
            replaced.map(|it| glue::binary_name(job.model.outermost(it)).replace('.', "/")).collect();
        if stems.is_empty() {
            return Ok(());
        }
        let is_replacement = |entry: &str| {
            let mut rests = stems.iter().filter_map(|stem| entry.strip_prefix(stem));
            entry.ends_with(".class") && rests.any(|rest| rest.starts_with(['$', '.']) && !rest.contains('/'))
        };
        let reading = || format!("read {}", self.library.display());
        for (part, contents) in jar::jars_in(&self.library).context(reading)?.into_iter().enumerate() {
            for (entry, class) in jar::unpack(Cursor::new(&contents), is_replacement).context(reading)? {
                tool::write(&classes.join(entry), class)?;
            }
            // The classes may use any other of the library's.
            tool::write(&job.out.join(libraries::LIBRARIES).join(format!("compiled.{part}.jar")), contents)?;
        }
        Ok(())
    }
}

fn members(decl: &Decl) -> Vec<String> {
    let methods = decl.methods().iter().map(|method| {
        let types = method.types().map(|ty| format!(" {}", ty.kind));
        method.name.clone() + &String::from_iter(types)
    });
    methods.chain(decl.fields().iter().map(|field| field.name.clone())).collect()
}
