//! The names that random AIDL uses. Each list is words with spaces between them.

/// Packages. Several share a last part or a parent, and some contain a Rust keyword or a name from our own code.
pub const PACKAGES: &str =
    "a a.b a.b.a com.example com.example.v2_0 vendor.type.impl peer stack.slot org.Mixed";

/// Type names: ordinary ones, and those of our peers' own types.
pub const TYPES: &str = "Item Entry Info State Mode Config Event Point Node Id ID IO lower Snake_Case X \
    Slot Call Fields Type Method Value Argument Invocation Local Member Which Converted Server Client Main Schema \
    Catalog Held Holdable Parameter Passed T0 T1";

pub const INTERFACES: &str = "IService ICallback IListener ISession IManager IIo IPeer IObject";

/// For fields, arguments and methods: ordinary ones, and words of our templates and runtimes.
pub const MEMBERS: &str = "value name size len id count x Upper snake_case camelCase trailing_ with2Digits3 \
    value0 value1 a0 a1 a2 call slot object fields token viewed member proxy result made held fault transfer replace \
    invoke create main args file status binder stdin errno unix major linux report outcome finish \
    record var cpp_header";

/// The Rust keywords that both generators can escape.
pub const RUST_KEYWORDS: &str =
    "type match loop fn impl mod move mut pub trait use where async await dyn as let unsafe yield box gen";

/// For constants and enum members. Some are macros of the host's C library.
pub const CONSTANTS: &str = "A B C NONE FIRST LAST MIN MAX LIMIT FLAG_ONE FLAG_TWO V1_0 kCamel lower Mixed_Case \
    NAME METHODS CATALOG EOF EINVAL BUFSIZ SIGINT BIG_ENDIAN O_RDONLY";

/// Names that are valid in AIDL, but that some stack's generated code already uses.
pub const CLASHING_TYPES: &str = "Idle Manager Object Status Parcel Result Option Box Vec Default Proxy Stub Error Binder \
    Parcelable Creator Override Exception Integer Self Ok Some Strong FILE stat";

pub const CLASHING_PACKAGES: &str =
    "android.os std time main aidl binder java.util a.native a.namespace a.self a.crate";

/// Keywords of C++, Java and Rust, and members of the classes that stubs derive from.
pub const CLASHING_MEMBERS: &str = "delete template namespace register auto operator signed not this new \
    native final default null self super crate Self data reply flags code android java std peer stack descriptor dump \
    onTransact transact isBinderAlive toString hashCode equals wait notify getClass clone finalize pingBinder remote ref \
    getTag tag get set make eq fmt into from drop assert _ __x writeToParcel getDefaultImpl getInterfaceDescriptor";

pub const CLASHING_CONSTANTS: &str = "DESCRIPTOR CREATOR VERSION HASH NULL OK TRUE DEBUG Default None Some Ok Err \
    INT32_MAX FIRST_CALL_TRANSACTION descriptor android java type self token a1 value0 call";

/// AOSP's compiler refuses these as arguments, in every language (`is_java_keyword` in `aidl_language.cpp`).
pub const NEVER_ARGUMENTS: &str = "this new native final default null super assert";
