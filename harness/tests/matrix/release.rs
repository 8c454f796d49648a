//! A program written against the library of release 0.1.0. It uses every public item, and has to pass unchanged.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aidl_interop::{Driver, Error, Stack, Suite};
use clap::ValueEnum;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/release-0.1.0");

fn main() -> ExitCode {
    std::env::set_current_dir(PROJECT).unwrap();
    let _: fn() -> ExitCode = aidl_interop::cli::main;
    use_stacks();
    use_drivers();
    use_errors();

    let suite = Suite::new()
        .path("aidl")
        .include(Path::new("imports"))
        .stacks([Stack::Rust, Stack::Java])
        .driver(Driver::Embedded)
        .cases(String::from("cases.json"))
        .snapshots(PathBuf::from("snapshots"))
        .fuzz(1_usize, 7_u64);
    has_the_common_traits(&suite);
    let names: Vec<String> = suite.clone().strict().names().unwrap();
    for name in
        ["till.ITill::java-to-rust", "till.ICounter::cpp-raw-to-java", "declarations-and-configuration"]
    {
        assert!(names.iter().any(|each| each == name), "{name} is not among {names:?}");
    }
    suite.run()
}

fn has_the_common_traits<T>(_: &T)
where
    T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static,
{
}

/// Options and JSON both spell `value` as `name`.
fn is_spelt<T: Copy + Debug + Eq + ValueEnum + Serialize + DeserializeOwned>(value: T, name: &str) {
    assert_eq!(<T as ValueEnum>::from_str(name, false), Ok(value));
    assert!(T::value_variants().contains(&value));
    assert_eq!(json!(value), name);
    assert_eq!(serde_json::from_value::<T>(json!(name)).unwrap(), value);
}

fn use_stacks() {
    fn can_be_a_key<T: Ord + Hash + Display>(_: T) {}
    const ALL: &[Stack] = Stack::ALL;
    assert_eq!(ALL, [Stack::Cpp, Stack::Ndk, Stack::Rust, Stack::Java, Stack::Rsbinder]);
    assert!(ALL.is_sorted());
    for &stack in ALL {
        let name = match stack {
            Stack::Cpp => "cpp",
            Stack::Ndk => "ndk",
            Stack::Rust => "rust",
            Stack::Java => "java",
            Stack::Rsbinder => "rsbinder",
            _ => unreachable!(),
        };
        let own_name: &'static str = stack.name();
        assert_eq!((own_name, format!("{stack:>9}")), (name, format!("{name:>9}")));
        is_spelt(stack, name);
        can_be_a_key(stack);
        has_the_common_traits(&stack);
    }
}

fn use_drivers() {
    assert_eq!(Driver::default(), Driver::Embedded);
    for (driver, name) in [(Driver::Embedded, "embedded"), (Driver::Kernel, "kernel"), (Driver::Vm, "vm")] {
        is_spelt(driver, name);
        has_the_common_traits(&driver);
    }
}

fn use_errors() {
    let error: Error = Suite::default().path("no/such/folder").names().unwrap_err();
    has_the_common_traits(&error);
    assert_eq!(error.exit_code(), 2_u8);
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(boxed.to_string().contains("no/such/folder"), "{boxed}");
}
