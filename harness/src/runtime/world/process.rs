//! A process of a world. Its parent, `cpp/world/supervisor.c`, kills it when the harness ends.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::process::Signal;

use super::{Launch, lock, sockets};
use crate::base::error::{Context, Error, Result};

/// How long a process that has closed its channel gets to end by itself.
const EXIT_LIMIT: Duration = Duration::from_secs(2);

/// Dropping a process ends it, and all that it started.
pub struct Process {
    /// The process id, as it appears in the tap's records.
    pub pid: i32,
    /// A stream socket that is the process's standard input and output.
    pub channel: OwnedFd,
    pub(super) supervisor: Arc<Supervisor>,
    /// Why its supervisor cannot serve raw system calls, if it has tried to.
    pub(super) raw_call_refusal: Option<String>,
    end: Option<String>,
}

impl Process {
    /// `supervise` starts the supervisor of `launch`, with the streams that it is given.
    pub(super) fn start(
        launch: &Launch,
        supervise: impl FnOnce(&[BorrowedFd]) -> Result<Supervisor>,
    ) -> Result<Self> {
        let (channel, far_end) = UnixStream::pair().context(|| "make a channel".into())?;
        let supervisor = Arc::new(supervise(&[far_end.as_fd()])?);
        let (pid, raw_call_refusal) = supervisor.started(launch, Error::environment)?;
        Ok(Self { pid, channel: channel.into(), supervisor, raw_call_refusal, end: None })
    }

    /// Waits for the single byte that our own C programs write when they are ready.
    pub(super) fn is_ready_within(&self, limit: Duration) -> bool {
        self.polls_as(PollFlags::IN, limit) && rustix::io::read(&self.channel, &mut [0]) == Ok(1)
    }

    /// The exit status, if the process ends within `limit`.
    pub fn wait(&self, limit: Duration) -> Result<Option<ExitStatus>> {
        self.supervisor.wait(i32::try_from(limit.as_millis()).unwrap_or(i32::MAX))
    }

    /// Returns whether the process was still running.
    #[cfg(test)]
    pub fn signal(&self, signal: Signal) -> Result<bool> {
        Ok(self.supervisor.ask(Request::Signal, signal.as_raw())?.0 == 0)
    }

    /// Whether a signal such as SIGSTOP has stopped it.
    pub fn is_stopped(&self) -> bool {
        self.supervisor.ask(Request::IsStopped, 0).is_ok_and(|(answer, _)| answer == 1)
    }

    /// How the process ended, in the words of [`Self::stop`], if it ends by itself within `limit`.
    pub fn end_within(&self, limit: Duration) -> Option<String> {
        self.wait(limit).ok().flatten().map(describe)
    }

    /// Ends the process if it still runs, and says how it ended: "was killed by SIGSEGV".
    pub fn stop(&mut self) -> String {
        if self.end.is_none() {
            let status = self.wait(if self.polls_as(PollFlags::RDHUP, Duration::ZERO) {
                EXIT_LIMIT
            } else {
                Duration::ZERO
            });
            let _ = self.supervisor.ask(Request::EndAll, 0);
            self.end = Some(match status {
                Ok(Some(status)) => describe(status),
                Ok(None) => "was still running, and was stopped".into(),
                Err(_) => "was lost with its world".into(),
            });
        }
        self.end.clone().unwrap_or_default()
    }

    /// Has the process ended without waiting for that, which dropping it then does.
    pub fn begin_to_end(&self) {
        self.supervisor.hang_up();
    }

    /// The last part of what the process wrote to standard error.
    pub fn last_output(&self) -> String {
        let (_, bytes) = self.supervisor.ask(Request::LastOutput, 0).unwrap_or_default();
        String::from_utf8_lossy(&bytes).trim_end().to_owned()
    }

    /// How many descriptors it has open that were made by `memfd_create` or name a deleted file.
    pub fn open_anonymous_files(&self) -> Result<usize> {
        let (count, _) = self.supervisor.ask(Request::AnonymousFiles, 0)?;
        usize::try_from(count)
            .map_err(|_| Error::environment(format!("cannot list the files of process {}", self.pid)))
    }

