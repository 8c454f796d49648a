//! Which files the modules of an Android.bp stand for, and what is left out.

use super::Project;
use crate::project::{Omission, load};

const USER: &str = "package a; import lib.Data; interface IUser { void f(in Data data); }";
const OLD_DATA: &str = "package lib; parcelable Data { int old; }";
const NEW_DATA: &str = "package lib; parcelable Data { int old; int added; }";

fn module(name: &str, more: &str) -> String {
    format!("aidl_interface {{ name: \"{name}\", srcs: [\"a/*.aidl\"], {more} }}\n")
}

fn fields_of_data(project: &Project, path: &str) -> usize {
    let units = project.load(path, &[]).unwrap();
    units.iter().find_map(|unit| unit.model.decls.get("lib.Data")).unwrap().fields().len()
}

fn names(omissions: &[Omission]) -> Vec<&str> {
    omissions.iter().map(|omission| omission.name.rsplit('/').next().unwrap()).collect()
}

#[test]
fn a_module_that_lacks_a_dependency_is_left_out_and_the_rest_is_loaded() {
    let whole = r#"aidl_interface { name: "whole", srcs: ["IWhole.aidl"] }"#;
    for (needy, cause) in [
        (module("needy", r#"imports: ["elsewhere-V1"]"#), "aidl_interface `elsewhere`"),
        (module("needy", r#"defaults: ["elsewhere"]"#), "defaults `elsewhere`"),
        (module("needy", r#"headers: ["elsewhere"]"#), "aidl_library `elsewhere`"),
        (module("needy", "").replace("a/*.aidl", ":elsewhere"), "filegroup `elsewhere`"),
        (r#"cc_library { name: "needy", srcs: ["IGone.aidl"] }"#.into(), "no file IGone.aidl"),
    ] {
        let files = [("Android.bp", &*needy), ("a/IUser.aidl", USER), ("IWhole.aidl", "interface IWhole {}")];
        let project = Project::with(&files);
        assert!(project.load("Android.bp", &[]).unwrap_err().contains(cause), "{needy}");
        std::fs::write(project.path("Android.bp"), format!("{whole}\n{needy}")).unwrap();
        for path in if needy.contains("a/*") { &["Android.bp", ""][..] } else { &["Android.bp"] } {
            let loaded = load(&[project.path(path)], &[]).unwrap();
            assert_eq!((loaded.units.len(), names(&loaded.left_out)), (1, vec!["needy"]), "{needy}");
            let Omission { reason, location, .. } = &loaded.left_out[0];
            assert!(reason.contains(cause) && location.as_ref().unwrap().line() == 2, "{reason}");
        }
    }
}

#[test]
fn a_mistake_in_a_module_that_lacks_an_import_is_still_an_error() {
    let modules =
        module("a", r#"imports: ["elsewhere"]"#) + r#"aidl_interface { name: "b", srcs: ["IB.aidl"] }"#;
    let files = [
        ("Android.bp", &*modules),
        ("a/IA.aidl", "interface IA { Strng f(); }"),
        ("IB.aidl", "interface IB {}"),
    ];
    assert!(Project::with(&files).load("Android.bp", &[]).unwrap_err().contains("Strng"));
}

#[test]
fn an_imported_module_is_found_where_its_files_would_be() {
    let lib = r#"aidl_interface { name: "lib", srcs: ["lib/*.aidl"], versions: ["1"] }"#;
    let project = Project::with(&[
        ("user/aidl/Android.bp", &module("user", r#"imports: ["lib-V1"]"#)),
        ("user/aidl/a/IUser.aidl", USER),
        ("lib/aidl/Android.bp", lib),
        ("lib/aidl/lib/Data.aidl", NEW_DATA),
        ("lib/aidl/aidl_api/lib/1/lib/Data.aidl", OLD_DATA),
    ]);
    assert_eq!(fields_of_data(&project, "user/aidl/Android.bp"), 1);
    std::fs::remove_file(project.path("lib/aidl/Android.bp")).unwrap();
    assert_eq!(fields_of_data(&project, "user/aidl/Android.bp"), 2);
}

#[test]
fn headers_and_include_dirs_choose_the_imported_file_for_frozen_versions_too() {
    let libraries = r#"aidl_library { name: "outer", hdrs: ["x.aidl"], deps: ["inner", "outer"] }
        aidl_library { name: "inner", hdrs: ["right/lib/Data.aidl"], strip_import_prefix: "right" }
        aidl_interface { name: "top", srcs: ["ITop.aidl"], imports: ["user-V1"] }"#;
    for property in [r#"headers: ["outer"]"#, r#"include_dirs: ["hal/right"]"#] {
        let project = Project::with(&[
            ("hal/Android.bp", &(module("user", &format!(r#"versions: ["1"], {property}"#)) + libraries)),
            ("hal/ITop.aidl", "import a.IUser; interface ITop { IUser user(); }"),
            ("hal/a/IUser.aidl", USER),
            ("hal/aidl_api/user/1/a/IUser.aidl", USER),
            ("hal/decoy/lib/Data.aidl", OLD_DATA),
            ("hal/right/lib/Data.aidl", NEW_DATA),
        ]);
        let units = project.load("hal/Android.bp", &[]).unwrap();
        let fields = units.iter().map(|unit| unit.model.decl("lib.Data").fields().len());
        assert_eq!(Vec::from_iter(fields), [2, 2], "{property}");
    }
}

#[test]
fn a_soong_config_module_is_of_its_base_type_and_gets_its_default_conditions() {
    let definition = r#"soong_config_module_type { name: "board_aidl", module_type: "aidl_interface" }"#;
    let import =
        r#"soong_config_module_type_import { from: "board/Android.bp", module_types: ["board_aidl"] }"#;
    let user = r#"board_aidl { name: "a", srcs: ["IA.aidl"], soong_config_variables: {
        wide: { srcs: ["IC.aidl"], conditions_default: { srcs: ["IB.aidl"] } }, other: { srcs: ["IC.aidl"] } } }"#;
    for start in [definition, import] {
        let project = Project::with(&[
            ("board/Android.bp", definition),
            ("hal/Android.bp", &format!("{start} {user}")),
            ("hal/IA.aidl", "interface IA {}"),
            ("hal/IB.aidl", "interface IB {}"),
        ]);
        assert_eq!(project.unit("hal/Android.bp", &[]).interfaces, ["IA", "IB"]);
    }
}

#[test]
fn a_source_that_is_not_aidl_does_not_hide_the_aidl_of_its_module() {
    let module = r#"cc_library { name: "a", srcs: ["gone.cpp", ":generated", "IA.aidl"] }"#;
    let project = Project::with(&[("Android.bp", module), ("IA.aidl", "interface IA {}")]);
    assert_eq!(project.unit("Android.bp", &[]).interfaces, ["IA"]);
}

#[test]
fn a_broken_android_bp_in_a_folder_is_passed_over() {
    let project =
        Project::with(&[("Android.bp", "\naidl_interface { name }"), ("IA.aidl", "interface IA {}")]);
    let loaded = load(&[project.path("")], &[]).unwrap();
    assert_eq!((loaded.units.len(), names(&loaded.passed_over)), (1, vec!["Android.bp"]));
    assert_eq!(loaded.passed_over[0].location.as_ref().unwrap().line(), 2);
}

/// Permissions do not stop root, but a path longer than `PATH_MAX` stops everyone.
#[test]
fn a_folder_that_cannot_be_read_is_left_out() {
    let modules = r#"aidl_interface { name: "a", srcs: ["IA.aidl"] } aidl_interface { name: "b", srcs: ["deep/**/*"] }"#;
    let project = Project::with(&[("IA.aidl", "interface IA {}"), ("deep/IB.aidl", "interface IB {}")]);
    let long = "x".repeat(250);
    for _ in 0..17 {
        std::fs::create_dir(project.path("new")).unwrap();
        std::fs::rename(project.path("deep"), project.path("new").join(&long)).unwrap();
        std::fs::rename(project.path("new"), project.path("deep")).unwrap();
    }
    let loaded = load(&[project.path("")], &[]).unwrap();
    assert_eq!((loaded.units.len(), names(&loaded.left_out)), (1, vec![&*long]));
    std::fs::write(project.path("Android.bp"), modules).unwrap();
    assert_eq!(names(&load(&[project.path("Android.bp")], &[]).unwrap().left_out), ["b"]);
}

#[test]
fn the_aidl_among_an_apps_sources_is_loaded() {
    for kind in ["android_app", "android_library", "java_sdk_library"] {
        let modules = format!(r#"{kind} {{ name: "app", srcs: ["src/**/*.java", "src/**/*.aidl"] }}"#);
        let project = Project::with(&[
            ("Android.bp", &modules),
            ("src/a/IUser.aidl", USER),
            ("src/lib/Data.aidl", NEW_DATA),
        ]);
        let units = project.load("Android.bp", &[]).unwrap();
        assert_eq!(
            (&*units[0].name, &units[0].interfaces[..]),
            ("app", &["a.IUser".to_owned()][..]),
            "{kind}"
        );
    }
}
