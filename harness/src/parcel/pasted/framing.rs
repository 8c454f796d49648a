//! Removes what surrounds a dump: quotes, Markdown, shell prompts and logcat's prefixes.

pub struct Content {
    /// The lines that are left, trimmed.
    pub text: String,
    /// The transaction code, if one of the prompts was a `service call`.
    pub code: Option<u32>,
    pub ends_in_ellipsis: bool,
}

pub fn content(pasted: &str) -> Content {
    // Chat programs and word processors replace these characters.
    let text = pasted.replace(['‘', '’'], "'").replace(['“', '”'], "\"").replace('\u{a0}', " ");
    let mut text = text.replace('…', "...").replace('\u{feff}', "").replace('\r', "\n");
    if text.contains('\u{1b}') {
        text = regex!(r"\x1b\[[0-9;]*[A-Za-z]").replace_all(&text, "").into_owned();
    }
    if text.contains("Parcel(") && !text.trim().contains('\n') {
        // The output of `service call`, copied out of a JSON string or a script's log.
        text = text.replace(r"\r", "").replace(r"\n", "\n").replace(r"\t", " ").replace(r"\'", "'");
    }
    let (mut lines, mut code) = (Vec::new(), None);
    for line in unquoted(text.trim()).lines() {
        let line = without_log_prefix(line.trim_start_matches(['>', ' ', '\t'])).trim();
        let command =
            line.contains("service").then(|| regex!(r"\bservice\s+call\s+\S+\s+(\d+)\b").captures(line));
        let command = command.flatten();
        code = code.or(command.as_ref().and_then(|found| found[1].parse().ok()));
        if line.contains("Parcel(") || !(line.is_empty() || command.is_some() || is_decoration(line)) {
            lines.push(line);
        }
    }
    let ends_in_ellipsis = lines.pop_if(|line| matches!(*line, "..." | "[...]" | "(...)")).is_some();
    Content { text: lines.join("\n"), code, ends_in_ellipsis }
}

fn unquoted(text: &str) -> &str {
    let inside = |quote: char| text.strip_prefix(quote)?.strip_suffix(quote);
    // The quotes around escapes are part of a string literal.
    let is_literal = text.contains('\\') && !text.contains('\n') && !text.contains("Parcel(");
    match ['"', '\'', '`'].into_iter().find_map(inside) {
        Some(inside) if !is_literal && !text.starts_with("```") => inside,
        _ => text,
    }
}

/// A code fence, one of logcat's own headings, or a prompt of a shell or of gdb with its command.
fn is_decoration(line: &str) -> bool {
    regex!(
        r"(?x)^(?:
            ``` | ~~~ | -{5,}\ (?:beginning|switch) | \[\ \d\d-\d\d\ .*\]$
          | \(gdb\) | \(lldb\) | (?:PS\ )?[A-Z]:\\.*>
          | (?:\d+\|)? (?:\[[^\]]*@[^\]]*\] | [\w.-]+[@:][\w.@:-]*\ ?[~/]\S* | [A-Za-z~][\w.@-]*)? \ ?[$\#%](?:\ |$)
        )"
    )
    .is_match(line)
}

/// The formats of `android_log_formatLogLine` in liblog's `logprint.cpp`, and those of Android Studio.
fn without_log_prefix(line: &str) -> &str {
    let prefix = regex!(
        r"(?x)^(?:
            (?:(?:\d{4}-)?\d\d-\d\d\ \d\d:\d\d:\d\d|\d+)\.\d{3,9}:?\s+ (?:[+-]\d{4}\s+)?
            (?: (?:\w+\s+)?\d+\s+\d+\s+[VDIWEFA]\s.*?:(?:\s|$)      # threadtime
              | (?:\d+-\d+/\S+\s+)?[VDIWEFA]/.*?:(?:\s|$)           # time, and the older Android Studio
              | \d+-\d+\s+\S+\s+(?:\S+\s+)?[VDIWEFA](?:\s\s|$) )    # Android Studio
          | [VDIWEF]/[^:]*:(?:\s|$)                                 # brief and tag
          | [VDIWEF]\s\s+                                           # a later line of a message in Android Studio
        )"
    );
    prefix.find(line).map_or(line, |found| &line[found.end()..])
}
