//! Splits a Groovy or Kotlin build script into statements. A script is a program, so nothing in it is a mistake here:
//! what is not understood is passed over.

use crate::base::source::c_like::is_word_letter;

/// These take the name of a source set, a flavour or the like, which then stands for the whole call.
const SELECTORS: [&str; 7] = ["getByName", "named", "create", "register", "maybeCreate", "getAt", "project"];
/// These may come before the name that a statement is about.
const PREFIXES: [&str; 13] = [
    "val", "var", "def", "const", "private", "internal", "public", "static", "final", "object", "else",
    "String", "int",
];
/// Statements in deeper blocks are passed over.
const MOST_LEVELS: usize = 32;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Token {
    /// A name or a number.
    Word(String),
    /// What is between quotes, with any `$name` still in it.
    Text(String),
    Sign(char),
}

/// `android { sourceSets.getByName("main") { java.srcDir("x") } }` has the path `android.sourceSets.main.java.srcDir`.
#[derive(Debug, Clone)]
pub struct Statement {
    pub path: Vec<String>,
    /// All that follows the path, up to the statement's end or its block.
    pub rest: Vec<Token>,
}

impl Statement {
    pub fn name(&self) -> &str {
        self.path.last().map_or("", String::as_str)
    }

    pub fn is_in(&self, block: &str) -> bool {
        self.path.iter().any(|name| name == block)
    }

    /// The part of the path that follows `block`.
    pub fn below(&self, block: &str) -> &[String] {
        self.path.iter().position(|name| name == block).map_or(&[], |at| &self.path[at + 1..])
    }

    /// The arguments of the call, or the assigned value.
    pub fn arguments(&self) -> Vec<&[Token]> {
        match &self.rest[..] {
            [Token::Sign('+'), Token::Sign('='), value @ ..] | [Token::Sign('='), value @ ..] => vec![value],
            rest => split(inside(rest, '(').unwrap_or(rest), ','),
        }
    }
}

pub fn statements(script: &str) -> Vec<Statement> {
    let (mut all, mut blocks, mut line, mut depth) =
        (Vec::new(), Vec::<Vec<String>>::new(), Vec::new(), 0usize);
    for token in tokens(script).into_iter().chain([Token::Sign(';')]) {
        let continues = matches!(line.last(), Some(Token::Sign(',' | '=' | '+' | '.')));
        match token {
            Token::Sign('\n') if depth > 0 || continues => {}
            Token::Sign(end @ ('\n' | ';' | '{' | '}')) if depth == 0 => {
                let (head, rest) = head_of(&line);
                if !head.is_empty() && blocks.len() <= MOST_LEVELS {
                    let path = blocks.iter().flatten().chain(&head).cloned().collect();
                    all.push(Statement { path, rest: rest.to_vec() });
                }
                match end {
                    '{' => blocks.push(head),
                    '}' => drop(blocks.pop()),
                    _ => {}
                }
                line.clear();
            }
            token => {
                depth = depth.saturating_add_signed(nesting(&token));
                line.push(token);
            }
        }
    }
    all
}

/// The dotted name with which a statement starts, and what follows it. Both branches of an `if` count.
fn head_of(mut line: &[Token]) -> (Vec<String>, &[Token]) {
    use Token::{Sign, Text, Word};
    loop {
        line = match line {
            [Word(word), rest @ ..] if PREFIXES.contains(&word.as_str()) => rest,
            [Word(word), rest @ ..] if word == "if" => &rest[group_length(rest)..],
            _ => break,
        };
    }
    let [Word(first) | Text(first), rest @ ..] = line else { return (Vec::new(), line) };
    let (mut head, mut rest) = (vec![first.clone()], rest);
    loop {
        let selects = head.last().is_some_and(|last| SELECTORS.contains(&last.as_str()));
        rest = match rest {
            [Sign('.'), Word(name), rest @ ..] | [Sign('['), Text(name), Sign(']'), rest @ ..] => {
                head.push(name.clone());
                rest
            }
            [Sign('('), Text(name), Sign(')'), rest @ ..] if selects => {
                head.pop();
                head.push(name.clone());
                rest
            }
            // A Kotlin variable's type.
            [Sign(':'), Word(_), Sign('?'), rest @ ..] | [Sign(':'), Word(_), rest @ ..] => rest,
            _ => return (head, rest),
        };
    }
}

fn nesting(token: &Token) -> isize {
    match token {
        Token::Sign('(' | '[' | '{') => 1,
        Token::Sign(')' | ']' | '}') => -1,
        _ => 0,
    }
}

/// The number of tokens in the brackets with which `tokens` start, these included, or else 0.
pub fn group_length(tokens: &[Token]) -> usize {
    let mut depth = 0;
    let closes = |token| {
        depth += nesting(token);
        depth <= 0
    };
    if tokens.first().is_none_or(|first| nesting(first) != 1) {
        return 0;
    }
    tokens.iter().position(closes).map_or(tokens.len(), |end| end + 1)
}

/// What is in the brackets with which `tokens` start, if they open with `bracket`.
pub fn inside(tokens: &[Token], bracket: char) -> Option<&[Token]> {
    (*tokens.first()? == Token::Sign(bracket)).then(|| tokens.get(1..group_length(tokens) - 1))?
}

/// The parts between the separators that are outside all brackets. None is empty.
pub fn split(tokens: &[Token], separator: char) -> Vec<&[Token]> {
    let mut depth = 0;
    let separates = |token: &Token| {
        depth += nesting(token);
        depth == 0 && *token == Token::Sign(separator)
    };
    tokens.split(separates).filter(|part| !part.is_empty()).collect()
}

pub fn tokens(script: &str) -> Vec<Token> {
    let (mut tokens, mut rest) = (Vec::new(), script);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            '/' if rest.starts_with("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
            '\\' if rest.starts_with("\\\n") => 2,
            '"' | '\'' => {
                let (text, length) = quoted(rest, first);
                tokens.push(Token::Text(text));
                length
            }
            _ if is_word_letter(first) => {
                let length = rest.find(|letter| !is_word_letter(letter)).unwrap_or(rest.len());
                tokens.push(Token::Word(rest[..length].to_owned()));
                length
            }
            _ => {
                tokens.extend((first == '\n' || !first.is_whitespace()).then_some(Token::Sign(first)));
                first.len_utf8()
            }
        };
        rest = &rest[length..];
    }
    tokens
}

/// The string with which `script` starts, and its length there. One that is not closed ends with its line.
fn quoted(script: &str, quote: char) -> (String, usize) {
    let triple = quote.to_string().repeat(3);
    if let Some(rest) = script.strip_prefix(&triple) {
        return rest.find(&triple).map_or((String::new(), script.len()), |end| (rest[..end].into(), end + 6));
    }
    let (mut text, mut letters, mut open_braces) = (String::new(), script.char_indices().skip(1), 0);
    while let Some((at, letter)) = letters.next() {
        match letter {
            '\n' => return (text, at),
            _ if letter == quote && open_braces == 0 => return (text, at + 1),
            '\\' => {
                text.extend(letters.next().map(|(_, escaped)| escaped));
                continue;
            }
            '{' if quote == '"' && (open_braces > 0 || text.ends_with('$')) => open_braces += 1,
            '}' if open_braces > 0 => open_braces -= 1,
            _ => {}
        }
        text.push(letter);
    }
    (text, script.len())
}
