//! Maven's coordinates, and the dependencies that a POM lists.

use std::fmt::{self, Display};

use roxmltree::{Document, Node};

use crate::base::source::xml;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Coordinates {
    pub group: String,
    pub artifact: String,
    /// With a `+` at its end, it stands for any version that starts so.
    pub version: String,
}

impl Coordinates {
    /// Reads `group:artifact`, which may be followed by `:version`, `:classifier` and `@extension`.
    pub fn parse(text: &str) -> Option<Self> {
        // The parts become paths and Maven's arguments.
        let is_plain = |part: &&str| {
            part.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '+')
                && part.chars().all(|letter| letter.is_ascii_alphanumeric() || "._-+".contains(letter))
                && !part.contains("..")
        };
        let mut parts = text.split('@').next()?.split(':');
        let (group, artifact) = (parts.next().filter(is_plain)?, parts.next().filter(is_plain)?);
        let version = parts.next().map(|version| version.trim_matches(['[', ']', '!']));
        let version =
            version.filter(is_plain).filter(|version| !version.starts_with("latest.")).unwrap_or("+");
        Some(Self { group: group.into(), artifact: artifact.into(), version: version.into() })
    }

    pub fn file_name(&self, extension: &str) -> String {
        format!("{}-{}.{extension}", self.artifact, self.version)
    }

    /// The folder of all its versions in a Maven repository.
    pub fn folder(&self) -> String {
        format!("{}/{}", self.group.replace('.', "/"), self.artifact)
    }
}

impl Display for Coordinates {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.group, self.artifact, self.version)
    }
}

/// What a library needs when it runs. A version that only a parent POM knows is left open.
pub fn dependencies(pom: &str, own: &Coordinates) -> Vec<Coordinates> {
    let Ok(document) = Document::parse(pom) else { return Vec::new() };
    let project = document.root_element();
    let field = |node: Node, name: &str| {
        let text = child(node, name)?.text()?.trim();
        match text.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')) {
            Some("project.version") => Some(own.version.clone()),
            Some("project.groupId") => Some(own.group.clone()),
            Some(property) => Some(child(child(project, "properties")?, property)?.text()?.trim().to_owned()),
            None => Some(text.to_owned()),
        }
    };
    let needed = |dependency: Node| {
        let is_at_run_time =
            field(dependency, "scope").is_none_or(|scope| scope == "compile" || scope == "runtime");
        if !is_at_run_time || field(dependency, "optional").is_some_and(|optional| optional == "true") {
            return None;
        }
        let (group, artifact) = (field(dependency, "groupId")?, field(dependency, "artifactId")?);
        Coordinates::parse(&format!(
            "{group}:{artifact}:{}",
            field(dependency, "version").unwrap_or_default()
        ))
    };
    child(project, "dependencies").iter().flat_map(Node::children).filter_map(needed).collect()
}

/// The `localRepository` of a `settings.xml`.
pub fn local_repository(settings: &str) -> Option<String> {
    Some(child(Document::parse(settings).ok()?.root_element(), "localRepository")?.text()?.trim().to_owned())
}

fn child<'a, 'text>(node: Node<'a, 'text>, name: &str) -> Option<Node<'a, 'text>> {
    xml::children(node, name).next()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::source::mangle;

    const POM: &str = "<project xmlns='http://maven.apache.org/POM/4.0.0'><properties><io>3.1</io></properties>
        <dependencies>
          <dependency><groupId>a</groupId><artifactId>io</artifactId><version>${io}</version></dependency>
          <dependency><groupId>${project.groupId}</groupId><artifactId>base</artifactId><version>[2]</version></dependency>
          <dependency><groupId>a</groupId><artifactId>managed</artifactId><scope>runtime</scope></dependency>
          <dependency><groupId>a</groupId><artifactId>junit</artifactId><scope>test</scope></dependency>
          <dependency><groupId>a</groupId><artifactId>extra</artifactId><optional>true</optional></dependency>
        </dependencies></project>";

    #[test]
    fn a_pom_gives_what_is_needed_at_run_time() {
        let own = Coordinates::parse("b.c:lib:1@aar").unwrap();
        let found = Vec::from_iter(dependencies(POM, &own).iter().map(Coordinates::to_string));
        assert_eq!(found, ["a:io:3.1", "b.c:base:2", "a:managed:+"]);
    }

    #[test]
    fn no_coordinates_lead_out_of_a_repository() {
        let own = Coordinates::parse("a:b:1").unwrap();
        let written = ["a:b:../c", "..:b:1", "a/b:c:1", "-Da:b:1", "a:b..:1"]
            .into_iter()
            .filter_map(Coordinates::parse);
        for found in mangle::text(POM, 2000).iter().flat_map(|pom| dependencies(pom, &own)).chain(written) {
            let text = found.to_string();
            assert!(!text.contains("..") && !text.contains('/') && !text.starts_with(['-', '.']), "{text}");
        }
    }
}
