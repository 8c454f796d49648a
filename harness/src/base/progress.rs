//! Tells the user, on standard error, what a long step is doing.

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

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

/// A long step. Its spinner shows until this is dropped; without a terminal it is one plain line.
pub struct Step(Option<ProgressBar>);

pub fn step(doing: impl Into<String>) -> Step {
    let doing = doing.into();
    if shows(Verbosity::Normal) && !std::io::stderr().is_terminal() {
        eprintln!("{doing}");
    }
    spinner(doing)
}

/// Like [`step`], but prints nothing without a terminal. It is for work too frequent to be worth a line in a log.
pub fn spinner(doing: String) -> Step {
    if !shows(Verbosity::Normal) || !std::io::stderr().is_terminal() {
        return Step(None);
    }
    let style = ProgressStyle::with_template("{spinner} {msg} ({elapsed})").expect("the template is valid");
    let spinner = SPINNERS.add(ProgressBar::new_spinner().with_style(style).with_message(doing));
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
    SPINNERS.suspend(|| eprintln!("note: {}", crate::base::text::inert(text)));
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
        SPINNERS.suspend(|| eprintln!("{}", text()));
    }
}
