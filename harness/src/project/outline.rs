//! The classes that a Java or Kotlin file declares. Only the choice of what to compile rests on this rough scan.

use crate::base::source::c_like::{code_only, is_word_letter};

const KEYWORDS: [&str; 5] = ["class", "enum", "interface", "object", "record"];
/// Each of these ends the header of a Kotlin class that has no body.
const AFTER_A_HEADER: [&str; 5] = ["fun", "val", "var", "typealias", "@"];

#[derive(Debug, Default, PartialEq)]
pub struct Outline {
    pub package: String,
    pub classes: Vec<Class>,
}

#[derive(Debug, PartialEq)]
pub struct Class {
    /// `Outer.Inner`.
    pub name: String,
    /// The simple names of what it extends and implements, among other words of its header.
    pub supertypes: Vec<String>,
    pub is_concrete: bool,
    /// Where its name starts in the file.
    pub offset: usize,
    /// Where its declaration ends.
    pub end: usize,
}

/// Local and anonymous classes are left out, since nothing outside can name them.
pub fn of(text: &str) -> Outline {
    let code = code_only(text);
    let tokens = tokens(&code);
    let word = |index: usize| tokens.get(index).map_or("", |(_, token)| *token);
    let mut outline = Outline::default();
    // For each open brace, the class whose body it starts.
    let (mut open, mut next_body) = (Vec::<Option<String>>::new(), None);
    for (index, &(at, token)) in tokens.iter().enumerate() {
        let is_member = index > 0 && [".", ":"].contains(&word(index - 1));
        match token {
            "package" if !is_member && outline.package.is_empty() => {
                let rest =
                    code[at + token.len()..].trim_start().split([';', '\n']).next().unwrap_or_default();
                outline.package = rest.replace([' ', '`'], "");
            }
            "{" => open.push(next_body.take_if(|(body, _)| *body == index).map(|(_, name)| name)),
            "}" => drop(open.pop()),
            _ if KEYWORDS.contains(&token) && !is_member && open.iter().all(Option::is_some) => {
                let name = word(index + 1);
                let is_declaration = token != "record" || ["(", "<"].contains(&word(index + 2));
                if !name.starts_with(is_word_letter) || KEYWORDS.contains(&name) || !is_declaration {
                    continue;
                }
                let name =
                    open.last().cloned().flatten().map_or(name.to_owned(), |outer| format!("{outer}.{name}"));
                let (supertypes, length) = header(&tokens[index + 2..]);
                let modifiers = tokens[..index].iter().rev().take(4).map(|(_, token)| *token);
                let mut modifiers = modifiers.take_while(|token| token.starts_with(char::is_lowercase));
                let is_abstract = modifiers.any(|modifier| ["abstract", "sealed"].contains(&modifier));
                next_body = Some((index + 2 + length, name.clone()));
                let (is_concrete, offset) = (!is_abstract && token != "interface", tokens[index + 1].0);
                let end = end_of_body(&tokens[index + 2 + length..]).unwrap_or(code.len());
                outline.classes.push(Class { name, supertypes, is_concrete, offset, end });
            }
            _ => {}
        }
    }
    outline
}

/// The capitalised words outside brackets in the header that `tokens` start with, and how many tokens it has.
fn header(tokens: &[(usize, &str)]) -> (Vec<String>, usize) {
    let (mut words, mut depth, mut is_past_constructor) = (Vec::new(), 0, false);
    for (index, &(_, token)) in tokens.iter().enumerate() {
        let is_arrow = token == ">" && index > 0 && tokens[index - 1].1 == "-";
        // An annotation before a Kotlin class's constructor is still its header.
        let is_next = KEYWORDS.contains(&token)
            || AFTER_A_HEADER.contains(&token) && (token != "@" || is_past_constructor);
        match token {
            "(" | "<" => depth += 1,
            ")" | ">" if !is_arrow => depth -= 1,
            _ if depth > 0 => {}
            "{" | "}" | ";" => return (words, index),
            _ if is_next => return (words, index),
            // `Parcelable.Creator` is no parcelable.
            "." if index > 0 && words.last().is_some_and(|last| last == tokens[index - 1].1) => {
                drop(words.pop())
            }
            ":" => is_past_constructor = true,
            _ => words.extend(token.starts_with(char::is_uppercase).then(|| token.to_owned())),
        }
    }
    (words, tokens.len())
}

/// The offset of the brace that closes the body with which `tokens` start, or their own if they start with none.
fn end_of_body(tokens: &[(usize, &str)]) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().find_map(|&(at, token)| {
        depth += i32::from(token == "{") - i32::from(token == "}");
        (depth <= 0).then_some(at)
    })
}

/// Words and single signs, each with its offset.
fn tokens(code: &str) -> Vec<(usize, &str)> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = code[at..].chars().next() {
        let word = code[at..].find(|letter| !is_word_letter(letter)).unwrap_or(code.len() - at);
        let end = at + word.max(first.len_utf8());
        tokens.extend((!first.is_whitespace()).then(|| (at, &code[at..end])));
        at = end;
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(text: &str) -> Vec<String> {
        let Outline { package, classes } = of(text);
        let line = |class: &Class| {
            let mark = if class.is_concrete { "" } else { "abstract " };
            format!("{mark}{package}.{}: {}", class.name, class.supertypes.join(" "))
        };
        classes.iter().map(line).collect()
    }

    #[test]
    fn java_classes_are_found_at_any_depth_but_not_in_methods() {
        let text =
            "/* class No */ package a.b; public abstract class Box<T extends Parcelable> extends Base {
            Object type = Box.class; Record record; void f() { class Local implements Parcelable {} }
            static final class Lid implements android.os.Parcelable, Comparable<Lid> { enum Side implements Parcelable.Creator<Lid> { TOP } } }";
        let expected =
            ["abstract a.b.Box: Base", "a.b.Box.Lid: Parcelable Comparable", "a.b.Box.Lid.Side: Creator"];
        assert_eq!(listed(text), expected);
    }

    #[test]
    fn each_class_of_a_damaged_file_is_at_its_name() {
        let text = "package é.b; enum class Größe(val on: () -> Int) : Parcelable { TOP }
            abstract class Box<T> extends a.Base { record Lid(int n) implements Parcelable {} /* } */ object Dot }";
        for text in crate::base::source::mangle::text(text, 3000) {
            for class in of(&text).classes {
                assert!(text[class.offset..].starts_with(class.name.rsplit('.').next().unwrap()), "{text}");
            }
        }
    }

    #[test]
    fn kotlin_classes_need_no_body() {
        let text = "package a\n@Parcelize data class Pin @JvmOverloads constructor(val on: () -> Parcelable) : Base(1)
            @Parcelize enum class Side : Parcelable { TOP }
            sealed class Shape : Parcelable { object Dot : Shape()\n val type = Shape::class\n companion object { } }";
        let expected = [
            "a.Pin: JvmOverloads Base",
            "a.Side: Parcelable",
            "abstract a.Shape: Parcelable",
            "a.Shape.Dot: Shape",
        ];
        assert_eq!(listed(text), expected);
    }
}
