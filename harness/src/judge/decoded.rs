//! Judges a call by its bytes alone: finds the method that it is for, and says what does not fit the AIDL.

use super::{Subject, call, delivery, differences};
use crate::idl::aidl::Language;
use crate::idl::answer::Answer;
use crate::idl::model::{Decl, Interface, Method, Model, TypeKind};
use crate::idl::value::Value;
use crate::parcel::status::{BAD_TYPE, UNEXPECTED_NULL};
use crate::parcel::{self, Decoded, Label, Parcel, Start, decode_start, is_symptom, names, word_at};
use crate::rules::{Evidence, Finding, Loss, MethodCode, Misfit, Note, Party, Rule};
use crate::runtime::recorder::RecordedCall;

/// What a Java server throws when `enforceInterface` fails (`android_os_Parcel_enforceInterface`).
const INCORRECT_INTERFACE: &str = "Binder invocation to an incorrect interface";

/// `EX_NULL_POINTER` in libbinder's `Status.h`.
const NULL_POINTER: i32 = -4;

pub struct DecodedCall<'a> {
    pub call: &'a RecordedCall,
    /// `None` if the user pasted the call without its code, and no one method fits it.
    pub code: Option<u32>,
    /// The qualified name. For an interface that the AIDL lacks, the token's descriptor.
    pub interface: Option<String>,
    /// The name of the AIDL's method, or of one that every binder has, such as `pingBinder`.
    pub method: Option<&'a str>,
    pub subject: Option<Subject<'a>>,
    pub request: Option<Decoded>,
    pub reply: Option<Decoded>,
    /// All of them: the call's, the request's and the reply's.
    pub findings: Vec<Finding>,
    /// The catalogued differences that it shows, though it fits the AIDL.
    pub known: Vec<Finding>,
}

/// Decodes a call for which nobody said what interface it is meant for. `served` is the interface that the callee
/// registered, if that is known. A process can have other objects too, so a token that the callee took is believed.
pub fn by_token<'a>(
    models: &[&'a Model],
    call: &'a RecordedCall,
    client: &Party,
    served: Option<&str>,
) -> DecodedCall<'a> {
    static NO_AIDL: std::sync::LazyLock<Model> = std::sync::LazyLock::new(Model::default);
    let declares =
        |model: &Model, name: Option<&str>| name.is_some_and(|name| model.decls.contains_key(name));
    let is_refused = refuses_token(call);
    let readings = models.iter().copied().chain(models.is_empty().then_some(&*NO_AIDL)).map(|model| {
        let read = DecodedCall::new(model, call, client, None);
        (declares(model, read.interface.as_deref()), read)
    });
    let best = readings.min_by_key(|(is_declared, read)| (!is_declared, read.findings.len()));
    let (is_declared, mut read) = best.expect("there is at least one model");
    let is_believed = match call.reply {
        Some(_) => read.interface.is_some() && !is_refused,
        None => is_declared && read.findings.is_empty(),
    };
    if let Some(model) = models.iter().find(|model| !is_believed && declares(model, served)) {
        read = DecodedCall::new(model, call, client, served);
    }
    if is_refused && read.findings.is_empty() {
        // A server that is known to take this descriptor has another reason, and the call may show which.
        let is_reason = |known: &Finding| match known.rule {
            Rule::BinderOfAnotherInterface => served == read.interface.as_deref(),
            rule => rule == Rule::TokenOfAnotherPartition,
        };
        let reason = read.known.iter().position(is_reason).map(|index| read.known.remove(index));
        let rule = if read.interface.is_some() { Rule::WrongDescriptor } else { Rule::NoInterfaceToken };
        let refusal =
            Finding::new(rule, Evidence::TokenRefused(read.interface.clone())).in_field("token").at(0);
        read.findings.push(reason.unwrap_or(refusal));
    }
    // A reader that refuses a null fails the transaction, or throws a NullPointerException.
    if call.reply_parcel().and_then(|reply| word_at(&reply.data, 0)).is_some_and(|it| it != NULL_POINTER) {
        read.excuse_nulls(0);
    }
    read
}

