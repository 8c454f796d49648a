//! The facts behind a finding. Decisions are made on these, and never on a finding's words.

use std::path::PathBuf;
use std::sync::Arc;

use super::{ClassEvidence, Finding, Location, Misfit, ParcelCall, Rule};
use crate::idl::answer::{Answer, ClientOutcome};
use crate::idl::model::{Method, Stack};
use crate::idl::value::Value;

#[derive(Debug, Clone, PartialEq)]
pub enum Evidence {
    /// A finding that was read from a saved report, with the two facts by which reports group findings.
    Saved {
        message: String,
        parcelable: Option<String>,
        is_not_tried: bool,
    },
    Parcel(Misfit),
    /// A catalogued difference that bytes show. The rule says which; `detail` is the header or the name involved.
    Difference {
        detail: String,
    },
    OutLength {
        passed: usize,
        returned: Option<usize>,
    },

    // The client's request.
    WrongCode {
        client: Party,
        sent: u32,
        owner: Option<String>,
        meant: MethodCode,
    },
    /// `fitting` are the methods whose arguments the request holds, nearest code first.
    RequestOfAnotherMethod {
        called: MethodCode,
        fitting: Vec<MethodCode>,
    },
    UnknownCode {
        descriptor: String,
        code: u32,
        fitting: Vec<MethodCode>,
        nearest: Option<MethodCode>,
    },
    /// No code was given. `near` are the methods that the call would fit but for one mistake.
    NoMethodFits {
        interface: Option<String>,
        near: Vec<MethodCode>,
    },
    UnlistedCall {
        client: Party,
        called: MethodCode,
    },
    /// The call's `FLAG_ONEWAY` is the opposite of `is_oneway`, which is the method's.
    OnewayFlag {
        client: Party,
        method: String,
        is_oneway: bool,
    },
    NoClearFlag(Party),
    /// The server refused a token with this descriptor, or a request without a token.
    TokenRefused(Option<String>),
    NotSent {
        client: Party,
        outcome: Arc<ClientOutcome>,
    },
    NeverCalled {
        client: Party,
        service: String,
        method: Option<String>,
    },
    Wrote(Party, Written),
    NotDelivered {
        loss: super::Loss,
        has_program: bool,
    },

    // The server's method, and the way back.
    NotRun {
        ends: [Party; 2],
        method: String,
        is_oneway: bool,
        has_result: bool,
        outcome: Arc<ClientOutcome>,
    },
    ValidCallFailed {
        server: Party,
        method: String,
        status: i32,
    },
    Ran {
        server: Party,
        ran: Vec<String>,
        meant: String,
    },
    NotPrinted {
        server: Party,
        method: String,
        printed: String,
        expected: String,
    },
    Got(Party, Mismatch),
    CannotAnswer {
        server: Party,
        why: String,
    },
    FailedAfterRunning(Party),
    /// `expected` is `None` for a one-way call.
    OtherOutcome {
        client: Party,
        got: Arc<ClientOutcome>,
        expected: Option<Answer>,
    },
    RefusalIgnored {
        ends: [Party; 2],
        outcome: Arc<ClientOutcome>,
    },
    /// `name` is that of a stack or of a program.
    PeerFailed {
        name: String,
        failure: PeerFailure,
        report: Option<SanitizerReport>,
    },
    Sanitized {
        program: String,
        report: SanitizerReport,
    },
    /// A server of an earlier version lacks the method, or this member of a union.
    NotInVersion {
        server: Party,
        version: i32,
        name: String,
    },
    /// It answered a call of a method that the version which it reports does not have.
    AnsweredBeyondVersion {
        server: Party,
        version: i32,
        method: String,
    },
    Probe {
        method: &'static str,
        case: &'static str,
        fault: ProbeFault,
    },
    FilesKept {
        peer: String,
        files: usize,
        interface: String,
        method: String,
        case: String,
    },

    // The rules of a device.
    Device(super::DeviceFault),
    OtherRelease(super::OtherRelease),

    // Constants and defaults.
    NotReported(Stack, Arc<ClientOutcome>),
    Compiled(Stack, Mismatch),
    FieldStartsNull(Stack),
    /// `shared` is the layout of the `@FixedSize` type `name` in a message queue.
    InMemory {
        stack: Stack,
        name: String,
        actual: MemoryLayout,
        shared: MemoryLayout,
    },

