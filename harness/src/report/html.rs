//! `--html`: one page that holds its data, style and script. The script draws it.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap};
use std::io::{self, Write};
use std::rc::Rc;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};

use super::changes::{Change, ChangeReport};
use super::coverage::Scope;
use super::spool::Json;
use super::test_results::{TestReport, TestResult};
use super::{AnyReport, Report};
use crate::base::assets;
use crate::judge::labels::Labels;
use crate::judge::{CallResult, Status};
use crate::rules::Rule;
use crate::stacks::Stack;

/// A result, as places in [`Page::texts`]. `unpack` in `data.js` names them.
type Row = [usize; 14];

#[derive(Default, Serialize)]
struct Page {
    /// What is particular to the kind of report.
    head: Value,
    stacks: Vec<&'static str>,
    advice: BTreeMap<Rule, &'static str>,
    labels: BTreeMap<Arc<str>, Json>,
    rows: Vec<Row>,
    /// Each distinct text once, since a case's pairings mostly agree.
    texts: Vec<Rc<str>>,
    #[serde(skip)]
    places: HashMap<Rc<str>, usize>,
}

pub fn write(out: &mut dyn Write, report: &AnyReport) -> io::Result<()> {
    let mut page = match report {
        AnyReport::Check(report) => of_check(report)?,
        AnyReport::Compat(report) => of_compat(report),
        AnyReport::Test(report) => of_tests(report),
    };
    page.stacks = Stack::all().iter().map(|stack| stack.name()).collect();
    page.head["standIns"] = super::releases::sentences(report.releases()).into();
    // The data may be hundreds of megabytes, so it does not go through the template.
    const DATA: &str = "<the page's data>";
    let frame = assets::render("harness/assets/report/page.html", minijinja::context! { data => DATA });
    let frame = frame.map_err(io::Error::other)?;
    let (before, after) = frame.split_once(DATA).expect("the template has a place for the data");
    out.write_all(before.as_bytes())?;
    serde_json::to_writer(InScript(out), &page)?;
    out.write_all(after.as_bytes())
}

/// Takes JSON, and escapes each `<`. Then nothing in the data can end its script element.
struct InScript<'a>(&'a mut dyn Write);