/// As [`by_token`], for a call that a user's program has just made or answered.
pub fn of_program<'a>(
    models: &[&'a Model],
    call: &'a RecordedCall,
    client: &Party,
    served: Option<&str>,
) -> DecodedCall<'a> {
    let mut read = by_token(models, call, client, served);
    // A request without a token was matched to a method by its arguments alone, which many a protocol would fit.
    let is_declared = |name: &str| models.iter().any(|model| model.decls.contains_key(name));
    let is_guess =
        !served.is_some_and(is_declared) && read.findings.iter().any(|it| it.rule == Rule::NoInterfaceToken);
    let is_unrefused = match read.subject {
        Some(subject) if call.is_oneway() => !subject.method.oneway,
        _ => call.reply_parcel().is_some() && !refuses_token(call),
    };
    let is_unknown =
        |read: &DecodedCall| read.subject.is_none() && read.method.is_none() && read.findings.is_empty();
    if (is_guess && is_unrefused) || is_unknown(&read) {
        read = DecodedCall::inferred(call, Some(call.code), None);
        read.findings.clear();
        read.request.iter_mut().chain(&mut read.reply).for_each(|decoded| decoded.findings.clear());
        return read;
    }
    read.excuse_padding();
    read.find_handle_zero();
    read
}

fn refuses_token(call: &RecordedCall) -> bool {
    let Some(Parcel { data, .. }) = call.reply_parcel() else { return call.status() == Some(BAD_TYPE) };
    let message = || Vec::from_iter(INCORRECT_INTERFACE.encode_utf16().flat_map(u16::to_le_bytes));
    word_at(data, 0)
        .filter(|status| *status < 0)
        .map(|_| message())
        .is_some_and(|message| data.windows(message.len()).any(|it| it == message))
}

impl<'a> DecodedCall<'a> {
    /// Decodes `call` as one to the interface named `served`, or else to the one that its token names. A call to an
    /// interface that `model` lacks has no findings.
    pub fn new(model: &'a Model, call: &'a RecordedCall, client: &Party, served: Option<&str>) -> Self {
        let is_declared = |name: &str| model.interfaces().any(|(_, each)| each.descriptor == name);
        let descriptor =
            call.request.as_ref().and_then(|request| parcel::descriptor(&request.data, is_declared));
        let target = match served {
            Some(name) => model.interfaces().find(|(decl, _)| decl.name == name),
            None => likely_target(model, call, descriptor.as_deref()),
        };
        let (interface, method) =
            (target.map(|(decl, _)| decl.name.clone()).or(descriptor.clone()), built_in(call.code));
        let (code, findings, known) = (Some(call.code), Vec::new(), Vec::new());
        let mut read = Self {
            call,
            code,
            interface,
            method,
            subject: None,
            request: None,
            reply: None,
            findings,
            known,
        };
        match target.filter(|_| method.is_none()) {
            Some((decl, interface)) => read.decode_method_call(model, decl, interface, client),
            None => {
                read.decode_other_call(model, target.map(|(_, it)| &it.descriptor).or(descriptor.as_ref()))
            }
        }
        if let Some(reply) = call.reply.as_ref().filter(|_| call.status().is_some()) {
            read.reply = Some(decode_start(&reply.parcel, Start::Status));
        }
        // A pasted parcel comes without its table.
        if call.caller != 0 {
            let checked = |(decoded, parcel): (Decoded, &Parcel)| decoded.with_object_table_checked(parcel);
            read.request = read.request.zip(call.request.as_ref()).map(checked);
            read.reply = read.reply.zip(call.reply.as_ref().map(|reply| &reply.parcel)).map(checked);
        }
        read.findings.extend(read.request.iter().flat_map(|request| request.findings.clone()));
        let of_reply = read.reply.iter().flat_map(|reply| reply.findings.clone());
        read.findings.extend(of_reply.map(|finding| finding.noting([Note::InReply])));
        if let Some(subject) = read.subject {
            read.known = differences::shown_by(subject, call, read.parcels(), read.findings.is_empty());
        }
        read
    }

