//! `setup`: installs the toolchain ahead of its first use, and shows what is there.

use std::io::{self, Write};
use std::process::Command;

use anstyle::AnsiColor;

use super::{Verdict, print};
use crate::base::error::{Error, Result};
use crate::base::tool;
use crate::platform::Toolchain;
use crate::runtime::world::{Driver, World};
use crate::stacks::{self, Stack};

/// Error messages refer to this section of `--help`, since an installed binary has no manual beside it.
fn other_distributions() -> &'static str {
    let page = include_str!("../../../../docs/setup.md");
    let section = page.split("\n## ").find(|section| section.starts_with("Other distributions"));
    section.unwrap_or(page).trim_end()
}

#[derive(clap::Args)]
#[command(after_long_help = other_distributions())]
pub struct Args {
    /// Only what these stacks need [default: all]
    #[arg(long, value_delimiter = ',', value_name = "STACK,…")]
    stacks: Vec<Stack>,
    /// The Binder driver to install and try
    #[arg(long, value_enum, default_value_t)]
    driver: Driver,
    /// Show what is installed and what is missing, and install nothing. Exits 1 if something is missing
    #[arg(long)]
    status: bool,
    /// Print where the plain tools are, for the benchmark's baselines
    #[arg(long, hide = true)]
    tools: bool,
}

#[derive(Clone, Copy)]
enum Part {
    Aidl,
    Libbinder,
    Driver(Driver),
    Stack(Stack),
    RawCaller,
}

impl Part {
    fn name(self) -> String {
        match self {
            Self::Aidl => "aidl".into(),
            Self::Libbinder => "libbinder".into(),
            Self::Driver(driver) => format!("{driver:?} driver").to_lowercase(),
            Self::Stack(stack) => format!("{stack} stack"),
            Self::RawCaller => "raw caller".into(),
        }
    }

    /// Installs it if need be, and says what it is.
    fn install(self, toolchain: &Toolchain) -> Result<String> {
        match self {
            Self::Aidl => Ok(toolchain.aidl()?.description.clone()),
            Self::Libbinder => {
                toolchain.native()?;
                Ok(format!(
                    "Android {}, built by {}",
                    toolchain.release.version,
                    toolchain.compiler()?.version
                ))
            }
            Self::Driver(driver) => World::start(toolchain, driver).map(|_| "servicemanager answers".into()),
            Self::Stack(stack) => {
                stack.set_up(toolchain)?;
                stacks::build::self_check(toolchain, stack).map(|()| String::new())
            }
            Self::RawCaller => stacks::raw::launch(toolchain).map(|_| String::new()),
        }
    }
}

pub fn run(args: Args) -> Result<Verdict> {
    let stacks = if args.stacks.is_empty() { &Stack::defaults() } else { &args.stacks };
    let mut toolchain = stacks::open_toolchain(stacks)?;
    if args.status {
        toolchain.cache.install_nothing();
    }
    if args.tools {
        return print_tools(&toolchain);
    }
    let shared = [Part::Aidl, Part::Libbinder, Part::Driver(args.driver)];
    let parts = shared.into_iter().chain(stacks.iter().copied().map(Part::Stack)).chain([Part::RawCaller]);
    let rows = tool::side_by_side(parts, |part| Ok((part.name(), part.install(&toolchain))))?;
    print(|out| table(out, &toolchain, &rows))?;

    // Parts that are built from the same thing fail with the same error, which is shown once.
    let mut failures: Vec<_> =
        rows.iter().filter_map(|(_, row)| Some(row.as_ref().err()?.to_string())).collect();
    if failures.is_empty() || args.status {
        return Ok(Verdict::of(!failures.is_empty()));
    }
    failures.sort();
    failures.dedup();
    Err(Error::environment(failures.concat().trim_start_matches("error: ").trim_end()))
}

fn print_tools(toolchain: &Toolchain) -> Result<Verdict> {
    let words = |command: Command| -> Vec<_> {
        let words = [command.get_program()].into_iter().chain(command.get_args());
        words.map(|word| word.to_string_lossy().into_owned()).collect()
    };
    let java = toolchain.java()?;
    let (jdk, framework) = java.as_shipped();
    let tools = serde_json::json!({
        "cache": toolchain.cache.root().to_string_lossy(),
        "aidl": words(toolchain.aidl()?.command()),
        "cxx": words(toolchain.native()?.cxx()),
        "jdk": jdk.to_string_lossy(),
        "framework": framework.to_string_lossy(),
    });
    print(|out| writeln!(out, "{tools}")).map(|()| Verdict::AllIsWell)
}

fn table(out: &mut dyn Write, toolchain: &Toolchain, rows: &[(String, Result<String>)]) -> io::Result<()> {
    let (green, red) = (AnsiColor::Green.on_default(), AnsiColor::Red.on_default());
    writeln!(out, "Cache: {}", toolchain.cache.root().display())?;
    let width = rows.iter().map(|(name, _)| name.len()).max().unwrap_or_default();
    for (name, row) in rows {
        match row {
            Ok(about) if about.is_empty() => writeln!(out, "  {name:width$}  {green}installed{green:#}")?,
            Ok(about) => writeln!(out, "  {name:width$}  {green}installed{green:#}  {about}")?,
            Err(_) => writeln!(out, "  {name:width$}  {red}missing{red:#}")?,
        }
    }
    Ok(())
}
