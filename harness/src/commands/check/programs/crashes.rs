//! Shrinks each crash of a user's server to the fewest and smallest calls that cause it.

use std::collections::BTreeMap;

use super::column::TaskRun;
use super::connection::{Call, Connection};
use crate::base::error::Result;
use crate::base::progress;
use crate::cases::{self, shrink};
use crate::judge::{Subject, lack, sanitizer};
use crate::rules::{FailureKind, PeerFailure, Role};

/// What shrinking one crash may cost. Each try starts a world and the server, which for Java takes a second.
const MOST_TRIES: usize = 150;

/// What two crashes of one cause have in common: how the server ended, and where, if a sanitizer says that.
fn signature(failure: &PeerFailure) -> Option<String> {
    let (Role::Server, FailureKind::Ended(how)) = (failure.role, &failure.kind) else { return None };
    let place = sanitizer::report_in(&failure.last_output).and_then(|report| report.location);
    lack::lack_in(failure).is_none().then(|| format!("{how} {place:?}"))
}

pub fn shrink<'a>(connection: &mut Connection<'a>, runs: &mut [TaskRun<'a>]) -> Result<()> {
    let mut causes = BTreeMap::<_, Vec<_>>::new();
    for run in runs.iter_mut().filter(|run| run.row.ends[1].stack().is_none()) {
        let signature = run.observation.failure.as_ref().and_then(signature);
        if let Some((last, signature)) = run.history.last().zip(signature) {
            let Subject { decl, method, .. } = last.subject;
            causes.entry((&decl.name, &method.name, signature)).or_default().push(run);
        }
    }
    for ((_, method, signature), runs) in causes {
        let _step = progress::spinner(format!("Shrinking a crash in {method}"));
        // The last row is the raw caller's, which starts soonest.
        let Some(last) = runs.last() else { continue };
        connection.take_client(last.row)?;
        let entry = least(connection, &last.history, &signature)?;
        runs.into_iter().for_each(|run| run.shrunk.clone_from(&entry));
    }
    Ok(())
}

/// `None` if `history` does not crash a new server in the same way, as when the crash depends on timing.
fn least<'a>(
    connection: &mut Connection<'a>,
    history: &[Call<'a>],
    cause: &str,
) -> Result<Option<serde_json::Value>> {
    let mut tries = 0;
    let mut crashes = |calls: &[Call<'a>]| -> Result<bool> {
        tries += 1;
        if tries > MOST_TRIES {
            return Ok(false);
        }
        let failure = connection.replay(calls)?;
        Ok(failure.is_some_and(|(at, it)| at + 1 == calls.len() && signature(&it).as_deref() == Some(cause)))
    };
    let Some(mut calls) = shrink::sequence(history, &mut crashes)? else { return Ok(None) };
    for index in (0..calls.len()).rev() {
        let Call { subject: Subject { model, method, .. }, case } = calls[index].clone();
        shrink::shrink(model, method, case, 10 * MOST_TRIES, &mut |case| {
            let mut tried = calls.clone();
            tried[index].case = case.clone();
            // The server gives its own answer, so a case that differs only in that is the same call.
            let still_fails = case.args == calls[index].case.args || crashes(&tried)?;
            if still_fails {
                calls = tried;
            }
            Ok(still_fails)
        })?;
    }
    let steps = calls.iter().map(|Call { subject, case }| (subject.decl.name.as_str(), subject.method, case));
    Ok(cases::sequence_entry(history[0].subject.model, &Vec::from_iter(steps)))
}
