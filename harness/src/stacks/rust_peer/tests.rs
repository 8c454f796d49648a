use super::*;
use crate::idl::model::Stack;
use crate::platform::cargo::Rustc;
use crate::stacks::tests::{build, quote};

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
    for stack in [Stack::Rust, Stack::Rsbinder] {
        let left_out = build(stack, &model).left_out;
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
fn clippy_accepts_the_runtime_on_libbinder_rs() {
    let toolchain = Toolchain::open().unwrap();
    lint_runtime(Library::AOSP, &toolchain.rust().unwrap());
}

pub fn lint_runtime(library: Library, binder: &RustRuntime) {
    let (sources, out) = (Path::new(env!("CARGO_MANIFEST_DIR")).join(RUNTIME), tempfile::tempdir().unwrap());
    let rustc = compile_runtime(library, binder, &sources, out.path());
    let mut clippy = Command::new("clippy-driver");
    clippy.envs(rustc.get_envs().filter_map(|(name, value)| Some((name, value?))));
    clippy.args(Rustc::arguments(&rustc).filter(|it| *it != "-Awarnings"));
    tool::run(clippy.args(["--emit=metadata", "-Dwarnings"])).unwrap_or_else(|error| panic!("{error}"));
}
