//! Reads what AndroidManifest.xml says of an app's services.
//!
//! The defaults and the forms of names follow `ParsedServiceUtils` and `ComponentParseUtils` in the framework.

use std::path::Path;
use std::sync::Arc;

use roxmltree::Node;
use serde::Serialize;

use crate::base::source::xml::{self, children};
use crate::base::source::{Diagnostic, Source, Span};

pub const FILE_NAME: &str = "AndroidManifest.xml";
const ANDROID: &str = "http://schemas.android.com/apk/res/android";
const TOOLS: &str = "http://schemas.android.com/tools";
/// The attributes of `<data>` that an intent is matched with.
const DATA: [&str; 6] = ["scheme", "host", "path", "pathPrefix", "pathPattern", "mimeType"];

/// One manifest, or an app's merged with those of its libraries.
#[derive(Debug, Default, Serialize)]
pub struct Manifest {
    /// The name under which the app is installed.
    pub package: String,
    /// Its subclass of Application.
    pub application: Option<String>,
    pub used_permissions: Vec<String>,
    pub services: Vec<Service>,
    /// The classes of the services that it takes out of its libraries' manifests.
    removed: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Service {
    /// Its binary name, in which a nested class follows a `$`.
    pub class: String,
    pub process: Option<String>,
    pub permission: Option<String>,
    pub is_exported: bool,
    pub is_enabled: bool,
    /// Each intent filter's actions, categories and data, as pairs such as `("action", NAME)`.
    pub filters: Vec<Vec<(&'static str, String)>>,
}

impl Manifest {
    /// Adds the file at `path`. What an earlier file has declared stays, so the app's own comes before its libraries'.
    /// A build file may give the `namespace` of relative class names, and may have set [`Self::package`]. Returns the
    /// namespace that was used.
    pub fn merge(&mut self, path: &Path, namespace: Option<&str>) -> Result<Option<String>, Diagnostic> {
        self.merge_source(&Source::read(path)?, namespace)
    }

    fn merge_source(
        &mut self,
        source: &Arc<Source>,
        namespace: Option<&str>,
    ) -> Result<Option<String>, Diagnostic> {
        let error =
            |at: usize, message: String| Span { source: source.clone(), range: at..at }.error(message);
        let document = xml::parse(source, &source.text, "this is not valid XML")?;
        let root = document.root_element();
        if !root.has_tag_name("manifest") {
            return Err(error(root.range().start, "the outermost element has to be <manifest>".into()));
        }
        let namespace = namespace.or(root.attribute("package")).map(str::to_owned);
        if self.package.is_empty() {
            self.package = namespace.clone().unwrap_or_default();
        }
        let package = self.package.clone();
        let text = |node: Node, name: &str| {
            let value = node.attribute((ANDROID, name))?.replace("${applicationId}", &package);
            Some(value.replace(char::is_control, " ").trim().to_owned()).filter(|value| !value.is_empty())
        };
        let class = |node: Node| match (text(node, "name"), &namespace) {
            (Some(name), _) if name.find('.').is_some_and(|at| at > 0) => Ok(Some(name)),
            (Some(name), Some(namespace)) => {
                Ok(Some(format!("{namespace}.{}", name.trim_start_matches('.'))))
            }
            (Some(name), None) => {
                Err(error(node.range().start, format!("the package of `{name}` is not known"))
                    .help("give the manifest a `package`, or the module's Gradle script a `namespace`"))
            }
            (None, _) => Ok(None),
        };
        self.used_permissions.extend(children(root, "uses-permission").filter_map(|node| text(node, "name")));
        for application in children(root, "application") {
            self.application = self.application.take().or(class(application)?);
            for node in children(application, "service") {
                let class = class(node)?
                    .ok_or_else(|| error(node.range().start, "this <service> has no android:name".into()))?;
                if node.attribute((TOOLS, "node")) == Some("remove") {
                    self.removed.push(class.clone());
                }
                if self.removed.contains(&class) || self.services.iter().any(|earlier| earlier.class == class)
                {
                    continue;
                }
                let filter = |filter: Node| {
                    let named = ["action", "category"].into_iter().flat_map(|tag| {
                        children(filter, tag).filter_map(move |node| Some((tag, text(node, "name")?)))
                    });
                    let data = children(filter, "data").flat_map(|node| {
                        DATA.into_iter().filter_map(move |key| Some((key, text(node, key)?)))
                    });
                    named.chain(data).collect::<Vec<_>>()
                };
                let filters: Vec<_> = children(node, "intent-filter").map(filter).collect();
                let inherited = |name| text(node, name).or_else(|| text(application, name));
                let in_package =
                    |name: String| if name.starts_with(':') { format!("{package}{name}") } else { name };
                // A value that is a resource or a placeholder counts as true.
                let is_off = |node, name| text(node, name).map(|value| value == "false");
                self.services.push(Service {
                    class,
                    process: inherited("process").map(in_package),
                    permission: inherited("permission"),
                    is_exported: !is_off(node, "exported").unwrap_or(filters.is_empty()),
                    is_enabled: [node, application].iter().all(|node| is_off(*node, "enabled") != Some(true)),
                    filters,
                });
            }
        }
        Ok(namespace)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const APP: &str = r#"<manifest xmlns:a="http://schemas.android.com/apk/res/android"
            xmlns:tools="http://schemas.android.com/tools" package="org.shop">
        <uses-permission a:name="${applicationId}.PAY" />
        <application a:name=".Shop" a:process=":main">
            <service a:name="Plain" a:enabled="false" />
            <service a:name="org.other.Outer$Inner" a:process="org.shared" a:permission="é">
                <intent-filter><action a:name="${applicationId}.BIND" /><data a:scheme="pay" /></intent-filter>
            </service>
            <service a:name="org.lib.Unwanted" tools:node="remove" />
        </application>
    </manifest>"#;

    fn merged(texts: &[&str]) -> Result<Manifest, Diagnostic> {
        let mut manifest = Manifest::default();
        texts
            .iter()
            .try_for_each(|text| manifest.merge_source(&Source::of(FILE_NAME, text), None).map(drop))?;
        Ok(manifest)
    }

    fn library(package: &str, services: &str) -> String {
        format!(
            "<manifest xmlns:a='{ANDROID}' {package}>\n<application>\n{services}</application></manifest>"
        )
    }

    #[test]
    fn names_and_defaults_are_as_on_a_device_and_libraries_are_merged() {
        let services = "<service a:name='.Unwanted'/><service a:name='org.shop.Plain'/><service a:name='.Own' a:process=':own'/>";
        let manifest = merged(&[APP, &library("package='org.lib'", services)]).unwrap();
        assert_eq!(
            (&*manifest.package, manifest.application.as_deref()),
            ("org.shop", Some("org.shop.Shop"))
        );
        assert_eq!(manifest.used_permissions, ["org.shop.PAY"]);
        let services = manifest.services.iter();
        let facts = services.map(|it| (&*it.class, it.process.as_deref(), it.is_exported, it.is_enabled));
        assert_eq!(
            Vec::from_iter(facts),
            [
                ("org.shop.Plain", Some("org.shop:main"), false, false),
                ("org.other.Outer$Inner", Some("org.shared"), true, true),
                ("org.lib.Own", Some("org.shop:own"), false, true),
            ]
        );
        assert_eq!(
            manifest.services[1].filters,
            [[("action", "org.shop.BIND".into()), ("scheme", "pay".into())]]
        );
    }

    #[test]
    fn a_mistake_has_its_line() {
        for (services, words) in [
            ("<service/>", "no android:name"),
            ("<service a:name='.A'/>", "not known"),
            ("<service>", "not valid XML"),
        ] {
            let mistake = merged(&[&library("", services)]).unwrap_err();
            assert!(mistake.message.contains(words), "{}", mistake.message);
            assert_eq!(mistake.span.unwrap().line(), 3);
        }
    }

    #[test]
    fn a_mangled_manifest_is_read_or_refused_at_a_place_in_it() {
        let outcomes = crate::base::source::mangle::text(APP, 500).into_iter().map(|text| merged(&[&text]));
        let lines: Vec<_> =
            outcomes.filter_map(|outcome| Some(outcome.err()?.span.unwrap().line())).collect();
        assert!((100..500).contains(&lines.len()), "{}", lines.len());
    }
}
