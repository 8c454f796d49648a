//! What the build graph says of tests and services.

use super::*;
use crate::project::blueprint::Tree;
use crate::project::graph::{Installed, Test};

fn graphs(modules: &str) -> (Vec<Installed>, Vec<Installed>) {
    let files =
        ["a.cpp", "a.rs", "a.sh", "own.xml", "own.rc", "apex.xml", "apex.rc", "feature.xml", "IA.aidl"];
    let project = Project::with(&[&files.map(|name| (name, ""))[..], &[("Android.bp", modules)]].concat());
    let tree = Tree::of_folder(&project.path(""), &[]).unwrap();
    (tree.graph(), tree.device_graph(true))
}

#[test]
fn each_test_says_how_it_reports() {
    let (graph, _) = graphs(
        r#"cc_test { name: "a", srcs: ["a.cpp"] }  cc_test { name: "b", srcs: ["a.cpp"], gtest: false }
        rust_test { name: "c", srcs: ["a.rs"] }  sh_test { name: "d", src: "a.sh" }  sh_binary { name: "e", src: "a.sh" }"#,
    );
    let expected = [Some(Test::Gtest), Some(Test::Script), Some(Test::Rust), Some(Test::Script), None];
    assert_eq!(Vec::from_iter(graph.iter().map(|module| module.test)), expected);
}

#[test]
fn a_service_has_the_fragments_and_rc_files_of_its_module_or_else_of_its_apex() {
    let (graph, _) = graphs(
        r#"cc_binary { name: "own", vintf_fragments: [":own.xml"], init_rc: ["own.rc"] }
        cc_binary { name: "packed" }
        cc_binary { name: "wrong", vintf_fragments: ["none.xml"] }
        prebuilt_etc { name: "own.xml", src: "own.xml" }
        prebuilt_etc { name: "manifest", src: "apex.xml", sub_dir: "vintf" }
        prebuilt_etc { name: "feature", src: "feature.xml", sub_dir: "permissions" }
        prebuilt_etc { name: "start", src: "apex.rc" }
        apex { name: "x", vendor: true, binaries: ["own", "packed"], prebuilts: ["feature", "manifest", "start"] }"#,
    );
    let files = |module: &Installed| {
        let all = [module.vintf_fragments.clone().unwrap(), module.init_rc.clone().unwrap()].concat();
        Vec::from_iter(all.iter().map(|path| path.file_name().unwrap().display().to_string()))
    };
    assert_eq!([files(&graph[0]), files(&graph[1])], [["own.xml", "own.rc"], ["apex.xml", "apex.rc"]]);
    assert!(graph[1].is_vendor && !graph[2].is_vendor);
    assert_eq!(graph[2].vintf_fragments.as_ref().unwrap_err().message, "there is no file none.xml");
}

#[test]
fn only_the_device_graph_has_vendor_variants() {
    let (plain, device) = graphs(
        r#"aidl_interface { name: "a", srcs: ["IA.aidl"], unstable: true }
        cc_library { name: "liba", shared_libs: ["a-ndk"], target: { vendor: { srcs: ["a.cpp"] } } }
        cc_binary { name: "service", proprietary: true, static_libs: ["liba"] }
        cc_test { name: "test", static_libs: ["liba"] }"#,
    );
    let library = |module: &Installed| {
        let target = module.target.as_ref().unwrap();
        assert_eq!(target.aidl_libraries()[0].name, "a");
        (target.dependencies[0].is_vendor, target.dependencies[0].sources.len())
    };
    assert_eq!([&plain[0], &device[0], &device[1]].map(library), [(false, 0), (true, 1), (false, 0)]);
}
