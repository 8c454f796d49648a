//! Runs the readers of the user's Java and Kotlin parcelables on the bytes that only they can lay out.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::interfaces::Interfaces;
use crate::base::error::Result;
use crate::commands::check::{Setting, classes};
use crate::idl::model::{Decl, Model};
use crate::judge::decoded::DecodedCall;
use crate::judge::parcelables::Clients;
use crate::parcel::own_layout::OwnLayout;
use crate::platform::Toolchain;
use crate::platform::release::Release;
use crate::project::config::Config;
use crate::runtime::recorder::RecordedCall;
use crate::runtime::session::{PeerId, Session};
use crate::stacks::Stack;
use crate::stacks::build::build_peer;

/// Each one costs another decoding of the call.
const MOST_VALUES_IN_A_CALL: usize = 1000;

/// A hand-written value of unknown length: whether it is in the reply, its class, and the bytes that it may take.
pub type Unmeasured = (bool, String, Range<usize>);

pub fn unmeasured(read: &DecodedCall) -> Vec<Unmeasured> {
    let legs = [(false, &read.request), (true, &read.reply)].into_iter();
    let of_leg = legs.filter_map(|(is_reply, leg)| Some((is_reply, leg.as_ref()?.unmeasured_class.clone()?)));
    of_leg.map(|(is_reply, (class, range))| (is_reply, class, range)).collect()
}

/// Nothing is set up or built until a call holds such a value.
pub struct Readers<'a> {
    interfaces: &'a Interfaces,
    setting: Setting,
    toolchain: &'a OnceCell<Toolchain>,
    /// For each class, the peer that has it, or why there is none.
    peers: BTreeMap<String, Result<(Session<'a>, PeerId), String>>,
    /// Why some values could not be labelled.
    pub notes: BTreeSet<String>,
}

impl<'a> Readers<'a> {
    pub fn new(
        interfaces: &'a Interfaces,
        api: Option<&'static Release>,
        toolchain: &'a OnceCell<Toolchain>,
    ) -> Self {
        let setting = Setting { api, ..Setting::default() };
        Self { interfaces, setting, toolchain, peers: BTreeMap::new(), notes: BTreeSet::new() }
    }

    /// Adds a layout to `call` for each value that `decode` finds, which may then find the next one behind it.
    pub fn label(
        &mut self,
        call: &mut RecordedCall,
        decode: impl Fn(&RecordedCall) -> Vec<Unmeasured>,
    ) -> Result<()> {
        let mut tried = Vec::new();
        while tried.len() < MOST_VALUES_IN_A_CALL {
            let Some(next) = decode(call).into_iter().find(|it| !tried.contains(it)) else { break };
            let (is_reply, class, range) = &next;
            let parcel =
                if *is_reply { call.reply.as_mut().map(|it| &mut it.parcel) } else { call.request.as_mut() };
            if let Some(parcel) = parcel {
                let layout = self.layout(class, &parcel.data[range.clone()], range.start)?;
                parcel.own_layouts.extend(layout);
            }
            tried.push(next);
        }
        Ok(())
    }

    fn layout(&mut self, class: &str, bytes: &[u8], offset: usize) -> Result<Option<OwnLayout>> {
        let Some(stack) = self.setting.java_stack(&Config::default()) else { return Ok(None) };
        let has_code = |decl: &&Decl| decl.is_hand_written() && classes::code(decl, stack).is_some();
        let mut models = self.interfaces.models().into_iter();
        let Some((model, decl)) = models.find_map(|it| Some((it, it.decls.get(class).filter(has_code)?)))
        else {
            return Ok(None);
        };
        if !self.peers.contains_key(class) {
            // The bytes can still be shown on a machine that cannot run Java.
            let peer = self.start(stack, model, class).unwrap_or_else(|error| Err(error.to_string()));
            self.peers.insert(class.to_owned(), peer);
        }
        let why = match self.peers.get_mut(class) {
            Some(Ok((session, client))) => {
                let mut clients = Clients { session, by_stack: BTreeMap::from([(stack, *client)]), decl };
                match clients.own_layout(stack, bytes, offset)? {
                    Ok(layout) => return Ok(Some(layout)),
                    Err(why) => format!("does not take the bytes at offset {offset}: {why}"),
                }
            }
            Some(Err(why)) => format!("cannot be run: {}", why.trim_end()),
            None => return Ok(None),
        };
        self.notes.insert(format!("the reader of {class} {why}"));
        Ok(None)
    }

    fn start(
        &self,
        stack: Stack,
        model: &Model,
        class: &str,
    ) -> Result<Result<(Session<'a>, PeerId), String>> {
        let toolchain = match self.toolchain.get() {
            Some(toolchain) => toolchain,
            None => {
                let opened = self.setting.open_toolchain(&[stack])?;
                self.toolchain.get_or_init(|| opened)
            }
        };
        let peer = build_peer(toolchain, &self.setting.build_options(), stack, model)?;
        if let Some(reason) = peer.left_out.decl(class) {
            return Ok(Err(reason.to_string()));
        }
        let mut session = Session::new(toolchain, self.setting.driver, self.setting.call_timeout());
        let client = session.add_client(stack.name(), peer.launch);
        Ok(Ok((session, client)))
    }
}
