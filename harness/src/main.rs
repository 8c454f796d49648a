//! The `aidl-interop` command.

fn main() -> std::process::ExitCode {
    aidl_interop::cli::main()
}
