//! Compiles the bridge against the libbinder that set-up built.

/// The flags in `variable`, which are separated as in `CARGO_ENCODED_RUSTFLAGS`.
fn flags(variable: &str) -> Vec<String> {
    println!("cargo::rerun-if-env-changed={variable}");
    let joined = std::env::var(variable).unwrap_or_else(|_| panic!("set-up passes {variable}"));
    joined.split('\x1f').map(str::to_owned).collect()
}

fn main() {
    println!("cargo::rerun-if-changed=src");
    let mut bridge = cxx_build::bridge("src/libbinder.rs");
    // Only the lint run is strict: a newer compiler's new warning must not stop a user's set-up.
    bridge.warnings_into_errors(std::env::var_os("CLIPPY_ARGS").is_some());
    bridge.file("src/libbinder.cpp").flags(flags("BINDER_COMPILE_FLAGS")).compile("bridge");
    for flag in flags("BINDER_LINK_FLAGS") {
        println!("cargo::rustc-link-arg={flag}");
    }
}
