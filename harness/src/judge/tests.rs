//! Each excuse and each traced fault covers the outcome that its cause predicts, and not the outcomes beside it.

use std::sync::LazyLock;

use serde_json::{Value as Json, json};

use super::decoded::DecodedCall;
use super::{Pairing, PairingRun, Status, Subject};
use crate::cases::{Case, Origin};
use crate::idl::aidl::model_of;
use crate::idl::answer::{Answer, ClientOutcome, Exception};
use crate::idl::model::Model;
use crate::idl::model::json::arguments_from_json;
use crate::idl::value::Value;
use crate::parcel::flags::STATUS_CODE;
use crate::parcel::status::{BAD_VALUE, NO_MEMORY, UNEXPECTED_NULL};
use crate::parcel::tests::parcel;
use crate::rules::Party;
use crate::rules::Rule::{self, *};
use crate::runtime::peer::Invocation;
use crate::runtime::recorder::{RecordedCall, Reply};
use crate::runtime::session::Observation;
use crate::stacks::Stack;
use crate::stacks::tests::{Cpp, Java, Ndk, Rsbinder, Rust};

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    model_of(&[
        "package demo; enum Tiny { OFF, ON }",
        "package demo; import demo.Tiny;
         interface IDemo {
             void text(String value);
             void texts(in String[] values);
             void maybe(in @nullable int[] values);
             void fill(out int[] values);
             void fillOrNot(out @nullable int[] values);
             void levels(in Tiny[2] levels, int after);
             void names(in String[2] names);
             void hold(IBinder binder);
             void maybeHold(@nullable IBinder binder);
             void raw(in FileDescriptor file);
             void pair(in Tiny[2] levels);
         }",
    ])
});

/// A made-up call. At first the client has sent nothing.
#[derive(Clone)]
struct Scripted {
    method: &'static str,
    case: Case,
    observation: Observation,
}

fn values(method: &str, json: &Json) -> Value {
    let method = MODEL.decl("demo.IDemo").interface().unwrap().method(method).unwrap();
    let entries = json.as_object().unwrap();
    match entries.iter().find(|(_, value)| value.is_null()) {
        Some((name, _)) => Value::record([(name.as_str(), Value::Null)]),
        None => arguments_from_json(&MODEL, method, json).unwrap(),
    }
}

fn returning(outs: Value) -> Answer {
    Answer::Return { result: Value::Null, outs }
}

fn call(method: &'static str, args: Json) -> Scripted {
    let (args, answer) = (values(method, &args), returning(Value::record([])));
    Scripted {
        method,
        case: Case { name: "case".into(), origin: Origin::Hazard, args, answer },
        observation: Default::default(),
    }
}

impl Scripted {
    fn answering(mut self, outs: Json) -> Self {
        self.case.answer = returning(values(self.method, &outs));
        self
    }

    fn sends(mut self, words: &str) -> Self {
        let code = MODEL.decl("demo.IDemo").interface().unwrap().method(self.method).unwrap().code;
        let request = Some(parcel(&format!("TOKEN {words}")));
        self.observation.calls = vec![RecordedCall { code, flags: Some(0), request, ..Default::default() }];
        self
    }

    fn runs(mut self, args: Json) -> Self {
        let (interface, method, args) =
            ("demo.IDemo".into(), self.method.into(), values(self.method, &args).into());
        self.observation.invocations = vec![Invocation { interface, method, args }];
        self.replies("0").gets(json!({}))
    }

    fn replies(mut self, words: &str) -> Self {
        self.observation.calls[0].reply = Some(Reply { flags: 0, parcel: parcel(words) });
        self
    }

    fn ends(mut self, outcome: ClientOutcome) -> Self {
        self.observation.outcome = outcome.into();
        self
    }

    fn gets(self, outs: Json) -> Self {
        let outs = if outs == json!({}) { Value::record([]) } else { values(self.method, &outs) };
        self.ends(ClientOutcome::Answered(returning(outs)))
    }

