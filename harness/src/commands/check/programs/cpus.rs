//! The user's C and C++ programs join the matrix once more for each other CPU that a stack is on.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::base::error::{Mistakes, Result};
use crate::base::progress;
use crate::commands::check::Options;
use crate::platform::cpu::Cpu;
use crate::project::blueprint::Tree;
use crate::project::config::{Config, Program};
use crate::project::graph::{Installed, Kind};

/// Adds a program `NAME-CPU` for each one that starts a C or C++ module which is enabled for that CPU.
pub fn add_for_other_cpus(options: &Options, include: &[PathBuf], config: &mut Config) -> Result<()> {
    if config.programs.is_empty() || !options.paths.is_empty() {
        return Ok(());
    }
    let stacks = options.setting.stacks.as_ref().or(config.stacks.as_ref()).into_iter().flatten();
    let cpus = BTreeSet::from_iter(stacks.map(|stack| stack.facts().cpu).filter(|cpu| *cpu != Cpu::HOST));
    let of_host = config.programs.clone();
    for cpu in cpus {
        let graph = Tree::of_folder_for(cpu, Path::new("."), include)?.graph();
        let (built, others): (Vec<_>, Vec<_>) =
            of_host.iter().partition(|program| graph.iter().any(|module| starts_cc(program, module)));
        if !others.is_empty() {
            let names = BTreeSet::from_iter(others.iter().map(|program| program.name.get_ref().as_str()));
            let names = Vec::from_iter(names).join(", ");
            progress::notice_once(&format!(
                "these programs name no C or C++ module for {cpu}, and are not built for it: {names}"
            ));
        }
        for program in built {
            let mut program = Program { cpu, ..program.clone() };
            *program.name.get_mut() += &format!("-{cpu}");
            config.programs.push(program);
        }
    }
    Vec::from_iter(config.taken_names()).or(())
}

fn starts_cc(program: &Program, module: &Installed) -> bool {
    let is_separator = |letter: char| letter.is_whitespace() || ";&|()<>'\"`".contains(letter);
    module.target.as_ref().is_ok_and(|target| matches!(target.kind, Kind::Cc(_)))
        && program.command.get_ref().split(is_separator).any(|word| word == module.file_name)
}
