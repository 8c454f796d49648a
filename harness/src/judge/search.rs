//! Judges a call of which less is known than its bytes and its code: finds the methods that it fits, or else reads it
//! without one.

use super::Subject;
use super::decoded::DecodedCall;
use crate::idl::model::Decl;
use crate::idl::value::Value;
use crate::parcel::{self, Decoded, Start, decode_start, infer_reply, infer_request, is_symptom};
use crate::rules::{Evidence, Finding, Note, Rule};
use crate::runtime::recorder::RecordedCall;

/// How well a call fits a method, from best to worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Exactly,
    /// Up to a hand-written parcelable, whose length is not known, or up to where the paste is cut.
    AsFarAsRead,
    /// Only if its writer made one of the common mistakes.
    WithMistake,
}

/// Those of `methods` that the call fits at all, best first. `is_cut` is for the request and the reply.
pub fn fitting<'a>(
    methods: impl Iterator<Item = Subject<'a>>,
    call: &RecordedCall,
    is_cut: [bool; 2],
) -> Vec<(Fit, Subject<'a>)> {
    let fit = |subject: Subject<'a>| {
        let has_reply = call.reply_parcel().is_some_and(|reply| !reply.data.is_empty());
        let is_oneway = subject.method.oneway;
        if is_oneway && has_reply {
            return None;
        }
        let of_flags = call.flags.is_some() && call.is_oneway() != is_oneway;
        let request = call.request.as_ref().map(|request| subject.decode_request(request, &Value::Null));
        let reply =
            call.reply_parcel().filter(|_| !is_oneway).map(|reply| subject.decode_reply(reply, &Value::Null));
        let mut worst = if of_flags { Fit::WithMistake } else { Fit::Exactly };
        for (decoded, is_cut) in [request, reply].iter().zip(is_cut) {
            worst = worst.max(decoded.as_ref().map_or(Some(Fit::Exactly), |it| fit_of(it, is_cut))?);
        }
        Some((worst, subject))
    };
    let mut fitting: Vec<_> = methods.filter_map(fit).collect();
    fitting.sort_by_key(|(fit, _)| *fit);
    fitting
}

fn fit_of(decoded: &Decoded, is_cut: bool) -> Option<Fit> {
    let mut symptoms = decoded.findings.iter().filter(|finding| is_symptom(finding));
    let ends_in_text = decoded.labels.last().is_some_and(|label| label.part == parcel::names::CUT_SHORT);
    match symptoms.next() {
        _ if decoded.is_guessed => Some(Fit::WithMistake),
        None if decoded.unmeasured.is_none() => Some(Fit::Exactly),
        None => Some(Fit::AsFarAsRead),
        Some(first) if first.rule == Rule::TooFewBytes && (is_cut || ends_in_text) => Some(Fit::AsFarAsRead),
        Some(_) => None,
    }
}

impl<'a> DecodedCall<'a> {
    /// Reads a call without a method. `decl` is its interface, if the AIDL has that.
    pub fn inferred(call: &'a RecordedCall, code: Option<u32>, decl: Option<&Decl>) -> Self {
        let expected = decl.and_then(Decl::interface).map(|interface| interface.descriptor.as_str());
        let request = call.request.as_ref().map(|request| infer_request(request, expected));
        let reply = call.reply.as_ref().map(|reply| match call.status() {
            Some(_) => decode_start(&reply.parcel, Start::Status),
            None => infer_reply(&reply.parcel),
        });
        let of_request = request.iter().flat_map(|request| request.findings.clone());
        let of_reply = reply.iter().flat_map(|reply| reply.findings.clone());
        let findings = of_request.chain(of_reply.map(|finding| finding.noting([Note::InReply]))).collect();
        let sent = || parcel::descriptor(&call.request.as_ref()?.data, |_| false);
        let interface = decl.map(|decl| decl.name.clone()).or_else(sent);
        Self {
            call,
            code,
            interface,
            method: None,
            subject: None,
            request,
            reply,
            findings,
            known: Vec::new(),
        }
    }

    /// Records that none of the methods that were tried fits. `near` are those that one mistake would explain.
    pub fn fits_no_method(&mut self, near: &[(Fit, Subject)]) {
        let near = near.iter().map(|(_, subject)| subject.method.into()).collect();
        let evidence = Evidence::NoMethodFits { interface: self.interface.clone(), near };
        self.findings.push(Finding::new(Rule::NoMethodFits, evidence));
    }
}
