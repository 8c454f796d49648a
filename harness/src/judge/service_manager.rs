//! Judges a program's calls to servicemanager, and finds the release that it was written for.

use std::collections::BTreeMap;
use std::sync::{LazyLock, OnceLock};

use super::decoded::DecodedCall;
use crate::idl::aidl;
use crate::idl::model::Model;
use crate::parcel::flags::CLEAR_BUFFER;
use crate::parcel::status::BAD_TYPE;
use crate::parcel::wire::Wire;
use crate::parcel::{self, Parcel, Start, is_symptom};
use crate::platform::release::Release;
use crate::platform::service_manager::{Replies, STAND_IN_CODES, ServiceManager};
use crate::rules::{Evidence, Finding, Note, OtherRelease, Party, Rule};
use crate::runtime::recorder::RecordedCall;

const INTERFACE: &str = "android.os.IServiceManager";

/// A method's result and arguments, by `IServiceManager.aidl` of each release. The interfaces of callbacks are plain
/// binders here, which are the same on the wire.
fn signature(method: &str, replies: Replies) -> (&'static str, &'static str) {
    const BINDER: &str = "@nullable IBinder";
    const NAME: &str = "String name";
    match (method, replies) {
        ("getService2" | "checkService2", _) | ("checkService", Replies::Union) => ("Service", NAME),
        ("getService" | "checkService", _) => (BINDER, NAME),
        ("addService", _) => {
            ("void", "String name, IBinder service, boolean allowIsolated, int dumpPriority")
        }
        ("listServices", Replies::BeforeAidl) => ("String", "int index, int dumpPriority"),
        ("listServices", _) => ("String[]", "int dumpPriority"),
        ("registerForNotifications" | "unregisterForNotifications", _) => {
            ("void", "String name, IBinder callback")
        }
        ("isDeclared", _) => ("boolean", NAME),
        ("getDeclaredInstances", _) => ("String[]", "String iface"),
        ("updatableViaApex", _) => ("@nullable String", NAME),
        ("getUpdatableNames", _) => ("String[]", "String apexName"),
        ("getConnectionInfo", _) => ("@nullable ConnectionInfo", NAME),
        ("registerClientCallback", _) => ("void", "String name, IBinder service, IBinder callback"),
        ("tryUnregisterService", _) => ("void", "String name, IBinder service"),
        ("getServiceDebugInfo", _) => ("DebugInfo[]", ""),
        _ => unreachable!("a test builds the model of every release"),
    }
}

/// A method that the release lacks is there under its stand-in code.
fn build_model(manager: ServiceManager) -> Model {
    let codes = (1..=manager.methods.len() as u32).chain((1..32).map(|code| STAND_IN_CODES + code));
    let methods = codes.filter_map(|code| {
        let name = manager.method(code)?;
        let (result, arguments) = signature(name, manager.replies);
        Some(format!("{result} {name}({arguments}) = {};", code - 1))
    });
    let found = match manager.replies {
        Replies::UnionWithMetadata => "WithMetadata serviceWithMetadata",
        _ => "@nullable IBinder binder",
    };
    let text = format!(
        "package android.os; interface IServiceManager {{ {}
            union Service {{ {found}; @nullable IBinder accessor; }}
            parcelable WithMetadata {{ @nullable IBinder service; boolean isLazyService; }}
            parcelable ConnectionInfo {{ String ipAddress; int port; }}
            parcelable DebugInfo {{ String name; int debugPid; }}
        }}",
        String::from_iter(methods)
    );
    aidl::try_model_of(&[&text]).expect("a test builds the model of every release")
}

fn model(release: &Release) -> &'static Model {
    static MODELS: LazyLock<BTreeMap<u32, OnceLock<Model>>> =
        LazyLock::new(|| Release::ALL.iter().map(|release| (release.api, OnceLock::new())).collect());
    MODELS[&release.api].get_or_init(|| build_model(release.service_manager))
}

/// Keeps what each program's calls have shown of the release that it wants.
pub struct ManagerJudge {
    release: &'static Release,
    /// By process, the API levels that all of its refused calls fit.
    wanted: BTreeMap<i32, Vec<u32>>,
    /// The processes that were given a service in a form that they may not expect, and have not called any since.
    doubtful: BTreeMap<i32, Finding>,
}

impl ManagerJudge {
    pub fn new(release: &'static Release) -> Self {
        Self { release, wanted: BTreeMap::new(), doubtful: BTreeMap::new() }
    }