    // Hand-written parcelables, and what a stack cannot build.
    /// `writer` is `None` for a sample from the configuration.
    Reparcelled {
        name: String,
        writer: Option<Stack>,
        reader: Stack,
        cause: Option<LayoutCause>,
        reading: Reading,
    },
    Class(ClassEvidence),
    LacksReader {
        stack: Stack,
        name: String,
        only_for_outs: bool,
        quote: String,
    },
    /// `ends` are the older release's stack and the newer one's. `call` is the user's call in which they differ.
    FrameworkLayout {
        name: String,
        ends: [Stack; 2],
        call: Option<String>,
    },
    AwaitsRepair {
        stack: Stack,
        name: String,
    },
    NoSample {
        name: String,
        is_framework: bool,
        why: Option<Reading>,
    },
    NotBuilt {
        stack: Stack,
        reason: String,
    },

    // What was planned and not checked.
    NotTried,
    /// An app's process ended because it needed something that only a device or its own build has.
    NotOnHost {
        program: String,
        what: String,
    },
    /// No call of these methods gave the client an object of the server's.
    NoObject {
        server: Party,
        interface: String,
        methods: Vec<String>,
    },
    /// The server reports a version whose AIDL the project does not have.
    VersionUnknown {
        server: Party,
        version: i32,
    },
    NoRealValues {
        has_stacks: bool,
    },
    Unchecked {
        interface: String,
        method: String,
        reason: String,
    },

    // The configuration and the snapshots.
    PinMoved {
        pinned: u32,
        owner: Option<String>,
        method: MethodCode,
    },
    PinnedMethodGone {
        interface: String,
        method: MethodCode,
    },
    /// `change` is what `compat` says of the copy as the old version and the library as the new.
    StaleCopy {
        name: String,
        library: String,
        change: String,
    },
    /// `element` is a library, or a class or a method in one.
    NotCompared {
        element: String,
        reason: String,
    },
    StaleAcceptance {
        pattern: String,
        rule: Option<String>,
    },
    /// The rule says what is wrong with the snapshot. `remedy` is the command that writes it.
    Snapshot {
        name: String,
        file: PathBuf,
        differences: String,
        remedy: String,
    },
}

/// What was learnt about a finding after it was made.
#[derive(Debug, Clone, PartialEq)]
pub enum Note {
    InReply,
    /// The same mistake in this other field would make the parcel fit too.
    OrInField(String),
    /// What a reader stumbles over, which may lie far behind the mistake.
    ReadAsDeclared(Box<Finding>),
    OrWrongCode {
        code: u32,
        fitting: Vec<MethodCode>,
    },
    /// A catalogued difference that may be the cause.
    See(Rule),
    BlamedByOtherPairings(Party),
    /// The call of the Java class at the place where it and another stack's code disagree.
    JavasCall(Box<ParcelCall>),
    /// The same code ran on a 32-bit and on a 64-bit CPU.
    WidthsDiffer,
    WorksOnAnotherRelease {
        failing: Stack,
        working: Stack,
    },
    /// The call of a C++ type at the place of a disagreement. `is_last` says that the type's code ended before that place.
    NativeCall {
        stack: Stack,
        call: Box<ParcelCall>,
        is_last: bool,
    },
    WrongDescriptor {
        stack: Stack,
        interface: String,
        descriptor: Value,
    },
}

/// One end of a call.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Party {
    Client(Stack),
    RawCaller(Stack),
    Server(Stack),
    /// A user's program, by name.
    Program(Arc<str>),
}

impl Party {
    /// `None` for a user's program, which tells the harness nothing of what it read.
    pub fn stack(&self) -> Option<Stack> {
        match self {
            Self::Client(stack) | Self::RawCaller(stack) | Self::Server(stack) => Some(*stack),
            Self::Program(_) => None,
        }
    }

    /// The name of its row or column in the grid.
    pub fn name(&self) -> &str {
        match self {
            Self::Client(stack) | Self::RawCaller(stack) | Self::Server(stack) => stack.name(),
            Self::Program(name) => name,
        }
    }

