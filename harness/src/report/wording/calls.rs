//! The sentence for each kind of evidence.

use super::{answer, classes, message, mismatch, operands, outcome, parcels, party, quote_output, snapshot};
use crate::base::text::{counted, some_of};
use crate::parcel::status::status_name;
use crate::project::config;
use crate::rules::{
    Evidence, FailureKind, Finding, Frame, LayoutCause, MethodCode, PeerFailure, ProbeFault, Reading, Role,
    Rule, SanitizerReport, Written,
};

pub const NOT_TRIED: &str = "not tried: in an earlier call ";

pub fn describe(finding: &Finding) -> String {
    let (rule, field) = (finding.rule, finding.field.as_deref().unwrap_or_default());
    match &*finding.evidence {
        Evidence::Saved { message, .. } => message.clone(),
        Evidence::Parcel(misfit) => parcels::misfit(field, misfit),
        Evidence::Difference { detail } => parcels::difference(rule, field, detail),
        Evidence::OutLength { passed, returned: Some(returned) } => {
            format!(
                "`{field}` went out with {passed} elements and came back with {returned}: a Java caller throws"
            )
        }
        Evidence::OutLength { passed, .. } => {
            format!("some servers refuse to make {passed} elements for `{field}`")
        }
        Evidence::WrongCode { client, sent, owner, meant } => {
            let owner = owner.as_ref().map(|owner| format!(", which is {owner}'s")).unwrap_or_default();
            format!("{} sent code {sent}{owner}; {} is {}", party(client), meant.name, meant.code)
        }
        Evidence::RequestOfAnotherMethod { called: MethodCode { name, code }, fitting } => {
            format!("code {code} is `{name}`, but {}", fits(*code, fitting))
        }
        Evidence::UnknownCode { descriptor, code, fitting, nearest } => {
            let hint = match nearest {
                _ if !fitting.is_empty() => format!("; {}", fits(*code, fitting)),
                Some(MethodCode { name, code }) => format!("; the nearest is `{name}` (code {code})"),
                None => String::new(),
            };
            format!("{descriptor} has no method with code {code}{hint}")
        }
        Evidence::NoMethodFits { interface, near } => {
            let near = near.iter().map(|MethodCode { name, code }| format!("`{name}` (code {code})"));
            let hint = match some_of(near, 4) {
                none if none.is_empty() => String::new(),
                near => format!(". One mistake in writing would explain them as {near}"),
            };
            let owner = interface.as_deref().unwrap_or("the AIDL");
            format!(
                "the bytes fit no method of {owner}{hint}. Give --interface and --code to see where they depart from one"
            )
        }
        Evidence::UnlistedCall { client, called: MethodCode { name, code } } => {
            format!(
                "{} sent code {code}, which is {name}'s, and its `calls` does not list that",
                party(client)
            )
        }
        Evidence::OnewayFlag { client, method, is_oneway: true } => format!(
            "`{method}` is oneway, but {} sent it as a blocking call, whose reply is empty: pass FLAG_ONEWAY",
            party(client)
        ),
        Evidence::OnewayFlag { client, method, .. } => format!(
            "`{method}` is not oneway, but {} sent it with FLAG_ONEWAY: its result and its errors are lost",
            party(client)
        ),
        Evidence::NoClearFlag(client) => {
            format!("{} called a @SensitiveData interface without FLAG_CLEAR_BUF", party(client))
        }
        Evidence::TokenRefused(Some(name)) => {
            format!("the server refused a request with the descriptor {name:?}")
        }
        Evidence::TokenRefused(None) => "the server refused a request with no interface token".to_owned(),
        Evidence::NotSent { client, outcome: got } => {
            format!("{} sent nothing: {}", party(client), outcome(got))
        }
        Evidence::NeverCalled { client, service, method } => {
            let what = method.clone().unwrap_or_else(|| format!("the service {service:?}"));
            format!("{} never called {what}", party(client))
        }
        Evidence::Wrote(writer, what) => format!("{} wrote {}", party(writer), written(what)),
        Evidence::NotDelivered { loss, .. } => super::delivery::describe(loss),
        Evidence::NotRun { ends: [client, server], method, is_oneway, outcome: got, .. } => {
            let see =
                if *is_oneway { format!(" (see {})", Rule::OnewayFailureIsSilent) } else { String::new() };
            let got = client.stack().map(|_| format!("; {} got {}", party(client), outcome(got)));
            format!("{} did not run {method}{}{see}", party(server), got.unwrap_or_default())
        }
        Evidence::ValidCallFailed { server, method, status } => {
            format!("{} failed a valid call of {method} with {}", party(server), status_name(*status))
        }
        Evidence::Ran { server, ran, meant } => match &ran[..] {
            [other] => format!("{} ran {other}, not {meant}", party(server)),
            several => format!("{} ran {}", party(server), several.join(", then ")),
        },
        Evidence::NotPrinted { server, method, printed, expected } => {
            format!("{} printed {printed:?} for {method}, not {expected:?}", party(server))
        }
        Evidence::Got(reader, found) => format!("{} got {}", party(reader), mismatch(found)),
        Evidence::CannotAnswer { server, why } => format!("{} cannot give its answer: {why}", party(server)),
        Evidence::FailedAfterRunning(server) => {
            format!("{} ran the method, then failed the transaction", party(server))
        }
        Evidence::OtherOutcome { client, got, expected } => match expected {
            Some(expected) => format!("{} got {}, not {}", party(client), outcome(got), answer(expected)),
            None => format!("{} got {} from a one-way call", party(client), outcome(got)),
        },
        Evidence::RefusalIgnored { ends: [client, server], outcome: got } => {
            format!("{} got {}, though {} refused the call", party(client), outcome(got), party(server))
        }
        Evidence::OtherRelease(other) => super::device::other_release(other),
        Evidence::Device(fault) => super::device::describe(fault),
        Evidence::PeerFailed { name, failure, report } => peer_failure(name, failure, report.as_ref()),
        Evidence::Sanitized { program, report } => {
            format!("{program} was ended by a sanitizer: {}{}", report.error, stacks(report))
        }
        Evidence::NotInVersion { server, version, name } => {
            format!("{} is built on version {version}, which has no `{name}`", party(server))
        }
        Evidence::AnsweredBeyondVersion { server, version, method } => {
            format!(
                "{} says that it is of version {version}, which has no `{method}`, and yet took the call",
                party(server)
            )
        }
        Evidence::NotOnHost { program, what } => format!("{program} cannot go on here: {what}"),
        Evidence::NoObject { server, interface, methods } => {
            format!(
                "no call of {} made {} return an {interface} of its own",
                methods.join(" or "),
                party(server)
            )
        }
        Evidence::VersionUnknown { server, version } => format!(
            "{} says that it is of version {version}, which the project does not have; it was judged as the current version",
            party(server)
        ),
        Evidence::Probe { method, case, fault } => match fault {
            ProbeFault::Ran(other) => format!("{method} ({case}) ran {other}"),
            ProbeFault::Gave(found) if found.field.is_empty() => {
                format!("{method} ({case}) gave {}", operands(found))
            }
            ProbeFault::Gave(found) => format!("{method} ({case}) gave {field} {}", operands(found)),
            ProbeFault::Ended(got) => format!("{method} ({case}) ended with {}", outcome(got)),
        },
        Evidence::FilesKept { peer, files, interface, method, case } => {
            format!("{peer} still holds {} of case {case} of {interface}.{method}", counted(*files, "file"))
        }
        Evidence::NotReported(stack, got) => {
            format!("the {stack} client could not report it: {}", outcome(got))
        }
        Evidence::Compiled(stack, found) => {
            let by =
                if rule == Rule::AidlRoundsFloatingPointLiterals { " as AOSP's compiler has it" } else { "" };
            format!("{stack} compiled {}{by}", mismatch(found))
        }
        Evidence::InMemory { stack, name, actual, shared } => {
            let moved = actual
                .first_moved(shared)
                .map(|(field, here, there)| (format!("`{field}` at offset {here}"), there));
            let size =
                (actual.size != shared.size).then(|| (format!("a size of {}", actual.size), shared.size));
            let alignment = (actual.alignment != shared.alignment)
                .then(|| (format!("an alignment of {}", actual.alignment), shared.alignment));
            let parts = [moved, size, alignment]
                .into_iter()
                .flatten()
                .map(|(has, wanted)| format!("{has}, not {wanted}"));
            format!(
                "{name} does not fit a message queue on {stack}: it has {}",
                Vec::from_iter(parts).join("; ")
            )
        }
        Evidence::FieldStartsNull(stack) => {
            format!("{stack} leaves {field} null, which the other stacks refuse")
        }
        Evidence::Reparcelled { name, writer, reader, cause, reading } => {
            let writer =
                writer.map_or(format!("the sample in {}", config::FILE_NAME), |stack| stack.to_string());
            let cause = cause.as_ref().map(|cause| layout_cause(cause, &writer, reader.name()) + "; ");
            let symptom = match reading {
                Reading::Differs { read, of, .. } if read < of => {
                    format!("reads only {read} of its {of} bytes")
                }
                Reading::Differs { .. } => "writes other bytes back".to_owned(),
                failed => format!("cannot read it and write it back: {}", why_unread(failed)),
            };
            let (offset, cause) = (finding.offset.unwrap_or(0), cause.unwrap_or_default());
            format!("{name} from {writer} to {reader}, at offset {offset}: {cause}{reader} {symptom}")
        }
        Evidence::Class(evidence) => classes::describe(evidence, finding.offset.unwrap_or(0)),
        Evidence::LacksReader { stack, name, only_for_outs, quote } => {
            let need = if *only_for_outs { "an `out` or `inout` argument" } else { "every parcelable" };
            format!("{stack}'s {name} has no readFromParcel, which {need} needs: {quote}")
        }
        Evidence::FrameworkLayout { name, ends, call } => {
            let part = call.as_ref().map(|call| format!("the {call} of ")).unwrap_or_default();
            let [older, newer] = ends.map(super::release_of);
            format!(
                "{older} and {newer} lay {part}{name} out differently, and each reads its own. Check its calls with one of them in --stacks"
            )
        }
        Evidence::AwaitsRepair { stack, name } => {
            format!("{stack}: not tried until its {name} no longer has a {}", Rule::ParcelableMismatch)
        }
        Evidence::NoSample { name, is_framework, why } => {
            let why = why.as_ref().map(why_unread).filter(|why| !why.is_empty());
            let why = why.map(|why| format!(" ({why})")).unwrap_or_default();
            match is_framework {
                true => {
                    format!("needs a value of the framework type {name}, and none can be made on a host{why}")
                }
                false => format!(
                    "needs a value of {name}, and none could be made up{why}: give one under [samples] in {}",
                    config::FILE_NAME
                ),
            }
        }
        Evidence::NotTried => "the client made no call to the server".to_owned(),
        Evidence::NoRealValues { has_stacks: true } => {
            "only null, empty values or exceptions were sent".to_owned()
        }
        Evidence::NoRealValues { .. } => "no stack is both wanted and enabled for its module".to_owned(),
        Evidence::Unchecked { interface, method, reason } => {
            format!("{interface}.{method} was not checked: {reason}")
        }
        Evidence::NotBuilt { stack, reason } => format!("{stack}: {reason}"),
        Evidence::PinMoved { pinned, owner, method: MethodCode { name, code } } => {
            let owner = owner.as_deref().unwrap_or("no method");
            format!("raw callers send {name} as code {pinned}, but that is now {owner}, and {name} is {code}")
        }
        Evidence::PinnedMethodGone { interface, method: MethodCode { name, code } } => {
            format!("{interface} has no method `{name}`, which is pinned to code {code}")
        }
        Evidence::StaleCopy { name, library, change } => {
            format!("this {name} (old) differs from the one in {library} (new)\n{change}")
        }
        Evidence::NotCompared { element, reason } => {
            format!("{element} was not compared with the AIDL: {reason}")
        }
        Evidence::StaleAcceptance { pattern, rule } => {
            format!(
                "`{pattern}` matches no failure{}",
                rule.as_ref().map(|it| format!(" of {it}")).unwrap_or_default()
            )
        }
        Evidence::Snapshot { name, file, differences, remedy } => {
            snapshot(rule, name, &file.display().to_string(), differences, remedy)
        }
    }
}

