//! An explained transaction, and its forms for people and for reports.

use serde_json::{Value as Json, json};

use super::status::{SERVICE_SPECIFIC, exception_name};
use super::{Decoded, Parcel};
use crate::idl::value::json::one_line;
use crate::rules::Finding;

/// A [`super::Call`], explained.
#[derive(Debug, Clone, Default)]
pub struct Transaction {
    /// The qualified name. For an interface that the model lacks, the token's descriptor.
    pub interface: Option<String>,
    /// The AIDL method, or one that every binder has, such as `pingBinder`.
    pub method: Option<String>,
    pub code: u32,
    pub flags: Option<u32>,
    pub request: Option<(Parcel, Decoded)>,
    pub reply: Option<(Parcel, Decoded)>,
    /// The arguments by name. An `out` array is its length.
    pub args: serde_json::Map<String, Json>,
    /// `result` and `outs`; or `exception`, `message` and `code`; or the `status` that the transaction failed with.
    pub answer: serde_json::Map<String, Json>,
    /// All of them: the call's, the request's and the reply's.
    pub findings: Vec<Finding>,
    /// The catalogued differences that it meets, though it fits the AIDL.
    pub known: Vec<Finding>,
}

impl Transaction {
    /// `finding`, which was made of this call, pointing to the known differences that may be its cause.
    pub fn with_known_causes(&self, mut finding: Finding) -> Finding {
        for known in self.known.iter().filter(|each| !super::is_about_flags(each)) {
            finding.message += &format!(" (see {})", known.rule);
        }
        finding
    }

    /// An entry of a report's `transactions`.
    pub fn to_json(&self) -> Json {
        let hex =
            |side: &Option<(Parcel, Decoded)>| side.as_ref().map(|(parcel, _)| hex::encode(&parcel.data));
        let mut entry = json!({
            "interface": self.interface, "method": self.method, "code": self.code, "flags": self.flags,
            "request": hex(&self.request), "args": self.args, "reply": hex(&self.reply), "findings": self.findings,
        });
        if !self.known.is_empty() {
            entry["known"] = json!(self.known);
        }
        for (name, value) in &self.answer {
            entry[if name == "code" { "error_code" } else { name }] = value.clone();
        }
        entry
    }

    /// On one line: `IHelloService.sayhello_to(name: "Ann") -> 1`.
    pub fn summary(&self) -> String {
        let named = |values: &serde_json::Map<String, Json>| -> Vec<_> {
            values.iter().map(|(name, value)| format!("{name}: {}", one_line(value))).collect()
        };
        let interface =
            self.interface.as_ref().map(|name| format!("{}.", name.escape_debug())).unwrap_or_default();
        let method = self.method.clone().unwrap_or_else(|| format!("<code {}>", self.code));
        let get = |name: &str| self.answer.get(name).filter(|value| !value.is_null());
        let mut answer = Vec::new();
        if let Some(status) = get("status").and_then(Json::as_str) {
            answer.push(format!("failed with {status}"));
        } else if let Some(exception) = get("exception").and_then(Json::as_i64) {
            let code = get("code").filter(|_| exception == i64::from(SERVICE_SPECIFIC));
            let details: Vec<_> = code.into_iter().chain(get("message")).map(one_line).collect();
            answer.push(format!(
                "threw {}({})",
                exception_name(exception as i32).unwrap_or_default(),
                details.join(", ")
            ));
        } else {
            let has_result = self
                .reply
                .iter()
                .flat_map(|(_, decoded)| &decoded.labels)
                .any(|label| label.field == "result");
            answer.extend(
                self.answer.get("result").filter(|result| has_result || !result.is_null()).map(one_line),
            );
            answer.extend(get("outs").and_then(Json::as_object).map(named).unwrap_or_default());
        }
        let args = match (&self.request, &self.method) {
            (Some(_), Some(_)) => named(&self.args).join(", "),
            _ => "…".to_owned(),
        };
        let arrow = if answer.is_empty() { "" } else { " -> " };
        format!("{interface}{method}({args}){arrow}{}", answer.join(", "))
    }
}
