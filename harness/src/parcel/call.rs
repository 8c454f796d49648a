//! Explains a transaction of which only the bytes are known: which method it is, and what is wrong with it.

use super::flags::{ONE_WAY, STATUS_CODE};
use super::reader::{Read, Reader, word_at};
use super::slips::{diagnose, is_about_token, is_symptom};
use super::status::status_name;
use super::{Decoded, Parcel, Transaction, decode_reply, decode_request, known, token};
use crate::idl::model::json::{arguments_to_json, to_json};
use crate::idl::model::{Decl, Interface, Method, Model, Type, TypeKind};
use crate::idl::value::Value;
use crate::rules::Finding;

/// What was seen of one transaction.
#[derive(Debug, Clone, Copy)]
pub struct Call<'a> {
    /// The qualified name of the interface that the target serves, where that is known. Otherwise the token decides.
    pub interface: Option<&'a str>,
    pub code: u32,
    pub flags: Option<u32>,
    pub request: Option<&'a Parcel>,
    pub reply: Option<Reply<'a>>,
}

#[derive(Debug, Clone, Copy)]
pub struct Reply<'a> {
    pub flags: u32,
    pub parcel: &'a Parcel,
}

/// Decodes a call against the model. One to an interface that the model lacks has no findings.
pub fn explain_call(model: &Model, call: Call) -> Transaction {
    let mut explained = Transaction { code: call.code, flags: call.flags, ..Transaction::default() };
    let descriptor = call.request.and_then(|request| {
        token::descriptor(&request.data, |name| model.interfaces().any(|(_, each)| each.descriptor == name))
    });
    let target = target(model, call, descriptor.as_deref());
    explained.interface = target.map(|(decl, _)| decl.name.clone()).or(descriptor.clone());
    match (built_in(call.code), target) {
        (None, Some((_, interface))) => explained.method_call(model, interface, call),
        (built_in, _) => {
            let descriptor = target.map(|(_, interface)| interface.descriptor.clone()).or(descriptor);
            explained.other_call(model, built_in, descriptor.as_deref(), call);
        }
    }
    if let Some(Reply { flags, parcel }) = call.reply
        && flags & STATUS_CODE != 0
    {
        let status = status_name(word_at(&parcel.data, 0).unwrap_or(0));
        let decoded =
            loosely(model, parcel, |reader| reader.word("status", "").map(|_| reader.show(&status)));
        explained.reply = Some((parcel.clone(), decoded));
        explained.answer = serde_json::Map::from_iter([("status".to_owned(), status.into())]);
    }
    explained.gather_findings();
    if let Some((decl, interface)) = target
        && let Some(method) = interface.method_with_code(call.code)
    {
        explained.known = known::differences(model, decl, method, &explained);
    }
    explained
}

/// The interface that is known to be served, or else the one that the request was most likely meant for.
fn target<'a>(model: &'a Model, call: Call, descriptor: Option<&str>) -> Option<(&'a Decl, &'a Interface)> {
    if let Some(name) = call.interface {
        return model.interfaces().find(|(decl, _)| decl.name == name);
    }
    let Some(descriptor) = descriptor else {
        let request = call.request?;
        return model.interfaces().find(|(_, interface)| {
            interface
                .method_with_code(call.code)
                .is_some_and(|method| fits(model, interface, method, request))
        });
    };
    let exact = model.interfaces().find(|(_, interface)| interface.descriptor == descriptor);
    // Two packages may each have an interface of one name, so only a package too few or too many is a near miss.
    let is_near =
        |decl: &Decl| decl.simple_name() == descriptor || descriptor.rsplit('.').next() == Some(&decl.name);
    exact.or_else(|| model.interfaces().find(|(decl, _)| is_near(decl)))
}