/// The nearest few of the methods that a request with `code` fits.
pub fn fits(code: u32, fitting: &[MethodCode]) -> String {
    let names = fitting.iter().take(3).map(|MethodCode { name, code }| format!("`{name}` (code {code})"));
    let is_one_short = fitting.first().is_some_and(|method| method.code.checked_sub(1) == Some(code));
    let cause =
        if is_one_short { ": codes count from 1, and inserting a method moves those below it" } else { "" };
    format!("the request fits {}{cause}", Vec::from_iter(names).join(" and "))
}

fn written(what: &Written) -> String {
    match what {
        Written::Malformed(misfit) => format!("a parcel that does not fit the AIDL: {}", message(misfit)),
        Written::OtherValue(found) => mismatch(found),
        Written::OtherAnswer { written, expected } => {
            format!("{}, not {}", answer(written), answer(expected))
        }
        Written::OtherBytes { title, meanings, reference } => {
            let [ours, theirs] = meanings.each_ref().map(|meaning| meaning.as_deref().unwrap_or("nothing"));
            let link = if ours == theirs { "in other bytes than" } else { "where" };
            format!("{title} as {ours}, {link} {} writes {theirs}", reference.as_writer())
        }
    }
}

pub fn role(role: Role) -> &'static str {
    match role {
        Role::Client => "client",
        Role::Server => "server",
        Role::ServiceManager => "servicemanager",
    }
}

