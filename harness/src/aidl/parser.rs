//! Tokens to a [`Document`]. After a mistake it goes on at the next member, so that all are reported.

use std::ops::Range;
use std::sync::Arc;

use super::lexer::{self, Kind as TokenKind, Token};
use super::syntax::{
    Annotation, Argument, Constant, Decl, Document, Enumerator, Field, Kind, Method, Name, Type,
};
use crate::model::{Direction, Opaque};
use crate::source::{Diagnostic, Source, Span, did_you_mean};

/// How deep declarations, type arguments, array dimensions and expressions may nest.
pub const MAX_NESTING: usize = 32;
/// How many members a declaration may have.
const MAX_MEMBERS: usize = 10_000;
/// A file with more mistakes than this is hardly AIDL.
const MAX_ERRORS: usize = 20;
/// `kMaxUserSetMethodId` in `aidl.cpp`: the codes above are for `getInterfaceVersion` and its kin.
const MAX_METHOD_ID: u32 = 16_777_114;
const DECLARERS: [&str; 4] = ["interface", "parcelable", "union", "enum"];
const OTHER_KEYWORDS: [&str; 9] =
    ["package", "import", "in", "out", "inout", "const", "oneway", "true", "false"];
const JAVA_MODIFIERS: [&str; 6] = ["public", "private", "protected", "static", "final", "abstract"];

pub(super) type Parsed<T> = Result<T, Diagnostic>;

pub fn parse(source: &Arc<Source>) -> Document {
    let tokens = lexer::tokens(&source.text);
    Parser { source, tokens, position: 0, depth: 0, mentions: Vec::new(), errors: Vec::new() }.document()
}

pub(super) struct Parser<'a> {
    source: &'a Arc<Source>,
    tokens: Vec<Token>,
    position: usize,
    depth: usize,
    pub mentions: Vec<String>,
    errors: Vec<Diagnostic>,
}

/// Moving over tokens.
impl<'a> Parser<'a> {
    pub fn ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub fn text_ahead(&self, distance: usize) -> &'a str {
        &self.source.text[self.ahead(distance).range.clone()]
    }

    pub fn text(&self) -> &'a str {
        self.text_ahead(0)
    }

    fn at_end(&self) -> bool {
        self.ahead(0).kind == TokenKind::End
    }

    pub fn advance(&mut self) -> &'a str {
        let text = self.text();
        self.position += usize::from(!self.at_end());
        text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.text() == text;
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span { source: self.source.clone(), range }
    }

    pub fn here(&self) -> Span {
        self.span(self.ahead(0).range.clone())
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: &Span) -> Span {
        self.span(start.range.start..self.tokens[self.position - 1].range.end)
    }

    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let message = match self.ahead(0).kind {
            TokenKind::Invalid(why) => why.to_owned(),
            TokenKind::Stray(character) => {
                format!("`{character}` (U+{:04X}) has no meaning in AIDL", u32::from(character))
            }
            TokenKind::End => format!("expected {wanted}, but the file ends"),
            _ => format!("expected {wanted}, found `{}`", self.text()),
        };
        Diagnostic::new(message).at(&self.here())
    }

    /// A `;` missing at the end of a line is reported there, and taken as read.
    fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(";") {
            return Ok(());
        }
        let last = self.tokens[self.position - 1].range.clone();
        let ends_line = self.source.text[last.end..self.ahead(0).range.start].contains('\n');
        match self.text() {
            "throws" => Err(self.expected("`;`").help("AIDL has no `throws`: any method may fail")),
            next if ends_line || next == "}" || self.at_end() => {
                let missing = Diagnostic::new("expected `;`").at(&self.span(last));
                self.errors.push(missing.help("add `;` after this"));
                Ok(())
            }
            _ => Err(self.expected("`;`")),
        }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn too_deep(&self) -> Diagnostic {
        Diagnostic::new(format!("this nests more than {MAX_NESTING} deep, which is the limit"))
            .at(&self.here())
    }

    /// Items with commas between them, up to `close`. Only a list in braces may end with a comma.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !((items.is_empty() || close == "}") && self.eat(close)) {
            items.push(item(self)?);
            if self.eat(close) {
                break;
            }
            if !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    /// Runs `parse`. If it fails, skips the statement or block that it began in.
    fn recovering(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<()>) {
        let start = self.position;
        let Err(error) = parse(self) else { return };
        self.errors.push(error);
        let failed = std::mem::replace(&mut self.position, start);
        let mut open = 0_usize;
        while !self.at_end() && (self.text() != "}" || open > 0 || self.position == start) {
            let text = self.advance();
            open = (open + usize::from(text == "{")).saturating_sub(usize::from(text == "}"));
            if open == 0 && self.position > failed && (text == ";" || text == "}" && self.text() != ";") {
                break;
            }
        }
        if self.errors.len() >= MAX_ERRORS {
            self.position = self.tokens.len() - 1;
        }
    }

    fn word(&mut self, wanted: &str) -> Parsed<Name> {
        if self.ahead(0).kind != TokenKind::Word {
            return Err(self.expected(wanted));
        }
        if DECLARERS.contains(&self.text()) || OTHER_KEYWORDS.contains(&self.text()) {
            return Err(self.expected(wanted).help(format!("`{}` is a keyword of AIDL", self.text())));
        }
        Ok(Name { span: self.here(), text: self.advance().to_owned() })
    }

    pub fn dotted(&mut self, wanted: &str) -> Parsed<Name> {
        let Name { mut text, span } = self.word(wanted)?;
        while self.eat(".") {
            if self.text() == "*" {
                return Err(self.expected("a name").help("AIDL has no wildcards: import each type by name"));
            }
            text = text + "." + &self.word("a name")?.text;
        }
        if text.matches('.').count() > MAX_NESTING {
            return Err(self.too_deep());
        }
        Ok(Name { text, span: self.since(&span) })
    }
}

