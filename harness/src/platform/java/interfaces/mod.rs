//! The framework's own AIDL interfaces, recovered from the classes that the AIDL compiler made of them.

mod listing;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use self::listing::Class;
use super::jdk::Jdk;
use crate::base::cache::Key;
use crate::base::error::Result;
use crate::base::source::{Source, Span};
use crate::base::tool;
use crate::idl::aidl::split_package;
use crate::idl::model::{Decl, DeclKind, Interface, Model, Opaque, Type};
use crate::platform::Toolchain;
use crate::platform::release::Release;

const PROXY: &str = "$Stub$Proxy";

pub struct FrameworkInterfaces {
    /// The names of their classes, in which `$` comes before a nested type.
    classes: BTreeSet<String>,
    jdk: Jdk,
    jar: PathBuf,
}

impl FrameworkInterfaces {
    /// Fetches the framework's jar, if it is not in the cache. Nothing is built.
    pub fn open(toolchain: &Toolchain) -> Result<Self> {
        // `javap` also lists classes that are too new for its JDK to run.
        let jdk = Jdk::find(Release::DEFAULT)?;
        let jar = toolchain.maven_artifact(&toolchain.release.framework_jar)?;
        let classes =
            toolchain.cache.remember("framework-interfaces", &Key::default().with_entry(&jar), || {
                let files = tool::run(jdk.tool("jar").arg("tf").arg(&jar))?;
                let classes =
                    files.lines().filter_map(|file| file.strip_suffix(".class")?.strip_suffix(PROXY));
                Ok(classes.map(|class| class.replace('/', ".")).collect())
            })?;
        Ok(Self { classes, jdk, jar })
    }

    /// The classes of the interfaces with this qualified or simple name.
    pub fn named(&self, name: &str) -> Vec<&str> {
        let is_named = |class: &&String| {
            class.replace('$', ".") == name || class.rsplit(['.', '$']).next() == Some(name)
        };
        self.classes.iter().filter(is_named).map(String::as_str).collect()
    }

    /// A model with the interface of this class, and the types that it uses. Other interfaces in it have no methods.
    pub fn model(&self, class: &str) -> Result<Model> {
        let source = Arc::new(Source { path: self.jar.clone(), text: String::new() });
        let span = Span { source, range: 0..0 };
        let mut model = Model::default();
        let mut declare = |class: &str, kind: DeclKind, vintf: bool| {
            let name = class.replace('$', ".");
            let decl = Decl { vintf, ..Decl::new(&name, split_package(&name).0, kind, &span) };
            model.decls.insert(name, decl);
        };
        let proxy = self.list([format!("{class}{PROXY}")])?;
        let methods = Class::all(&proxy).flat_map(|proxy| proxy.methods(&span)).collect::<Vec<_>>();
        let types =
            methods.iter().flat_map(|it| it.arguments.iter().map(|argument| &argument.ty).chain(&it.result));
        let mut wanted = names_in(types);
        let descriptor = Class::all(&proxy).find_map(|proxy| proxy.descriptor()).unwrap_or(class).to_owned();
        declare(class, DeclKind::Interface(Interface { descriptor, methods, version: None }), false);

        let mut seen = BTreeSet::from([class.replace('$', ".")]);
        loop {
            let classes =
                wanted.into_iter().filter(|name| seen.insert(name.clone())).map(|name| class_of(&name));
            let (interfaces, others): (Vec<_>, Vec<_>) =
                classes.partition(|class| self.classes.contains(class));
            for class in interfaces {
                let interface =
                    Interface { descriptor: class.replace('$', "."), methods: Vec::new(), version: None };
                declare(&class, DeclKind::Interface(interface), false);
            }
            if others.is_empty() {
                return Ok(model);
            }
            let listed = self.list(&others)?;
            wanted = BTreeSet::new();
            for class in &others {
                let found = Class::all(&listed).find(|found| found.name == class);
                match found.and_then(|found| Some((found.structured_fields(&span)?, found.is_vintf()))) {
                    Some((fields, vintf)) => {
                        wanted.extend(names_in(fields.iter().map(|field| &field.ty)));
                        declare(class, DeclKind::Parcelable(fields), vintf);
                    }
                    None => declare(
                        class,
                        DeclKind::Opaque(Opaque { is_framework: true, ..Opaque::default() }),
                        false,
                    ),
                }
            }
        }
    }

    /// What `javap` prints. It leaves out a class that the jar lacks.
    fn list(&self, classes: impl IntoIterator<Item: AsRef<std::ffi::OsStr>>) -> Result<String> {
        let mut javap = self.jdk.tool("javap");
        let output = tool::attempt(javap.args(["-c", "-l", "-cp"]).arg(&self.jar).args(classes))?;
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }
}

fn names_in<'a>(types: impl Iterator<Item = &'a Type>) -> BTreeSet<String> {
    types.flat_map(Type::names).map(str::to_owned).collect()
}

fn class_of(name: &str) -> String {
    match split_package(name) {
        ("", nested) => nested.replace('.', "$"),
        (package, nested) => format!("{package}.{}", nested.replace('.', "$")),
    }
}