    /// The real reader has taken the request, for `leg` 0, or the reply. Its nulls are then a known difference.
    pub fn excuse_nulls(&mut self, leg: usize) {
        let is_null = |finding: &Finding| finding.rule == Rule::UnexpectedNull;
        let decoded = if leg == 0 { &mut self.request } else { &mut self.reply };
        let Some(decoded) = decoded.as_mut().filter(|it| it.findings.iter().all(is_null)) else { return };
        decoded.findings.clear();
        let nulls =
            self.findings.extract_if(.., |it| is_null(it) && it.notes.contains(&Note::InReply) == (leg == 1));
        let first = Vec::from_iter(nulls).into_iter().next();
        let evidence = Evidence::Difference { detail: String::new() }.into();
        self.known.extend(first.map(|null| Finding { rule: Rule::NullForNonNull, evidence, ..null }));
    }

    /// As [`Self::excuse_nulls`], where no reply shows what the reader did, but its stubs are known. Java's take every
    /// null, and the NDK's a null interface (`readFromParcel` of a generated interface).
    pub fn excuse_nulls_read_by(&mut self, leg: usize, stubs: Language) {
        let takes = |finding: &Finding| match *finding.evidence {
            Evidence::Parcel(Misfit::Null { is_interface }) if stubs == Language::Ndk => is_interface,
            _ => stubs == Language::Java,
        };
        let decoded = if leg == 0 { &self.request } else { &self.reply };
        if self.call.status() != Some(UNEXPECTED_NULL)
            && decoded.iter().flat_map(|it| &it.findings).all(takes)
        {
            self.excuse_nulls(leg);
        }
    }

    /// No reader looks at padding, so its value is a known difference.
    pub fn excuse_padding(&mut self) {
        let is_padding = |finding: &Finding| finding.rule == Rule::NonZeroPadding;
        self.request
            .iter_mut()
            .chain(&mut self.reply)
            .for_each(|it| it.findings.retain(|it| !is_padding(it)));
        let found = Vec::from_iter(self.findings.extract_if(.., |it| is_padding(it)));
        self.known.extend(found.into_iter().next());
    }

    /// A parcel is recorded as its sender wrote it, so a handle 0 in it is the sender's choice.
    fn find_handle_zero(&mut self) {
        for leg in 0..2 {
            let Some((parcel, decoded)) = self.parcels()[leg] else { continue };
            let is_zero =
                |it: &&Label| it.part == names::HANDLE && word_at(&parcel.data, it.range.start) == Some(0);
            let Some(label) = decoded.labels.iter().find(is_zero) else { continue };
            let finding =
                Finding::new(Rule::NullAsHandleZero, Evidence::Difference { detail: String::new() });
            let finding = finding.in_field(&label.field).at(label.range.start);
            // It has the stability of null, too.
            let is_effect = |it: &Finding| it.rule == Rule::WrongBinderStability && it.field == finding.field;
            self.findings.retain(|it| !is_effect(it));
            if let Some(decoded) = if leg == 0 { &mut self.request } else { &mut self.reply } {
                decoded.findings.retain(|it| !is_effect(it));
                decoded.findings.push(finding.clone());
            }
            self.findings.insert(0, finding.noting((leg == 1).then_some(Note::InReply)));
        }
    }