/// The grammar, but for expressions.
impl Parser<'_> {
    fn document(mut self) -> Document {
        let (mut package, mut imports, mut decls) = (String::new(), Vec::new(), Vec::new());
        while !self.at_end() {
            self.recovering(|parser| {
                if parser.position == 0 && parser.eat("package") {
                    package = parser.dotted("the package's name")?.text;
                    return parser.semicolon();
                }
                if decls.is_empty() && parser.eat("import") {
                    imports.push(parser.dotted("the name of a type")?);
                    return parser.semicolon();
                }
                let annotations = parser.annotations()?;
                decls.push(parser.decl(annotations)?);
                Ok(())
            });
        }
        if decls.is_empty() && self.errors.is_empty() {
            self.errors.push(Diagnostic::new("this file declares no type").at(&self.here()));
        }
        self.errors.dedup_by(|next, previous| next.span == previous.span);
        Document { source: self.source.clone(), package, imports, decls, errors: self.errors }
    }

    fn annotations(&mut self) -> Parsed<Vec<Annotation>> {
        let mut annotations = Vec::new();
        loop {
            if JAVA_MODIFIERS.contains(&self.text()) && self.ahead(1).kind == TokenKind::Word {
                let error = Diagnostic::new(format!("AIDL has no `{}`", self.text())).at(&self.here());
                self.errors.push(error.help("remove it; a constant is written `const int NAME = 1;`"));
                self.advance();
                continue;
            }
            if self.ahead(0).kind != TokenKind::Annotation {
                return Ok(annotations);
            }
            let name = Name { span: self.here(), text: self.advance()[1..].to_owned() };
            let parameter = |parser: &mut Self| {
                let mut name = "value".to_owned();
                if parser.text_ahead(1) == "=" {
                    name = parser.word("a parameter's name")?.text;
                    parser.advance();
                }
                Ok((name, parser.expression()?))
            };
            let parameters = if self.eat("(") { self.list(")", parameter)? } else { Vec::new() };
            annotations.push(Annotation { name, parameters });
        }
    }

    fn decl(&mut self, annotations: Vec<Annotation>) -> Parsed<Decl> {
        let oneway = self.eat("oneway");
        let kind = match self.text() {
            "interface" => Kind::Interface { oneway },
            _ if oneway => return Err(self.expected("`interface`")),
            "parcelable" => Kind::Parcelable,
            "union" => Kind::Union,
            "enum" => Kind::Enum,
            other => {
                let help = match other {
                    "package" | "import" => {
                        Some("`package` comes first, then imports, then types".to_owned())
                    }
                    "class" | "struct" => Some("a record of fields is a `parcelable`".to_owned()),
                    ";" => Some("remove it: AIDL has no `;` after a closing brace".to_owned()),
                    _ => did_you_mean(other, DECLARERS.into_iter().chain(["package", "import"])),
                };
                return Err(Diagnostic {
                    help,
                    ..self.expected("`interface`, `parcelable`, `union` or `enum`")
                });
            }
        };
        self.advance();
        let mut decl = Decl {
            kind,
            name: self.dotted("the type's name")?,
            annotations,
            type_parameters: Vec::new(),
            constants: Vec::new(),
            fields: Vec::new(),
            methods: Vec::new(),
            enumerators: Vec::new(),
            nested: Vec::new(),
            mentions: Vec::new(),
        };
        let outer_mentions = self.mentions.len();
        let earlier_errors = self.errors.len();
        self.recovering(|parser| parser.nested(|parser| parser.body(&mut decl)));
        if self.errors.len() == earlier_errors {
            self.errors.extend(miscounted(&decl));
        }
        if decl.member_count() > MAX_MEMBERS {
            decl.clear_members();
        }
        decl.mentions = self.mentions.split_off(outer_mentions);
        for (_, value) in decl.annotations.iter().flat_map(|annotation| &annotation.parameters) {
            value.visit_owners(&mut |owner| decl.mentions.push(owner.text.clone()));
        }
        Ok(decl)
    }

    fn body(&mut self, decl: &mut Decl) -> Parsed<()> {
        if matches!(decl.kind, Kind::Parcelable | Kind::Union) && self.eat("<") {
            decl.type_parameters = self.list(">", |parser| parser.word("a type parameter"))?;
        }
        match (&decl.kind, self.text()) {
            (Kind::Parcelable, ";" | "cpp_header" | "ndk_header" | "rust_type") => {
                decl.kind = Kind::Opaque(self.headers()?);
                return self.semicolon();
            }
            (Kind::Interface { .. }, ";") => {
                decl.kind = Kind::ForwardInterface;
                return self.semicolon();
            }
            (_, "extends" | "implements") => {
                return Err(self.expected("`{`").help("AIDL has no inheritance"));
            }
            _ if decl.name.text.contains('.') => {
                let error = Diagnostic::new("the name of a type that is defined here cannot have dots");
                return Err(error.at(&decl.name.span).help("put the package in a `package` line"));
            }
            _ => self.expect("{")?,
        }
        if matches!(decl.kind, Kind::Enum) {
            decl.enumerators = self.list("}", |parser| {
                let name = parser.word("a member's name")?;
                Ok(Enumerator { name, value: parser.eat("=").then(|| parser.expression()).transpose()? })
            })?;
            return Ok(());
        }
        while self.text() != "}" && !self.at_end() {
            self.recovering(|parser| parser.member(decl));
        }
        if self.at_end() && !self.errors.is_empty() { Ok(()) } else { self.expect("}") }
    }

    fn headers(&mut self) -> Parsed<Opaque> {
        let mut opaque = Opaque::default();
        loop {
            let header = match self.text() {
                "cpp_header" => &mut opaque.cpp_header,
                "ndk_header" => &mut opaque.ndk_header,
                "rust_type" => &mut opaque.rust_type,
                _ => return Ok(opaque),
            };
            self.advance();
            if self.ahead(0).kind != TokenKind::String {
                return Err(self.expected("a string"));
            }
            *header = Some(self.advance().trim_matches('"').to_owned());
        }
    }

    fn member(&mut self, decl: &mut Decl) -> Parsed<()> {
        let annotations = self.annotations()?;
        if DECLARERS.contains(&self.text_ahead(usize::from(self.text() == "oneway"))) {
            decl.nested.push(self.decl(annotations)?);
            return Ok(());
        }
        let is_interface = matches!(decl.kind, Kind::Interface { .. });
        let is_constant = self.eat("const");
        let oneway = !is_constant && is_interface && self.eat("oneway");
        let ty = self.ty(annotations)?;
        let name = self.word(&format!("a name after the type `{}`", ty.name.text))?;
        if is_constant {
            self.expect("=")?;
            decl.constants.push(Constant { ty, name, value: self.expression()? });
        } else if is_interface {
            self.expect("(")
                .map_err(|error| error.help("an interface holds methods and `const`s, not fields"))?;
            let arguments = self.list(")", Self::argument)?;
            let id = self.eat("=").then(|| self.method_id()).transpose()?;
            decl.methods.push(Method { oneway, result: ty, name, arguments, id });
        } else if self.text() == "(" {
            return Err(self.expected("`;`").help("only an interface has methods"));
        } else {
            let default = self.eat("=").then(|| self.expression()).transpose()?;
            decl.fields.push(Field { ty, name, default });
        }
        self.semicolon()
    }

    fn method_id(&mut self) -> Parsed<u32> {
        let id = self.text().parse().ok().filter(|id| *id <= MAX_METHOD_ID);
        let id = id.ok_or_else(|| self.expected(&format!("a decimal id from 0 to {MAX_METHOD_ID}")))?;
        self.advance();
        Ok(id)
    }

    fn argument(&mut self) -> Parsed<Argument> {
        let directions = [("in", Direction::In), ("out", Direction::Out), ("inout", Direction::InOut)];
        let direction =
            directions.into_iter().find(|(word, _)| self.eat(word)).map(|(_, direction)| direction);
        let annotations = self.annotations()?;
        if directions.iter().any(|(word, _)| *word == self.text()) {
            return Err(self.expected("a type").help("one direction comes first: `in @nullable Foo foo`"));
        }
        let ty = self.ty(annotations)?;
        Ok(Argument { direction, ty, name: self.word("the argument's name")? })
    }

    fn ty(&mut self, mut annotations: Vec<Annotation>) -> Parsed<Type> {
        annotations.extend(self.annotations()?);
        let name = self.dotted("a type")?;
        self.mentions.push(name.text.clone());
        let mut ty = Type { annotations, name, arguments: Vec::new(), dimensions: Vec::new() };
        if self.eat("<") {
            if self.text() == ">" {
                return Err(self.expected("a type"));
            }
            ty.arguments = self.nested(|parser| parser.list(">", |parser| parser.ty(Vec::new())))?;
        }
        while self.eat("[") {
            if ty.dimensions.len() == MAX_NESTING {
                return Err(self.too_deep());
            }
            ty.dimensions.push((self.text() != "]").then(|| self.expression()).transpose()?);
            self.expect("]")?;
        }
        Ok(ty)
    }
}

fn miscounted(decl: &Decl) -> Option<Diagnostic> {
    let name = &decl.name.text;
    let message = match decl.kind {
        _ if decl.member_count() > MAX_MEMBERS => {
            format!("`{name}` has more than {MAX_MEMBERS} members, which is the limit")
        }
        Kind::Union | Kind::Enum if decl.fields.is_empty() && decl.enumerators.is_empty() => {
            format!("`{name}` needs at least one member")
        }
        _ => return None,
    };
    Some(Diagnostic::new(message).at(&decl.name.span))
}
