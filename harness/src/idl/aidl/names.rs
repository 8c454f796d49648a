//! Which declaration a name means, and which files must be read to know.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use super::framework;
use super::syntax::{Decl, Document, Kind, Name, outer_names, qualify};
use crate::base::error::{Mistakes, Result};
use crate::base::source::{Diagnostic, closest};
use crate::idl::model::TypeKind;

/// Names that may be imported though no file declares them: `AidlTypenames::IsIgnorableImport`.
const NEED_NO_FILE: [&str; 11] = [
    "android.content.Context",
    "android.os.IBinder",
    "android.os.IInterface",
    "android.os.Parcel",
    "android.os.ParcelFileDescriptor",
    "android.os.Parcelable",
    "java.io.FileDescriptor",
    "java.lang.CharSequence",
    "java.lang.String",
    "java.util.List",
    "java.util.Map",
];

const MAX_SUGGESTIONS: usize = 100;

/// The built-in type that is written so, by its plain name.
pub fn built_in(written: &str) -> Option<&'static str> {
    let plain = if NEED_NO_FILE.contains(&written) { simple(written) } else { written };
    built_in_names().find(|name| *name == plain)
}

fn built_in_names<'a>() -> impl Iterator<Item = &'a str> {
    TypeKind::PLAIN.into_iter().map(|(name, _)| name).chain(["void", "List", "Map"])
}

