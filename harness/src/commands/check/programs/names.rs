//! The names by which a `[[program]]` refers to the AIDL.

use crate::base::error::Result;
use crate::base::source::{Diagnostic, did_you_mean};
use crate::commands::check::Check;
use crate::commands::serve::check_service_name;
use crate::idl::model::{Decl, Model};
use crate::idl::value::Value;
use crate::judge::Pairing;
use crate::project::config::{Config, Program, Role};
use crate::rules::Party;
use crate::stacks::Stack;

/// Refuses an interface, a method or an argument that the project does not have.
pub fn verify_names(config: &Config, interfaces: &[(&Model, &Decl)]) -> Result<()> {
    let mut mistakes = Vec::new();
    let unknown = |what: &str, name: &str, known: Vec<&str>| {
        let help = did_you_mean(name, known.iter().copied())
            .unwrap_or_else(|| format!("there are: {}", known.join(", ")));
        Diagnostic::new(format!("there is no {what} `{name}`")).help(help)
    };
    for program in &config.programs {
        if let Err(why) = check_service_name(program.service.get_ref()) {
            mistakes.push(Diagnostic::new(why).at(&config.span(&program.service)));
        }
        let misplaced =
            if program.role == Role::Client { program.prints.keys().next() } else { program.calls.first() };
        mistakes.extend(misplaced.map(|key| {
            Diagnostic::new("`calls` is for a client, and `prints` for a server").at(&config.span(key))
        }));
        let name = program.interface.get_ref();
        let Some((_, decl)) = interfaces.iter().find(|(_, decl)| decl.name == *name) else {
            let known = interfaces.iter().map(|(_, decl)| decl.name.as_str()).collect();
            mistakes.push(unknown("interface", name, known).at(&config.span(&program.interface)));
            continue;
        };
        for name in program.calls.iter().chain(program.prints.keys()) {
            let Some(method) = decl.methods().iter().find(|method| method.name == *name.get_ref()) else {
                let known = decl.methods().iter().map(|method| method.name.as_str()).collect();
                mistakes.push(unknown("method", name.get_ref(), known).at(&config.span(name)));
                continue;
            };
            let Some(template) = program.prints.get(name) else { continue };
            let known: Vec<_> = method.arguments.iter().map(|argument| argument.name.as_str()).collect();
            let strangers = placeholders(template.get_ref()).filter(|name| !known.contains(name));
            mistakes.extend(
                strangers.map(|name| unknown("argument", name, known.clone()).at(&config.span(template))),
            );
        }
    }
    if mistakes.is_empty() { Ok(()) } else { Err(mistakes.into()) }
}

/// Each `NAME` of a `{NAME}`.
fn placeholders(template: &str) -> impl Iterator<Item = &str> {
    let inside = template.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
    inside.filter(|name| {
        !name.is_empty() && name.chars().all(|each| each.is_ascii_alphanumeric() || each == '_')
    })
}

/// `template`, with each `{NAME}` replaced by that argument.
pub fn filled(template: &str, args: &Value) -> String {
    args.entries().iter().fold(template.to_owned(), |text, (name, value)| {
        text.replace(&format!("{{{name}}}"), &value.as_string().unwrap_or_else(|| value.brief()))
    })
}

pub fn party(program: &Program) -> Party {
    Party::Program(program.name.get_ref().as_str().into())
}

/// The pairings that the programs of `interface` add to those of `stacks`. With a `PATH` there are none.
pub fn pairings(check: &Check, interface: &str, stacks: &[Stack]) -> Vec<[Party; 2]> {
    let programs = check.config.programs.iter().filter(|_| check.options.paths.is_empty());
    let of_role =
        |role| programs.clone().filter(move |it| it.role == role && it.interface.get_ref() == interface);
    let mut pairings = Vec::new();
    for client in of_role(Role::Client) {
        let written =
            of_role(Role::Server).filter(|server| server.service.get_ref() == client.service.get_ref());
        let servers = written.map(party).chain(stacks.iter().copied().map(Party::Server));
        pairings.extend(servers.map(|server| [party(client), server]));
    }
    let mut clients =
        Vec::from_iter(Pairing::all(stacks).into_iter().map(|pairing| pairing.ends()[0].clone()));
    clients.dedup();
    for server in of_role(Role::Server) {
        pairings.extend(clients.iter().map(|client| [client.clone(), party(server)]));
    }
    pairings
}
