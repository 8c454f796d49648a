//! Parses tokens into a [`Document`]. Expressions are parsed in `expression`.

use std::sync::Arc;

use super::cursor::{DECLARERS, MAX_NESTING, Parsed, Parser};
use super::lexer::Kind as TokenKind;
use super::syntax::{
    Annotation, Argument, Constant, Decl, Document, Enumerator, Field, Kind, Method, Name, Type,
};
use crate::base::source::{Diagnostic, Source, did_you_mean};
use crate::idl::model::{Direction, Opaque};

/// How many members a declaration may have.
const MAX_MEMBERS: usize = 10_000;
/// `kMaxUserSetMethodId` in `aidl.cpp`. Higher ids are reserved for `getInterfaceVersion` and similar methods.
const MAX_METHOD_ID: u32 = 16_777_114;
const JAVA_MODIFIERS: [&str; 6] = ["public", "private", "protected", "static", "final", "abstract"];

pub fn parse(source: &Arc<Source>) -> Document {
    Parser::new(source).document()
}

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
            self.errors.push(self.here().error("this file declares no type"));
        }
        self.errors.dedup_by(|next, previous| next.span == previous.span);
        Document { source: self.source.clone(), package, imports, decls, errors: self.errors }
    }

    fn annotations(&mut self) -> Parsed<Vec<Annotation>> {
        let mut annotations = Vec::new();
        loop {
            if JAVA_MODIFIERS.contains(&self.text()) && self.ahead(1).kind == TokenKind::Word {
                let error = self.here().error(format!("AIDL has no `{}`", self.text()));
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
    Some(decl.name.span.error(message))
}