    /// Only the request is judged, since the reply is not the program's.
    pub fn judge<'a>(&mut self, call: &'a RecordedCall, program: &str) -> DecodedCall<'a> {
        let client = Party::Program(program.into());
        let mut read = DecodedCall::new(model(self.release), call, &client, Some(INTERFACE));
        read.findings.retain(|finding| !finding.notes.contains(&Note::InReply));
        let is_before_aidl = self.release.service_manager.replies == Replies::BeforeAidl;
        if let (Some(reply), true) = (call.reply_parcel(), is_before_aidl) {
            read.reply = Some(parcel::decode_start(reply, Start::Nothing));
        }
        read.findings.retain(|finding| !is_tolerated(self.release, finding));
        read.excuse_padding();
        // The right header for vndservicemanager is `VNDR`.
        let header = read.known.iter().position(|known| known.rule == Rule::TokenOfAnotherPartition);
        let header = header.map(|index| read.known.remove(index));
        read.findings.extend(header.filter(|_| call.status() == Some(BAD_TYPE)));
        read.known.retain(|known| !super::is_about_flags(known));

        if read.findings.is_empty() {
            self.note_doubt(&read, program);
        } else if let Some(finding) = self.other_release(call, program) {
            // What a request of another release's method lacks, or has too much of, would only mislead.
            read.findings.retain(|it| !is_symptom(it) || it.rule == Rule::WrongBinderStability);
            read.findings.insert(0, finding);
        }
        read
    }

    fn other_release(&mut self, call: &RecordedCall, program: &str) -> Option<Finding> {
        let fitting =
            Vec::from_iter(Release::ALL.iter().filter(|release| fits(release, call)).map(|it| it.api));
        let earlier = self.wanted.get(&call.caller);
        let shared =
            Vec::from_iter(fitting.iter().copied().filter(|api| earlier.is_none_or(|it| it.contains(api))));
        let apis = if shared.is_empty() { fitting } else { shared };
        let finding = self.finding(call, program, apis.clone(), false)?;
        self.wanted.insert(call.caller, apis);
        Some(finding)
    }

    fn finding(&self, call: &RecordedCall, program: &str, apis: Vec<u32>, is_guess: bool) -> Option<Finding> {
        let releases = Release::ALL.iter().filter(|release| apis.contains(&release.api));
        let nearest = releases.min_by_key(|release| release.api.abs_diff(self.release.api))?;
        let evidence = OtherRelease {
            program: program.to_owned(),
            code: call.code,
            here: (self.release.api, self.release.service_manager.method(call.code)),
            wanted: (nearest.api, nearest.service_manager.method(call.code)?),
            apis,
            is_guess,
        };
        Some(Finding::new(Rule::ServicemanagerOfAnotherRelease, Evidence::OtherRelease(evidence)))
    }

    /// Android 16's `getService2` has the code and the arguments of earlier releases' lookups, so only its reply is
    /// wrong. Off Android, `rsbinder::hub` speaks nothing else, and all its calls have `FLAG_CLEAR_BUF`.
    fn note_doubt(&mut self, read: &DecodedCall, program: &str) {
        let (call, newest) = (read.call, Release::ALL.last().expect("there are releases"));
        let is_doubtful = call.flags.is_some_and(|flags| flags & CLEAR_BUFFER != 0)
            && newest.service_manager.method(call.code) == Some("getService2")
            && self.release.service_manager.replies != newest.service_manager.replies;
        if is_doubtful {
            self.doubtful
                .extend(self.finding(call, program, vec![newest.api], true).map(|it| (call.caller, it)));
        }
    }

    /// `pid` has called a service, so it could read servicemanager's reply.
    pub fn note_call_from(&mut self, pid: i32) {
        self.doubtful.remove(&pid);
    }

    /// For the programs that may have misread a reply, and of which nothing else was found.
    pub fn take_doubts(&mut self) -> Vec<Finding> {
        let doubts = std::mem::take(&mut self.doubtful).into_iter();
        doubts.filter(|(pid, _)| !self.wanted.contains_key(pid)).map(|(_, finding)| finding).collect()
    }

    /// The findings of the first of `calls` that has any, or else the doubts about a program that has called no service.
    pub fn first_findings(mut self, calls: &[RecordedCall], program: &str, has_called: bool) -> Vec<Finding> {
        let mut findings = calls.iter().map(|call| self.judge(call, program).findings);
        let found = findings.find(|findings| !findings.is_empty());
        found.unwrap_or_else(|| if has_called { Vec::new() } else { self.take_doubts() })
    }
}

