//! What `run` and `decode` found, as data: one entry for each transaction.

use serde::Serialize;
use serde_json::{Map, Value as Json};

use super::spool::Spool;
use super::wording::delivery;
use crate::idl::model::json::{arguments_to_json, to_json};
use crate::idl::value::Value;
use crate::idl::value::json::one_line;
use crate::judge::decoded::DecodedCall;
use crate::parcel::status::{SERVICE_SPECIFIC, exception_name, status_name};
use crate::parcel::{Decoded, names};
use crate::rules::Finding;
use crate::runtime::recorder::Undelivered;
use crate::stacks::releases::Releases;

/// The `--json` file of `run`.
#[derive(Serialize)]
pub struct TransactionsReport {
    pub schema: u32,
    /// Null if a signal ended the command.
    pub exit: Option<i32>,
    #[serde(flatten)]
    pub releases: Releases,
    pub transactions: Spool,
    /// The programs' calls to servicemanager, which are not among the `transactions`.
    pub service_manager: Spool,
    #[serde(flatten)]
    pub faults: Faults,
}

/// The rules of a device that the programs of a `run` broke.
#[derive(Default, Serialize)]
pub struct Faults {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub findings: Vec<Finding>,
    /// Those that fail only a `run --strict`, and those that are accepted.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub known: Vec<Finding>,
}

/// A recorded call, with what was decoded of it.
#[derive(Serialize)]
pub struct Transaction {
    interface: Option<String>,
    method: Option<String>,
    /// Only a pasted call can lack it.
    code: Option<u32>,
    flags: Option<u32>,
    request: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    request_objects: Vec<usize>,
    /// By name. An `out` array is its length.
    args: Map<String, Json>,
    reply: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    reply_objects: Vec<usize>,
    findings: Vec<Finding>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    known: Vec<Finding>,
    /// Why it or its reply did not arrive.
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<String>,
    #[serde(flatten)]
    answer: TransactionAnswer,
    #[serde(flatten)]
    context: Option<Context>,
}

/// What `run` knows of a call besides its bytes: the programs at its ends, by name, and the user's verdict.
#[derive(Serialize)]
pub struct Context {
    pub from: String,
    /// `None` if the call reached nobody.
    pub to: Option<String>,
    /// The reason that `aidl-interop.toml` gives for living with its findings, if it covers them all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accepted: Option<String>,
}

impl std::fmt::Display for Context {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "[{} → {}]", self.from, self.to.as_deref().unwrap_or("nobody"))
    }
}

/// As much as could be read of a result and `out` arguments, of an exception, or of a failed transaction.
#[derive(Default, Serialize)]
struct TransactionAnswer {
    #[serde(skip_serializing_if = "Option::is_none")]
    result: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    outs: Option<Map<String, Json>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exception: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error_code: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<String>,
}

impl Transaction {
    pub fn new(read: &DecodedCall, context: Option<Context>) -> Self {
        let [request, reply] = read.parcels().map(|side| Some(side?.0));
        let [request_objects, reply_objects] =
            [request, reply].map(|it| it.map(|it| it.objects.clone()).unwrap_or_default());
        Self {
            interface: read.interface.clone(),
            method: read.method.map(str::to_owned),
            code: read.code,
            flags: read.call.flags,
            request: request.map(|parcel| hex::encode(&parcel.data)),
            request_objects,
            args: arguments(read),
            reply: reply.map(|parcel| hex::encode(&parcel.data)),
            reply_objects,
            findings: read.findings.clone(),
            known: read.known.clone(),
            cause: cause(read),
            answer: answer(read),
            context,
        }
    }
}

/// Whether the call has findings that the user has not accepted.
pub fn is_misfit(read: &DecodedCall, context: Option<&Context>) -> bool {
    !read.findings.is_empty() && context.is_none_or(|context| context.accepted.is_none())
}

pub fn cause(read: &DecodedCall) -> Option<String> {
    read.loss().as_ref().map(delivery::describe)
}

fn arguments(read: &DecodedCall) -> Map<String, Json> {
    let known = read.subject.zip(read.request.as_ref());
    known.map(|(it, request)| arguments_to_json(it.model, it.method, &request.values)).unwrap_or_default()
}

fn answer(read: &DecodedCall) -> TransactionAnswer {
    let get = |name: &str| read.reply.as_ref()?.values.get(name);
    let typed = read.subject.and_then(|subject| Some((subject.model, subject.method.result.as_ref()?)));
    TransactionAnswer {
        result: get("result")
            .map(|it| typed.map_or_else(|| it.to_untyped_json(), |(model, ty)| to_json(model, ty, it))),
        outs: get("outs").map(|outs| {
            read.subject.map(|it| arguments_to_json(it.model, it.method, outs)).unwrap_or_default()
        }),
        exception: get("exception").and_then(|it| it.as_int()),
        message: get("message").map(|it| it.to_untyped_json()),
        error_code: get("code").and_then(|it| it.as_int()),
        status: match read.call.undelivered {
            Some(Undelivered::Dead) => Some("DEAD_OBJECT".into()),
            Some(Undelivered::Failed) => Some("FAILED_TRANSACTION".into()),
            None => read.call.status().map(status_name),
        },
    }
}

/// A call on one line: `IHelloService.sayhello_to(name: "Ann") -> 1`.
pub fn summary(read: &DecodedCall) -> String {
    let named = |values: &Map<String, Json>| -> Vec<_> {
        values.iter().map(|(name, value)| format!("{name}: {}", one_line(value))).collect()
    };
    let guessed = |decoded: &Option<Decoded>| {
        let values =
            decoded.as_ref()?.values.get(names::GUESSED).filter(|it| **it != Value::List(Vec::new()))?;
        Some(format!("guessed: {}", values.brief()))
    };
    let interface =
        read.interface.as_ref().map(|name| format!("{}.", name.escape_debug())).unwrap_or_default();
    let unnamed = || read.code.map_or("<unknown method>".to_owned(), |code| format!("<code {code}>"));
    let method = read.method.map_or_else(unnamed, str::to_owned);
    let answer = match answer(read) {
        TransactionAnswer { status: Some(status), .. } => vec![format!("failed with {status}")],
        TransactionAnswer { exception: Some(exception), error_code, message, .. } => {
            let code = error_code.filter(|_| exception == i64::from(SERVICE_SPECIFIC)).map(Json::from);
            let details =
                Vec::from_iter(code.iter().chain(&message).filter(|it| !it.is_null()).map(one_line));
            vec![format!(
                "threw {}({})",
                exception_name(exception as i32).unwrap_or_default(),
                details.join(", ")
            )]
        }
        TransactionAnswer { result, outs, .. } => {
            let has_result =
                read.reply.iter().flat_map(|reply| &reply.labels).any(|label| label.field == "result");
            let result = result.filter(|result| has_result || !result.is_null());
            result
                .iter()
                .map(one_line)
                .chain(outs.iter().flat_map(named))
                .chain(guessed(&read.reply))
                .collect()
        }
    };
    let args = if read.request.is_some() && read.method.is_some() {
        named(&arguments(read)).join(", ")
    } else {
        guessed(&read.request).unwrap_or("…".into())
    };
    let arrow = if answer.is_empty() { "" } else { " -> " };
    format!("{interface}{method}({args}){arrow}{}", answer.join(", "))
}
