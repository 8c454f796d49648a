use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use super::*;
use crate::platform::cargo::Rustc;
use crate::stacks::build::{Reason, build_peer};
use crate::stacks::{BuildOptions, Stack};

fn quote(reason: Option<&Reason>) -> &str {
    match reason {
        Some(Reason::Refused { quote }) => quote,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn what_a_generator_refuses_or_garbles_costs_only_itself() {
    let model = crate::idl::aidl::model_of(&[
        r#"interface IMixed {
        parcelable Broken { int self; }
        @EnforcePermission("INTERNET") interface IGuarded { void guarded(); }
        void uses(in Broken broken);
        void untyped(in Map map);
        void sound(int type, in Outer outer);
        interface Unprefixed { void f(); }
    }"#,
        "parcelable Outer { union Unparsed { int _; } }",
    ]);
    let toolchain = Toolchain::open().unwrap();
    for stack in [Stack::Rust, Stack::Rsbinder] {
        let built = build_peer(&toolchain, &BuildOptions::default(), stack, &model);
        let left_out = built.unwrap_or_else(|error| panic!("{error}")).left_out;
        assert!(quote(left_out.decl("IMixed.Broken")).contains("self"));
        assert_eq!(left_out.method("IMixed", "uses"), left_out.decl("IMixed.Broken"));
        assert!(quote(left_out.method("IMixed", "untyped")).contains("Map"));
        assert_eq!(left_out.method("IMixed", "sound"), None);
        assert_eq!(left_out.decl("IMixed.Unprefixed"), None);
        assert_eq!(left_out.decl("IMixed.IGuarded").is_some(), stack == Stack::Rust);
    }
}

#[test]
#[ignore = "a linter, run by .ci/lint-rust-peer"]
fn clippy_accepts_the_runtime_and_the_generator() {
    let toolchain = Toolchain::open().unwrap();
    let (aosp, rsbinder) = (toolchain.rust().unwrap(), toolchain.rsbinder(&Default::default()).unwrap());
    let (sources, out) = (Path::new(env!("CARGO_MANIFEST_DIR")).join(RUNTIME), tempfile::tempdir().unwrap());
    for (library, binder) in [(Library::Aosp, &*aosp), (Library::Rsbinder, &rsbinder.runtime)] {
        let rustc = compile_runtime(library, binder, &sources, out.path());
        let arguments: Vec<OsString> =
            Rustc::arguments(&rustc).filter(|it| *it != "-Awarnings").map(Into::into).collect();
        let mut clippy = Command::new("clippy-driver");
        let linted = tool::run(clippy.args(arguments).args(["--emit=metadata", "-Dwarnings"]));
        linted.unwrap_or_else(|error| panic!("{error}"));
    }
    let linted = toolchain.cargo_build(&rsbinder.folder.join("package"), |cargo| {
        cargo.env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver").env("CLIPPY_ARGS", "-Dwarnings");
    });
    linted.unwrap_or_else(|error| panic!("{error}"));
}
