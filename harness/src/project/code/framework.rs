//! Which stacks have each of the framework's parcelables. Java has them all, and the native libraries have a few.

use crate::idl::model::{Annotation, Code, Decl, DeclKind};
use crate::platform::native_window;
use crate::platform::release::ANDROID_15;
use crate::stacks::{Handwritten, Stack};

const PERSISTABLE_BUNDLE: &str = "android.os.PersistableBundle";

/// Lets the NDK's stubs of a stable interface use a type. AOSP's declarations of these types have it.
const STABLE_IN_NDK: &str = "NdkOnlyStableParcelable";

/// Completes the declaration of a framework type with its native headers, and lists the stacks that have it.
pub fn attach(decl: &mut Decl) {
    let DeclKind::Opaque(opaque) = &mut decl.kind else { return };
    let is_bundle = decl.name == PERSISTABLE_BUNDLE;
    let (ndk_header, first_ndk) = if is_bundle {
        opaque.cpp_header = Some("binder/PersistableBundle.h".into());
        (Some("android/persistable_bundle_aidl.h"), ANDROID_15.api)
    } else {
        (native_window::TYPES.iter().find(|(name, _)| *name == decl.name).map(|(_, header)| *header), 0)
    };
    if let Some(header) = ndk_header {
        opaque.ndk_header = Some(header.to_owned());
        if decl.annotations.iter().all(|annotation| annotation.name != STABLE_IN_NDK) {
            decl.annotations.push(Annotation { name: STABLE_IN_NDK.into(), parameters: Vec::new() });
        }
    }
    let has_it = |stack: &&Stack| match stack.facts().handwritten {
        Handwritten::JavaClass => true,
        Handwritten::CppHeader => is_bundle,
        Handwritten::NdkHeader => ndk_header.is_some() && stack.facts().release.api >= first_ndk,
        Handwritten::RustType { .. } | Handwritten::None => false,
    };
    opaque.code.extend(Stack::all().iter().filter(has_it).map(|stack| (stack.name(), Code::default())));
}
