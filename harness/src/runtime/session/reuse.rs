//! Takes a world with its two JVMs on to the next unit. Starting and warming up those is half of what a unit costs.

use super::{PeerId, Session};
use crate::base::error::Result;
use crate::base::progress;
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::value::Value;
use crate::runtime::world::Launch;

/// A Java server that is given a service with this empty interface name registers `Loader.java` under it. The client
/// passes `become` on through that binder, since a server reads no commands.
const LOADER: &str = "";

impl Session<'_> {
    /// Adds a client and a server of a peer that knows the command `become`, as the session's first members. If
    /// [`Self::end_all_but_the_first_pair`] has left an earlier unit's pair running, those two processes are told
    /// to load this peer's classes, and no new ones are started.
    pub fn add_first_pair(
        &mut self,
        name: &str,
        launch: &Launch,
        served: Vec<String>,
    ) -> Result<[PeerId; 2]> {
        self.members.clear();
        let client = self.add_client(name, launch.clone());
        let server = self.add_server(name, launch.clone(), [vec![LOADER.to_owned()], served].concat());
        if self.running.is_some() {
            let Launch { args, env, .. } = &self.members[server.0].launch;
            let text = |word: &std::ffi::OsString| Value::from(&*word.to_string_lossy());
            let command = Value::record([
                ("op", "become".into()),
                ("service", self.service(server, LOADER).unwrap_or_default().as_str().into()),
                ("args", Value::List(args.iter().map(text).collect())),
                (
                    "env",
                    Value::record(
                        env.iter().map(|(name, value)| (name.to_str().unwrap_or_default(), text(value))),
                    ),
                ),
            ]);
            // If that fails, a new world is started, which also says what is wrong with the build.
            match &*self.ask(client, &command)?.outcome {
                ClientOutcome::Answered(Answer::Return { .. }) => {
                    progress::detail(|| format!("The {name} peers of an earlier unit go on"))
                }
                _ => self.stop(),
            }
        }
        Ok([client, server])
    }

    pub fn end_all_but_the_first_pair(&mut self) {
        self.remove(PeerId(2));
    }
}
