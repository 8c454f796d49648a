//! A process of a world. Each runs under a keeper, `cpp/world/keeper.c`, which ends it when the harness is gone.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::process::Signal;

use super::{Launch, lock, sockets};
use crate::base::error::{Context, Error, Result};

/// How long a process that has closed its channel gets to end by itself.
const GRACE: Duration = Duration::from_secs(2);

/// Dropping a process ends it, and all that it started.
pub struct Process {
    /// As the tap knows it.
    pub pid: i32,
    /// A stream socket.
    pub channel: OwnedFd,
    pub(super) keeper: Arc<Keeper>,
    end: Option<String>,
}

impl Process {
    /// `keep` starts the keeper of `launch`, with the streams that it is given.
    pub(super) fn start(launch: &Launch, keep: impl FnOnce(&[BorrowedFd]) -> Result<Keeper>) -> Result<Self> {
        let (channel, far_end) = UnixStream::pair().context(|| "make a channel".into())?;
        let keeper = Arc::new(keep(&[far_end.as_fd()])?);
        let pid = keeper.started(launch, Error::environment)?;
        Ok(Self { pid, channel: channel.into(), keeper, end: None })
    }

    /// Waits for the one byte by which a program of ours says that it is ready.
    pub(super) fn greets_within(&self, limit: Duration) -> bool {
        self.shows(PollFlags::IN, limit) && rustix::io::read(&self.channel, &mut [0]) == Ok(1)
    }

    /// How it ended, if it does within `limit`.
    pub fn wait(&self, limit: Duration) -> Result<Option<ExitStatus>> {
        self.keeper.wait(i32::try_from(limit.as_millis()).unwrap_or(i32::MAX))
    }

    /// Says whether it was still there to get the signal.
    #[cfg(test)]
    pub fn signal(&self, signal: Signal) -> Result<bool> {
        Ok(self.keeper.ask(Question::Signal, signal.as_raw())?.0 == 0)
    }

    /// Whether a signal such as SIGSTOP has stopped it.
    pub fn is_stopped(&self) -> bool {
        self.keeper.ask(Question::IsStopped, 0).is_ok_and(|(answer, _)| answer == 1)
    }

    /// As [`Self::stop`] says it, if it ends by itself within `limit`.
    pub fn end_within(&self, limit: Duration) -> Option<String> {
        self.wait(limit).ok().flatten().map(describe)
    }

    /// Ends the process if it still runs, and says how it ended: "was killed by SIGSEGV".
    pub fn stop(&mut self) -> String {
        if self.end.is_none() {
            let status =
                self.wait(if self.shows(PollFlags::RDHUP, Duration::ZERO) { GRACE } else { Duration::ZERO });
            let _ = self.keeper.ask(Question::EndAll, 0);
            self.end = Some(match status {
                Ok(Some(status)) => describe(status),
                Ok(None) => "was still running, and was stopped".into(),
                Err(_) => "was lost with its world".into(),
            });
        }
        self.end.clone().unwrap_or_default()
    }

    /// The end of what it wrote to standard error.
    pub fn last_output(&self) -> String {
        let (_, bytes) = self.keeper.ask(Question::LastOutput, 0).unwrap_or_default();
        String::from_utf8_lossy(&bytes).trim_end().to_owned()
    }

    /// How many descriptors it has open that were made by `memfd_create` or name a deleted file.
    pub fn open_anonymous_files(&self) -> Result<usize> {
        let (count, _) = self.keeper.ask(Question::AnonymousFiles, 0)?;
        usize::try_from(count)
            .map_err(|_| Error::environment(format!("cannot list the files of process {}", self.pid)))
    }

    fn shows(&self, event: PollFlags, limit: Duration) -> bool {
        let (mut watched, limit) = ([PollFd::new(&self.channel, event)], Timespec::try_from(limit).ok());
        rustix::io::retry_on_intr(|| rustix::event::poll(&mut watched, limit.as_ref())) == Ok(1)
    }
}

