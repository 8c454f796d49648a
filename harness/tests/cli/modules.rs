//! The host build of a project's tests, libraries and generators.

use crate::support::{Run, folder_with, run_in};

fn run(files: &[(&str, &str)], script: &str) -> Run {
    run_in(folder_with(files).path(), "run", &["--", "sh", "-c", script])
}

#[test]
#[ignore = "slow tier"]
fn a_cc_test_has_gtest_and_gmock_and_its_data() {
    let modules = r#"
        cc_test { name: "lamp_test", srcs: ["test.cpp"], data: ["data/word"], whole_static_libs: ["libmore"],
                  defaults: ["use_libaidlvintf_gtest_helper_static"], static_libs: ["libgmock"] }
        cc_library_static { name: "libmore", srcs: ["more.cpp"], static_libs: ["libgtest"] }
        cc_test { name: "unasked", srcs: ["absent.cpp"] }"#;
    let test = r#"
        #include <aidl/Gtest.h>
        #include <aidl/Vintf.h>
        #include <android-base/file.h>
        #include <gmock/gmock.h>
        struct Lamp : testing::TestWithParam<std::string> {};
        TEST_P(Lamp, Reads) {
            std::string word;
            android::base::ReadFileToString(android::base::GetExecutableDirectory() + "/data/word", &word);
            EXPECT_THAT(word, testing::StartsWith("bright"));
            EXPECT_THAT(android::getAidlHalInstanceNames("acme.INone"), testing::IsEmpty());
        }
        INSTANTIATE_TEST_SUITE_P(Each, Lamp, testing::Values("a.ILamp/x"), android::PrintInstanceNameToString);"#;
    let more = "#include <gtest/gtest.h>\nTEST(More, Fails) { FAIL(); }";
    let files = [("Android.bp", modules), ("test.cpp", test), ("more.cpp", more), ("data/word", "brighter")];
    let run = run(&files, "lamp_test").exits(1);
    for line in ["[       OK ] Each/Lamp.Reads/0_a_ILamp_x", "[  FAILED  ] More.Fails"] {
        assert!(run.stdout.contains(line), "{}{}", run.stdout, run.stderr);
    }
    assert!(!run.stderr.contains("note:"), "{}", run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn a_rust_test_goes_on_after_a_panic() {
    let tests = "#[test] fn first() { panic!() }\n#[test] fn second() {}";
    let files = [("Android.bp", r#"rust_test { name: "two", srcs: ["two.rs"] }"#), ("two.rs", tests)];
    let run = run(&files, "two").exits(1);
    assert!(run.stdout.contains("1 passed; 1 failed"), "{}{}", run.stdout, run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn only_a_header_or_a_symbol_that_is_needed_stops_a_module_and_all_are_named() {
    let modules = r#"
        cc_defaults { name: "names", shared_libs: ["libhidlbase", "libgone"], static_libs: ["libpart"] }
        cc_library_static { name: "libpart", srcs: ["whole.cpp", "broken.cpp", "unused.cpp"] }
        cc_binary { name: "fine", defaults: ["names"], srcs: ["fine.cpp"] }
        cc_binary { name: "headers", defaults: ["names"], srcs: ["two.cpp", "broken.cpp"] }
        cc_binary { name: "symbols", defaults: ["names"], srcs: ["calls.cpp"] }
        cc_binary { name: "partial", whole_static_libs: ["libpart"], srcs: ["fine.cpp"] }"#;
    let fine = "#include <hidl/HidlSupport.h>\n#include <cutils/str_parms.h>\nint whole();
        int main() { str_parms_destroy(str_parms_create()); return whole(); }";
    let files = [
        ("Android.bp", modules),
        ("whole.cpp", "int whole() { return 7; }"),
        ("broken.cpp", "#include <gone/c.h>\nint broken() { return 0; }"),
        ("unused.cpp", "#include <stdlib.h>\nint never_linked = (abort(), 0);"),
        ("fine.cpp", fine),
        ("two.cpp", "#include <gone/a.h>\n#include \"b.h\"\nint main() {}"),
        ("calls.cpp", "int broken(), gone();\nint main() { return broken() + gone(); }"),
    ];
    let run = run(&files, "fine; echo fine gave $?; symbols").exits(1);
    assert!(run.stdout.contains("fine gave 7"), "{}{}", run.stdout, run.stderr);
    for expected in [
        "fine is built without libhidlbase, libgone",
        "`headers` lacks 3 headers: b.h, gone/a.h, gone/c.h",
        "`symbols` lacks 2 symbols: broken(), gone()",
        "cannot compile broken.cpp, which lacks gone/c.h",
        "cannot find the library `libgone`",
        "`partial` lacks 1 header: gone/c.h",
    ] {
        assert!(run.stderr.contains(expected), "{expected}:\n{}", run.stderr);
    }
}

#[test]
#[ignore = "slow tier"]
fn a_compile_error_is_shown_however_much_comes_before_it() {
    let source = "#include <android/binder_status.h>\n#include <binder/Delegate.h>\n".to_owned()
        + &format!("int first = {};\nint last = absent;", "x".repeat(1000));
    let files = [("Android.bp", r#"cc_binary { name: "wrong", srcs: ["a.cpp"] }"#), ("a.cpp", &source)];
    let stderr = run(&files, "wrong").exits(1).stderr;
    assert!(stderr.contains("a.cpp:4:") && !stderr.contains("Delegate.h"), "{stderr}");
}

#[test]
#[ignore = "slow tier"]
fn names_that_bionic_declares_on_the_way_need_no_include() {
    let source =
        "int main(int count __unused, char**) { uint_t ready; return ioctl(-1, FIONREAD, &ready) + 4; }";
    let files = [("Android.bp", r#"cc_binary { name: "bare", srcs: ["a.cpp"] }"#), ("a.cpp", source)];
    let run = run(&files, "bare").exits(1);
    assert_eq!(run.report["exit"], 3, "{}", run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn generators_give_sources_and_headers_and_run_again_when_an_input_changes() {
    let modules = r#"
        genrule { name: "header", srcs: ["number"], out: ["gen/number.h"],
                  cmd: "echo '#define NUMBER' $$(cat $(in)) > $(out)" }
        genrule { name: "source", tool_files: ["write.sh"], out: ["main.cpp"], cmd: "sh $(location) > $(genDir)/main.cpp" }
        genrule { name: "idle", out: ["idle.h"], cmd: "true" }
        cc_binary { name: "made", srcs: [":source"], generated_headers: ["header"], cpp_std: "c++17" }
        cc_binary { name: "unmade", srcs: [":source"], generated_headers: ["idle"] }"#;
    let script = "echo '#include <gen/number.h>\nint main() { return NUMBER + (__cplusplus > 201703); }'";
    let folder = folder_with(&[("Android.bp", modules), ("write.sh", script)]);
    for number in [4, 6] {
        std::fs::write(folder.path().join("number"), number.to_string()).unwrap();
        let run = run_in(folder.path(), "run", &["--", "made"]).exits(1);
        assert_eq!(run.report["exit"], number, "{}", run.stderr);
        assert!(run.stderr.contains("`idle` did not write idle.h"), "{}", run.stderr);
    }
}

#[test]
#[ignore = "slow tier"]
fn clang_compiles_what_only_clang_takes() {
    let source = "#include <string>\nstruct Pair { int first; std::string second; };
        int main() { Pair pair{.second = \"abc\", .first = 2}; return pair.first + pair.second.size(); }";
    let files = [("Android.bp", r#"cc_binary { name: "pair", srcs: ["pair.cpp"] }"#), ("pair.cpp", source)];
    let run = run(&files, "pair").exits(1);
    assert_eq!(run.report["exit"], 5, "{}", run.stderr);
}

#[test]
#[ignore = "slow tier"]
fn a_sysprop_library_reads_and_writes_each_type() {
    let modules = r#"
        sysprop_library { name: "LampProperties", srcs: ["acme/lamp.sysprop"] }
        cc_binary { name: "lamp", srcs: ["lamp.cpp"], static_libs: ["libLampProperties"] }"#;
    let properties = r#"
        module: "acme.Lamp"  # A comment.
        prop { api_name: "is-on" prop_name: "vendor.on" type: Boolean access: ReadWrite integer_as_bool: true }
        prop { api_name: "mode" prop_name: "vendor.mode" type: Enum enum_values: "dim|full" access: ReadWrite }
        prop { api_name: "names" prop_name: "vendor.names" type: StringList access: ReadWrite }
        prop { api_name: "levels" prop_name: "vendor.levels" legacy_prop_name: "vendor.old" type: IntegerList }"#;
    let source = r#"
        #include <acme/lamp.sysprop.h>
        #include <android-base/logging.h>
        using namespace acme::Lamp;
        using android::base::GetProperty;
        int main() {
            CHECK(!is_on() && !mode() && levels().empty());
            CHECK(is_on(true) && mode(mode_values::FULL) && names({"a,b", std::nullopt, "c"}));
            CHECK(is_on() == true && mode() == mode_values::FULL && names().size() == 3 && names()[0] == "a,b");
            android::base::SetProperty("vendor.old", "4,x");
            CHECK(levels() == (std::vector<std::optional<int>>{4, std::nullopt}));
            for (auto name : {"vendor.on", "vendor.mode", "vendor.names"}) printf("%s ", GetProperty(name, "").c_str());
        }"#;
    let files = [("Android.bp", modules), ("acme/lamp.sysprop", properties), ("lamp.cpp", source)];
    let run = run(&files, "lamp").exits(0);
    assert!(run.stdout.contains(r"1 full a\,b,,c"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn an_async_rust_service_answers_an_async_client_and_logs_with_its_tag() {
    let modules = r#"
        aidl_interface { name: "twice", srcs: ["ITwice.aidl"], unstable: true }
        rust_binary { name: "twice_async", srcs: ["main.rs"], proc_macros: ["libasync_trait"], rustlibs: [
            "twice-rust", "libanyhow", "libbinder_rs", "libbinder_tokio_rs", "liblog_rust", "liblogger", "libtokio"] }"#;
    let source = r#"
        use binder_tokio::{Tokio, TokioRuntime};
        use twice::aidl::ITwice::{BnTwice, ITwiceAsync, ITwiceAsyncServer};
        struct Service;
        impl binder::Interface for Service {}
        #[async_trait::async_trait]
        impl ITwiceAsyncServer for Service {
            async fn twice(&self, number: i32) -> binder::Result<i32> { Ok(2 * number) }
        }
        #[tokio::main]
        async fn main() -> anyhow::Result<()> {
            logger::init(logger::Config::default().with_tag_on_device("Doubler").with_max_level(log::LevelFilter::Info));
            if std::env::args().len() > 1 {
                let runtime = TokioRuntime(tokio::runtime::Handle::current());
                binder::add_service("twice", BnTwice::new_async_binder(Service, runtime, Default::default()).as_binder())?;
                binder::ProcessState::start_thread_pool();
                std::future::pending::<()>().await;
            }
            binder::ProcessState::start_thread_pool();
            let service = binder_tokio::wait_for_interface::<dyn ITwiceAsync<Tokio>>("twice").await?;
            log::warn!("got {}", service.twice(21).await?);
            Ok(())
        }"#;
    let aidl = "interface ITwice { int twice(int number); }";
    let files = [("Android.bp", modules), ("ITwice.aidl", aidl), ("main.rs", source)];
    let run = run(&files, "twice_async serve & twice_async 2>&1").exits(0);
    assert!(run.stdout.contains("ITwice.twice(number: 21) -> 42"), "{}", run.stdout);
    let printed = run.stdout + &run.stderr;
    assert!(printed.lines().any(|line| line.contains("Doubler") && line.contains("got 42")), "{printed}");
}
