use std::sync::Arc;

use serde_json::{Value, json};

use super::{Group, Keep, ParcelStore, Results};
use crate::judge::CallResult;

/// Cases in nine pairings, of which some differ in each thing that a group shares or stores.
fn random_results(seed: u64) -> Vec<CallResult> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut results = Vec::new();
    for (case, pairing) in (0..40).flat_map(|case| (0..9).map(move |pairing| (case, pairing))) {
        let mut rarely = |usual: Value, rare: Value| if random.u8(..12) == 0 { rare } else { usual };
        let result = json!({
            "interface": format!("I{}", case / 20), "method": format!("m{}", case / 4), "case": format!("c{}", case % 2),
            "client": format!("s{}", pairing / 3), "server": format!("s{}", pairing % 3),
            "path": rarely(json!("typed"), json!("raw")), "status": rarely(json!("pass"), json!("known")),
            "code": rarely(json!(1), json!(null)), "flags": rarely(json!(16), json!(17)),
            "request": rarely(json!(format!("{case:08x}")), json!("ff")), "reply": rarely(json!("00"), json!(null)),
            "request_labels": rarely(json!("a"), json!("b")), "reply_labels": rarely(json!(null), json!("c")),
            "expected_reply": rarely(json!(null), json!({"writer": "s0", "bytes": "01", "labels": "d"})),
            "seen": rarely(json!(null), json!({"method": "m", "args": {"line": "a\nb", "long": i64::MIN}})),
            "findings": [], "evidence": rarely(json!([]), json!(["a line"])),
        });
        results.push(serde_json::from_str(&result.to_string()).unwrap());
    }
    results
}

fn on_disk() -> Keep {
    Keep::OnDisk(Arc::new(ParcelStore::beside(&std::env::temp_dir().join("report.json")).unwrap()))
}

fn list(keep: &Keep, results: &[CallResult]) -> Results {
    let mut list = Results::new(keep.clone());
    list.extend(results.iter().cloned());
    list
}

#[test]
fn results_are_written_as_they_were_added_however_they_are_kept_or_joined() {
    for seed in 0..8 {
        let results = random_results(seed);
        let written = serde_json::to_string(&results).unwrap();
        for keep in [Keep::InMemory, on_disk()] {
            let (start, end) = results.split_at(100 + seed as usize);
            let mut joined = list(&keep, start);
            joined.extend(list(&keep, end));
            assert_eq!(joined.len(), results.len());
            assert_eq!(serde_json::to_string(&joined).unwrap(), written);
        }
        let bare = list(&Keep::Not, &results);
        let names =
            Vec::from_iter(bare.groups().iter().flat_map(Group::each).map(|it| (it.name(), it.status)));
        assert_eq!(names, Vec::from_iter(results.iter().map(|it| (it.name(), it.status))));
    }
}

#[test]
fn the_passes_of_a_case_are_one_group_that_holds_no_parcel() {
    let pass = |server: usize| CallResult {
        server: server.to_string().into(),
        request: Some("00".into()),
        ..CallResult::default()
    };
    for keep in [Keep::Not, on_disk()] {
        let groups = Vec::from_iter(list(&keep, &Vec::from_iter((0..30).map(pass))));
        assert_eq!((groups.len(), groups[0].count(), &groups[0].first.request), (1, 30, &None));
    }
}
