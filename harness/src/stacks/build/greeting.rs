//! Asks a `[[stack]]` what it supports, so that its generator is given only that.

use std::time::Duration;

use super::build_with;
use crate::base::error::{Error, Result};
use crate::base::source::Span;
use crate::idl::model::{Decl, DeclKind, Interface, Model, Stack};
use crate::platform::Toolchain;
use crate::runtime::session::Session;
use crate::runtime::world::Driver;
use crate::stacks::backend::BuildOptions;
use crate::stacks::support::Support;

const INTERFACE: &str = "IReady";
/// A session allows several of these for a start.
const CALL_TIMEOUT: Duration = Duration::from_secs(10);

/// Builds a peer for an empty interface and starts it, once a run. Does nothing for a built-in stack.
pub fn learn_support(toolchain: &Toolchain, stack: Stack) -> Result<()> {
    let Some(support) = stack.facts().external else { return Ok(()) };
    support.get_or_init(|| ask(toolchain, stack)).as_ref().map(drop).map_err(Error::clone)
}

fn ask(toolchain: &Toolchain, stack: Stack) -> Result<Support> {
    let span = Span::of_file(INTERFACE);
    let interface = Interface { descriptor: INTERFACE.into(), methods: Vec::new(), version: None };
    let model = Model {
        decls: [(INTERFACE.into(), Decl::new(INTERFACE, "", DeclKind::Interface(interface), &span))].into(),
    };
    let peer = build_with(stack.facts().backend, stack.name(), toolchain, &BuildOptions::default(), &model)?;
    let mut session = Session::new(toolchain, Driver::Embedded, CALL_TIMEOUT);
    // The world starts alone first, since its failure would be the harness's and not the user's.
    session.start().map(drop)?;
    session.add_client(stack.name(), peer.launch);
    let ready = match session.start() {
        Ok(running) => running.ok().and_then(|running| running.peers[0].ready.clone()).unwrap_or_default(),
        Err(error) => return Err(error.into_diagnostics().into()),
    };
    Support::of(&ready).map_err(|mistake| Error::input(format!("the peer of the stack {stack} {mistake}")))
}
