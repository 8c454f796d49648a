//! The host's `android_logger`. The published crate logs nothing off Android, and this one writes to liblog.

use std::ffi::{c_char, c_int, CString};
use std::fmt;

pub use env_logger::filter::{Builder as FilterBuilder, Filter};
use log::{Level, LevelFilter, Log, Metadata, Record};

extern "C" {
    fn __android_log_write(priority: c_int, tag: *const c_char, text: *const c_char) -> c_int;
}

type Format = Box<dyn Fn(&mut dyn fmt::Write, &Record) -> fmt::Result + Send + Sync>;

/// A world has one log, so the choice of a buffer changes nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LogId {
    Main,
    Radio,
    Events,
    System,
    Crash,
    Kernel,
    Security,
    Stats,
}

#[derive(Default)]
pub struct Config {
    level: Option<LevelFilter>,
    tag: Option<Vec<u8>>,
    filter: Option<Filter>,
    format: Option<Format>,
}

impl Config {
    pub fn with_max_level(self, level: LevelFilter) -> Self {
        Self { level: Some(level), ..self }
    }

    pub fn with_min_level(self, level: Level) -> Self {
        self.with_max_level(level.to_level_filter())
    }

    pub fn with_tag(self, tag: impl Into<Vec<u8>>) -> Self {
        Self { tag: Some(tag.into()), ..self }
    }

    pub fn with_filter(self, filter: Filter) -> Self {
        Self { filter: Some(filter), ..self }
    }

    pub fn with_log_buffer(self, _buffer: LogId) -> Self {
        self
    }

    pub fn format<F>(self, format: F) -> Self
    where
        F: Fn(&mut dyn fmt::Write, &Record) -> fmt::Result + Send + Sync + 'static,
    {
        Self { format: Some(Box::new(format)), ..self }
    }
}

struct Logger(Config);

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.level() <= log::max_level()
    }

    fn log(&self, record: &Record) {
        let Config { tag, filter, format, .. } = &self.0;
        if filter.as_ref().is_some_and(|filter| !filter.matches(record)) {
            return;
        }
        let (module, mut text) = (record.module_path().unwrap_or_default(), String::new());
        match format {
            Some(format) => drop(format(&mut text, record)),
            None if tag.is_some() => text = format!("{module}: {}", record.args()),
            None => text = record.args().to_string(),
        }
        let (tag, text) = (c_string(tag.as_deref().unwrap_or(module.as_bytes())), c_string(text.as_bytes()));
        // liblog counts from 2 for verbose up to 6 for an error, and `Level` from 1 for an error up to 5.
        let priority = 7 - record.level() as c_int;
        // SAFETY: both strings end in a zero byte, and outlive the call.
        unsafe { __android_log_write(priority, tag.as_ptr(), text.as_ptr()) };
    }

    fn flush(&self) {}
}

fn c_string(bytes: &[u8]) -> CString {
    CString::new(Vec::from_iter(bytes.iter().copied().filter(|byte| *byte != 0))).unwrap_or_default()
}

/// Only the first call has an effect.
pub fn init_once(config: Config) {
    let level = config.level.unwrap_or(LevelFilter::Info);
    if log::set_boxed_logger(Box::new(Logger(config))).is_ok() {
        log::set_max_level(level);
    }
}
