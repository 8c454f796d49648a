//! Runs compilers and other build tools, no more at once than there are cores, and reads and writes their files.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Condvar, LazyLock, Mutex, PoisonError};

use crate::base::error::{Context, Error, Result};
use crate::base::progress;

static RUNNING: (Mutex<usize>, Condvar) = (Mutex::new(0), Condvar::new());

struct Slot;

impl Slot {
    fn take() -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let running = RUNNING.0.lock().unwrap_or_else(PoisonError::into_inner);
        *RUNNING
            .1
            .wait_while(running, |running| *running >= cores)
            .unwrap_or_else(PoisonError::into_inner) += 1;
        Self
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        *RUNNING.0.lock().unwrap_or_else(PoisonError::into_inner) -= 1;
        RUNNING.1.notify_one();
    }
}

/// The C library's message for `ENOSPC`.
pub const DISK_FULL: &str = "No space left on device";

/// Messages which show that a tool failed because of the machine, and not because of its input.
const MACHINE_FAILURES: &[&str] = &[
    DISK_FULL,
    "Disk quota exceeded",
    "signal terminated program",
    "memory exhausted",
    "sccache: error",
    "sccache: encountered fatal error",
];

/// The process group in which all tools run. Its leader is a shell that kills the group when its input pipe closes.
/// That happens however this process ends, so no compiler or child of cargo outlives it.
fn group() -> Result<i32> {
    static LEADER: LazyLock<Result<Child>> = LazyLock::new(|| {
        let mut leader = Command::new("/bin/sh");
        leader
            .args(["-c", "trap '' HUP; read -r _; kill -s KILL 0"])
            .env_clear()
            .current_dir("/")
            .process_group(0);
        leader.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        leader.spawn().context(|| "start /bin/sh".into())
    });
    LEADER.as_ref().map(|leader| leader.id().cast_signed()).map_err(Error::clone)
}

/// Runs `command` to its end. It is an error only if the machine, not the tool's input, made it fail.
pub fn attempt(command: &mut Command) -> Result<Output> {
    let _slot = Slot::take();
    progress::detail(|| format!("{command:?}"));
    command.stdin(Stdio::null()).process_group(group()?);
    let output = command.output().context(|| format!("start {}", command.get_program().display()))?;
    // A failure of the machine must not be cached as a failure of the input.
    let was_killed = matches!(output.status.signal(), Some(libc::SIGKILL | libc::SIGTERM | libc::SIGINT));
    let blames_machine = || {
        let printed = printed(&output);
        MACHINE_FAILURES.iter().any(|sign| printed.contains(sign))
    };
    if was_killed || (!output.status.success() && blames_machine()) {
        return Err(failure(command, &output));
    }
    Ok(output)
}

fn failure(command: &Command, output: &Output) -> Error {
    let program = command.get_program().display();
    Error::environment(format!("{program} failed ({}):\n{}", output.status, printed(output)))
}

/// Runs `command`, which has to succeed, and returns what it printed.
pub fn run(command: &mut Command) -> Result<String> {
    let output = attempt(command)?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    Err(failure(command, &output))
}

/// A tool's standard output and standard error, as text.
pub fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr[..]].concat()).trim_end().to_owned()
}

/// Does `work` on every item in parallel, and returns the results in order.
pub fn side_by_side<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    std::thread::scope(|scope| {
        let threads: Vec<_> = items.into_iter().map(|item| scope.spawn(|| work(item))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

/// Runs two functions in parallel.
pub fn both<A: Send, B>(
    first: impl FnOnce() -> Result<A> + Send,
    second: impl FnOnce() -> Result<B>,
) -> Result<(A, B)> {
    std::thread::scope(|scope| {
        let (first, second) = (scope.spawn(first), second());
        Ok((first.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?, second?))
    })
}

/// Reads a file that a tool or set-up has made. The user's files are read with `Source::read`.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).context(|| format!("read {}", path.display()))
}

/// As [`read`]. Bytes that are not UTF-8 are replaced.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(String::from_utf8_lossy(&read(path)?).into_owned())
}

/// Writes a file, and the folders above it.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    path.parent()
        .map_or(Ok(()), std::fs::create_dir_all)
        .and_then(|()| std::fs::write(path, contents))
        .context(|| format!("write {}", path.display()))
}
