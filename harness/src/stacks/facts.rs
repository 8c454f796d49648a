//! What the rest of the harness may know of a stack. Each stack's module states its own.

use super::{Backend, Stack};
use crate::error::Result;
use crate::toolchain::machine::Prerequisite;

pub struct Facts {
    /// As `--stacks` spells it.
    pub name: &'static str,
    pub backend: &'static dyn Backend,
    /// The stack whose part of an `aidl_interface`'s `backend` property applies. Soong's own four name themselves.
    pub in_soong: Stack,
    /// Whether its parcels are libbinder's `Parcel`. Where writers tie, such a stack is taken to be right.
    pub is_on_libbinder: bool,
    pub handwritten: Handwritten,
    /// The programs that it needs beyond those that every stack does.
    pub prerequisites: &'static [Prerequisite],
    /// A quick look at those programs, once they are known to be there.
    pub check_machine: fn() -> Result<()>,
}

/// How the user gives a stack the code of a parcelable that AIDL only declares.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Handwritten {
    /// The declaration's `cpp_header`.
    CppHeader,
    /// The declaration's `ndk_header`.
    NdkHeader,
    /// The class of its name. The peer makes samples of it by reflection.
    JavaClass,
    /// The declaration's `rust_type`, in a crate that names this Binder library. One that names none is for AOSP's.
    RustType { library: Option<&'static str> },
}

impl Facts {
    /// What holds for most stacks.
    pub const fn new(
        name: &'static str,
        backend: &'static dyn Backend,
        in_soong: Stack,
        handwritten: Handwritten,
    ) -> Self {
        Self {
            name,
            backend,
            in_soong,
            handwritten,
            is_on_libbinder: true,
            prerequisites: &[],
            check_machine: || Ok(()),
        }
    }
}
