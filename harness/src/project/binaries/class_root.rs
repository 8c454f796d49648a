//! The parcelables of a library, whether or not an interface uses them. Some travel only in a `Bundle` or an `Intent`.

use std::sync::Arc;

use super::{Binary, names};
use crate::base::cache::Key;
use crate::base::source::{Source, Span};
use crate::idl::aidl::split_package;
use crate::idl::model::{Decl, DeclKind, Model, Opaque};
use crate::project::classes::{Class, ClassRoot};

impl Binary {
    /// Those that can be run and have their names, and that `is_wanted` picks by name. The text of each one's source is
    /// a digest of its class files.
    pub fn class_root(&self, is_wanted: impl Fn(&str) -> bool) -> ClassRoot {
        let (mut model, mut classes) = (Model::default(), Vec::new());
        for class in self.classes.mentioning("CREATOR").filter_map(|name| self.classes.get(name)) {
            let is_parcelable = class.field("CREATOR").is_some() && !class.is_interface && !self.is_dex;
            let Some(name) = names::of_class(&class.name).filter(|name| is_parcelable && is_wanted(name))
            else {
                continue;
            };
            let text = self.classes.with_nested(&class.name).fold(Key::default(), Key::with).digest();
            let source = Arc::new(Source { path: self.span(&class.name).source.path.clone(), text });
            let (kind, span) = (DeclKind::Opaque(Opaque::default()), Span { source, range: 0..0 });
            model.decls.insert(name.clone(), Decl::new(&name, split_package(&name).0, kind, &span));
            classes.push(Class { name, file: self.path.clone(), is_asked_for: true });
        }
        self.lend_classes(&mut model);
        ClassRoot { root: self.path.clone(), classes, model }
    }
}
