//! The five stacks' peers for `fixtures/differences`, started once, and short words for what each of them did.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde_json::Value as Json;

use crate::base::tool;
use crate::cases::{Answer, Generator, Samples};
use crate::idl::aidl;
use crate::idl::answer::ClientOutcome;
use crate::idl::model::json::{arguments_from_json, arguments_to_json, to_json};
use crate::idl::model::{Decl, DeclKind, Method, Model, Version};
use crate::idl::value::Value;
use crate::judge::decoded::DecodedCall;
use crate::parcel::status::{exception_name, status_name};
use crate::platform::Toolchain;
use crate::project;
use crate::rules::Party;
use crate::runtime::peer::Invocation;
use crate::runtime::recorder::RecordedCall;
use crate::runtime::session::{Observation, PeerId, Session};
use crate::runtime::world::Driver;
use crate::stacks::build::build_peer;
use crate::stacks::{BuildOptions, Stack, StubEdit, raw};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures");

/// A client and a server of one build.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Build {
    Plain(Stack),
    /// `IOdd` alone, without `added`, and edited by `fixtures/oddities`. There is one for cpp, ndk and java.
    Odd(Stack),
    /// `IOdd` alone, as a frozen version.
    VersionedJava,
}

impl From<Stack> for Build {
    fn from(stack: Stack) -> Self {
        Self::Plain(stack)
    }
}

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    project::load(&[format!("{FIXTURES}/differences").into()], &[]).unwrap().units.remove(0).model
});

struct Bench {
    session: Session<'static>,
    clients: BTreeMap<Build, PeerId>,
    servers: BTreeMap<Build, PeerId>,
    raw: PeerId,
}

fn bench() -> MutexGuard<'static, Bench> {
    static TOOLCHAIN: LazyLock<Toolchain> = LazyLock::new(|| Toolchain::open().unwrap());
    static BENCH: LazyLock<Mutex<Bench>> = LazyLock::new(|| Mutex::new(Bench::build(&TOOLCHAIN)));
    BENCH.lock().unwrap_or_else(PoisonError::into_inner)
}

fn fixture(path: &str) -> String {
    std::fs::read_to_string(format!("{FIXTURES}/{path}")).unwrap()
}

impl Build {
    fn recipe(self) -> (Stack, Model, Vec<StubEdit>) {
        let odd = fixture("differences/differences/IOdd.aidl");
        match self {
            Self::Plain(stack) => (stack, MODEL.clone(), Vec::new()),
            Self::Odd(stack) => {
                // Builds are keyed by the command, so it holds the files' text and not their names.
                let feeding = |command, file| format!("{command} <<'END'\n{}END\n", fixture(file));
                let command = if stack == Stack::Java {
                    feeding("sed -i -f - stubs/differences/IOdd.java", "oddities/java.sed")
                        + &feeding("cat > stubs/differences/Oddities.java", "oddities/Oddities.java")
                } else {
                    feeding("sed -i -f - stubs/differences/IOdd.cpp", "oddities/native.sed")
                };
                let model = aidl::model_of(&[&odd.replace("int added();", "")]);
                (stack, model, vec![StubEdit { stack, command }])
            }
            Self::VersionedJava => {
                let mut model = aidl::model_of(&[&odd]);
                for decl in model.decls.values_mut() {
                    if let DeclKind::Interface(interface) = &mut decl.kind {
                        interface.version = Some(Arc::new(Version { number: 2, hash: "0".repeat(40) }));
                    }
                }
                (Stack::Java, model, Vec::new())
            }
        }
    }
}

impl Bench {
    fn build(toolchain: &'static Toolchain) -> Self {
        let others = [Stack::Cpp, Stack::Ndk, Stack::Java].map(Build::Odd);
        let builds = Stack::ALL.iter().copied().map(Build::Plain).chain(others).chain([Build::VersionedJava]);
        let peers = tool::side_by_side(builds, |build| {
            let (stack, model, edits) = build.recipe();
            Ok((
                build,
                build_peer(toolchain, &BuildOptions { edits, ..BuildOptions::default() }, stack, &model)?,
            ))
        });
        let mut session = Session::new(toolchain, Driver::Embedded, Duration::from_secs(60));
        let (mut clients, mut servers) = (BTreeMap::new(), BTreeMap::new());
        for (build, peer) in peers.unwrap() {
            let name = format!("{build:?}");
            clients.insert(build, session.add_client(&name, peer.launch.clone()));
            if build != Build::VersionedJava {
                let served = peer.model.interfaces().map(|(decl, _)| decl.name.clone()).collect();
                servers.insert(build, session.add_server(&name, peer.launch, served));
            }
        }
        let raw = session.add_client("raw", raw::launch(toolchain).unwrap());
        Self { session, clients, servers, raw }
    }
}

