//! The user's files as text, spans in them, and the diagnostics that point at those spans.

pub mod c_like;
mod decode;
#[cfg(test)]
pub mod mangle;
mod render;
#[cfg(test)]
mod tests;
pub mod xml;

use std::fmt::{self, Display};
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use decode::unmarked_encoding;
pub use render::write_all;

const MAX_FILE_MIB: usize = 16;

/// One file that the user wrote, decoded. Its lines end in `\n`, however they were saved.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

impl Source {
    /// Reads and decodes a file. All AIDL, Android.bp, cases and configuration files are read through this.
    pub fn read(path: &Path) -> Result<Arc<Self>, Diagnostic> {
        Self::decode(path, &read_up_to(path, MAX_FILE_MIB)?)
    }

    pub fn of(path: &str, text: &str) -> Arc<Self> {
        Arc::new(Self { path: path.into(), text: text.to_owned() })
    }

    /// As [`Self::read`], for an entry of an archive.
    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Arc<Self>, Diagnostic> {
        let (text, unreadable) = decode::text(path, bytes);
        let source = Arc::new(Self { path: path.to_owned(), text });
        if let Some(range) = unreadable {
            let error = Diagnostic::new("this is not UTF-8 or UTF-16 text").at(&Span { source, range });
            return Err(error.help("save the file as UTF-8; only comments may be in another encoding"));
        }
        let Some(range) = decode::conflict_marker(&source.text) else { return Ok(source) };
        let error = Diagnostic::new("a merge conflict is not resolved").at(&Span { source, range });
        Err(error
            .help("keep one side, and remove the lines that begin with `<<<<<<<`, `=======` and `>>>>>>>`"))
    }
}

/// Reads the whole of a file or a pipe. It is an error if that is more than `most_mib` MiB.
pub fn read_up_to(path: &Path, most_mib: usize) -> Result<Vec<u8>, Diagnostic> {
    let (limit, mut bytes, shown) = ((most_mib as u64) << 20, Vec::new(), path.display());
    let size = File::open(path).and_then(|file| match file.metadata()?.len() {
        size if size > limit => Ok(size),
        _ => file.take(limit + 1).read_to_end(&mut bytes).map(|size| size as u64),
    });
    if size.map_err(|cause| Diagnostic::new(format!("cannot read {shown}: {cause}")))? > limit {
        return Err(Diagnostic::new(format!("{shown} is larger than {most_mib} MiB, which is the limit")));
    }
    Ok(bytes)
}

/// A range of bytes in a [`Source`].
#[derive(Clone, PartialEq, Eq)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Span {
    /// For a file that has no lines to show, such as a class file.
    pub fn of_file(path: impl Into<PathBuf>) -> Self {
        Self { source: Arc::new(Source { path: path.into(), text: String::new() }), range: 0..0 }
    }

    /// Counted from 1.
    pub fn line(&self) -> usize {
        1 + self.source.text.bytes().take(self.range.start).filter(|byte| *byte == b'\n').count()
    }

    /// A diagnostic that points here.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).at(self)
    }
}

impl Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}", self.source.path.display(), self.line())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, out)
    }
}

/// A name or a string, with the place where it is written.
#[derive(Debug, Clone)]
pub struct Text {
    pub text: String,
    pub span: Span,
}

/// One mistake in the user's input.
#[derive(Debug, Clone)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    /// The likely fix.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None }
    }

    pub fn at(self, span: &Span) -> Self {
        Self { span: Some(span.clone()), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// The candidate that `written` is most likely a misspelling of.
pub fn closest<'a>(written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (lower, tolerance) = (written.to_lowercase(), written.len().min(9) / 3);
    let distances = candidates
        .into_iter()
        .filter(|candidate| *candidate != written && candidate.len().abs_diff(written.len()) <= tolerance)
        .map(|candidate| (candidate.to_lowercase(), candidate))
        // One edit takes one letter away and adds one. Counting is much quicker than the distance is.
        .filter(|(other, _)| unshared_letters(&lower, other) <= 2 * tolerance)
        .map(|(other, candidate)| (strsim::osa_distance(&lower, &other), candidate));
    distances.filter(|(distance, _)| *distance <= tolerance).min().map(|(_, candidate)| candidate)
}

/// At most the number of letters that one text has and the other lacks.
fn unshared_letters(one: &str, other: &str) -> usize {
    let mut counts = [0_isize; 64];
    for (text, sign) in [(one, 1), (other, -1)] {
        text.chars().for_each(|letter| counts[letter as usize % 64] += sign);
    }
    counts.iter().map(|count| count.unsigned_abs()).sum()
}

/// A [`Diagnostic::help`] that offers the name that was probably meant, or else lists the first few `names`.
pub fn suggest<'a>(written: &str, mut names: impl Iterator<Item = &'a str> + Clone) -> Option<String> {
    let all = crate::base::text::some_of(names.clone().map(|name| format!("`{name}`")), 12);
    let meant = closest(written, names.clone())
        .or_else(|| names.find(|name| name.rsplit('.').next() == Some(written)));
    meant
        .map(|meant| format!("did you mean `{meant}`?"))
        .or((!all.is_empty()).then(|| format!("use one of {all}")))
}

/// A [`Diagnostic::help`] that offers the [`closest`] candidate.
pub fn did_you_mean<'a>(written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    closest(written, candidates).map(|candidate| format!("did you mean `{candidate}`?"))
}
