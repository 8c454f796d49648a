use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::*;
use crate::base::error::Result;
use crate::idl::aidl::Language;
use crate::project::graph::AidlLibrary;
use crate::project::tests::Project;

const TREE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/tree");

/// The interfaces of an Android.bp with this text, which has the fixture's platform as an include folder.
fn libraries(text: &str) -> Result<Vec<Arc<AidlLibrary>>> {
    let project =
        Project::with(&[(FILE_NAME, text), ("a/IA.aidl", ""), ("a/b/IB.aidl", ""), ("a/.IHidden.aidl", "")]);
    Ok(Tree::of_folder(&project.path(""), &[Path::new(TREE).join("platform")])?.aidl_libraries()?.0)
}

fn file_names(files: &[PathBuf]) -> Vec<&str> {
    files.iter().map(|file| file.file_name().unwrap().to_str().unwrap()).collect()
}

#[test]
fn an_import_with_a_version_is_that_frozen_version() {
    let tree =
        Tree::of_folder(&Path::new(TREE).join("product"), &[Path::new(TREE).join("platform")]).unwrap();
    let [lamp] = tree.aidl_libraries().unwrap().0.try_into().unwrap();
    assert_eq!(lamp.backends, [Language::Cpp, Language::Ndk, Language::Rust]);
    assert!(lamp.vintf && lamp.roots[0].ends_with("product/aidl"));
    assert_eq!(lamp.version.as_ref().unwrap().hash, "notfrozen");
    assert!(lamp.imports[0].roots[0].ends_with("aidl_api/acme.common/1"));
    assert!(lamp.imports[0].version.as_ref().unwrap().hash.starts_with("0123"));
}

#[test]
fn defaults_bring_imports_with_the_variables_of_the_folder_above_them() {
    let text = r#"aidl_interface { name: "a", srcs: ["a/*.aidl"], unstable: true, defaults: ["acme.common-latest"] }"#;
    let [library] = libraries(text).unwrap().try_into().unwrap();
    assert_eq!(library.version, None);
    assert_eq!(library.imports[0].version.as_ref().unwrap().number, 2);
    assert!(library.imports[0].roots[0].ends_with("platform/common"));
}

#[test]
fn build_names_further_files_and_is_not_inherited() {
    let project = Project::with(&[
        (FILE_NAME, r#"build = ["more.bp"] subdirs = ["*"] prefix = "lib""#),
        ("more.bp", r#"cc_library { name: prefix + "more" }"#),
        ("below/Android.bp", r#"subdirs = [] cc_library { name: prefix + "below" }"#),
    ]);
    let tree = Tree::of_folder(&project.path(""), &[]).unwrap();
    assert_eq!(Vec::from_iter(tree.own().iter().map(|module| &module.name)), ["libmore", "libbelow"]);
}

#[test]
fn globs_are_those_of_blueprint() {
    for (sources, expected) in [
        (r#"srcs: ["a/*.aidl"]"#, &["IA.aidl"][..]),
        (r#"srcs: ["a/**/*.aidl", "a/IA.aidl"]"#, &["IA.aidl", "IB.aidl"]),
        (r#"srcs: ["**/*"], exclude_srcs: ["a/*.aidl"]"#, &["IB.aidl"]),
    ] {
        let libraries = libraries(&format!(
            "cc_library {{ name: \"a\", {sources} }} aidl_interface {{ name: \"b\", {sources} }}"
        ));
        let [library] = libraries.unwrap().try_into().unwrap();
        assert_eq!(file_names(&library.files), expected);
    }
}

#[test]
fn mistakes_are_reported_with_their_fix() {
    let interface = |name: &str, more: &str| {
        format!("aidl_interface {{ name: \"{name}\", srcs: [\"a/*.aidl\"], {more} }}\n")
    };
    for (text, expected) in [
        (interface("a", r#"imports: ["acme.comon-V1"]"#), "did you mean `acme.common`?"),
        (interface("a", r#"imports: ["acme.common-V3"]"#), "its newest is 2"),
        (interface("a", r#"imports: ["b"]"#) + &interface("b", r#"imports: ["a"]"#), "a -> b -> a"),
        (interface("a", r#"imports: "b""#), "`imports` needs a list here, not a string"),
        (interface("a", r#"stability: "system""#), "the only stability is"),
        (interface("a", "") + &interface("a", ""), "already defined"),
        (interface("a", "").replace("*.aidl", "INone.aidl"), "there is no file a/INone.aidl"),
        (
            interface("a", "").replace("a/*.aidl", ":g") + r#"filegroup { name: "g", srcs: [":g"] }"#,
            "includes itself",
        ),
    ] {
        let error = libraries(&text).unwrap_err();
        assert!(error.exit_code() == 2 && error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn a_near_miss_of_a_property_is_refused_and_any_other_is_passed_over() {
    let text = r#"aidl_interface { name: "a", src: ["a/*.aidl"], stabilty: "vintf", visibility: [], owner: "x",
        backend: { rsut: {}, ndk: { enable: false, apps_enabled: true, vndk: {} } } }"#;
    let mistakes = libraries(text).unwrap_err().into_diagnostics();
    let helps: Vec<_> = mistakes.into_iter().map(|mistake| mistake.help.unwrap()).collect();
    assert_eq!(helps, ["srcs", "stability", "rust", "enabled"].map(|name| format!("did you mean `{name}`?")));
}
