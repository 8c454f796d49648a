mod installed;
mod modules;
mod scale;

use std::path::{Path, PathBuf};

use super::{Unit, load};
use crate::base::tool;
use crate::stacks::Stack;

const USER: &str = "package a.b; import lib.Data; interface IUser { void f(in Data.Part part); }";
const DATA: &str = "package lib; parcelable Data { parcelable Part { int x; } }";

/// A project in a folder of its own, whose name has a space and a non-ASCII letter.
pub struct Project(tempfile::TempDir);

impl Project {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let project = Self(tempfile::Builder::new().prefix("my prøject").tempdir().unwrap());
        files.iter().for_each(|(path, text)| tool::write(&project.path(path), text).unwrap());
        project
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(path)
    }

    fn load(&self, path: &str, include: &[&str]) -> Result<Vec<Unit>, String> {
        let include: Vec<_> = include.iter().map(|folder| self.path(folder)).collect();
        load(&[self.path(path)], &include).map(|loaded| loaded.units).map_err(|error| error.to_string())
    }

    pub fn unit(&self, path: &str, include: &[&str]) -> Unit {
        let [unit] = self.load(path, include).unwrap().try_into().unwrap();
        unit
    }
}

fn version(unit: &Unit, interface: &str) -> Option<(i32, String)> {
    let version = unit.model.decl(interface).interface()?.version.as_ref()?;
    Some((version.number, version.hash.clone()))
}

#[test]
fn roots_follow_from_packages_in_include_trees_too() {
    let project = Project::with(&[
        ("app/.git", ""),
        ("app/src/a/b/IUser.aidl", USER),
        ("app/src/a/b/IOther.aidl", "package a.b; interface IOther {}"),
        ("tree/deep/down/lib/Data.aidl", DATA),
    ]);
    let unit = project.unit("app/src/a/b/IUser.aidl", &["tree"]);
    assert_eq!(
        (unit.name.as_str(), &unit.interfaces[..], unit.types.len()),
        ("a.b", &["a.b.IUser".to_owned()][..], 0)
    );
    assert_eq!(unit.roots, [project.path("app/src"), project.path("tree/deep/down")]);
    assert_eq!(project.unit("app", &["tree"]).interfaces, ["a.b.IOther", "a.b.IUser"]);
    let error = project.load("app", &[]).unwrap_err();
    assert!(error.contains("IUser.aidl:1") && error.contains("lib/Data.aidl with -I"), "{error}");
}

#[test]
fn a_sibling_module_is_found_unless_an_include_folder_has_the_type() {
    let project = Project::with(&[
        ("hal/user/aidl/a/b/IUser.aidl", USER),
        ("hal/common/aidl/lib/Data.aidl", DATA),
        ("hal/common/aidl/aidl_api/common/1/lib/Data.aidl", DATA),
    ]);
    assert_eq!(project.unit("hal/user/aidl", &[]).roots[1], project.path("hal/common/aidl"));
    let frozen = "hal/common/aidl/aidl_api/common/1";
    assert_eq!(project.unit("hal/user/aidl", &[frozen]).roots[1], project.path(frozen));
}

#[test]
fn copies_and_output_are_passed_over() {
    let stale = "package a; interface I { void old(); }";
    let project = Project::with(&[
        ("client/a/I.aidl", "package a; interface I {}"),
        ("server/a/I.aidl", "package a;\n// The same.\ninterface I { }"),
        ("client/a/build/IReal.aidl", "package a.build; interface IReal {}"),
        ("build/gen/a/I.aidl", stale),
        ("target/a/I.aidl", stale),
        (".backup/a/I.aidl", stale),
        ("client/a/._I.aidl", "\0\u{5}"),
        ("aidl_api/m/1/a/I.aidl", stale),
    ]);
    assert_eq!(project.unit("", &[]).interfaces, ["a.I", "a.build.IReal"]);
    tool::write(&project.path("server/a/I.aidl"), stale).unwrap();
    assert!(project.load("", &[]).unwrap_err().contains("two different types named `a.I`"));
}

#[test]
fn a_frozen_folder_gives_the_version_and_hash() {
    let interface = "package a; interface I {}";
    let project = Project::with(&[
        ("aidl_api/m/2/a/I.aidl", interface),
        ("aidl_api/m/2/.hash", "0ld\r\nabc123\r\n"),
        ("aidl_api/m/current/a/I.aidl", interface),
    ]);
    let unit = project.unit("aidl_api/m/2", &[]);
    assert_eq!((unit.name.as_str(), version(&unit, "a.I")), ("a-V2", Some((2, "abc123".into()))));
    assert_eq!(version(&project.unit("aidl_api/m/current", &[]), "a.I"), None);
}

#[test]
fn a_hash_is_read_alike_through_the_folder_and_through_its_module() {
    let interface = "package a; interface I {}";
    let module = r#"aidl_interface { name: "m", srcs: ["a/*.aidl"], versions: ["1"], frozen: true }"#;
    for (saved, hash) in [("\u{feff}abc123\r\n", "abc123"), ("ab\"c", "notfrozen")] {
        let project = Project::with(&[
            ("Android.bp", module),
            ("a/I.aidl", interface),
            ("aidl_api/m/1/a/I.aidl", interface),
            ("aidl_api/m/1/.hash", saved),
        ]);
        for path in ["aidl_api/m/1", "Android.bp"] {
            assert_eq!(version(&project.unit(path, &[]), "a.I"), Some((1, hash.into())), "{path}");
        }
    }
}

