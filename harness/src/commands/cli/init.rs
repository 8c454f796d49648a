//! `aidl-interop init`.

use std::collections::HashSet;
use std::path::PathBuf;

use minijinja::context;

use super::{Verdict, print};
use crate::base::error::Result;
use crate::base::source::Diagnostic;
use crate::base::text::counted;
use crate::base::{assets, progress};
use crate::idl::model::Decl;
use crate::project::apps::{App, or_of_gradle, service_name};
use crate::project::blueprint::Tree;
use crate::project::config::FILE_NAME;
use crate::project::services::{self, Service};
use crate::project::{self, Unit};
use crate::stacks::Stack;

#[derive(clap::Args)]
pub struct Args {
    /// An .aidl file, a folder of them, or an Android.bp [default: the project in this folder]
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Also look for imports in this folder, at any depth
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
}

pub fn run(Args { paths, include }: Args) -> Result<Verdict> {
    // A faulty Android.bp has been reported by now if it matters. Here it only gives names to suggest.
    let tree = Tree::of_folder(".".as_ref(), &include).unwrap_or_default();
    let servers = servers(&tree);
    // A service's folder often has no AIDL.
    let has_only_servers = paths.is_empty() && !servers.is_empty() && !project::has_aidl(".".as_ref());
    let units = if has_only_servers { Vec::new() } else { project::load(&paths, &include)?.noted() };
    let text = starter(&paths, &include, &units, &tree, &servers)?;
    if std::fs::symlink_metadata(FILE_NAME).is_ok() {
        return Err(Diagnostic::new(format!("{FILE_NAME} is already here"))
            .help("edit it, or delete it to start again")
            .into());
    }
    crate::base::user_file::write(FILE_NAME.as_ref(), |file| file.write_all(text.as_bytes()))?;
    let interfaces = counted(units.iter().map(|unit| unit.interfaces.len()).sum(), "interface");
    let found = match servers.len() {
        0 => interfaces,
        count if has_only_servers => counted(count, "service"),
        count => format!("{interfaces} and {}", counted(count, "service")),
    };
    print(|out| writeln!(out, "Wrote {FILE_NAME} for {found}. Next: aidl-interop check"))?;
    Ok(Verdict::AllIsWell)
}

/// The programs for which `module` is enough: each has a VINTF fragment, and the stubs of all that it declares.
fn servers(tree: &Tree) -> Vec<String> {
    let graph = tree.graph();
    let is_server = |Service { module, declared, .. }: &Service| {
        let has_stubs = declared.iter().all(|it| services::library_with(module, &it.interface).is_some());
        module.test.is_none() && !declared.is_empty() && has_stubs
    };
    services::read(&graph)
        .0
        .into_iter()
        .filter(is_server)
        .map(|service| service.module.name.clone())
        .collect()
}

/// The file to write. It sets only what was asked for, and the servers. The rest is there as comments, in the project's own names.
fn starter(
    paths: &[PathBuf],
    include: &[PathBuf],
    units: &[Unit],
    tree: &Tree,
    servers: &[String],
) -> Result<String> {
    // JSON's strings are TOML's too, and stay on one line, as a comment needs.
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let list = |paths: &[PathBuf]| {
        paths.iter().map(|path| quoted(&path.to_string_lossy())).collect::<Vec<_>>().join(", ")
    };
    let interfaces =
        || units.iter().flat_map(|unit| unit.interfaces.iter().map(|name| unit.model.decl(name)));
    let example = interfaces().find_map(|decl| Some((decl, decl.methods().last()?)));
    let program = tree.own().iter().find(|module| module.kind.ends_with("_binary"));
    let apps = tree.apps().and_then(or_of_gradle).unwrap_or_else(|mistake| {
        let place = mistake.span.map(|span| format!("{span}: ")).unwrap_or_default();
        progress::notice(&format!("no Service gets an entry: {place}{}", mistake.message));
        Vec::new()
    });
    let declared = Vec::from_iter(interfaces());
    let context = context! {
        services => service_entries(&apps, &declared),
        paths => list(paths),
        include => list(include),
        stacks => Stack::defaults().iter().map(|stack| quoted(stack.name())).collect::<Vec<_>>().join(", "),
        interfaces => interfaces().map(|decl| &decl.name).collect::<Vec<_>>(),
        interface => example.map_or("IFoo", |(decl, _)| &decl.name),
        method => example.map_or("get", |(_, method)| &method.name),
        code => example.map_or(1, |(_, method)| method.code),
        servers => Vec::from_iter(servers.iter().map(|name| quoted(name))),
        program => quoted(program.map_or("my_client", |module| &module.name)),
    };
    assets::render("harness/assets/aidl-interop.toml.jinja", context)
}

/// A `[[program]]` for each bound service. Where a service implements several interfaces, the user has to choose.
fn service_entries(apps: &[App], interfaces: &[&Decl]) -> Vec<minijinja::Value> {
    let (mut entries, mut classes, mut names) = (Vec::new(), HashSet::new(), HashSet::new());
    let services = apps.iter().flat_map(|app| app.bound_services(interfaces));
    for (service, found) in services.filter(|(service, _)| classes.insert(&service.class)) {
        let short = service.class.rsplit(['.', '$']).next().filter(|short| names.insert(*short));
        let name = short.map_or_else(|| service_name(&service.class), str::to_owned);
        let (class, is_sure) = (&service.class, found.len() == 1);
        entries.extend(found.iter().map(|decl| context! { name, class, interface => decl.name, is_sure }));
    }
    entries
}