impl Write for InScript<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match memchr::memchr(b'<', bytes) {
            Some(0) => self.0.write_all(br"\u003c").map(|()| 1),
            end => self.0.write(&bytes[..end.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn changed(scope: Option<&Scope>) -> Option<String> {
    scope.map(|scope| scope.sentence(usize::MAX))
}

fn of_check(report: &Report) -> io::Result<Page> {
    let mut page = Page { labels: report.labels.clone(), ..Page::default() };
    for results in [&report.results, &report.checks] {
        results.each_in_full(
            |unreadable| unreadable,
            |result| {
                let rerun = (result.status != Status::Pass).then(|| report.rerun_command(result));
                page.add(result, result.fails(report.strict), rerun);
                Ok(())
            },
        )?;
    }
    page.advice.extend(report.findings.iter().map(|finding| (finding.rule, finding.rule.advice())));
    let unchecked = report.coverage.iter().flat_map(|coverage| &coverage.unchecked);
    page.advice.extend(unchecked.map(|method| (method.rule, method.rule.advice())));
    page.head = json!({
        "kind": "check", "conclusion": report.conclusion().word(), "coverage": report.coverage,
        "leftOut": report.left_out, "passedOver": report.passed_over, "changed": changed(report.changed.as_ref()),
        "driver": report.driver, "command": report.rerun, "summary": report.summary, "masks": report.masks,
        "findings": report.findings, "notes": report.notes, "calls": report.results.len(),
        "shard": report.shard.as_ref().map(|shard| shard.part),
    });
    Ok(page)
}

fn of_compat(report: &ChangeReport) -> Page {
    let labels = report.labels.iter().map(|(key, labels)| (key.clone(), Json::InMemory(labels.clone())));
    let mut page = Page { labels: labels.collect(), ..Page::default() };
    let mut changes = Vec::new();
    for Change { rule, element, severity, message, location, repair, proof, undecided, accepted } in
        &report.changes
    {
        let proof = proof.as_ref().map(|proof| {
            page.add(&proof.result, true, None);
            let (client, server) = (proof.client_version, proof.server_version);
            json!({"row": page.rows.len() - 1, "call": proof.call(), "client": client, "server": server})
        });
        changes.push(json!({
            "rule": rule, "element": element, "severity": severity, "message": message,
            "location": location, "repair": repair, "proof": proof, "undecided": undecided, "accepted": accepted,
        }));
    }
    page.head = json!({
        "kind": "compat", "conclusion": report.conclusion().word(), "leftOut": report.left_out, "passedOver": report.passed_over,
        "changes": changes, "driver": report.driver, "calls": report.calls,
        "checkapi": report.checkapi, "says": report.checkapi_says, "notChecked": report.not_checked,
    });
    page
}

fn of_tests(report: &TestReport) -> Page {
    let mut page = Page::default();
    let test = |test: &TestResult| {
        json!({
            "group": test.group(), "name": test.name, "status": test.status, "message": test.message,
            "services": test.services, "calls": test.calls, "location": test.location,
            "rerun": report.rerun_command(test),
        })
    };
    page.advice.extend(report.findings.iter().map(|cause| (cause.finding.rule, cause.finding.rule.advice())));
    page.head = json!({
        "kind": "test", "conclusion": report.conclusion().word(), "driver": report.driver, "summary": report.summary,
        "tests": Vec::from_iter(report.tests.iter().map(test)), "findings": report.findings, "known": report.known,
        "changed": changed(report.changed.as_ref()),
    });
    page
}

impl Page {
    /// Values go as text: JavaScript's numbers would round a `long`.
    fn add(&mut self, result: &CallResult, fails: bool, rerun: Option<String>) {
        let cause = result.findings.first().map(|finding| finding.rule);
        self.advice.extend(cause.map(|rule| (rule, rule.advice())));
        let status = match result.status {
            _ if fails => "fail",
            Status::Pass => "pass",
            Status::Unsupported => "unsupported",
            _ => "known",
        };
        let call =
            result.code.zip(result.flags).map(|(code, flags)| format!("code {code}, flags {flags:#x}"));
        let seen = result.seen.as_ref().map(|seen| seen.one_line());
        let details = (result.status != Status::Pass).then(|| {
            let details = json!({
                "findings": result.findings, "evidence": result.evidence, "accepted": result.accepted,
                "shrunk": result.shrunk.as_ref().map(|case| format!("[{case}]")), "rerun": rerun,
                "expected": {"request": result.expected_request, "reply": result.expected_reply},
            });
            details.to_string()
        });
        fn key(labels: &Option<Labels>) -> &str {
            labels.as_ref().map_or("", |labels| &labels.key)
        }
        let row: [Cow<str>; _] = [
            Cow::Borrowed(&*result.interface),
            Cow::Borrowed(&*result.method),
            Cow::Borrowed(&*result.case),
            result.caller().into(),
            Cow::Borrowed(&*result.server),
            status.into(),
            cause.map_or("", Rule::name).into(),
            call.unwrap_or_default().into(),
            seen.unwrap_or_default().into(),
            result.request.as_deref().unwrap_or_default().into(),
            key(&result.request_labels).into(),
            result.reply.as_deref().unwrap_or_default().into(),
            key(&result.reply_labels).into(),
            details.unwrap_or_default().into(),
        ];
        self.rows.push(row.map(|text| {
            self.places.get(&*text).copied().unwrap_or_else(|| {
                let text = Rc::<str>::from(text);
                self.places.insert(text.clone(), self.texts.len());
                self.texts.push(text);
                self.texts.len() - 1
            })
        }));
    }
}
