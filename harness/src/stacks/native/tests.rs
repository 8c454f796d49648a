use crate::stacks::build::{Peer, Reason, build_peer};
use crate::stacks::{BuildOptions, Stack};
use crate::toolchain::Toolchain;

fn build(stack: Stack, aidl: &[&str]) -> Peer {
    let toolchain = Toolchain::open().unwrap();
    let built = build_peer(&toolchain, &BuildOptions::default(), stack, &crate::aidl::model_of(aidl));
    built.unwrap_or_else(|error| panic!("{error}"))
}

fn quote(reason: Option<&Reason>) -> &str {
    match reason {
        Some(Reason::Refused { quote }) => quote,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn stubs_that_do_not_compile_cost_only_what_is_at_fault() {
    let aidl = r#"interface IMixed {
        parcelable Broken { int delete; }
        void uses(in Broken broken);
        void register(int value);
        @EnforcePermission("INTERNET") void guarded();
        void sound(int value);
    }"#;
    for stack in [Stack::Cpp, Stack::Ndk] {
        let left_out = build(stack, &[aidl]).left_out;
        assert!(quote(left_out.decl("IMixed.Broken")).contains("int32_t delete"));
        assert_eq!(left_out.method("IMixed", "uses"), left_out.decl("IMixed.Broken"));
        assert!(quote(left_out.method("IMixed", "register")).contains("register(int32_t"));
        assert!(quote(left_out.method("IMixed", "guarded")).contains("Permission checks not implemented"));
        assert_eq!(left_out.method("IMixed", "sound"), None);
    }
}
