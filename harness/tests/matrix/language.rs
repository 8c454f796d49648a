//! Every construct of AIDL, in every pairing.

mod unsupported;

const FOLDER: &str = "harness/tests/fixtures/language";

fn main() -> std::process::ExitCode {
    unsupported::run(aidl_interop::Suite::new().path(FOLDER).fuzz(2, 1), "language", &[FOLDER])
}