/// Whether the arguments are exactly the method's, whatever the token.
fn fits(model: &Model, interface: &Interface, method: &Method, request: &Parcel) -> bool {
    let mut reader = Reader::new(model, request);
    reader.run(|reader| reader.request(&interface.descriptor, &method.arguments, &Value::Null));
    reader.decoded.surely_fits()
}

/// Labels what `read` can tell of a parcel whose layout is not known.
fn loosely(model: &Model, parcel: &Parcel, read: impl FnOnce(&mut Reader) -> Read<()>) -> Decoded {
    let mut reader = Reader::new(model, parcel);
    reader.run(|reader| read(reader).map(|()| reader.uninterpreted(reader.left(), "", "not decoded")));
    reader.decoded.findings.retain(is_about_token);
    reader.decoded
}

/// The transactions of `IBinder.h`, and the two that the compiler adds to a versioned interface.
fn built_in(code: u32) -> Option<&'static str> {
    Some(match &code.to_be_bytes() {
        b"_PNG" => "pingBinder",
        b"_NTF" => "getInterfaceDescriptor",
        b"_DMP" => "dump",
        b"_CMD" => "shellCommand",
        b"_SPR" => "notifySystemPropertiesChanged",
        b"_EXT" => "getExtension",
        b"_PID" => "getDebugPid",
        [0, 0xff, 0xff, 0xff] => "getInterfaceVersion",
        [0, 0xff, 0xff, 0xfe] => "getInterfaceHash",
        _ => return None,
    })
}

impl Transaction {
    fn method_call(&mut self, model: &Model, interface: &Interface, call: Call) {
        let declared = interface.method_with_code(call.code);
        let mut request = declared
            .zip(call.request)
            .map(|(method, parcel)| decode_request(model, interface, method, parcel));
        let is_misfit = request.as_ref().is_none_or(|request| request.findings.iter().any(is_symptom));
        let mut meant: Vec<_> = match call.request {
            Some(parcel) if is_misfit && !parcel.data.is_empty() => {
                interface.methods.iter().filter(|method| fits(model, interface, method, parcel)).collect()
            }
            _ => Vec::new(),
        };
        meant.sort_by_key(|method| method.code.abs_diff(call.code));
        let Some(method) = declared else {
            self.findings.push(unknown_code(interface, call.code, &meant));
            self.other_call(model, None, Some(&interface.descriptor), call);
            return;
        };
        self.method = Some(method.name.clone());
        if let Some(request) = &mut request
            && !meant.is_empty()
        {
            self.findings.extend(wrong_code(method, &meant, request));
        }
        self.findings.extend(call.flags.and_then(|flags| wrong_flags(method, flags)));
        if let Some((parcel, decoded)) = call.request.zip(request) {
            self.args = arguments_to_json(model, method, &decoded.values);
            self.request = Some((parcel.clone(), decoded));
        }
        // A stub answers a one-way method that was sent as a blocking call with an empty reply.
        match call.reply {
            Some(Reply { parcel, .. }) if method.oneway => {
                self.reply = Some((parcel.clone(), loosely(model, parcel, |_| Ok(()))));
            }
            Some(Reply { parcel, .. }) => {
                self.keep_reply(model, Some(method), parcel, decode_reply(model, method, parcel))
            }
            None => {}
        }
    }

    /// A call that is not to a method of the model.
    fn other_call(&mut self, model: &Model, built_in: Option<&str>, descriptor: Option<&str>, call: Call) {
        self.method = built_in.map(str::to_owned);
        let result = match built_in {
            Some("getInterfaceVersion") => Some(Type::from(TypeKind::Int)),
            Some("getInterfaceHash") => Some(Type::from(TypeKind::String)),
            _ => None,
        };
        let descriptor = descriptor.filter(|_| built_in.is_none() || result.is_some());
        self.request = call.request.map(|parcel| {
            (
                parcel.clone(),
                loosely(model, parcel, |reader| descriptor.map_or(Ok(()), |name| reader.token(name))),
            )
        });
        let Some(Reply { parcel, .. }) = call.reply else { return };
        let decoded = match result {
            // A Java server without the method answers with nothing.
            Some(ty) if !parcel.data.is_empty() => {
                diagnose(model, parcel, &[], |reader| reader.reply(Some(&ty), &[], &Value::Null))
            }
            _ if built_in == Some("getInterfaceDescriptor") => loosely(model, parcel, |reader| {
                reader.string16("result").map(|name| reader.keep("result", name))
            }),
            _ => loosely(model, parcel, |_| Ok(())),
        };
        self.keep_reply(model, None, parcel, decoded);
    }

