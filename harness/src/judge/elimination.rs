//! Tells a writer's fault from a reader's where the bytes cannot, by which other pairings fail alike.
//!
//! Bytes do not show which binder or file was written, so a wrong one is first put down to its reader. So is a call
//! that every object answers to its server.

use crate::report::{CallPath, CallResult, Status};
use crate::rules::Finding;
use crate::stacks::Stack;

/// `results` are the pairings of one case.
pub fn blame_by_elimination(results: &mut [CallResult]) {
    let verdicts: Vec<_> = results.iter().map(|result| guilty_writer(result, results)).collect();
    for (result, verdict) in results.iter_mut().zip(verdicts) {
        let (Some((stack, role)), Some(finding)) = (verdict, result.findings.first_mut()) else { continue };
        if finding.stack.replace(stack) != Some(stack) {
            finding.message += &format!("; the other pairings put that down to the {stack} {role}");
        }
    }
}

/// It is the writer if all other stacks got it wrong from that writer, and this reader got it right from another.
/// Its own stack's reader may share its mistake, so a pass there does not clear it.
fn guilty_writer(result: &CallResult, all: &[CallResult]) -> Option<(Stack, &'static str)> {
    let cause = result.findings.first()?;
    let is_request = match cause.rule.as_str() {
        "argument-differs" | "protocol-differs" => true,
        "result-differs" => false,
        _ => return None,
    };
    let same_client = |other: &&CallResult| (&other.client, other.path) == (&result.client, result.path);
    let same_server = |other: &&CallResult| other.server == result.server;
    let (of_client, of_server): (Vec<_>, Vec<_>) =
        (all.iter().filter(same_client).collect(), all.iter().filter(same_server).collect());
    let (of_writer, of_reader) = if is_request { (of_client, of_server) } else { (of_server, of_client) };

    let is_like = |other: &Finding| (&other.rule, &other.field) == (&cause.rule, &cause.field);
    let (alike, unlike): (Vec<_>, Vec<_>) =
        of_writer.into_iter().partition(|other| other.findings.first().is_some_and(is_like));
    let sound: Vec<_> = of_reader.into_iter().filter(|other| other.status == Status::Pass).collect();
    // One pairing alone speaks as much against either end.
    let witnesses = alike.len() + sound.iter().filter(|other| !is_one_stack(other)).count();
    let is_guilty = unlike.into_iter().all(is_one_stack) && !sound.is_empty() && witnesses > 1;
    let (writer, role) = if is_request { (&result.client, "client") } else { (&result.server, "server") };
    Stack::named(writer).filter(|_| is_guilty).map(|stack| (stack, role))
}

fn is_one_stack(result: &CallResult) -> bool {
    result.path == CallPath::Typed && result.client == result.server
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::judge::{Pairing, concluded};

    /// Who is blamed if `culprit` swaps two objects as it writes, as it reads, or both.
    fn blamed(stacks: &[Stack], culprit: Stack, rule: &str, swaps: (bool, bool)) -> BTreeSet<Stack> {
        let result = |pairing: Pairing| {
            let client = Some(pairing.client).filter(|_| pairing.path == CallPath::Typed);
            let (writer, reader, first_blamed) = match rule {
                "argument-differs" => (client, Some(pairing.server), pairing.server),
                _ => (Some(pairing.server), client, pairing.client),
            };
            let fails = (swaps.0 && writer == Some(culprit)) != (swaps.1 && reader == Some(culprit));
            let findings = fails.then(|| Finding::new(rule, "").blaming(first_blamed));
            concluded(pairing.result("I", "m", "c"), findings.into_iter().collect())
        };
        let mut results: Vec<_> = Pairing::all(stacks).into_iter().map(result).collect();
        blame_by_elimination(&mut results);
        results.iter().filter_map(|result| result.findings.first()?.stack).collect()
    }

    #[test]
    fn the_culprit_alone_is_blamed_whichever_of_its_ends_is_wrong() {
        for stacks in [Stack::ALL, &Stack::ALL[..2], &Stack::ALL[2..4], &Stack::ALL[1..4]] {
            for &culprit in stacks {
                for rule in ["argument-differs", "result-differs"] {
                    for swaps in [(true, false), (false, true), (true, true)] {
                        let found = blamed(stacks, culprit, rule, swaps);
                        assert_eq!(found, [culprit].into(), "{rule}, {swaps:?} among {stacks:?}");
                    }
                }
            }
        }
    }
}