    fn fails(mut self, status: i32) -> Self {
        self.observation.calls[0].reply =
            Some(Reply { flags: STATUS_CODE, parcel: parcel(&status.to_string()) });
        self.ends(ClientOutcome::Failed { status: status.into(), message: String::new() })
    }

    fn throws(self, exception: i64, message: &str) -> Self {
        let thrown = Answer::Throw(Exception { exception, message: message.into(), code: 0 });
        self.replies(&format!("{exception} 0 0 0")).ends(ClientOutcome::Answered(thrown))
    }

    fn client_throws(self, message: &str) -> Self {
        self.ends(ClientOutcome::Failed { status: 0, message: message.into() })
    }

    /// The status and the first rule, or `None` if the case is not planned for this pairing.
    fn between(&self, client: Stack, server: Stack) -> Option<(Status, Rule)> {
        let decl = MODEL.decl("demo.IDemo");
        let subject = Subject::new(&MODEL, decl, decl.interface().unwrap().method(self.method).unwrap());
        let run =
            PairingRun { pairing: Pairing::typed(client, server), observation: self.observation.clone() };
        let result = super::case(subject, &self.case, &[run], &mut Default::default()).pop()?;
        Some((result.status, result.findings[0].rule))
    }

    /// The servers with which a Java client's call is a known difference.
    fn excused_servers(&self) -> Vec<Stack> {
        let is_known = |server: &Stack| self.between(Java, *server).unwrap().0 == Status::Known;
        [Cpp, Ndk, Rust, Java, Rsbinder].into_iter().filter(is_known).collect()
    }
}

fn known(rule: Rule) -> Option<(Status, Rule)> {
    Some((Status::Known, rule))
}

fn failed(rule: Rule) -> Option<(Status, Rule)> {
    Some((Status::Fail, rule))
}

#[test]
fn each_server_is_excused_only_its_own_refusal_of_null() {
    let text = call("text", json!({"value": null})).sends("-1");
    assert_eq!(text.clone().throws(-4, "").excused_servers(), [Cpp, Rust]);
    assert_eq!(text.clone().fails(UNEXPECTED_NULL).excused_servers(), [Ndk, Rsbinder]);
    assert_eq!(text.clone().fails(NO_MEMORY).excused_servers(), []);
    assert_eq!(text.clone().throws(-3, "").excused_servers(), []);
    assert_eq!(text.throws(-4, "").between(Java, Java), failed(MethodNotRun));
    assert_eq!(call("texts", json!({"values": null})).sends("-1").fails(NO_MEMORY).excused_servers(), [Ndk]);
    let levels = call("pair", json!({"levels": null})).sends("-1");
    assert_eq!(levels.fails(NO_MEMORY).excused_servers(), [Ndk]);
}

#[test]
fn a_client_is_excused_only_the_nulls_that_it_cannot_write() {
    let unsent = |method, name: &str| {
        call(method, json!({name: null})).client_throws("java.lang.NullPointerException")
    };
    assert_eq!(unsent("text", "value").between(Java, Java), failed(CallNotSent));
    assert_eq!(unsent("hold", "binder").between(Java, Cpp), failed(CallNotSent));
    assert_eq!(unsent("hold", "binder").between(Ndk, Cpp), known(NullForNonNull));
    assert_eq!(unsent("raw", "file").between(Java, Cpp), known(NullForNonNull));
}

#[test]
fn only_a_value_that_the_aidl_forbids_may_be_inexpressible() {
    let cannot = ClientOutcome::Inexpressible("no null".into());
    let forbidden = call("text", json!({"value": null})).ends(cannot.clone());
    assert_eq!(
        (forbidden.between(Rust, Cpp), forbidden.between(Java, Cpp)),
        (None, failed(ValueNotExpressible))
    );
    let allowed = call("fillOrNot", json!({"values": null})).answering(json!({"values": null})).ends(cannot);
    assert_eq!(allowed.between(Rust, Cpp), failed(ValueNotExpressible));
    let thrown = allowed.client_throws("java.lang.NullPointerException");
    assert_eq!(thrown.between(Java, Cpp), known(JavaOutArgumentCannotBeNull));
    assert_eq!(thrown.between(Cpp, Cpp), failed(CallNotSent));
}