fn peer_failure(name: &str, failure: &PeerFailure, report: Option<&SanitizerReport>) -> String {
    let when = if failure.is_earlier { NOT_TRIED } else { "" };
    let whose = if failure.role == Role::ServiceManager { String::new() } else { format!("the {name} ") };
    let what = match &failure.kind {
        FailureKind::Ended(how) => {
            report.map_or(how.clone(), |it| format!("was ended by a sanitizer: {}", it.error))
        }
        FailureKind::NeverRegistered { service, end } => format!("did not register {service:?}, and {end}"),
        FailureKind::Hung => "did not finish the call in time".to_owned(),
        FailureKind::Stopped => "was stopped by a signal".to_owned(),
    };
    let output = match report {
        Some(report) => stacks(report) + &quote_output(&report.output_before).replacen("; its", "\nits", 1),
        None => quote_output(&failure.last_output),
    };
    format!("{when}{whose}{} {what}{output}", role(failure.role))
}

/// Each frame on a line of its own, after a line break.
fn stacks(report: &SanitizerReport) -> String {
    let mut text = String::new();
    for (title, frames) in report.stacks.iter().filter(|(_, frames)| !frames.is_empty()) {
        if !title.is_empty() {
            text += &format!("\nthe memory was {title}");
        }
        for Frame { function, location } in frames {
            text += &format!("\n  in {function} at {location}");
        }
    }
    text
}

