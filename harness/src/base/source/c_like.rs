//! A rough scan of Java, C++ and Rust source, which is enough to find the names that a file uses.

const TRIPLE: &str = r#"""""#;

/// `text` with its comments and quoted literals replaced by spaces. Byte offsets and line numbers stay the same.
pub fn code_only(text: &str) -> String {
    let (mut code, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(first) = rest.chars().next() {
        let skipped = match first {
            '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            '/' if rest.starts_with("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
            // Java's text blocks and Kotlin's raw strings.
            '"' if rest.starts_with(TRIPLE) => rest[3..].find(TRIPLE).map_or(0, |end| end + 6),
            '"' | '\'' => literal_length(rest, first),
            _ => 0,
        };
        let (taken, after) = rest.split_at(skipped.max(first.len_utf8()));
        code += &if skipped == 0 { taken.into() } else { blank(taken) };
        rest = after;
    }
    code
}

/// As many spaces as `text` has bytes, with its line ends kept.
pub fn blank(text: &str) -> String {
    text.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect()
}

/// The length of the literal that starts `text`, or 0 if its quote is not closed on that line, as in a Rust lifetime.
fn literal_length(text: &str, quote: char) -> usize {
    let mut letters = text.char_indices().skip(1).take_while(|(_, letter)| *letter != '\n');
    while let Some((at, letter)) = letters.next() {
        match letter {
            '\\' => drop(letters.next()),
            _ if letter == quote => return at + 1,
            _ => {}
        }
    }
    0
}

pub fn is_word_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_' || letter == '$'
}

pub fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter| !is_word_letter(letter)).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_literals_go_and_the_rest_stays_in_place() {
        let text = "a /* é\nb */ c \"// \\\" d\" '\"' e // f\n&'g h /*";
        let code = code_only(text);
        assert_eq!(words(&code).collect::<Vec<_>>(), ["a", "c", "e", "g", "h"]);
        assert_eq!((code.len(), code.find('e'), code.lines().count()), (text.len(), text.find('e'), 3));
        assert_eq!(words(&code_only("a \"\"\"\n*/* class B\n\"\"\" c")).collect::<Vec<_>>(), ["a", "c"]);
    }
}
