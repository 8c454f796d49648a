//! A call between an old and a new peer, written up so that a person can follow it.

use std::sync::Arc;

use super::call::{CrossCall, Route, Side};
use super::matching::Versions;
use crate::idl::model::Method;
use crate::idl::model::json::arguments_to_json;
use crate::idl::value::Value;
use crate::judge::labels::{Expected, Labels};
use crate::judge::{CallResult, Pairing, Seen};
use crate::parcel::{self, Decoded, Known, Parcel, dump};
use crate::report::changes::{Age, Proof};
use crate::rules::Finding;
use crate::runtime::session::Observation;

/// How much of a parcel is listed that does not differ.
const MOST_ROWS: usize = 14;

pub struct ProofCalls<'a> {
    pub versions: &'a Versions<'a>,
    pub call: &'a CrossCall<'a>,
    pub route: Route,
    pub seen: &'a Observation,
    /// The same call with both ends of the server's version, and with both of the client's.
    pub at_server: &'a Observation,
    pub at_client: &'a Observation,
}

/// One parcel of a proof, for the terminal and for the page.
#[derive(Default)]
struct ShownParcel {
    lines: Vec<String>,
    labels: Option<Labels>,
    expected: Option<Arc<Expected>>,
}

impl ProofCalls<'_> {
    pub fn proof(&self, caller: Side, finding: Finding) -> Proof {
        let Route { client_age, client, server_age, server } = self.route;
        let (models, reply) = (self.versions.models, self.seen.call().and_then(|call| call.reply.as_ref()));
        // With no server to call, the request is the one that the client sends to its own version.
        let call = self.seen.call().or(self.at_client.call());
        let request = call.and_then(|call| Some((call.code, call.request.as_ref()?)));
        let served = self.call.decls[server_age].and_then(|decl| decl.interface());
        let seen = served.zip(self.seen.invocations.first());
        let mut result = CallResult {
            code: call.map(|call| call.code),
            flags: call.and_then(|call| call.flags),
            request: request.map(|(_, parcel)| hex::encode(&parcel.data).into()),
            reply: reply.map(|reply| hex::encode(&reply.parcel.data).into()),
            seen: seen.map(|(interface, invocation)| Seen::new(models[server_age], interface, invocation)),
            ..Pairing::typed(client, server).result(&caller.decl.name, &caller.method.name, &caller.case.name)
        };
        let asked = request.map(|(code, parcel)| self.request(caller, code, parcel)).unwrap_or_default();
        let answered = self.reply(caller).unwrap_or_default();
        (result.request_labels, result.expected_request) = (asked.labels, asked.expected);
        (result.reply_labels, result.expected_reply) = (answered.labels, answered.expected);
        result.evidence = [asked.lines, answered.lines].concat();
        let last_output = self.seen.failure.iter().flat_map(|failure| failure.last_output.lines());
        result.evidence.extend(last_output.map(str::to_owned));
        Proof {
            result: result.with([finding]),
            client_version: client_age,
            server_version: server_age,
            args: arguments_to_json(models[client_age], caller.method, &caller.case.args).into(),
        }
    }

    fn request(&self, caller: Side, code: u32, parcel: &Parcel) -> ShownParcel {
        let Route { client_age, server_age, .. } = self.route;
        let decode = |age: Age, method: &Method, parcel: &Parcel, args: &Value| {
            let interface = self.call.decls[age]?.interface()?;
            Some(parcel::decode_request(
                self.versions.models[age],
                interface,
                method,
                parcel,
                Known::values(args),
            ))
        };
        let Some(sent) = decode(client_age, caller.method, parcel, &caller.case.args) else {
            return ShownParcel::default();
        };
        let own =
            self.call.side(server_age).zip(self.at_server.call().and_then(|call| call.request.as_ref()));
        let expected = own.and_then(|(callee, own)| {
            Some((own, decode(server_age, callee.method, own, &callee.case.args)?))
        });
        let mut shown_parcel = shown(&format!("request, code {code}"), (client_age, parcel, &sent), expected);
        let owner = self.call.decls[server_age].and_then(|decl| decl.interface()?.method_with_code(code));
        let is_meant = |owner: &&Method| {
            self.call.side(server_age).is_some_and(|callee| callee.method.name == owner.name)
        };
        if let Some(owner) = owner.filter(|owner| !is_meant(owner)) {
            shown_parcel.lines.push(format!(
                "the same bytes to the {server_age} server, whose code {code} is {}:",
                owner.name
            ));
            shown_parcel.lines.extend(
                decode(server_age, owner, parcel, &Value::Null).iter().flat_map(|read| listed(parcel, read)),
            );
        }
        shown_parcel
    }

    fn reply(&self, caller: Side) -> Option<ShownParcel> {
        let (Route { client_age, server_age, .. }, call) = (self.route, self.seen.call()?);
        let reply = call.reply.as_ref()?;
        if let Some(status) = call.status() {
            let lines = vec![format!("reply: only the status {}", parcel::status::status_name(status))];
            return Some(ShownParcel { lines, ..ShownParcel::default() });
        }
        let decode = |age: Age, method: &Method, parcel: &Parcel| {
            let answer = self.call.side(age).map(|side| Value::from(&side.case.answer)).unwrap_or_default();
            parcel::decode_reply(self.versions.models[age], method, parcel, Known::values(&answer))
        };
        let ran = self
            .seen
            .invocations
            .first()
            .and_then(|ran| self.call.decls[server_age]?.interface()?.method(&ran.method));
        let sent = ran.map_or_else(
            || decode(client_age, caller.method, &reply.parcel),
            |ran| decode(server_age, ran, &reply.parcel),
        );
        let expected = self.at_client.call().and_then(|call| call.reply_parcel()).filter(|_| ran.is_some());
        let expected = expected.map(|reply| (reply, decode(client_age, caller.method, reply)));
        Some(shown("reply", (server_age, &reply.parcel, &sent), expected))
    }
}

/// A parcel, beside the one that its reader's own version writes for the same call if that is another.
fn shown(
    title: &str,
    (age, parcel, decoded): (Age, &Parcel, &Decoded),
    expected: Option<(&Parcel, Decoded)>,
) -> ShownParcel {
    let differs = |(other, labels): &(&Parcel, Decoded)| {
        parcel::first_difference((parcel, decoded), (other, labels)).is_some()
    };
    let expected = expected.filter(differs);
    let rows = match &expected {
        Some((other, labels)) => dump::side_by_side(
            dump::Side { name: &format!("{age} (sent)"), parcel, decoded },
            dump::Side { name: &format!("{} (expected)", age.other()), parcel: other, decoded: labels },
        ),
        None => listed(parcel, decoded),
    };
    ShownParcel {
        lines: [format!("{title}:")].into_iter().chain(rows).collect(),
        labels: Some(Labels::of(decoded)),
        expected: expected.map(|(other, labels)| Expected::new(&age.other().to_string(), other, &labels)),
    }
}

fn listed(parcel: &Parcel, decoded: &Decoded) -> Vec<String> {
    let mut rows = dump::listing(parcel, decoded);
    if rows.len() > MOST_ROWS {
        rows.truncate(MOST_ROWS);
        rows.push(format!("{:8}… {} bytes in all", "", parcel.data.len()));
    }
    rows
}
