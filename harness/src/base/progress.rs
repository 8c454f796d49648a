//! Tells the user, on standard error, what a long step is doing.

use std::collections::BTreeSet;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::base::text::for_log;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

static VERBOSITY: AtomicU8 = AtomicU8::new(Verbosity::Normal as u8);
static SPINNERS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

pub fn set_verbosity(verbosity: Verbosity) {
    VERBOSITY.store(verbosity as u8, Ordering::Relaxed);
}

pub fn shows(verbosity: Verbosity) -> bool {
    VERBOSITY.load(Ordering::Relaxed) >= verbosity as u8
}

/// Prints lines to standard error. A failure is ignored: `eprintln!` would panic, and the report would be lost.
pub fn print(text: &str) {
    let text = for_log(text.strip_suffix('\n').unwrap_or(text)) + "\n";
    let _ = SPINNERS.suspend(|| std::io::stderr().write_all(text.as_bytes()));
}

/// A long step. Its spinner shows until this is dropped; without a terminal it is one plain line.
pub struct Step(Option<ProgressBar>);

pub fn step(doing: impl Into<String>) -> Step {
    let doing = doing.into();
    if shows(Verbosity::Normal) && !std::io::stderr().is_terminal() {
        print(&doing);
    }
    spinner(doing)
}

/// Numbers the steps of a long job as they start.
pub struct Parts {
    count: usize,
    /// How many have started, and when a log last got a line.
    state: Mutex<(usize, Instant)>,
}

impl Parts {
    pub fn new(count: usize) -> Self {
        Self { count, state: Mutex::new((0, Instant::now())) }
    }

    /// A log gets a line for the step only if its last such line is a while ago.
    pub fn start(&self, doing: String) -> Step {
        let Some(mut state) = self.state.lock().ok().filter(|_| self.count > 1) else { return Step(None) };
        state.0 += 1;
        let doing = format!("[{}/{}] {doing}", state.0, self.count);
        if state.1.elapsed() < Duration::from_secs(10) {
            return spinner(doing);
        }
        state.1 = Instant::now();
        step(doing)
    }
}

/// Like [`step`], but prints nothing without a terminal. It is for work too frequent to be worth a line in a log.
pub fn spinner(doing: String) -> Step {
    if !shows(Verbosity::Normal) || !std::io::stderr().is_terminal() {
        return Step(None);
    }
    let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})").expect("the template is valid");
    let spinner = SPINNERS.add(ProgressBar::new_spinner().with_style(style).with_message(for_log(&doing)));
    spinner.enable_steady_tick(Duration::from_millis(120));
    Step(Some(spinner))
}

impl Drop for Step {
    fn drop(&mut self) {
        if let Some(spinner) = &self.0 {
            spinner.finish_and_clear();
        }
    }
}

/// Something that the user should know, though nothing failed.
pub fn notice(text: &str) {
    print(&format!("note: {text}"));
}

/// A [`notice`] that is given only the first time.
pub fn notice_once(text: &str) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if GIVEN.lock().is_ok_and(|mut given| given.insert(text.to_owned())) {
        notice(text);
    }
}

/// A line for `--verbose`.
pub fn detail(text: impl FnOnce() -> String) {
    if shows(Verbosity::Verbose) {
        print(&text());
    }
}
