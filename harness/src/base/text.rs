//! Wording and quoting that messages, reports and scripts share.

/// `text` with control and text-direction characters escaped, so that it is safe to print to a terminal.
pub fn inert(text: &str) -> String {
    let is_live = |each: char| {
        let reorders = matches!(each, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        reorders || (each.is_control() && !matches!(each, '\n' | '\t'))
    };
    text.chars()
        .map(|each| if is_live(each) { each.escape_default().to_string() } else { each.into() })
        .collect()
}

/// [`inert`] text in which no line is a command to a CI runner. GitHub's runner obeys `::` at the start of a line,
/// even after spaces, and `##[` anywhere in one (`ActionCommand.cs` in actions/runner). Azure's obeys `##vso[`.
pub fn for_log(text: &str) -> String {
    let text = inert(text).replace("##[", r"##\[").replace("##vso[", r"##vso\[");
    let escape = |line: &str| {
        if line.trim_start().starts_with("::") { line.replacen("::", r"\::", 1) } else { line.to_owned() }
    };
    text.split_inclusive('\n').map(escape).collect()
}

/// "1 case", "2 cases".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few of `names`, and how many more there are.
pub fn some_of<S: AsRef<str>>(names: impl IntoIterator<Item = S>, most: usize) -> String {
    let names: Vec<_> = names.into_iter().collect();
    let listed = names.iter().take(most).map(AsRef::as_ref).collect::<Vec<_>>().join(", ");
    if names.len() > most { format!("{listed} and {} more", names.len() - most) } else { listed }
}

/// `text` as one word of a shell command.
pub fn shell_word(text: &str) -> String {
    let is_plain = |each: char| each.is_ascii_alphanumeric() || "-_./,=:@".contains(each);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// A glob that matches only `text`. A user's case name may contain glob characters.
pub fn literal_glob(text: &str) -> String {
    let escape = |each: char| r"?*[]{}\".contains(each).then_some('\\');
    text.chars().flat_map(|each| escape(each).into_iter().chain([each])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_from_outside_stays_text() {
        assert_eq!(inert("a\u{1b}[2J\rb\n"), "a\\u{1b}[2J\\rb\n");
        assert_eq!(for_log("a::b\n\t ::error::x ##[group]\n"), "a::b\n\t \\::error::x ##\\[group]\n");
        let name = r"I/m/a[z-b*{?\";
        assert!(globset::Glob::new(&literal_glob(name)).unwrap().compile_matcher().is_match(name));
        assert_eq!(shell_word("I/m/it's $(x)"), r"'I/m/it'\''s $(x)'");
    }
}
