//! Projects of a size or shape that only finishes loading if the work is linear.

use std::os::unix::fs::symlink;

use super::Project;

fn project_of(files: impl Iterator<Item = (String, String)>) -> Project {
    let files: Vec<_> = files.collect();
    Project::with(&Vec::from_iter(files.iter().map(|(path, text)| (path.as_str(), text.as_str()))))
}

#[test]
#[ignore = "slow tier"]
fn tens_of_thousands_of_files_that_import_one_another_are_loaded() {
    let file = |n: usize| {
        let text =
            format!("package p; import p.P{0}; parcelable P{n} {{ P{0} next; Bundle extras; }}", n + 1);
        (format!("one/p/P{n}.aidl"), text)
    };
    let others = [
        ("one/p/P30000.aidl", "package p; parcelable P30000 {}"),
        ("two/I.aidl", "interface I {}"),
        ("Android.bp", r#"cc_library { name: "a", srcs: ["two/*.aidl"] }"#),
    ];
    let project =
        project_of((0..30_000).map(file).chain(others.map(|(path, text)| (path.into(), text.into()))));
    let sizes = project.load("", &[]).unwrap().into_iter().map(|unit| unit.types.len());
    assert_eq!(Vec::from_iter(sizes), [0, 30_001]);
}

#[test]
fn folders_that_all_link_to_each_other_are_searched() {
    let project = project_of((0..30).map(|n| (format!("d{n}/I{n}.aidl"), format!("interface I{n} {{}}"))));
    for (from, to) in (0..30).flat_map(|from| (0..30).map(move |to| (from, to))) {
        symlink(format!("../d{to}"), project.path(format!("d{from}/to{to}"))).unwrap();
    }
    let count =
        |path| project.load(path, &[]).unwrap().iter().map(|unit| unit.interfaces.len()).sum::<usize>();
    assert_eq!([count(""), count("d0")], [30, 30]);
    let module = r#"aidl_interface { name: "a", srcs: ["d*/**/I7.aidl"] }"#;
    std::fs::write(project.path("Android.bp"), module).unwrap();
    assert_eq!(count("Android.bp"), 1);
}

/// 60 modules, each of which names the next two, as `module` writes them.
fn ladder(module: impl Fn(usize, [usize; 2]) -> String) -> String {
    (0..60).map(|n| module(n, [n + 1, (n + 2).min(60)])).collect()
}

#[test]
fn filegroups_that_share_filegroups_are_expanded_once() {
    let groups = ladder(|n, [a, b]| format!(r#"filegroup {{ name: "g{n}", srcs: [":g{a}", ":g{b}"] }}"#));
    let ends = r#"filegroup { name: "g60", srcs: ["I.aidl"] } aidl_interface { name: "a", srcs: [":g0"] }"#;
    let project = Project::with(&[("Android.bp", &(groups + ends)), ("I.aidl", "interface I {}")]);
    assert_eq!(project.unit("Android.bp", &[]).interfaces, ["I"]);
}

#[test]
fn interfaces_that_share_imports_are_read_once() {
    let module = |n: usize, imports: &str| {
        format!(r#"aidl_interface {{ name: "m{n}", srcs: ["I{n}.aidl"], imports: [{imports}] }}"#)
    };
    let modules = ladder(|n, [a, b]| module(n, &format!(r#""m{a}", "m{b}""#))) + &module(60, "");
    let files = (0..=60).map(|n| (format!("I{n}.aidl"), format!("interface I{n} {{}}")));
    assert_eq!(
        project_of(files.chain([("Android.bp".into(), modules)])).load("Android.bp", &[]).unwrap().len(),
        61
    );
}

#[test]
fn a_chain_of_modules_beyond_the_limit_is_refused_before_the_stack_runs_out() {
    let interface = |n: usize, more: String| format!(r#"aidl_interface {{ name: "m{n}", {more} }}"#);
    let groups = (0..3000).map(|n| format!(r#"filegroup {{ name: "g{n}", srcs: [":g{}"] }}"#, n + 1));
    let groups = groups.collect::<String>() + &interface(0, r#"srcs: [":g0"]"#.into());
    let imports = (0..200).map(|n| interface(n, format!(r#"srcs: ["I.aidl"], imports: ["m{}"]"#, n + 1)));
    for modules in [groups, imports.collect()] {
        let project = Project::with(&[("Android.bp", &modules), ("I.aidl", "interface I {}")]);
        assert!(project.load("Android.bp", &[]).unwrap_err().contains("which is the limit"));
    }
}