    fn keep_reply(&mut self, model: &Model, method: Option<&Method>, parcel: &Parcel, decoded: Decoded) {
        for (name, value) in decoded.values.entries() {
            let json = match (name.as_str(), method) {
                ("outs", Some(method)) => arguments_to_json(model, method, value).into(),
                ("result", Some(Method { result: Some(ty), .. })) => to_json(model, ty, value),
                _ => value.to_untyped_json(),
            };
            self.answer.insert(name.clone(), json);
        }
        self.reply = Some((parcel.clone(), decoded));
    }

    fn gather_findings(&mut self) {
        let of = |side: &Option<(Parcel, Decoded)>| {
            side.iter().flat_map(|(_, decoded)| decoded.findings.clone()).collect::<Vec<_>>()
        };
        self.findings.extend(of(&self.request));
        let in_reply =
            |finding: Finding| Finding { message: format!("in the reply, {}", finding.message), ..finding };
        self.findings.extend(of(&self.reply).into_iter().map(in_reply));
    }
}

/// The nearest few of the methods that a request fits.
fn candidates(code: u32, meant: &[&Method]) -> String {
    let names: Vec<_> =
        meant.iter().take(3).map(|method| format!("`{}` (code {})", method.name, method.code)).collect();
    let is_one_short = meant.first().is_some_and(|method| method.code.checked_sub(1) == Some(code));
    let cause =
        if is_one_short { ": codes count from 1, and inserting a method moves those below it" } else { "" };
    format!("the request fits {}{cause}", names.join(" and "))
}

fn unknown_code(interface: &Interface, code: u32, meant: &[&Method]) -> Finding {
    let mut message = format!("{} has no method with code {code}", interface.descriptor);
    if !meant.is_empty() {
        message += &format!("; {}", candidates(code, meant));
    } else if let Some(nearest) = interface.methods.iter().min_by_key(|method| method.code.abs_diff(code)) {
        message += &format!("; the nearest is `{}` (code {})", nearest.name, nearest.code);
    }
    Finding::new("unknown-code", message)
}

/// Where a slip already explains the request, the other method is only mentioned there.
fn wrong_code(method: &Method, meant: &[&Method], request: &mut Decoded) -> Option<Finding> {
    let candidates = candidates(method.code, meant);
    let symptom = request.findings.iter_mut().find(|finding| is_symptom(finding))?;
    if request.is_guessed {
        symptom.message += &format!(". Or the code is wrong: {candidates}");
        return None;
    }
    let message = format!("code {} is `{}`, but {candidates}", method.code, method.name);
    Some(Finding { rule: "wrong-code".to_owned(), message, ..symptom.clone() })
}

fn wrong_flags(method: &Method, flags: u32) -> Option<Finding> {
    let name = &method.name;
    match (method.oneway, flags & ONE_WAY != 0) {
        (true, false) => Some(Finding::new(
            "oneway-sent-blocking",
            format!(
                "`{name}` is oneway, but was sent as a blocking call, whose reply is empty: pass FLAG_ONEWAY"
            ),
        )),
        (false, true) => Some(Finding::new(
            "blocking-sent-oneway",
            format!(
                "`{name}` is not oneway, but was sent with FLAG_ONEWAY: its result and its errors are lost"
            ),
        )),
        _ => None,
    }
}
