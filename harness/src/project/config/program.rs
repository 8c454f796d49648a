//! The `[[program]]` entries.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::bound::absent;
use crate::platform::cpu::Cpu;

/// A hand-written client or server that joins the matrix.
#[derive(Debug, Clone)]
pub struct Program {
    /// Its row or column in reports.
    pub name: Spanned<String>,
    pub role: Role,
    /// For `sh -c`, in the project's folder, with the modules of its Android.bp on `PATH`.
    pub command: Spanned<String>,
    /// The name that it registers or looks up.
    pub service: Spanned<String>,
    /// The Service that is hosted as this server, or that this client binds to.
    pub service_class: Option<Spanned<String>>,
    /// By qualified name.
    pub interface: Spanned<String>,
    /// The methods that a client means to call. Bytes alone cannot tell like-typed methods apart.
    pub calls: Vec<Spanned<String>>,
    /// For methods of a server, what each prints when it runs. `{NAME}` stands for an argument.
    pub prints: BTreeMap<Spanned<String>, Spanned<String>>,
    /// The module of Android.bp that is started as init would start it, in place of `command`.
    pub module: Option<Spanned<String>>,
    /// The one that the C and C++ modules which it starts are built for.
    pub cpu: Cpu,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Client,
    Server,
}

/// A server whose VINTF fragment says what it serves. It becomes a [`Program`] for each instance.
#[derive(Debug, Clone)]
pub struct ServerModule {
    pub module: Spanned<String>,
    pub name: Option<Spanned<String>>,
    /// These two narrow it to some of its instances.
    pub service: Option<Spanned<String>>,
    pub interface: Option<Spanned<String>>,
    pub prints: BTreeMap<Spanned<String>, Spanned<String>>,
}

#[derive(Debug, Clone)]
pub enum Entry {
    Program(Program),
    Module(ServerModule),
}

/// An entry as it is written.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Keys {
    name: Option<Spanned<String>>,
    role: Option<Role>,
    command: Option<Spanned<String>>,
    module: Option<Spanned<String>>,
    service_class: Option<Spanned<String>>,
    service: Option<Spanned<String>>,
    interface: Option<Spanned<String>>,
    #[serde(default)]
    calls: Vec<Spanned<String>>,
    #[serde(default)]
    prints: BTreeMap<Spanned<String>, Spanned<String>>,
}

impl TryFrom<Keys> for Entry {
    type Error = String;

    fn try_from(
        Keys { name, role, command, module, service_class, service, interface, calls, prints }: Keys,
    ) -> Result<Self, String> {
        if let Some(module) = module {
            if command.is_some() || service_class.is_some() || role == Some(Role::Client) || !calls.is_empty()
            {
                return Err("`module` starts a server, so it does not go with `command`, `service_class`, `calls` or the role `client`".into());
            }
            return Ok(Self::Module(ServerModule { module, name, service, interface, prints }));
        }
        let missing = |key| format!("the key `{key}` is missing");
        Ok(Self::Program(Program {
            name: name.ok_or_else(|| missing("name"))?,
            role: role.ok_or_else(|| missing("role"))?,
            command: command.unwrap_or_else(absent),
            service: service.unwrap_or_else(absent),
            service_class,
            interface: interface.ok_or_else(|| missing("interface"))?,
            calls,
            prints,
            module: None,
            cpu: Cpu::HOST,
        }))
    }
}
