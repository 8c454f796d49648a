//! The broker: the thread that serves the embedded driver to a world's processes.

mod link;
mod mailbox;
mod server;
mod spin_wait;

use std::io;
use std::os::fd::OwnedFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::thread::JoinHandle;

use rustix::process::{Resource, Rlimit};

use self::server::Server;
use crate::base::error::{Context, Result};
use crate::base::progress;

/// Every thread of every process costs the harness a descriptor, and the usual limit is only 1024.
const WANTED_DESCRIPTORS: u64 = 16384;

pub struct Broker {
    stop: UnixStream,
    thread: Option<JoinHandle<()>>,
}

impl Broker {
    pub fn start(name: &str, tap: OwnedFd) -> Result<Self> {
        raise_descriptor_limit();
        let start = || -> io::Result<Self> {
            let listener = UnixListener::bind_addr(&SocketAddr::from_abstract_name(name)?)?;
            let (stop, stopped) = UnixStream::pair()?;
            let server = Server::new(listener, stopped, tap)?;
            let thread = std::thread::Builder::new().name("binder".into()).spawn(|| {
                if let Err(cause) = server.run() {
                    progress::notice(&format!("the world's driver stopped: {cause}"));
                }
            })?;
            Ok(Self { stop, thread: Some(thread) })
        };
        start().context(|| "start the world's driver".into())
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        let _ = self.stop.shutdown(std::net::Shutdown::Both);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn raise_descriptor_limit() {
    let limit = rustix::process::getrlimit(Resource::Nofile);
    let wanted = limit.maximum.map_or(WANTED_DESCRIPTORS, |maximum| maximum.min(WANTED_DESCRIPTORS));
    if limit.current.is_some_and(|current| current < wanted) {
        let _ = rustix::process::setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
}