fn why_unread(reading: &Reading) -> String {
    match reading {
        Reading::Failed(why) => why.clone(),
        Reading::Fatal(failure) => message(failure),
        Reading::Same | Reading::Differs { .. } => String::new(),
    }
}

fn layout_cause(cause: &LayoutCause, writer: &str, reader: &str) -> String {
    const MARKER: &str = "a null marker or a boolean";
    match cause {
        LayoutCause::Encoding { value, written, read } => {
            format!("{writer} writes {value} as {written}, and {reader} reads {read}")
        }
        LayoutCause::MarkerNotRead { before } => {
            format!("{writer} writes {MARKER} before {before}, and {reader} reads none")
        }
        LayoutCause::MarkerNotWritten { before } => {
            format!("{reader} reads {MARKER} before {before}, and {writer} writes none")
        }
        LayoutCause::FieldNotRead(value) => {
            format!("{reader} lacks a field: it does not read {value}, which {writer} writes")
        }
        LayoutCause::FieldNotWritten { field, read, before } => {
            let named = field.as_ref().map(|field| format!("it does not write `{field}`, and "));
            format!(
                "{writer} lacks a field: {}{reader} reads {read} before {before}",
                named.unwrap_or_default()
            )
        }
        LayoutCause::HighHalfLost(value) => format!("{reader} keeps only the low 32 bits of {value}"),
        LayoutCause::CharSign { value, written, read } => format!(
            "a plain `char` is unsigned on Arm and signed on x86: {writer} writes {value} as {written}, and {reader} takes it as {read}"
        ),
        LayoutCause::Order { early, late } => format!(
            "the fields are in another order: {writer} writes {early} before {late}, and {reader} reads it after"
        ),
    }
}
