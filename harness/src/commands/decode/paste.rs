//! One call, from pasted dumps and whatever else the user knows of it.

use super::interfaces::Interfaces;
use super::readers::{Readers, unmeasured};
use super::unnamed_client;
use crate::base::error::Result;
use crate::base::text::some_of;
use crate::idl::model::{Decl, Model};
use crate::judge::Subject;
use crate::judge::decoded::{self, DecodedCall};
use crate::judge::search::{self, Fit};
use crate::parcel::flags::STATUS_CODE;
use crate::parcel::pasted::Pasted;
use crate::parcel::status::{BAD_TYPE, UNEXPECTED_NULL, exception_name, known_status, status_name};
use crate::parcel::{self, Parcel, word_at};
use crate::runtime::recorder::{RecordedCall, Reply};

#[derive(Clone)]
pub struct Paste {
    pub call: RecordedCall,
    code: Option<u32>,
    /// For the request and the reply.
    is_cut: [bool; 2],
    pub notes: Vec<String>,
}

/// What became of a paste.
pub struct Reading<'a> {
    pub read: DecodedCall<'a>,
    /// The call as each method that it fits, if there are several.
    pub candidates: Vec<DecodedCall<'a>>,
    pub notes: Vec<String>,
}

impl Paste {
    pub fn new(
        request: Option<Pasted>,
        reply: Option<Pasted>,
        code: Option<u32>,
        flags: Option<u32>,
    ) -> Self {
        let mut notes = Vec::new();
        for (title, pasted) in [("request", &request), ("reply", &reply)] {
            let Some(pasted) = pasted else { continue };
            notes.extend(pasted.notes.iter().map(|note| format!("the {title} {note}")));
            if pasted.is_cut {
                notes.push(format!("the paste of the {title} is cut short, and is read as far as it goes"));
            }
        }
        let prompted = reply.as_ref().and_then(|reply| reply.code).filter(|prompted| code != Some(*prompted));
        notes.extend(prompted.map(|prompted| match code {
            Some(code) => {
                format!("the pasted `service call` has the code {prompted}, but --code {code} is used")
            }
            None => format!("the code {prompted} is taken from the pasted `service call`"),
        }));
        if reply.as_ref().is_some_and(|reply| parcel::descriptor(&reply.data, |_| false).is_some()) {
            notes.push(
                "the reply starts with an interface token, so it may be a request: try --request".into(),
            );
        }
        let (code, is_cut) =
            (code.or(prompted), [&request, &reply].map(|it| it.as_ref().is_some_and(|it| it.is_cut)));
        let bytes = |pasted: Pasted| Parcel { data: pasted.data, ..Parcel::default() };
        let reply =
            reply.map(|it| Reply { flags: if it.is_status { STATUS_CODE } else { 0 }, parcel: bytes(it) });
        let request = request.map(bytes);
        let call = RecordedCall { code: code.unwrap_or(0), flags, request, reply, ..RecordedCall::default() };
        Self { call, code, is_cut, notes }
    }

    /// The descriptor in the request's token.
    pub fn descriptor(&self) -> Option<String> {
        parcel::descriptor(&self.call.request.as_ref()?.data, |_| false)
    }

    /// Has the readers of its hand-written values lay them out.
    pub fn label(
        &mut self,
        interfaces: &Interfaces,
        target: Option<(&Model, &Decl)>,
        mut readers: Readers,
    ) -> Result<()> {
        let paste = self.clone();
        readers.label(&mut self.call, |call| {
            Self { call: call.clone(), ..paste.clone() }.judge(interfaces, target, |reading| {
                [reading.read].iter().chain(&reading.candidates).flat_map(unmeasured).collect()
            })
        })?;
        self.notes.extend(readers.notes);
        Ok(())
    }

