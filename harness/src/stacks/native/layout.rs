//! Where `aidl` puts the files of each C++ back end.

use crate::idl::aidl::Language;
use crate::idl::model::Decl;

pub struct Native {
    pub language: Language,
    /// What the generator puts around the package, in namespaces and in the paths of headers.
    pub outer_scope: &'static [&'static str],
}

impl Native {
    /// The generated header and source of an outermost declaration, below the folder of the stubs.
    pub fn files(&self, decl: &Decl) -> [String; 2] {
        let stem = decl.name.replace('.', "/");
        let header = [self.outer_scope, &[stem.as_str()]].concat().join("/");
        [format!("{header}.h"), format!("{stem}.cpp")]
    }

    /// The header of a hand-written parcelable, for this back end.
    pub fn own_header<'a>(&self, decl: &'a Decl) -> Option<&'a str> {
        let opaque = decl.opaque()?;
        if self.language == Language::Cpp {
            opaque.cpp_header.as_deref()
        } else {
            opaque.ndk_header.as_deref()
        }
    }
}

/// Whether the generator writes files for it.
pub fn has_stubs(decl: &Decl) -> bool {
    decl.parent.is_none() && decl.opaque().is_none()
}
