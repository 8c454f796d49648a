//! Builds and calls the units of a check. Several are in work at once, so that one is built while another's calls run.

use super::matrix::IdleWorlds;
use super::programs::ProgramCheck;
use super::shard::Share;
use super::{Check, Matrix, account, calls, declarations, parcelables, snapshots};
use crate::base::error::Result;
use crate::base::{progress, tool};
use crate::judge;
use crate::platform::Toolchain;
use crate::report::Report;

pub fn check(check: &Check, toolchain: &Toolchain, shares: &[Share], report: &mut Report) -> Result<()> {
    let has_programs = check.options.paths.is_empty() && !check.config.programs.is_empty();
    let stacks = Vec::from_iter(shares.iter().flat_map(|share| check.stacks(&share.unit)));
    report.releases.extend(check.options.setting.releases(&stacks, has_programs));
    // A user's program may count on having the machine to itself, for its files or its timing.
    let (with_programs, others): (Vec<_>, Vec<_>) = shares.iter().partition(|share| {
        let mut programs = check.config.programs.iter().filter(|_| has_programs);
        programs.any(|program| share.unit.interfaces.contains(program.interface.get_ref()))
    });
    let (whole, parts) = (&*report, progress::Parts::new(shares.len()));
    let one = |share, programs: Option<&ProgramCheck>, idle: Option<&_>| {
        let share: &Share = share;
        let _step = parts.start(format!("Checking {}", share.unit.title()));
        let mut part = whole.new_part(&check.parcels);
        unit(check, toolchain, share, programs, idle, &mut part).map(|()| (share.index, part))
    };
    let worlds = check.options.setting.worlds_at_once();
    let idle = (worlds > 1 && others.len() > worlds).then(IdleWorlds::default);
    let mut done = tool::few_at_a_time(worlds, others, |share| one(share, None, idle.as_ref()))?;
    drop(idle);
    let programs = ProgramCheck::new(check, toolchain);
    for share in with_programs {
        done.push(one(share, Some(&programs), None)?);
    }
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().for_each(|(_, part)| report.append(part));
    Ok(())
}

fn unit<'a>(
    check: &Check,
    toolchain: &'a Toolchain,
    Share { index, unit, owned }: &'a Share,
    programs: Option<&ProgramCheck>,
    idle: Option<&IdleWorlds<'a>>,
    report: &mut Report,
) -> Result<()> {
    let (filter, stacks) = (check.filter.within(owned), check.stacks(unit));
    let mut matrix = Matrix::build(toolchain, &check.options.setting, unit, &stacks, idle)?;
    parcelables::report(&filter, &matrix, report);
    report.end_step(3 * index);
    for name in &unit.interfaces {
        let (decl, first) = (unit.model.decl(name), report.results.mark());
        calls::check(check, &mut matrix, decl, report)?;
        programs.map(|programs| programs.check(&mut matrix, decl, report)).transpose()?;
        account::interface(check, decl, &stacks, first, report);
    }
    report.end_step(3 * index + 1);
    let mut subjects = judge::snapshots::subjects(&check.units[*index]);
    subjects.retain(|name| owned.contains(*name));
    snapshots::check(check, &mut matrix, &subjects, report)?;
    declarations::check(&filter, &mut matrix, report)?;
    report.end_step(3 * index + 2);
    if let Some(idle) = idle {
        idle.keep(matrix);
    }
    Ok(())
}