    /// What titles a parcel that it wrote.
    pub fn as_writer(&self) -> &str {
        if matches!(self, Self::RawCaller(_)) { "raw" } else { self.name() }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct MethodCode {
    pub name: String,
    pub code: u32,
}

impl From<&Method> for MethodCode {
    fn from(method: &Method) -> Self {
        Self { name: method.name.clone(), code: method.code }
    }
}

/// The first place where two values differ.
#[derive(Debug, Clone, PartialEq)]
pub struct Mismatch {
    /// Such as `state.colors[2]`.
    pub field: String,
    pub expected: Operand,
    pub actual: Operand,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Operand {
    Missing,
    Value(Value),
    /// A value with the names that its type gives it, such as an enum member's.
    Named(serde_json::Value),
    /// The length of an `out` array.
    Length(usize),
}

/// What is wrong with a parcel that a known writer wrote.
#[derive(Debug, Clone, PartialEq)]
pub enum Written {
    Malformed(Box<Finding>),
    OtherValue(Mismatch),
    OtherAnswer {
        written: Answer,
        expected: Answer,
    },
    /// What the differing bytes mean in this parcel and in that of `reference`.
    OtherBytes {
        title: String,
        meanings: [Option<String>; 2],
        reference: Party,
    },
}

/// How a call that every Binder object answers went wrong.
#[derive(Debug, Clone, PartialEq)]
pub enum ProbeFault {
    Ran(String),
    Gave(Mismatch),
    Ended(Arc<ClientOutcome>),
}

/// A process that crashed or hung during a call.
#[derive(Debug, Clone, PartialEq)]
pub struct PeerFailure {
    pub role: Role,
    pub kind: FailureKind,
    pub last_output: String,
    /// It happened in an earlier call, so this one was not tried.
    pub is_earlier: bool,
}

/// What a sanitizer said before it ended a program.
#[derive(Debug, Clone, PartialEq)]
pub struct SanitizerReport {
    /// Such as "heap-use-after-free".
    pub error: String,
    /// The frames in the user's files: first those of the error, then by title those that freed or allocated the memory.
    pub stacks: Vec<(String, Vec<Frame>)>,
    /// The innermost of the error's frames.
    pub location: Option<Location>,
    /// What the program itself had printed.
    pub output_before: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Frame {
    pub function: String,
    pub location: Location,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Client,
    Server,
    ServiceManager,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum FailureKind {
    /// With how it ended: "was killed by SIGSEGV".
    Ended(String),
    NeverRegistered {
        service: String,
        end: String,
    },
    Hung,
    /// By a signal such as SIGSTOP. Unlike a hang, that says nothing about the method.
    Stopped,
}

/// What a stack made of the bytes of a hand-written parcelable, which it was asked to read and write back.
#[derive(Debug, Clone, PartialEq)]
pub enum Reading {
    Same,
    Differs {
        read: usize,
        of: usize,
        written_back: Vec<u8>,
    },
    /// With the peer's own words.
    Failed(String),
    /// The peer crashed or hung.
    Fatal(Box<Finding>),
}

/// How the writer and the reader of a hand-written parcelable disagree. Values go by their field or offset.
#[derive(Debug, Clone, PartialEq)]
pub enum LayoutCause {
    Encoding { value: String, written: &'static str, read: &'static str },
    MarkerNotRead { before: String },
    MarkerNotWritten { before: String },
    FieldNotRead(String),
    FieldNotWritten { field: Option<String>, read: &'static str, before: String },
    Order { early: String, late: String },
    HighHalfLost(String),
    CharSign { value: String, written: i32, read: i32 },
}

/// How a type lies in memory, in bytes.
#[derive(Debug, Clone, PartialEq)]
pub struct MemoryLayout {
    pub size: usize,
    pub alignment: usize,
    /// By field, in the order of the AIDL.
    pub offsets: Vec<(String, usize)>,
}

impl MemoryLayout {
    /// The first field that `other` has elsewhere, with its offset here and there.
    pub fn first_moved(&self, other: &Self) -> Option<(&str, usize, usize)> {
        let pairs = self.offsets.iter().zip(&other.offsets);
        pairs
            .map(|((name, here), (_, there))| (name.as_str(), *here, *there))
            .find(|(_, here, there)| here != there)
    }
}

/// An edit of the AIDL that `compat` found. Its rule says what kind of thing was edited, and how.
#[derive(Debug, Clone)]
pub enum Edit {
    /// The rule says all but the name.
    Of(String),
    Changed {
        name: String,
        old: String,
        new: String,
    },
    Added {
        name: String,
        number: i64,
    },
    Swapped(String, String),
    Moved(Shift),
}

/// A member whose code, position, tag or value has changed.
#[derive(Debug, Clone)]
pub struct Shift {
    pub name: String,
    pub old: i64,
    pub new: i64,
}
