//! The command line: a thin layer on the library, one file a command.

mod changes;
mod check;
mod compat;
mod decode;
mod destinations;
mod env;
mod explain;
mod init;
mod outputs;
mod report;
mod run;
mod setup;
mod test;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::base::error::{Context, Result};
use crate::base::progress::{self, Verbosity};
use crate::project::config::{self, Config};
use crate::report::files::is_standard_output;
use crate::report::github;

/// Proves that an AIDL's Rust, Java and C++ peers understand each other, on real Binder stacks, with no device.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit: 0 all is well, 1 findings, 2 bad input, 3 the harness or its environment failed."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print only failures and the verdict
    #[arg(short, long, global = true, conflicts_with = "verbose", display_order = 100)]
    quiet: bool,
    /// Print every grid and every cause in full
    #[arg(short, long, global = true, display_order = 100)]
    verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Label a pasted parcel or a recording, and say what does not fit its AIDL
    Decode(decode::Args),
    /// Pair every stack's client with every stack's server, and compare what they say and send
    Check(check::Args),
    /// Run old peers against new ones, and show what a change of the AIDL breaks on the wire
    Compat(compat::Args),
    /// Build the project's test modules, and run each against its services as on a device
    Test(test::Args),
    /// Run a command in a Binder world of its own, and show its transactions decoded
    Run(run::Args),
    /// Print `export` lines with which your own build finds Android's libraries, `aidl` and the project's stubs
    Env(env::Args),
    /// Show a saved report again, in any format, or merge the reports of a run's shards
    Report(report::Args),
    /// Write a starting aidl-interop.toml for the AIDL or Android.bp in this folder
    Init(init::Args),
    /// Say what a rule or an error from a device means, and what to do about it
    Explain(explain::Args),
    /// Fetch and build the toolchain now, and show what is installed
    Setup(setup::Args),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

/// How a command that ran to its end came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Verdict {
    AllIsWell,
    Findings,
}

impl Verdict {
    fn of(has_findings: bool) -> Self {
        if has_findings { Self::Findings } else { Self::AllIsWell }
    }
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    config::define_stacks();
    let cli = Cli::try_parse().unwrap_or_else(|error| {
        // A stack that the command line names may be unknown only because its definition has a mistake.
        if error.kind() == clap::error::ErrorKind::InvalidValue
            && let Err(mistakes) = Config::load(std::path::Path::new("."))
        {
            progress::print(&mistakes.to_string());
        }
        error.exit()
    });
    progress::set_verbosity(match (cli.quiet, cli.verbose) {
        (true, _) => Verbosity::Quiet,
        (_, true) => Verbosity::Verbose,
        _ => Verbosity::Normal,
    });
    match run(cli.command) {
        Ok(Verdict::AllIsWell) => ExitCode::SUCCESS,
        Ok(Verdict::Findings) => ExitCode::from(1),
        Err(error) => {
            progress::print(&error.to_string());
            let code = error.exit_code();
            if github::is_running_us() {
                // The error has been told, whether or not this can be.
                let _ = print(|out| github::write_mistakes(out, &error.into_diagnostics()));
            }
            ExitCode::from(code)
        }
    }
}

fn run(command: Command) -> Result<Verdict> {
    match command {
        Command::Decode(args) => decode::run(args),
        Command::Check(args) => check::run(args),
        Command::Test(args) => test::run(args),
        Command::Run(args) => run::run(args),
        Command::Env(args) => env::run(args),
        Command::Init(args) => init::run(args),
        Command::Compat(args) => compat::run(args),
        Command::Report(args) => report::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Setup(args) => setup::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "aidl-interop", &mut script);
            // clap_complete 4.6 spells our hyphen two ways in `shells/bash.rs`, so no subcommand would complete.
            let script = String::from_utf8_lossy(&script).replace("aidl__subcmd__interop", "aidl__interop");
            print(|out| out.write_all(script.as_bytes())).map(|()| Verdict::AllIsWell)
        }
    }
}

/// As [`print`], but to standard error if one of the report `files` takes standard output.
fn print_beside<const N: usize>(
    files: [&Option<PathBuf>; N],
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    if !files.into_iter().flatten().any(|path| is_standard_output(path)) {
        return print(write);
    }
    // The report files are still wanted if standard error is closed.
    let _ = write(&mut anstream::stderr());
    Ok(())
}

/// Writes to standard output, in colour where that is wanted. A reader that leaves early is no error.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(anstream::stdout());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context(|| "write to standard output".into()),
    }
}