#[test]
fn a_java_server_keeps_the_length_of_an_out_array_but_not_other_elements() {
    let passed = json!({"values": [0, 0, 0]});
    let resized = call("fill", passed.clone()).answering(json!({"values": [7, 8]})).sends("3").runs(passed);
    let giving = |words, got| resized.clone().replies(words).gets(json!({"values": got}));
    assert_eq!(giving("0 3 7 8 0", [7, 8, 0]).between(Cpp, Java), known(JavaOutArrayKeepsItsLength));
    assert_eq!(giving("0 3 7 8 0", [7, 8, 0]).between(Cpp, Rust), failed(ReplyDiffers));
    assert_eq!(giving("0 3 8 7 0", [8, 7, 0]).between(Cpp, Java), failed(ReplyDiffers));
    assert_eq!(giving("0 3 7 8 0", [7, 9, 0]).between(Cpp, Java), failed(ResultDiffers));
    let refusing = |message| resized.clone().replies("0 2 7 8").client_throws(message).between(Java, Cpp);
    assert_eq!(refusing("java.lang.RuntimeException: bad array lengths"), known(JavaOutArrayKeepsItsLength));
    assert_eq!(refusing("java.lang.IllegalStateException"), failed(ResultDiffers));
}

#[test]
fn a_lone_surrogate_is_dropped_or_refused_as_each_stack_does() {
    let lone = call("text", json!({"value": {"utf16": [97, 0xd800]}})).sends("2 x610000d8 0");
    assert_eq!(lone.clone().runs(json!({"value": "a"})).excused_servers(), [Cpp, Ndk, Rust]);
    assert_eq!(lone.clone().runs(json!({"value": "b"})).excused_servers(), []);
    assert_eq!(lone.clone().fails(BAD_VALUE).excused_servers(), [Rsbinder]);
    assert_eq!(lone.fails(NO_MEMORY).excused_servers(), []);
}

#[test]
fn widened_byte_enums_do_not_name_a_fault_in_a_later_argument() {
    let args = |after| json!({"levels": [1, 1], "after": after});
    let sending = |words, after| call("levels", args(5)).sends(words).runs(args(after));
    assert_eq!(sending("2 1 1 5", 5).between(Ndk, Ndk), failed(NdkWidensFixedByteEnumArray));
    assert_eq!(sending("2 1 1 6", 6).between(Ndk, Ndk), failed(RequestDiffers));
    assert_eq!(sending("2 1 1 5", 6).between(Ndk, Ndk), failed(RequestDiffers));
    assert_eq!(sending("2 1 1 5", 5).between(Cpp, Cpp), failed(RequestDiffers));
    let refused = call("levels", args(5)).sends("2 x01010000 5").fails(-libc::ENODATA);
    assert_eq!(refused.between(Cpp, Ndk), failed(NdkWidensFixedByteEnumArray));
    assert_eq!(refused.between(Cpp, Rust), failed(MethodNotRun));
}

