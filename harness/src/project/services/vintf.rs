//! Reads the AIDL instances that a fragment of the VINTF manifest declares. It follows libvintf's `parse_xml.cpp`.

use std::ops::Range;
use std::sync::Arc;

use roxmltree::Node;

use crate::base::source::xml::{self, children};
use crate::base::source::{Diagnostic, Source, Span};

/// `kDefaultAidlVersion` in libvintf's `constants-private.h`.
const DEFAULT_VERSION: i32 = 1;

#[derive(Debug, Clone)]
pub struct Declaration {
    /// The qualified name.
    pub interface: String,
    pub instance: String,
    pub version: i32,
    /// The element that names the instance.
    pub span: Span,
    /// The `<version>` element, or the `<hal>` if it has none.
    pub version_span: Span,
}

impl Declaration {
    /// The name under which a service registers it.
    pub fn name(&self) -> String {
        format!("{}/{}", self.interface, self.instance)
    }
}

/// HALs of other formats, such as HIDL, are passed over.
pub fn declarations(source: &Arc<Source>) -> Result<Vec<Declaration>, Diagnostic> {
    let fragment = Fragment(source);
    // libvintf's parser, TinyXML-2, allows white space before `<?xml`, and comments too.
    let text = match source.text.find("<?xml").filter(|start| *start > 0) {
        Some(start) => format!("{}<?pi {}", &source.text[..start], &source.text[start + 5..]),
        None => source.text.clone(),
    };
    let document = xml::parse(source, &text, "this VINTF fragment is not well-formed XML")?;
    let root = document.root_element();
    if !root.has_tag_name("manifest") {
        let name = root.tag_name().name();
        return Err(fragment.mistake(root, format!("a VINTF fragment is a <manifest>, not a <{name}>")));
    }
    let hals = children(root, "hal").filter(|hal| hal.attribute("format") == Some("aidl"));
    Ok(hals.map(|hal| fragment.hal(hal)).collect::<Result<Vec<_>, _>>()?.concat())
}

struct Fragment<'a>(&'a Arc<Source>);

impl Fragment<'_> {
    fn span(&self, range: Range<usize>) -> Span {
        Span { source: self.0.clone(), range }
    }

    fn mistake(&self, node: Node, message: String) -> Diagnostic {
        self.span(node.range()).error(message)
    }

    fn name_of(&self, node: Node) -> Result<String, Diagnostic> {
        let name = children(node, "name").next().map(text).filter(|name| !name.is_empty());
        name.ok_or_else(|| self.mistake(node, format!("this <{}> has no <name>", node.tag_name().name())))
    }

    fn hal(&self, hal: Node) -> Result<Vec<Declaration>, Diagnostic> {
        let package = self.name_of(hal)?;
        let (version, version_node) = match Vec::from_iter(children(hal, "version"))[..] {
            [] => (DEFAULT_VERSION, hal),
            [node] => {
                let mistake =
                    || format!("the version of an AIDL HAL is one whole number, not `{}`", text(node));
                (text(node).parse().map_err(|_| self.mistake(node, mistake()))?, node)
            }
            [_, second, ..] => return Err(self.mistake(second, "an AIDL HAL has only one <version>".into())),
        };
        let mut instances = Vec::new();
        for interface in children(hal, "interface") {
            let name = self.name_of(interface)?;
            instances.extend(children(interface, "instance").map(|node| (name.clone(), text(node), node)));
        }
        for node in children(hal, "fqname") {
            let whole = text(node);
            let is_valid = |(name, instance): &(&str, &str)| {
                !name.is_empty() && !instance.is_empty() && !name.contains(['@', ':', '.'])
            };
            let (name, instance) = whole.split_once('/').filter(is_valid).ok_or_else(|| {
                let message = format!("the <fqname> of an AIDL HAL is as in `IFoo/default`, not `{whole}`");
                self.mistake(node, message)
            })?;
            instances.push((name.to_owned(), instance.to_owned(), node));
        }
        let declare = |(name, instance, node): (String, String, Node)| Declaration {
            interface: format!("{package}.{name}"),
            instance,
            version,
            span: self.span(node.range()),
            version_span: self.span(version_node.range()),
        };
        Ok(instances.into_iter().map(declare).collect())
    }
}

fn text(node: Node) -> String {
    let texts = node.children().filter(Node::is_text).filter_map(|child| child.text());
    texts.collect::<String>().trim().to_owned()
}