fn simple(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

/// Where imported files come from.
pub trait Finder {
    /// The file that should declare the qualified `name`, which may be of a nested type.
    fn find(&mut self, name: &str, importer: &Document) -> Result<Option<Arc<Document>>>;

    /// The qualified names that could be imported, for suggestions.
    fn known_names(&self) -> Vec<String>;
}

/// These files are all that there is to import.
impl Finder for Vec<Arc<Document>> {
    fn find(&mut self, name: &str, _: &Document) -> Result<Option<Arc<Document>>> {
        Ok(self.iter().find(|document| document.declares(name)).cloned())
    }

    fn known_names(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A declaration, as the place where names are looked up.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub name: &'a str,
    pub parent: Option<&'a str>,
    pub decl: &'a Decl,
    pub document: &'a Document,
}

struct Entry {
    document: Arc<Document>,
    /// The declaration's index in the file, followed by its index in each declaration that it is nested in.
    route: Vec<usize>,
    parent: Option<String>,
}

/// Every declaration in a set of files and in the files that they import.
#[derive(Default)]
pub struct Names {
    entries: BTreeMap<String, Entry>,
    documents: Vec<Arc<Document>>,
    /// The qualified names that each of `documents` declares, nested ones included.
    declared_by: HashMap<*const Document, Vec<String>>,
    /// The names, without extension, of the files that have a syntax error.
    broken_files: BTreeSet<String>,
    /// Names that are missing for a reason that has already been reported.
    already_reported: BTreeSet<String>,
    suggestions: Cell<usize>,
}

impl Names {
    pub fn gather(
        documents: &[Arc<Document>],
        finder: &mut dyn Finder,
        errors: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut names = Self::default();
        documents.iter().for_each(|document| names.add(document, errors));
        let mut next = 0;
        while let Some(document) = names.documents.get(next).cloned() {
            next += 1;
            for import in document.imports.iter().filter(|import| !NEED_NO_FILE.contains(&&*import.text)) {
                names.fetch(&import.text, &document, finder, errors);
                errors.extend(names.check_import(import, &document, finder));
            }
            let scopes =
                names.declared_by[&Arc::as_ptr(&document)].iter().filter_map(|name| names.scope(name));
            let mentions = scopes.flat_map(|scope| scope.decl.mentions.iter().map(move |name| (name, scope)));
            let wanted: BTreeSet<_> = mentions
                .filter(|(name, scope)| built_in(name).is_none() && !scope.has_type_parameter(name))
                .map(|(name, scope)| names.in_scope(name, scope).unwrap_or_else(|| name.clone()))
                .collect();
            wanted.iter().for_each(|name| names.fetch(name, &document, finder, errors));
        }
        names
    }

    fn add(&mut self, document: &Arc<Document>, errors: &mut Vec<Diagnostic>) {
        if self.declared_by.contains_key(&Arc::as_ptr(document)) {
            return;
        }
        self.documents.push(document.clone());
        self.declared_by.insert(Arc::as_ptr(document), Vec::new());
        let stem = document.source.path.file_stem().filter(|_| !document.errors.is_empty());
        self.broken_files.extend(stem.map(|stem| stem.to_string_lossy().into_owned()));
        errors.extend(document.errors.iter().cloned());
        for (position, decl) in document.decls.iter().enumerate() {
            let entry = Entry { document: document.clone(), route: vec![position], parent: None };
            self.declare(decl, entry, errors);
        }
    }

    fn declare(&mut self, decl: &Decl, entry: Entry, errors: &mut Vec<Diagnostic>) {
        let name = qualify(entry.parent.as_ref().unwrap_or(&entry.document.package), &decl.name.text);
        if let Some(earlier) = self.scope(&name) {
            match (&earlier.decl.kind, &decl.kind) {
                (Kind::Opaque(_), Kind::Opaque(_)) | (Kind::Interface { .. }, Kind::ForwardInterface) => {
                    return;
                }
                (Kind::ForwardInterface, Kind::Interface { .. } | Kind::ForwardInterface) => {}
                _ => {
                    let error = decl.name.span.error(format!("there are two types named `{name}`"));
                    let other = &earlier.decl.name.span;
                    return errors.push(error.help(format!("the other is at {other}; rename or remove one")));
                }
            }
        }
        for (position, nested) in decl.nested.iter().enumerate() {
            let route = [&entry.route[..], &[position]].concat();
            self.declare(
                nested,
                Entry { document: entry.document.clone(), route, parent: Some(name.clone()) },
                errors,
            );
        }
        self.declared_by.entry(Arc::as_ptr(&entry.document)).or_default().push(name.clone());
        self.entries.insert(name, entry);
    }

    fn fetch(
        &mut self,
        name: &str,
        importer: &Document,
        finder: &mut dyn Finder,
        errors: &mut Vec<Diagnostic>,
    ) {
        let is_nested_in_known = name.rsplit_once('.').and_then(|(outer, _)| self.scope(outer));
        let is_defined = |scope: Scope| !matches!(scope.decl.kind, Kind::Opaque(_));
        if self.entries.contains_key(name)
            || self.is_already_reported(name)
            || is_nested_in_known.is_some_and(is_defined)
        {
            return;
        }
        match errors.keep(finder.find(name, importer)) {
            Some(found) => found.iter().for_each(|document| self.add(document, errors)),
            None => drop(self.already_reported.insert(name.to_owned())),
        }
    }

    fn check_import(
        &mut self,
        import: &Name,
        document: &Document,
        finder: &dyn Finder,
    ) -> Option<Diagnostic> {
        let name = &import.text;
        let declared: Vec<_> = document.declared_names().collect();
        let earlier = document.imports.iter().take_while(|other| other.span.range != import.span.range);
        let mut others = earlier.map(|other| &other.text).chain(&declared);
        if let Some(clashing) = others.find(|other| *other != name && simple(other) == simple(name)) {
            let error =
                Diagnostic::new(format!("`{}` would mean both `{name}` and `{clashing}`", simple(name)));
            return Some(error.at(&import.span).help("drop this import, and write the qualified name"));
        }
        if self.exists(name) || self.is_already_reported(name) {
            return None;
        }
        self.already_reported.insert(name.clone());
        let known = self.known(finder);
        let namesake = known.iter().map(String::as_str).find(|other| simple(other) == simple(name));
        let misspelt = || {
            let package = name.strip_suffix(simple(name))?;
            let neighbours = known.iter().filter_map(|other| other.strip_prefix(package));
            Some(format!("{package}{}", closest(simple(name), neighbours)?))
        };
        let help = match misspelt().or(namesake.map(str::to_owned)).filter(|other| other != name) {
            Some(other) => format!("did you mean `{other}`? If not, pass the folder that holds it with -I"),
            None => format!("pass the folder that holds {}.aidl with -I", name.replace('.', "/")),
        };
        Some(import.span.error(format!("cannot find the imported `{name}`")).help(help))
    }

    /// Whether an earlier diagnostic explains why `name` is missing: its file is unreadable or has a syntax error.
    fn is_already_reported(&self, name: &str) -> bool {
        outer_names(name).any(|outer| self.already_reported.contains(outer))
            || !self.entries.contains_key(name)
                && name.split('.').any(|part| self.broken_files.contains(part))
    }

    /// The names to suggest from. The search is slow, so there are none after more mistakes than a report shows.
    fn known(&self, finder: &dyn Finder) -> Vec<String> {
        if self.suggestions.replace(self.suggestions.get() + 1) >= MAX_SUGGESTIONS {
            return Vec::new();
        }
        let framework = framework::all().map(str::to_owned);
        self.entries.keys().cloned().chain(finder.known_names()).chain(framework).collect()
    }

    pub fn scope(&self, name: &str) -> Option<Scope<'_>> {
        let (name, entry) = self.entries.get_key_value(name)?;
        let outermost = &entry.document.decls[entry.route[0]];
        let decl = entry.route[1..].iter().fold(outermost, |decl, position| &decl.nested[*position]);
        Some(Scope { name, parent: entry.parent.as_deref(), decl, document: &entry.document })
    }

    pub fn scopes(&self) -> impl Iterator<Item = Scope<'_>> {
        self.entries.keys().filter_map(|name| self.scope(name))
    }

    /// `scope`, then the declarations around it.
    pub fn outwards<'a>(&'a self, scope: Scope<'a>) -> impl Iterator<Item = Scope<'a>> {
        std::iter::successors(Some(scope), |scope| self.scope(scope.parent?))
    }

    /// The union whose compiler-generated `Tag` enum is called `name`, if there is one.
    pub fn union_of_tag(&self, name: &str) -> Option<Scope<'_>> {
        self.scope(name.strip_suffix(".Tag")?).filter(|scope| matches!(scope.decl.kind, Kind::Union))
    }

    pub fn exists(&self, name: &str) -> bool {
        self.entries.contains_key(name)
            || self.union_of_tag(name).is_some()
            || framework::is_framework_type(name)
    }

    /// `AidlDefinedType::ResolveName`: the first part is a nested type, an import, or a type of the file.
    fn in_scope(&self, written: &str, scope: Scope) -> Option<String> {
        let first = written.split('.').next().unwrap_or(written);
        let holds_it = |outer: &Scope| {
            outer.decl.nested.iter().any(|nested| nested.name.text == first)
                || first == "Tag" && matches!(outer.decl.kind, Kind::Union)
        };
        if let Some(outer) = self.outwards(scope).find(holds_it) {
            return Some(qualify(outer.name, written));
        }
        let imports = scope.document.imports.iter().map(|import| import.text.clone());
        let found = imports.chain(scope.document.declared_names()).find(|name| simple(name) == first)?;
        Some(found + &written[first.len()..])
    }

    /// The qualified name that `written` stands for, whether or not there is such a type.
    pub fn qualified(&self, written: &str, scope: Scope) -> String {
        self.in_scope(written, scope).unwrap_or_else(|| {
            let framework = if self.exists(written) { None } else { framework::by_simple_name(written) };
            framework.unwrap_or(written).to_owned()
        })
    }

    /// The diagnostic for a type that does not exist, unless the cause has already been reported.
    pub fn unknown(&self, written: &Name, scope: Scope, finder: &dyn Finder) -> Option<Diagnostic> {
        if self.is_already_reported(&self.qualified(&written.text, scope)) {
            return None;
        }
        let name = written.text.as_str();
        let known = self.known(finder);
        let mut namesakes: Vec<_> = known.iter().filter(|other| simple(other) == name).collect();
        namesakes.sort_by_key(|other| !other.starts_with(&scope.document.package));
        let from_another_language = match name {
            "short" | "Integer" | "int32_t" | "i32" | "uint32_t" | "unsigned" => Some("int"),
            "int64_t" | "i64" | "uint64_t" => Some("long"),
            "bool" => Some("boolean"),
            "ArrayList" | "Set" | "vector" => Some("List"),
            "HashMap" => Some("Map"),
            _ => None,
        };
        let own = self.entries.keys().map(|other| if name.contains('.') { other } else { simple(other) });
        let help = match (
            namesakes.first(),
            from_another_language.or_else(|| closest(name, built_in_names().chain(own))),
        ) {
            (Some(namesake), _) => format!("add `import {namesake};`"),
            (None, Some(other)) => format!("did you mean `{other}`?"),
            (None, None) => format!("import it, or declare a hand-written one with `parcelable {name};`"),
        };
        Some(written.span.error(format!("unknown type `{name}`")).help(help))
    }
}

impl Scope<'_> {
    pub fn has_type_parameter(&self, name: &str) -> bool {
        self.decl.type_parameters.iter().any(|parameter| parameter.text == name)
    }
}
