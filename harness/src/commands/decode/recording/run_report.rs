//! The file that `run --json` writes. Only what was on the wire is taken from it, and the names that it had then.

use serde::Deserialize;

use super::{Entry, Recording};
use crate::parcel::flags::STATUS_CODE;
use crate::parcel::status::status_name;
use crate::parcel::{Parcel, word_at};
use crate::report::SCHEMA;
use crate::runtime::recorder::{RecordedCall, Reply, Undelivered};

#[derive(Deserialize)]
struct Report {
    schema: u32,
    api: Option<u32>,
    transactions: Vec<Transaction>,
}

#[derive(Deserialize)]
struct Transaction {
    interface: Option<String>,
    method: Option<String>,
    code: u32,
    flags: Option<u32>,
    request: Option<String>,
    #[serde(default)]
    request_objects: Vec<u32>,
    reply: Option<String>,
    #[serde(default)]
    reply_objects: Vec<u32>,
    status: Option<String>,
    from: Option<String>,
    to: Option<String>,
    #[serde(default)]
    findings: Vec<Finding>,
    accepted: Option<String>,
}

#[derive(Deserialize)]
struct Finding {
    rule: String,
}

pub fn parse(text: &str) -> Result<Recording, String> {
    let Report { schema, api, transactions } =
        serde_json::from_str(text).map_err(|cause| cause.to_string())?;
    if schema != SCHEMA {
        return Err(format!("it has schema {schema}, and this aidl-interop reads schema {SCHEMA}"));
    }
    let entries = transactions.into_iter().zip(1..).map(|(saved, number): (_, usize)| {
        entry(saved).map_err(|cause| format!("a parcel of transaction {number} is not hex: {cause}"))
    });
    Ok(Recording { calls: entries.collect::<Result<_, _>>()?, api, damage: None })
}

fn entry(saved: Transaction) -> Result<Entry, hex::FromHexError> {
    let parcel = |digits: Option<String>, objects: &[u32]| {
        let objects = objects.iter().map(|offset| *offset as usize).collect();
        digits
            .map(|digits| hex::decode(digits).map(|data| Parcel { data, objects, ..Parcel::default() }))
            .transpose()
    };
    let (request, reply) =
        (parcel(saved.request, &saved.request_objects)?, parcel(saved.reply, &saved.reply_objects)?);
    // A status came from the server if it is the reply's one word, and otherwise from the driver.
    let word = reply.as_ref().filter(|reply| reply.data.len() == 4).and_then(|reply| word_at(&reply.data, 0));
    let is_status = saved.status.is_some() && word.map(status_name) == saved.status;
    let undelivered = saved.status.filter(|_| !is_status).map(|status| match status.as_str() {
        "DEAD_OBJECT" => Undelivered::Dead,
        _ => Undelivered::Failed,
    });
    let reply = reply.map(|parcel| Reply { flags: if is_status { STATUS_CODE } else { 0 }, parcel });
    let call = RecordedCall {
        code: saved.code,
        flags: saved.flags,
        request,
        reply,
        undelivered,
        ..RecordedCall::default()
    };
    let rules = saved.findings.into_iter().map(|finding| finding.rule).collect();
    Ok(Entry {
        call,
        interface: saved.interface,
        method: saved.method,
        is_rpc: false,
        route: saved.from.map(|from| (from, saved.to)),
        accepted: saved.accepted.map(|reason| (reason, rules)),
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::base::source::mangle;
    use crate::commands::decode::interfaces::Interfaces;

    #[test]
    fn a_mangled_file_is_judged_or_refused() {
        let sound = json!({"schema": 1, "transactions": [
            {"interface": "I", "method": "f", "code": 1, "flags": 16, "request": "852a6273", "request_objects": [0],
             "reply": "01000080", "status": "BAD_TYPE", "from": "a", "to": "b", "findings": [{"rule": "wrong-code"}]},
            {"code": 2, "request": "", "reply": null, "status": "DEAD_OBJECT"}]});
        let calls = parse(&sound.to_string()).unwrap().calls;
        assert_eq!(
            (calls[0].call.status(), calls[1].call.undelivered),
            (Some(i32::MIN + 1), Some(Undelivered::Dead))
        );
        let well_formed = mangle::json(&sound, 500).map(|json| json.to_string());
        let (interfaces, mut judged) = (Interfaces::default(), 0);
        for text in mangle::text(&sound.to_string(), 500).into_iter().chain(well_formed) {
            for entry in parse(&text).iter().flat_map(|recording| &recording.calls) {
                assert_eq!(entry.judge(&interfaces).code, Some(entry.call.code));
                judged += 1;
            }
        }
        assert!((100..1800).contains(&judged), "{judged}");
    }
}
