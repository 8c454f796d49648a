//! Ctrl-C and the other signals that end the harness. They still end it, but first let it clean up or finish a file.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use signal_hook::consts::{SIGHUP, SIGINT, SIGPIPE, SIGTERM};
use signal_hook::iterator::Signals;

struct State {
    /// The temporary folders to remove.
    folders: Vec<PathBuf>,
    is_deferred: bool,
    /// The signal that is waiting for the [`Deferral`] to end.
    pending: Option<i32>,
}

static STATE: Mutex<State> = Mutex::new(State { folders: Vec::new(), is_deferred: false, pending: None });

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the thread that handles the signals. One that the harness was started to ignore, as under `nohup`, stays so.
fn listen() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let ignored = status
            .lines()
            .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        let handled =
            [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|it| ignored.unwrap_or(0) >> (it - 1) & 1 == 0);
        // Without the handler the signals end the harness at once, which only loses the clean-up.
        if let Ok(mut signals) = Signals::new(handled) {
            std::thread::spawn(move || signals.forever().for_each(receive));
        }
    });
}

/// A second signal does not wait.
fn receive(signal: i32) {
    let mut state = state();
    if !state.is_deferred || state.pending.replace(signal).is_some() {
        end(&state, signal);
    }
}

fn end(state: &State, signal: i32) {
    for folder in &state.folders {
        // A child process may still be writing there, so a first attempt can find the folder not empty.
        let _ = (0..100).find(|_| std::fs::remove_dir_all(folder).is_ok() || !folder.exists());
    }
    let _ = signal_hook::low_level::emulate_default_handler(signal);
}

/// A temporary folder that is removed when it is dropped, and also when a signal ends the harness.
pub struct TempFolder(tempfile::TempDir);

impl TempFolder {
    pub fn new() -> std::io::Result<Self> {
        listen();
        let mut state = state();
        let folder = tempfile::tempdir()?;
        state.folders.push(folder.path().to_owned());
        Ok(Self(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

/// While this lives, a signal only sets [`is_pending`]. It ends the harness when this is dropped.
pub struct Deferral(());

pub fn defer() -> Deferral {
    listen();
    state().is_deferred = true;
    Deferral(())
}

impl Drop for Deferral {
    fn drop(&mut self) {
        let mut state = state();
        state.is_deferred = false;
        state.pending.into_iter().for_each(|signal| end(&state, signal));
    }
}

/// Whether the work should be cut short, because a deferred signal is waiting.
pub fn is_pending() -> bool {
    state().pending.is_some()
}

/// Treats a closed standard output as the SIGPIPE that Rust programs ignore.
pub fn note_closed_output() {
    state().pending.get_or_insert(SIGPIPE);
}
