//! Tells a writer's fault from a reader's where the bytes cannot, by which other pairings fail alike.
//!
//! Bytes do not show which binder or file was written, so the reader is blamed at first for a wrong one. Likewise the
//! server is blamed at first when a ping or another call that every object answers goes wrong.

use super::{CallPath, CallResult, Status};
use crate::rules::{Finding, Note, Party, Rule};
use crate::stacks::Stack;

/// `results` are the pairings of one case.
pub fn blame_by_elimination(results: &mut [CallResult]) {
    let verdicts: Vec<_> = results.iter().map(|result| writer_at_fault(result, results)).collect();
    for (result, verdict) in results.iter_mut().zip(verdicts) {
        let (Some(writer), Some(finding)) = (verdict, result.findings.first_mut()) else { continue };
        if std::mem::replace(&mut finding.stack, writer.stack()) != writer.stack() {
            finding.notes.push(Note::BlamedByOtherPairings(writer));
        }
    }
}

/// It is the writer if all other stacks got it wrong from that writer, and this reader got it right from another.
/// Its own stack's reader may share its mistake, so a pass there does not clear it.
fn writer_at_fault(result: &CallResult, all: &[CallResult]) -> Option<Party> {
    let cause = result.findings.first()?;
    let is_request = match cause.rule {
        Rule::ArgumentDiffers | Rule::ProtocolDiffers => true,
        Rule::ResultDiffers => false,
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
    let passed: Vec<_> = of_reader.into_iter().filter(|other| other.status == Status::Pass).collect();
    // One pairing alone speaks as much against either end.
    let supporting = alike.len() + passed.iter().filter(|other| !is_one_stack(other)).count();
    let is_at_fault = unlike.into_iter().all(is_one_stack) && !passed.is_empty() && supporting > 1;
    let writer =
        Stack::named(if is_request { &result.client } else { &result.server }).filter(|_| is_at_fault)?;
    Some(if is_request { Party::Client(writer) } else { Party::Server(writer) })
}

fn is_one_stack(result: &CallResult) -> bool {
    result.path == CallPath::Typed && result.client == result.server
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::judge::Pairing;
    use crate::rules::Evidence;

    /// Who is blamed if `culprit` swaps two objects as it writes, as it reads, or both.
    fn blamed(stacks: &[Stack], culprit: Stack, rule: Rule, swaps: (bool, bool)) -> BTreeSet<Stack> {
        let result = |pairing: Pairing| {
            let client = Some(pairing.client).filter(|_| pairing.path == CallPath::Typed);
            let (writer, reader, first_blamed) = match rule {
                Rule::ArgumentDiffers => (client, Some(pairing.server), pairing.server),
                _ => (Some(pairing.server), client, pairing.client),
            };
            let fails = (swaps.0 && writer == Some(culprit)) != (swaps.1 && reader == Some(culprit));
            let findings =
                fails.then(|| Finding::new(rule, Evidence::TokenRefused(None)).blaming(first_blamed));
            pairing.result("I", "m", "c").with(findings)
        };
        let mut results: Vec<_> = Pairing::all(stacks).into_iter().map(result).collect();
        blame_by_elimination(&mut results);
        results.iter().filter_map(|result| result.findings.first()?.stack).collect()
    }

    #[test]
    fn the_culprit_alone_is_blamed_whichever_of_its_ends_is_wrong() {
        for stacks in [Stack::all(), &Stack::all()[..2], &Stack::all()[2..4], &Stack::all()[1..4]] {
            for &culprit in stacks {
                for rule in [Rule::ArgumentDiffers, Rule::ResultDiffers] {
                    for swaps in [(true, false), (false, true), (true, true)] {
                        let found = blamed(stacks, culprit, rule, swaps);
                        assert_eq!(found, [culprit].into(), "{rule}, {swaps:?} among {stacks:?}");
                    }
                }
            }
        }
    }
}