/// A call that is yet to be made. The fixture's methods all have names of their own.
#[derive(Clone)]
pub struct PlannedCall {
    decl: &'static Decl,
    method: &'static Method,
    args: Value,
    answer: Answer,
    /// For the raw caller, where they are not those of `args`.
    steps: Option<Vec<(&'static str, Value)>>,
    code: u32,
}

/// A call of `method` with `args`, which the server answers as in the `typical` case.
pub fn call(method: &str, args: Json) -> PlannedCall {
    let call = by_hand(method, []);
    PlannedCall { args: arguments_from_json(&MODEL, call.method, &args).unwrap(), steps: None, ..call }
}

/// A request for `method` with `steps` of the raw caller behind its token.
pub fn by_hand(method: &str, steps: impl IntoIterator<Item = (&'static str, Value)>) -> PlannedCall {
    let (decl, method) =
        MODEL.interfaces().find_map(|(decl, each)| Some((decl, each.method(method)?))).unwrap();
    let answer = Generator { model: &MODEL, samples: &Samples::new() }.typical(method).answer;
    let token = ("writeInterfaceToken", decl.name.as_str().into());
    let steps = Some([token].into_iter().chain(steps).collect());
    PlannedCall { decl, method, args: Value::record([]), answer, steps, code: method.code }
}

/// A request for `method` that has `words` behind its token.
pub fn words(method: &str, words: &[i64]) -> PlannedCall {
    by_hand(method, words.iter().map(|word| ("writeInt32", Value::Int(*word))))
}

/// `client` sends `server` a token alone, which names another interface.
pub fn wrong_token(client: Stack, server: Stack) -> Made {
    let PlannedCall { decl, method, answer, code, .. } = by_hand("nothing", []);
    let Bench { session, clients, servers, .. } = &mut *bench();
    let (client, server) = (clients[&client.into()], servers[&server.into()]);
    let command = Value::record([
        ("op", "transact".into()),
        ("service", session.service(server, &decl.name).unwrap().as_str().into()),
        ("code", Value::Int(code.into())),
        ("token", "other".into()),
    ]);
    Made {
        decl,
        method,
        observation: session.exchange(client, server, &command, &|_| answer.clone()).unwrap(),
    }
}

impl PlannedCall {
    /// With `header` in place of the three words that come before the token's descriptor.
    pub fn with_token(mut self, header: &[i32], descriptor: &str) -> Self {
        let header = header.iter().map(|word| ("writeInt32", Value::Int((*word).into())));
        self.steps.as_mut().unwrap().splice(..1, header.chain([("writeString16", descriptor.into())]));
        self
    }

    pub fn with_code(self, code: u32) -> Self {
        Self { code, ..self }
    }

    /// With an argument that JSON is too slow or too shallow for.
    pub fn passing(self, name: &str, value: Value) -> Self {
        Self { args: Value::record([(name, value)]), steps: None, ..self }
    }

    pub fn answered(self, answer: Answer) -> Self {
        Self { answer, ..self }
    }

    pub fn returning(self, result: Value) -> Self {
        self.answered(Answer::Return { result, outs: Value::record([]) })
    }

    pub fn filling(self, name: &str, value: Value) -> Self {
        self.answered(Answer::Return { result: Value::Null, outs: Value::record([(name, value)]) })
    }

    pub fn between(&self, client: impl Into<Build>, server: impl Into<Build>) -> Made {
        self.make(Some(client.into()), server.into())
    }

    /// From the raw caller.
    pub fn to(&self, server: impl Into<Build>) -> Made {
        self.make(None, server.into())
    }

    fn make(&self, client: Option<Build>, server: Build) -> Made {
        let Bench { session, clients, servers, raw } = &mut *bench();
        let service = session.service(servers[&server], &self.decl.name).unwrap();
        let command = match (client, &self.steps) {
            (Some(_), _) => Value::record([
                ("op", "call".into()),
                ("service", service.as_str().into()),
                ("interface", self.decl.name.as_str().into()),
                ("method", self.method.name.as_str().into()),
                ("args", self.args.clone()),
            ]),
            (None, None) => raw::command(&MODEL, self.decl, self.method, &service, &self.args),
            (None, Some(steps)) => Value::record([
                ("op", "raw".into()),
                ("service", service.as_str().into()),
                ("code", Value::Int(self.code.into())),
                ("flags", Value::Int(self.method.oneway.into())),
                ("steps", Value::record(steps.clone())),
            ]),
        };
        let client = client.map_or(*raw, |client| clients[&client]);
        let answer = |_: &Invocation| self.answer.clone();
        let observation = session.exchange(client, servers[&server], &command, &answer).unwrap();
        assert!(observation.failure.is_none(), "{server:?}: {:?}", observation.failure);
        Made { decl: self.decl, method: self.method, observation }
    }
}

pub struct Made {
    decl: &'static Decl,
    method: &'static Method,
    pub observation: Observation,
}

impl Made {
    /// What the server did: "runs {…}", "throws …" in its reply, or "fails …" the transaction.
    pub fn served(&self) -> String {
        match self.observation.invocations.first() {
            Some(ran) => format!("runs {}", Json::from(arguments_to_json(&MODEL, self.method, &ran.args))),
            None => self.verdict(),
        }
    }

    /// As [`Self::served`], without the values.
    pub fn verdict(&self) -> String {
        match (&self.observation.invocations[..], &self.recorded().reply) {
            ([_, ..], _) => "runs".to_owned(),
            (_, None) => "is silent".to_owned(),
            (_, Some(reply)) => {
                let first = i32::from_le_bytes(*reply.parcel.data.first_chunk().unwrap());
                match exception_name(first).filter(|_| self.recorded().status().is_none()) {
                    Some(name) => format!("throws {name}"),
                    None => format!("fails {}", status_name(first)),
                }
            }
        }
    }

    /// What the caller got: "gets …", "catches …" from the reply, or "fails …" with a status or a Java class.
    pub fn got(&self) -> String {
        match (*self.observation.outcome).clone() {
            ClientOutcome::Answered(Answer::Return { result, outs }) => match &self.method.result {
                Some(ty) => format!("gets {}", to_json(&MODEL, ty, &result)),
                None => format!("gets {}", Json::from(arguments_to_json(&MODEL, self.method, &outs))),
            },
            ClientOutcome::Answered(Answer::Throw(thrown)) => {
                format!("catches {}", exception_name(thrown.exception as i32).unwrap())
            }
            ClientOutcome::Failed { status: 0, message } => {
                format!("fails {}", message.split(':').next().unwrap().rsplit('.').next().unwrap())
            }
            ClientOutcome::Failed { status, .. } => format!("fails {}", status_name(status as i32)),
            ClientOutcome::Inexpressible(_) => "cannot say it".to_owned(),
            other => panic!("{other:?}"),
        }
    }

    /// The request behind its token, as words in hex.
    pub fn arguments(&self) -> String {
        let token = 16 + (2 * self.decl.name.len() + 2).next_multiple_of(4);
        in_words(&self.recorded().request.as_ref().unwrap().data[token..])
    }

    pub fn reply(&self) -> String {
        in_words(&self.recorded().reply.as_ref().unwrap().parcel.data)
    }

    /// The rules that `run` and `decode` name for this transaction, but for those about flags.
    pub fn rules(&self) -> Vec<String> {
        self.rules_with(None)
    }

    pub fn rules_with(&self, flags: Option<u32>) -> Vec<String> {
        let call = RecordedCall { flags, ..self.recorded().clone() };
        let read = DecodedCall::new(&MODEL, &call, &Party::Program("client".into()), Some(&self.decl.name));
        read.findings.into_iter().chain(read.known).map(|finding| finding.rule.to_string()).collect()
    }

    pub fn recorded(&self) -> &RecordedCall {
        self.observation.call().unwrap()
    }
}

fn in_words(bytes: &[u8]) -> String {
    let words = bytes.as_chunks().0.iter().map(|word| format!("{:x}", u32::from_le_bytes(*word)));
    words.collect::<Vec<_>>().join(" ")
}

/// Asserts what each stack does. A line of `expected` is "cpp rust: words", or "all: words".
#[track_caller]
pub fn assert_each(does: impl Fn(Stack) -> String, expected: &[&str]) {
    let mut groups: Vec<(Vec<&str>, String)> = Vec::new();
    for &stack in Stack::ALL {
        let did = does(stack);
        match groups.iter_mut().find(|(_, other)| *other == did) {
            Some((stacks, _)) => stacks.push(stack.name()),
            None => groups.push((vec![stack.name()], did)),
        }
    }
    let line = |(stacks, did): &(Vec<&str>, String)| {
        format!("{}: {did}", if groups.len() == 1 { "all".to_owned() } else { stacks.join(" ") })
    };
    assert_eq!(groups.iter().map(line).collect::<Vec<_>>(), expected);
}