    /// Takes the request, for `leg` 0, or the reply from `older`, which is this call read by the earlier version that
    /// the writer of that parcel has. Returns whether the two versions read the parcel differently.
    pub fn take_leg_of(&mut self, older: DecodedCall, leg: usize) -> bool {
        let (ours, theirs) =
            if leg == 0 { (&mut self.request, older.request) } else { (&mut self.reply, older.reply) };
        let read =
            |decoded: &Option<Decoded>| decoded.as_ref().map(|it| (it.values.clone(), it.findings.len()));
        if older.subject.is_none() || read(ours) == read(&theirs) {
            return false;
        }
        *ours = theirs;
        let is_of_leg = |finding: &Finding| finding.notes.contains(&Note::InReply) == (leg == 1);
        self.findings.retain(|finding| !is_of_leg(finding));
        self.findings.extend(older.findings.into_iter().filter(is_of_leg));
        true
    }

    fn decode_method_call(
        &mut self,
        model: &'a Model,
        decl: &'a Decl,
        interface: &'a Interface,
        client: &Party,
    ) {
        let (call, code) = (self.call, self.call.code);
        self.subject =
            interface.method_with_code(code).map(|method| Subject { model, decl, interface, method });
        self.request = self
            .subject
            .zip(call.request.as_ref())
            .map(|(it, request)| it.decode_request(request, &Value::Null));
        let is_misfit = self.request.as_ref().is_none_or(|request| request.findings.iter().any(is_symptom));
        let request = call.request.as_ref().filter(|request| is_misfit && !request.data.is_empty());
        let fits =
            |method: &&Method| request.is_some_and(|request| parcel::fits(model, interface, method, request));
        let mut fitting: Vec<_> = interface.methods.iter().filter(fits).map(MethodCode::from).collect();
        fitting.sort_by_key(|method| method.code.abs_diff(code));
        let Some(subject @ Subject { method, .. }) = self.subject else {
            let nearest =
                interface.methods.iter().min_by_key(|method| method.code.abs_diff(code)).map(Into::into);
            let evidence =
                Evidence::UnknownCode { descriptor: interface.descriptor.clone(), code, fitting, nearest };
            self.findings.push(Finding::new(Rule::UnknownCode, evidence));
            return self.decode_other_call(model, Some(&interface.descriptor));
        };
        self.method = Some(&method.name);
        if let Some(request) = self.request.as_mut().filter(|_| !fitting.is_empty())
            && let Some(symptom) = request.findings.iter_mut().find(|finding| is_symptom(finding))
        {
            // Where a mistake in writing already explains the request, the other method is only mentioned.
            if request.is_guessed {
                symptom.notes.push(Note::OrWrongCode { code, fitting });
            } else {
                let finding = Finding::new(
                    Rule::WrongCode,
                    Evidence::RequestOfAnotherMethod { called: method.into(), fitting },
                );
                self.findings.push(Finding {
                    field: symptom.field.clone(),
                    offset: symptom.offset,
                    ..finding
                });
            }
        }
        self.findings.extend(call::of_header(subject, client, call).into_iter().map(|it| it.blaming(None)));
        // A stub answers a one-way method that was sent as a blocking call with an empty reply.
        self.reply = call.reply_parcel().map(|reply| match method.oneway {
            true => decode_start(reply, Start::Nothing),
            false => subject.decode_reply(reply, &Value::Null),
        });
    }

    /// A call that is not to a method of the AIDL.
    fn decode_other_call(&mut self, model: &Model, descriptor: Option<&String>) {
        let result = match self.call.code {
            GET_VERSION => Some(TypeKind::Int),
            GET_HASH => Some(TypeKind::String),
            _ => None,
        };
        let token = descriptor.filter(|_| self.method.is_none() || result.is_some());
        let start = token.map_or(Start::Nothing, |descriptor| Start::Token(descriptor));
        self.request = self.call.request.as_ref().map(|request| decode_start(request, start));
        self.reply = self.call.reply_parcel().map(|reply| match result {
            // A Java server without the method answers with nothing.
            Some(kind) if !reply.data.is_empty() => parcel::decode_result(model, &kind.into(), reply),
            _ => decode_start(
                reply,
                if self.call.code == GET_DESCRIPTOR { Start::Text } else { Start::Nothing },
            ),
        });
    }