    fn polls_as(&self, event: PollFlags, limit: Duration) -> bool {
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
enum Request {
    Wait,
    #[cfg(test)]
    Signal,
    EndAll = 2,
    LastOutput,
    AnonymousFiles,
    IsStopped,
}

pub struct Supervisor {
    socket: UnixStream,
    /// Locked from sending a request until its answer has been read.
    busy: Mutex<()>,
    /// `None` in the virtual machine.
    child: Mutex<Option<Child>>,
}

impl Supervisor {
    /// `streams` are the program's: one channel, or its three standard streams.
    pub fn start(mut command: Command, streams: &[BorrowedFd]) -> Result<Self> {
        let mut start = || -> io::Result<Self> {
            let (socket, far_end) = UnixStream::pair()?;
            sockets::send(&socket, b"s", streams)?;
            let child =
                command.stdin(OwnedFd::from(far_end)).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
            Ok(Self { socket, busy: Mutex::default(), child: Mutex::new(Some(child)) })
        };
        start().context(|| "start a process".into())
    }

    pub fn remote(socket: UnixStream) -> Self {
        Self { socket, busy: Mutex::default(), child: Mutex::default() }
    }

    /// Reads the supervisor's first message: the program's pid, and any reason why its raw system calls are not
    /// served. `error` makes the error if the program cannot be run.
    pub fn started(&self, launch: &Launch, error: fn(String) -> Error) -> Result<(i32, Option<String>)> {
        let program = launch.program.display();
        match self.answer().context(|| format!("start {program}"))? {
            (pid @ 0.., refusal) => Ok((pid, String::from_utf8(refusal).ok().filter(|it| !it.is_empty()))),
            (failure, _) => {
                Err(error(format!("cannot run {program}: {}", io::Error::from_raw_os_error(-failure))))
            }
        }
    }

    /// Waits for the program to end. Kills it within a tenth of a second of `must_end` being set.
    pub fn wait_for_end(&self, must_end: &AtomicBool) -> Result<ExitStatus> {
        while !must_end.load(Ordering::Relaxed) {
            if let Some(status) = self.wait(100)? {
                return Ok(status);
            }
        }
        Ok(ExitStatus::from_raw(self.ask(Request::EndAll, 0)?.0))
    }

    /// Returns once the program and all that it started are gone.
    pub fn shut_down(&self) {
        self.hang_up();
        let _busy = lock(&self.busy);
        let _ = io::copy(&mut &self.socket, &mut io::sink());
        let _ = lock(&self.child).as_mut().map(Child::wait);
    }

    fn hang_up(&self) {
        let _ = self.socket.shutdown(Shutdown::Write);
    }

    fn wait(&self, milliseconds: i32) -> Result<Option<ExitStatus>> {
        let (status, _) = self.ask(Request::Wait, milliseconds)?;
        Ok((status >= 0).then(|| ExitStatus::from_raw(status)))
    }

    fn ask(&self, request: Request, argument: i32) -> Result<(i32, Vec<u8>)> {
        let _busy = lock(&self.busy);
        let message = [request as i32, argument].map(i32::to_le_bytes);
        let asked = (&self.socket).write_all(message.as_flattened());
        asked.and_then(|()| self.answer()).context(|| "reach a process of the world".into())
    }

    fn answer(&self) -> io::Result<(i32, Vec<u8>)> {
        let mut header = [[0; 4]; 2];
        let gone = |_| io::Error::other("its supervisor, or the virtual machine, has stopped");
        (&self.socket).read_exact(header.as_flattened_mut()).map_err(gone)?;
        let mut bytes = vec![0; u32::from_le_bytes(header[1]) as usize];
        (&self.socket).read_exact(&mut bytes)?;
        Ok((i32::from_le_bytes(header[0]), bytes))
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.shut_down();
    }
}