#[test]
fn a_traced_fault_is_named_only_with_its_stack_and_its_symptom() {
    let names =
        |message| call("names", json!({"names": ["a", "b"]})).sends(r#"2 "a" "b""#).throws(-2, message);
    assert_eq!(
        names("Unknown type for fixed-size array").between(Cpp, Java),
        failed(JavaCannotParcelFixedStringArray)
    );
    assert_eq!(names("Unknown type for fixed-size array").between(Cpp, Rust), failed(MethodNotRun));
    assert_eq!(names("something else").between(Cpp, Java), failed(MethodNotRun));

    let empty = |got| call("maybe", json!({"values": []})).sends("0").runs(json!({"values": got}));
    assert_eq!(empty(Json::Null).between(Cpp, Rsbinder), failed(RsbinderReadsEmptyArrayAsNull));
    assert_eq!(empty(Json::Null).between(Cpp, Rust), failed(ArgumentDiffers));
    assert_eq!(empty(json!([1])).between(Cpp, Rsbinder), failed(ArgumentDiffers));

    let asking = |length: usize| {
        call("fill", json!({"values": vec![0; length]})).sends(&length.to_string()).fails(NO_MEMORY)
    };
    assert_eq!(asking(250_000).between(Java, Cpp), failed(OutArrayTooLong));
    assert_eq!(asking(250_000).between(Java, Rust), failed(MethodNotRun));
    assert_eq!(asking(3).between(Java, Cpp), failed(MethodNotRun));
}

#[test]
fn an_object_that_the_table_of_offsets_lacks_is_a_fault() {
    let binder = json!({"binder": {"binder": 1}});
    let mut sent = call("hold", binder.clone()).sends("x852a6273 275 8 0 16 0 12").runs(binder);
    assert_eq!(sent.between(Cpp, Cpp), failed(RequestDiffers));
    let decoded = |call: &RecordedCall| {
        let read = DecodedCall::new(&MODEL, call, &Party::Program("client".into()), None);
        Vec::from_iter(read.findings.iter().map(|finding| finding.rule))
    };
    let recorded = &mut sent.observation.calls[0];
    recorded.caller = 1;
    assert_eq!(decoded(recorded), [WrongObjectTable]);
    recorded.request.as_mut().unwrap().objects = vec![40];
    assert_eq!(decoded(recorded), []);
}

#[test]
fn a_wrong_oneway_flag_is_one_mistake_under_either_name() {
    let mut oneway = call("text", json!({"value": ""})).sends("0 0").runs(json!({"value": ""}));
    oneway.observation.calls[0].flags = Some(1);
    assert_eq!(oneway.between(Cpp, Cpp), failed(WrongFlags));
    let client = Party::Program("client".into());
    let finding = DecodedCall::new(&MODEL, &oneway.observation.calls[0], &client, None).findings.remove(0);
    assert_eq!(
        (finding.rule, finding.accepted_as()),
        (BlockingSentOneway, vec![WrongFlags, BlockingSentOneway])
    );
}

#[test]
fn a_method_may_run_only_once() {
    let mut twice = call("text", json!({"value": ""})).sends("0 0").runs(json!({"value": ""}));
    twice.observation.invocations.extend_from_within(..);
    assert_eq!(twice.between(Cpp, Cpp), failed(MethodRanTwice));
}

#[test]
fn a_program_may_write_a_null_binder_as_rsbinder_does_and_its_exception_is_compared_whole() {
    let ends = [Party::Program("client".into()), Party::Server(Cpp)];
    let judged = |ends: &[Party; 2], call: &Scripted, reference: Option<&PairingRun>| {
        let decoded = DecodedCall::new(&MODEL, &call.observation.calls[0], &ends[0], None);
        let result =
            super::program_call::judge(Default::default(), ends, &decoded, &call.observation, reference);
        (result.status, result.findings.first().map(|finding| finding.rule))
    };
    let null = json!({"binder": null});
    let with_flags = |flags| {
        call("maybeHold", null.clone()).sends(&format!("x852a6273 {flags} 0 0 0 0 0")).runs(null.clone())
    };
    let reference = PairingRun { pairing: Pairing::typed(Cpp, Cpp), observation: with_flags(19).observation };
    assert_eq!(
        judged(&ends, &with_flags(0), Some(&reference)),
        (Status::Known, Some(RsbinderNullBinderFlags))
    );
    assert_eq!(judged(&ends, &with_flags(1), Some(&reference)), (Status::Known, Some(IgnoredWordDiffers)));

    let ends = [Party::Client(Cpp), Party::Program("server".into())];
    let getting = |message| call("text", json!({"value": ""})).sends("0 0").throws(-5, message);
    assert_eq!(judged(&ends, &getting(""), None), (Status::Pass, None));
    assert_eq!(judged(&ends, &getting("other"), None), (Status::Fail, Some(ResultDiffers)));
}
