//! Runs compilers and other build tools, no more at once than there are cores, and reads and writes their files.

use std::collections::VecDeque;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Output, Stdio};
use std::sync::{Condvar, LazyLock, Mutex, PoisonError};

use crate::base::error::{Context, Error, Result};
use crate::base::progress;

pub fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

static RUNNING: (Mutex<usize>, Condvar) = (Mutex::new(0), Condvar::new());

/// The right to keep one core busy.
pub(super) struct Slot;

impl Slot {
    pub(super) fn take() -> Self {
        let cores = cores();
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

/// Whether a tool's output shows that the machine made it fail, and not its input.
pub fn blames_machine(printed: &str) -> bool {
    MACHINE_FAILURES.iter().any(|sign| printed.contains(sign))
}

/// The process group in which all tools run. Its leader is a shell that kills the group when its input pipe closes.
/// That happens however this process ends, so no compiler or child of cargo outlives it.
pub(super) fn group() -> Result<i32> {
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
    if was_killed || (!output.status.success() && blames_machine(&printed(&output))) {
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

/// As [`side_by_side`], with at most `threads` items in work, which are started in order. None is started after a
/// failure.
pub fn few_at_a_time<T: Send, R: Send>(
    threads: usize,
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let waiting = Mutex::new(VecDeque::from_iter(items.into_iter().enumerate()));
    let waiting = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
    let work_on = |(index, item)| (index, work(item).inspect_err(|_| waiting().clear()));
    let take_turns = |_| Ok(Vec::from_iter(std::iter::from_fn(|| waiting().pop_front()).map(work_on)));
    let threads = threads.min(waiting().len());
    let mut done = Vec::from_iter(side_by_side(0..threads, take_turns)?.into_iter().flatten());
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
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

/// Reads a file's bytes. Text that the user wrote is read with `Source::read`, which knows its encodings.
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

#[cfg(test)]
mod tests {
    use std::sync::Barrier;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn few_at_a_time_overlaps_its_items_and_keeps_their_order() {
        let (three, busy) = (Barrier::new(3), AtomicUsize::new(0));
        let work = |item| {
            assert!(busy.fetch_add(1, Ordering::SeqCst) < 3);
            three.wait();
            busy.fetch_sub(1, Ordering::SeqCst);
            Ok(item)
        };
        assert_eq!(few_at_a_time(3, 0..30, work).unwrap(), Vec::from_iter(0..30));
    }

    #[test]
    fn few_at_a_time_starts_nothing_after_a_failure() {
        let started = AtomicUsize::new(0);
        let work = |item| {
            started.fetch_add(1, Ordering::SeqCst);
            if item == 2 { Err(Error::input("no")) } else { Ok(()) }
        };
        assert!(few_at_a_time(1, 0..30, work).is_err());
        assert_eq!(started.into_inner(), 3);
    }
}
