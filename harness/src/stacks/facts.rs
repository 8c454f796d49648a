//! What the rest of the harness may know of a stack. Each stack's module states its own.

use std::sync::OnceLock;

use super::backend::Backend;
use super::support::Support;
use crate::base::error::Result;
use crate::idl::aidl::Language;
use crate::platform::cpu::Cpu;
use crate::platform::machine::Prerequisite;
use crate::platform::release::Release;
use crate::rules::Rule;

/// A stack's entry in the registry.
pub struct Facts {
    /// As `--stacks` spells it.
    pub name: &'static str,
    /// Its generator and runtime, for `--help`.
    pub description: &'static str,
    /// Whether it runs when the user names no stacks.
    pub is_default: bool,
    pub release: &'static Release,
    pub cpu: Cpu,
    pub backend: &'static dyn Backend,
    /// Its language, which is also the part of an `aidl_interface`'s `backend` property that enables it.
    pub in_soong: Language,
    /// Whether its parcels are libbinder's `Parcel`. Where writers tie, such a stack is taken to be right.
    pub is_on_libbinder: bool,
    /// Whether AOSP's `aidl` generates its stubs.
    pub has_aosp_generator: bool,
    /// Whether the raw caller is built on this stack's runtime, and so is reported under its name.
    pub has_raw_caller: bool,
    pub version_option: Option<VersionOption>,
    /// Set for a `[[stack]]` of the configuration. It holds what its peer supports, once that has been asked.
    pub external: Option<&'static OnceLock<Result<Support>>>,
    pub handwritten: Handwritten,
    pub quirks: &'static [Quirk],
    /// The catalogued differences and faults that were traced to this stack's source. The judge gives a finding
    /// one of these rules only if the stack at fault lists it.
    pub shows: &'static [Rule],
    /// The programs that it needs beyond those that every stack does.
    pub prerequisites: &'static [Prerequisite],
    /// A quick check of those programs' versions, once they are known to be installed.
    pub check_machine: fn(&Release) -> Result<()>,
}

/// The option `--NAME VERSION|DIR`, with which the user chooses the version of the runtime of the stack `NAME`.
#[derive(Clone, Copy)]
pub struct VersionOption {
    pub help: &'static str,
    pub verify: fn(&str) -> Result<()>,
}

/// How the user gives a stack the code of a parcelable that AIDL only declares.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Handwritten {
    /// The declaration's `cpp_header`.
    CppHeader,
    /// The declaration's `ndk_header`.
    NdkHeader,
    /// The class of its name. The peer makes samples of it by reflection.
    JavaClass,
    /// The declaration's `rust_type`, in a crate that names this Binder library. One that names none is for AOSP's.
    RustType { library: Option<&'static str> },
    /// There is no way.
    None,
}

/// The cause of catalogued differences. The judge excuses those only where a stack has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quirk {
    /// Any reference may be null and is null by default, text may hold lone surrogates, and an `out` argument stays the
    /// caller's own object.
    JavaObjects,
    /// The stack fails a call whose string has a lone surrogate. libutils drops the surrogate instead.
    RefusesLoneSurrogates,
    /// Its server answers an unexpected null with a NullPointerException. Other native servers fail the transaction
    /// with `UNEXPECTED_NULL`.
    ThrowsOnNull,
    /// It reports a null array of strings, parcelables or arrays as `NO_MEMORY` (`AParcel_readStringArray`).
    NoMemoryForNullArrays,
    /// A `@FixedSize` type is a class with virtual functions.
    FixedSizeHasVtable,
    /// A `@FixedSize` type has whatever layout the compiler chooses.
    FixedSizeIsReordered,
    /// It writes the token and the stability word of its own release, whatever the world's.
    HasOneWireFormat,
}

impl Facts {
    /// What holds for most stacks.
    pub const fn new(
        name: &'static str,
        backend: &'static dyn Backend,
        in_soong: Language,
        handwritten: Handwritten,
    ) -> Self {
        Self {
            name,
            description: "",
            is_default: true,
            release: Release::DEFAULT,
            cpu: Cpu::HOST,
            backend,
            in_soong,
            handwritten,
            is_on_libbinder: true,
            has_aosp_generator: true,
            has_raw_caller: false,
            version_option: None,
            external: None,
            quirks: &[],
            shows: &[],
            prerequisites: &[],
            check_machine: |_| Ok(()),
        }
    }
}
