//! Every construct of AIDL, in every pairing.

fn main() -> std::process::ExitCode {
    aidl_interop::Suite::new().path("harness/tests/fixtures/language").fuzz(2, 1).run()
}
