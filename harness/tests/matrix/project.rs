//! This project's own interfaces and programs, in every pairing.

fn main() -> std::process::ExitCode {
    aidl_interop::Suite::new().run()
}