    /// Adds a finding if the call was made to the method `name`, and that has another code in this AIDL.
    pub fn hold_to_method(&mut self, name: &str, client: &Party) {
        let meant = self.subject.and_then(|it| Some(Subject { method: it.interface.method(name)?, ..it }));
        let of_header = meant.map(|meant| call::of_header(meant, client, self.call)).unwrap_or_default();
        if let Some(moved) = of_header.into_iter().find(|finding| finding.rule == Rule::WrongCode) {
            self.findings.retain(|finding| finding.rule != Rule::WrongCode);
            self.findings.insert(0, moved);
        }
    }

    /// What became of the call, if it or its reply did not arrive.
    pub fn loss(&self) -> Option<Loss> {
        let labelled =
            [self.request.as_ref(), self.reply.as_ref()].map(|it| it.filter(|_| self.subject.is_some()));
        delivery::loss(self.call, labelled, self.subject.map(|subject| subject.model))
    }

    /// The request and the reply, each with its labels.
    pub fn parcels(&self) -> [Option<(&'a Parcel, &Decoded)>; 2] {
        let reply = self.call.reply.as_ref().map(|reply| &reply.parcel);
        [self.call.request.as_ref().zip(self.request.as_ref()), reply.zip(self.reply.as_ref())]
    }

    /// The arguments that the request holds for certain, or null.
    pub fn args(&self) -> &Value {
        self.request
            .as_ref()
            .filter(|request| request.is_exact())
            .map_or(&Value::Null, |request| &request.values)
    }

    /// The answer that the reply holds for certain.
    pub fn answer(&self) -> Option<Answer> {
        let reply = self.reply.as_ref().filter(|reply| reply.is_exact() && self.call.status().is_none())?;
        Some(Answer::from(&reply.values))
    }
}

/// The interface that the request was most likely meant for.
fn likely_target<'a>(
    model: &'a Model,
    call: &RecordedCall,
    descriptor: Option<&str>,
) -> Option<(&'a Decl, &'a Interface)> {
    let Some(descriptor) = descriptor else {
        let request = call.request.as_ref()?;
        return model.interfaces().find(|(_, interface)| {
            interface
                .method_with_code(call.code)
                .is_some_and(|method| parcel::fits(model, interface, method, request))
        });
    };
    let exact = model.interfaces().find(|(_, interface)| interface.descriptor == descriptor);
    // Two packages may each have an interface of one name, so only a package too few or too many is a near miss.
    let is_near =
        |decl: &Decl| decl.simple_name() == descriptor || descriptor.rsplit('.').next() == Some(&decl.name);
    exact.or_else(|| model.interfaces().find(|(decl, _)| is_near(decl)))
}

const GET_DESCRIPTOR: u32 = u32::from_be_bytes(*b"_NTF");
/// The two that the compiler adds to a versioned interface.
const GET_VERSION: u32 = 0x00ff_ffff;
const GET_HASH: u32 = 0x00ff_fffe;

/// The transactions of `IBinder.h`, and those two.
fn built_in(code: u32) -> Option<&'static str> {
    Some(match (code, &code.to_be_bytes()) {
        (GET_DESCRIPTOR, _) => "getInterfaceDescriptor",
        (GET_VERSION, _) => "getInterfaceVersion",
        (GET_HASH, _) => "getInterfaceHash",
        (_, b"_PNG") => "pingBinder",
        (_, b"_DMP") => "dump",
        (_, b"_CMD") => "shellCommand",
        (_, b"_SPR") => "notifySystemPropertiesChanged",
        (_, b"_EXT") => "getExtension",
        (_, b"_PID") => "getDebugPid",
        _ => return None,
    })
}