#[test]
fn lone_files_and_links_are_read() {
    let project = Project::with(&[("flat/IUser.aidl", USER), ("flat/Data.aidl", DATA)]);
    assert_eq!(project.unit("flat/IUser.aidl", &[]).model.decls.len(), 3);
    std::os::unix::fs::symlink(project.path("flat"), project.path("link")).unwrap();
    std::os::unix::fs::symlink(project.path(""), project.path("flat/loop")).unwrap();
    for path in ["link", ""] {
        let unit = project.unit(path, &[]);
        assert_eq!(
            (unit.interfaces, unit.types),
            (vec!["a.b.IUser".into()], vec!["lib.Data".into(), "lib.Data.Part".into()])
        );
    }
}

#[test]
fn a_unit_may_have_no_interface() {
    let project = Project::with(&[("lib/Data.aidl", DATA), ("Book.aidl", "parcelable Book;")]);
    let unit = project.unit("lib", &[]);
    assert!(unit.interfaces.is_empty() && unit.types.len() == 2);
    assert!(project.load("Book.aidl", &[]).unwrap_err().contains("nothing to check"));
}

#[test]
fn android_bp_gives_the_name_the_version_and_the_stacks() {
    let project = Project::with(&[
        ("user/a/b/IUser.aidl", USER),
        ("lib/lib/Data.aidl", DATA),
        ("lib/Android.bp", r#"aidl_interface { name: "data", srcs: ["lib/*.aidl"], unstable: true }"#),
        (
            "user/Android.bp",
            r#"aidl_interface { name: "user", srcs: ["**/*.aidl"], imports: ["data"], backend: { rust: { enabled: false } } }"#,
        ),
    ]);
    for path in ["user/Android.bp", "user"] {
        let unit = project.unit(path, &["lib"]);
        assert_eq!(
            (unit.name.as_str(), version(&unit, "a.b.IUser")),
            ("user", Some((1, "notfrozen".into())))
        );
        let defaults = unit.stacks.unwrap().into_iter().filter(|stack| stack.facts().is_default);
        assert_eq!(Vec::from_iter(defaults), [Stack::Cpp, Stack::Ndk, Stack::Java]);
    }
}

#[test]
fn a_broken_import_is_the_only_mistake_reported() {
    let project =
        Project::with(&[("a/b/IUser.aidl", USER), ("lib/Data.aidl", "package lib;\nparcelabel Data {}")]);
    let error = project.load("a", &[]).unwrap_err();
    assert!(error.matches("error:").count() == 1 && error.contains("Data.aidl:2"), "{error}");
}

#[test]
fn wrong_paths_are_named() {
    let project = Project::with(&[("notes.txt", "")]);
    assert!(project.load("gone", &[]).unwrap_err().contains("cannot read"));
    assert!(project.load("notes.txt", &[]).unwrap_err().contains("is not an .aidl file"));
    assert!(project.load("", &[]).unwrap_err().contains("no .aidl file"));
    assert!(project.load("", &["gone"]).unwrap_err().contains("no such folder"));
}

#[test]
fn what_editors_leave_beside_a_file_or_in_a_hash_is_passed_over() {
    let modules = r#"aidl_interface { name: "a", srcs: ["IA.aidl"], imports: ["lib-V1"] }
        aidl_interface { name: "lib", srcs: ["src/lib/*.aidl"], local_include_dir: "src",
            versions: ["1"], frozen: true }"#;
    let lib = "package lib; interface ILib {}";
    let project = Project::with(&[
        ("Android.bp", modules),
        ("IA.aidl", "import lib.ILib; interface IA { void f(ILib lib); }"),
        ("src/lib/ILib.aidl", lib),
        ("aidl_api/lib/1/lib/ILib.aidl", lib),
        ("aidl_api/lib/1/lib/._ILib.aidl", "\0\u{5}"),
        ("aidl_api/lib/1/.hash", "\u{feff}abc123\r\n"),
    ]);
    std::os::unix::fs::symlink("ann@host.42", project.path(".#IA.aidl")).unwrap();
    let units = project.load(".", &[]).unwrap();
    let versions: Vec<_> = units.iter().map(|unit| version(unit, "lib.ILib")).collect();
    assert_eq!(versions, [Some((1, "abc123".to_owned())), Some((1, "abc123".to_owned()))]);
}

#[test]
fn paths_that_overlap_give_each_module_once() {
    let module = r#"aidl_interface { name: "a", srcs: ["IA.aidl"] }"#;
    let project = Project::with(&[("Android.bp", module), ("IA.aidl", "interface IA {}")]);
    let units = load(&["IA.aidl", ".", "Android.bp"].map(|path| project.path(path)), &[]).unwrap().units;
    assert_eq!(units.iter().map(|unit| unit.name.as_str()).collect::<Vec<_>>(), ["a"]);
}