    /// Judges the call, and gives the outcome to `show`. `target` is the interface that the user named.
    pub fn judge<T>(
        mut self,
        interfaces: &Interfaces,
        target: Option<(&Model, &Decl)>,
        show: impl FnOnce(Reading) -> T,
    ) -> T {
        let (all, client) = (interfaces.all(), unnamed_client());
        self.recognise_status(self.code.is_some() && !all.is_empty());
        let (descriptor, Self { call, code, is_cut, mut notes }) = (self.descriptor(), self);
        let by_token = decoded::by_token(&interfaces.models(), &call, &client, None);
        let has_token = descriptor.is_some();
        let target = target
            .or_else(|| interfaces.exactly(by_token.interface.as_deref().filter(|_| has_token)?))
            .or(all.first().copied().filter(|_| all.len() == 1 && !has_token));
        let alone = |read, notes| Reading { read, candidates: Vec::new(), notes };
        if let Some((model, decl)) = target.filter(|_| code.is_some()) {
            return show(alone(DecodedCall::new(model, &call, &client, Some(&decl.name)), notes));
        }
        if by_token.subject.is_none() && by_token.method.is_some() {
            // One of the transactions that every binder has.
            return show(alone(by_token, notes));
        }
        let mut read = DecodedCall::inferred(&call, code, target.map(|(_, decl)| decl));
        let has_failed = call.status().is_some()
            || read.reply.as_ref().is_some_and(|it| it.values.get("exception").is_some());
        let searched = target.map_or(if has_token { Vec::new() } else { all }, |target| vec![target]);
        // Any method can fail, so a failure alone does not tell which one was called.
        if searched.is_empty() || (has_failed && call.request.is_none()) {
            return show(alone(read, notes));
        }

        let methods = searched
            .iter()
            .flat_map(|(model, decl)| decl.methods().iter().map(|it| Subject::new(model, decl, it)));
        let methods = methods.filter(|subject| code.is_none_or(|code| code == subject.method.code));
        let mut fitting = search::fitting(methods, &call, is_cut);
        let near = fitting.split_off(fitting.partition_point(|(fit, _)| *fit != Fit::WithMistake));
        let best = fitting.first().map(|(fit, _)| *fit);
        let worse = fitting.split_off(fitting.partition_point(|(fit, _)| Some(*fit) == best));
        if !worse.is_empty() {
            let names = some_of(worse.iter().map(|(_, subject)| format!("`{}`", subject.method.name)), 8);
            notes.push(format!("it may also be {names}, which cannot be read to the end"));
        }
        let calls: Vec<_> =
            fitting.iter().map(|(_, it)| RecordedCall { code: it.method.code, ..call.clone() }).collect();
        let as_each = fitting.iter().zip(&calls);
        let mut candidates: Vec<_> = as_each
            .map(|((_, it), call)| DecodedCall::new(it.model, call, &client, Some(&it.decl.name)))
            .collect();
        match &fitting[..] {
            [] => read.fits_no_method(&near),
            [(_, Subject { method, .. })] => {
                notes.push(format!(
                    "it is read as `{}` (code {}), the one method that it fits",
                    method.name, method.code
                ));
                read = candidates.remove(0);
            }
            _ => {}
        }
        show(Reading { read, candidates, notes })
    }

    /// A dump does not have the flag that marks a reply as the status of a failed transaction, so the number decides.
    fn recognise_status(&mut self, is_method_known: bool) {
        let Some(reply) = self.call.reply.as_mut().filter(|it| it.flags == 0 && it.parcel.data.len() == 4)
        else {
            return;
        };
        let word = word_at(&reply.parcel.data, 0).unwrap_or(0);
        // With a method to go by, a small negative number is more likely a result whose status was left out.
        let is_status = word != 0 && known_status(word).is_some() && !self.is_cut[1];
        if is_status && (!is_method_known || (BAD_TYPE..=UNEXPECTED_NULL).contains(&word)) {
            reply.flags = STATUS_CODE;
            let other = exception_name(word).map(|name| format!(". It could also be the start of a {name}"));
            let (name, other) = (status_name(word), other.unwrap_or_default());
            self.notes.push(format!(
                "the reply is one word, and is read as {name}, the status of a failed transaction{other}"
            ));
        }
    }
}