fn describe(status: ExitStatus) -> String {
    const SIGNALS: &[(Signal, &str)] = &[
        (Signal::ABORT, "SIGABRT"),
        (Signal::BUS, "SIGBUS"),
        (Signal::FPE, "SIGFPE"),
        (Signal::HUP, "SIGHUP"),
        (Signal::ILL, "SIGILL"),
        (Signal::INT, "SIGINT"),
        (Signal::KILL, "SIGKILL"),
        (Signal::PIPE, "SIGPIPE"),
        (Signal::SEGV, "SIGSEGV"),
        (Signal::TERM, "SIGTERM"),
        (Signal::TRAP, "SIGTRAP"),
    ];
    let Some(number) = status.signal() else {
        return format!("exited with status {}", status.code().unwrap_or_default());
    };
    match SIGNALS.iter().find(|(signal, _)| signal.as_raw() == number) {
        Some((_, name)) => format!("was killed by {name}"),
        None => format!("was killed by signal {number}"),
    }
}

#[derive(Clone, Copy)]
enum Question {
    Wait,
    #[cfg(test)]
    Signal,
    EndAll = 2,
    LastOutput,
    AnonymousFiles,
    IsStopped,
}

pub struct Keeper {
    socket: UnixStream,
    /// Held from a question to its answer.
    turn: Mutex<()>,
    /// `None` in the virtual machine.
    child: Mutex<Option<Child>>,
}

impl Keeper {
    /// `streams` are the program's: one channel, or its three standard streams.
    pub fn start(mut command: Command, streams: &[BorrowedFd]) -> Result<Self> {
        let mut start = || -> io::Result<Self> {
            let (socket, far_end) = UnixStream::pair()?;
            sockets::send(&socket, b"s", streams)?;
            let child =
                command.stdin(OwnedFd::from(far_end)).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
            Ok(Self { socket, turn: Mutex::default(), child: Mutex::new(Some(child)) })
        };
        start().context(|| "start a process".into())
    }

    pub fn remote(socket: UnixStream) -> Self {
        Self { socket, turn: Mutex::default(), child: Mutex::default() }
    }

    /// The keeper's first words: the program's pid. `blame` makes the error if it cannot be run.
    pub fn started(&self, launch: &Launch, blame: fn(String) -> Error) -> Result<i32> {
        let program = launch.program.display();
        match self.answer().context(|| format!("start {program}"))?.0 {
            pid @ 0.. => Ok(pid),
            failure => {
                Err(blame(format!("cannot run {program}: {}", io::Error::from_raw_os_error(-failure))))
            }
        }
    }

    pub fn wait_for_end(&self) -> Result<ExitStatus> {
        self.wait(-1)?.ok_or_else(|| Error::environment("the world ended before its command"))
    }

    /// Returns once the program and all that it started are gone.
    pub fn dismiss(&self) {
        let _ = self.socket.shutdown(Shutdown::Write);
        let _turn = lock(&self.turn);
        let _ = io::copy(&mut &self.socket, &mut io::sink());
        let _ = lock(&self.child).as_mut().map(Child::wait);
    }

    fn wait(&self, milliseconds: i32) -> Result<Option<ExitStatus>> {
        let (status, _) = self.ask(Question::Wait, milliseconds)?;
        Ok((status >= 0).then(|| ExitStatus::from_raw(status)))
    }

    fn ask(&self, question: Question, argument: i32) -> Result<(i32, Vec<u8>)> {
        let _turn = lock(&self.turn);
        let message = [question as i32, argument].map(i32::to_le_bytes);
        let asked = (&self.socket).write_all(message.as_flattened());
        asked.and_then(|()| self.answer()).context(|| "reach a process of the world".into())
    }

    fn answer(&self) -> io::Result<(i32, Vec<u8>)> {
        let mut header = [[0; 4]; 2];
        let gone = |_| io::Error::other("its keeper, or the virtual machine, has stopped");
        (&self.socket).read_exact(header.as_flattened_mut()).map_err(gone)?;
        let mut bytes = vec![0; u32::from_le_bytes(header[1]) as usize];
        (&self.socket).read_exact(&mut bytes)?;
        Ok((i32::from_le_bytes(header[0]), bytes))
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.dismiss();
    }
}
