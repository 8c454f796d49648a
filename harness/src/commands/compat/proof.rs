//! A call between an old and a new peer, written up so that a person can follow it.

use std::sync::Arc;

use super::call::{Call, Route, Side};
use super::matching::Versions;
use crate::idl::model::Method;
use crate::idl::model::json::arguments_to_json;
use crate::idl::value::Value;
use crate::judge::{self, Pairing};
use crate::parcel::{self, Decoded, Known, Parcel, dump};
use crate::report::changes::{Age, Proof};
use crate::report::labels::{Expected, Labels};
use crate::report::{CallPath, CallResult};
use crate::rules::Finding;
use crate::runtime::session::Observation;

/// How much of a parcel is listed that does not differ.
const MOST_ROWS: usize = 14;

pub struct Witness<'a> {
    pub versions: &'a Versions<'a>,
    pub call: &'a Call<'a>,
    pub route: Route,
    pub seen: &'a Observation,
    /// The same call with both ends of the server's version, and with both of the client's.
    pub at_server: &'a Observation,
    pub at_client: &'a Observation,
}

/// One parcel of a proof, for the terminal and for the page.
#[derive(Default)]
struct Exhibit {
    lines: Vec<String>,
    labels: Option<Labels>,
    expected: Option<Arc<Expected>>,
}

impl Witness<'_> {
    pub fn proof(&self, caller: Side, harm: Finding) -> Proof {
        let Route { client_age, client, server_age, server } = self.route;
        let (models, reply) = (self.versions.models, self.seen.reply.as_ref());
        // With no server to call, the request is the one that the client sends to its own version.
        let request = self.seen.request.as_ref().or(self.at_client.request.as_ref());
        let served = self.call.decls[server_age].and_then(|decl| decl.interface());
        let seen = served.zip(self.seen.invocations.first());
        let mut result = CallResult {
            code: request.map(|request| request.code),
            flags: request.map(|request| request.flags),
            request: request.map(|request| hex::encode(&request.parcel.data).into()),
            reply: reply.map(|reply| hex::encode(&reply.parcel.data).into()),
            seen: seen.map(|(interface, invocation)| {
                Arc::new(judge::seen(models[server_age], interface, invocation))
            }),
            ..Pairing { client, path: CallPath::Typed, server }.result(
                &caller.decl.name,
                &caller.method.name,
                &caller.case.name,
            )
        };
        let asked =
            request.map(|request| self.request(caller, request.code, &request.parcel)).unwrap_or_default();
        let answered = self.reply(caller).unwrap_or_default();
        (result.request_labels, result.expected_request) = (asked.labels, asked.expected);
        (result.reply_labels, result.expected_reply) = (answered.labels, answered.expected);
        result.evidence = [asked.lines, answered.lines].concat();
        let last_output = self.seen.mishap.iter().flat_map(|mishap| mishap.last_output.lines());
        result.evidence.extend(last_output.map(str::to_owned));
        Proof {
            result: judge::concluded(result, vec![harm]),
            client_version: client_age,
            server_version: server_age,
            args: arguments_to_json(models[client_age], caller.method, &caller.case.args).into(),
        }
    }

    fn request(&self, caller: Side, code: u32, parcel: &Parcel) -> Exhibit {
        let Route { client_age, server_age, .. } = self.route;
        let decode = |age: Age, method: &Method, parcel: &Parcel, args: &Value| {
            let interface = self.call.decls[age]?.interface()?;
            Some(parcel::decode_request_knowing(
                self.versions.models[age],
                interface,
                method,
                parcel,
                Known::values(args),
            ))
        };
        let Some(sent) = decode(client_age, caller.method, parcel, &caller.case.args) else {
            return Exhibit::default();
        };
        let expected =
            self.call.side(server_age).zip(self.at_server.request.as_ref()).and_then(|(callee, request)| {
                Some((
                    &request.parcel,
                    decode(server_age, callee.method, &request.parcel, &callee.case.args)?,
                ))
            });
        let mut exhibit = shown(&format!("request, code {code}"), (client_age, parcel, &sent), expected);
        let owner = self.call.decls[server_age].and_then(|decl| decl.interface()?.method_with_code(code));
        let is_meant = |owner: &&Method| {
            self.call.side(server_age).is_some_and(|callee| callee.method.name == owner.name)
        };
        if let Some(owner) = owner.filter(|owner| !is_meant(owner)) {
            exhibit.lines.push(format!(
                "the same bytes to the {server_age} server, whose code {code} is {}:",
                owner.name
            ));
            exhibit.lines.extend(
                decode(server_age, owner, parcel, &Value::Null).iter().flat_map(|read| listed(parcel, read)),
            );
        }
        exhibit
    }

    fn reply(&self, caller: Side) -> Option<Exhibit> {
        let (Route { client_age, server_age, .. }, reply) = (self.route, self.seen.reply.as_ref()?);
        if reply.is_status() {
            let status = i32::from_le_bytes(*reply.parcel.data.first_chunk()?);
            let lines = vec![format!("reply: only the status {}", parcel::status::status_name(status))];
            return Some(Exhibit { lines, ..Exhibit::default() });
        }
        let decode = |age: Age, method: &Method, parcel: &Parcel| {
            let answer = self.call.side(age).map(|side| Value::from(&side.case.answer)).unwrap_or_default();
            parcel::decode_reply_knowing(self.versions.models[age], method, parcel, Known::values(&answer))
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
        let expected = self.at_client.reply.as_ref().filter(|reply| !reply.is_status() && ran.is_some());
        let expected =
            expected.map(|reply| (&reply.parcel, decode(client_age, caller.method, &reply.parcel)));
        Some(shown("reply", (server_age, &reply.parcel, &sent), expected))
    }
}

/// A parcel, beside the one that its reader's own version writes for the same call if that is another.
fn shown(
    title: &str,
    (age, parcel, decoded): (Age, &Parcel, &Decoded),
    expected: Option<(&Parcel, Decoded)>,
) -> Exhibit {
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
    Exhibit {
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
