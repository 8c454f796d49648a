//! The XML files that users write, such as manifests.

use std::sync::Arc;

use roxmltree::{Document, Node, ParsingOptions};

use super::{Diagnostic, Source, Span};

/// Parses `text`, which has the offsets of `source`. The message of an error starts with `refusal`.
pub fn parse<'t>(source: &Arc<Source>, text: &'t str, refusal: &str) -> Result<Document<'t>, Diagnostic> {
    // No entity is ever fetched, and the parser limits how far entities expand.
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|cause| {
        let before = source.text.split_inclusive('\n').take(cause.pos().row as usize - 1);
        let start = before.map(str::len).sum();
        Span { source: source.clone(), range: start..start }.error(format!("{refusal}: {cause}"))
    })
}

/// The elements directly inside `parent` that have this tag, in any namespace.
pub fn children<'a, 't>(parent: Node<'a, 't>, tag: &str) -> impl Iterator<Item = Node<'a, 't>> {
    parent.children().filter(move |child| child.has_tag_name(tag))
}
