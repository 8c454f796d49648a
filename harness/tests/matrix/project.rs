//! This project's own interfaces and programs, in every pairing.

mod unsupported;

fn main() -> std::process::ExitCode {
    unsupported::run(aidl_interop::Suite::new(), "project", &[])
}