/// Whether the servicemanager of `release` would take the request.
fn fits(release: &Release, call: &RecordedCall) -> bool {
    let request = call.request.clone().map(|request| Parcel { wire: Wire::of(release.api), ..request });
    let call = RecordedCall { request, code: call.code, flags: call.flags, ..RecordedCall::default() };
    let read = DecodedCall::new(model(release), &call, &Party::Program("".into()), Some(INTERFACE));
    read.findings.iter().all(|finding| finding.rule == Rule::NonZeroPadding || is_tolerated(release, finding))
}

/// A test may pass null on purpose, and servicemanager answers that with an error. Android 8 had no `dumpPriority`, and
/// `bio_get_uint32` in the next releases' `binder.c` reads a missing one as 0.
fn is_tolerated(release: &Release, finding: &Finding) -> bool {
    let lacks_priority =
        finding.rule == Rule::TooFewBytes && finding.field.as_deref() == Some("dumpPriority");
    finding.rule == Rule::UnexpectedNull
        || (lacks_priority && release.service_manager.replies == Replies::BeforeAidl)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::wording::message;

    const TOKENS: [&[u32]; 3] = [&[0x40_0000], &[1 << 31, u32::MAX], &[1 << 31, u32::MAX, 0x5359_5354]];

    fn words(words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    fn text(text: &str) -> Vec<u8> {
        let mut bytes = Vec::from_iter(text.encode_utf16().chain([0]).flat_map(u16::to_le_bytes));
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        [words(&[text.len() as u32]), bytes].concat()
    }

    /// A call with a name, and with `after_binder` a binder and those words.
    fn call(token: usize, code: u32, after_binder: Option<&[u32]>) -> RecordedCall {
        let mut data = [words(TOKENS[token]), text(INTERFACE), text("till")].concat();
        let objects = Vec::from_iter(after_binder.map(|_| data.len()));
        if let Some(rest) = after_binder {
            data.extend(words(&[&[0x7362_2a85, 0x100, 8, 0, 8, 0], rest].concat()));
        }
        let request = Some(Parcel { data, objects, ..Parcel::default() });
        RecordedCall { caller: 1, code, flags: Some(0), request, ..RecordedCall::default() }
    }

    fn advice(call: &RecordedCall) -> Option<String> {
        let finding = ManagerJudge::new(Release::DEFAULT).judge(call, "till").findings.into_iter().next()?;
        assert_eq!(finding.rule, Rule::ServicemanagerOfAnotherRelease, "{}", message(&finding));
        Some(message(&finding).rsplit_once("--api ")?.1[..2].to_owned())
    }

    #[test]
    fn each_release_has_a_model_with_its_codes() {
        for release in Release::ALL {
            let interface = model(release).decl(INTERFACE).interface().unwrap();
            for (name, code) in release.service_manager.methods.iter().zip(1..) {
                assert_eq!(interface.method(name).unwrap().code, code);
            }
        }
    }

    #[test]
    fn a_refused_call_shows_the_release_that_it_was_written_for() {
        for (call, api) in [
            (call(2, 2, None), None),
            (call(2, 3, Some(&[12, 0, 8])), None),
            (call(0, 2, None), Some("28")),
            (call(0, 3, Some(&[0, 8])), Some("28")),
            (call(1, 3, Some(&[0, 8])), Some("29")),
            (call(2, 3, Some(&[0x0c00_0001, 0, 8])), Some("32")),
            (call(2, 4, Some(&[12, 0, 8])), Some("35")),
            (call(2, 4, None), Some("36")),
            (call(2, 5, Some(&[12, 0, 8])), Some("36")),
        ] {
            assert_eq!(advice(&call).as_deref(), api, "{call:?}");
        }
    }

    #[test]
    fn a_request_that_no_release_takes_keeps_its_own_finding() {
        let call = call(2, 3, Some(&[12]));
        let findings = ManagerJudge::new(Release::DEFAULT).judge(&call, "till").findings;
        assert!(
            !findings.is_empty() && findings.iter().all(|it| it.rule != Rule::ServicemanagerOfAnotherRelease)
        );
    }

    #[test]
    fn a_lookup_by_rsbinder_is_doubted_until_a_service_is_called() {
        let lookup = RecordedCall { flags: Some(CLEAR_BUFFER), ..call(2, 2, None) };
        let mut judge = ManagerJudge::new(Release::DEFAULT);
        assert!(judge.judge(&lookup, "till").findings.is_empty());
        assert!(message(&judge.take_doubts()[0]).contains("--api 36"));
        judge.judge(&lookup, "till");
        judge.note_call_from(lookup.caller);
        assert!(judge.take_doubts().is_empty());
    }
}
