//! AOSP's own tests of the driver, unedited, on the embedded driver and on the kernel's.

use super::*;
use crate::base::cache::{Area, Key};
use crate::base::tool;
use crate::platform::debian::{Packages, Suite};

const GOOGLETEST: Packages = Packages {
    name: "googletest",
    suite: Suite::Bookworm,
    with_dependencies: &[],
    alone: &["libgtest-dev", "libgmock-dev"],
};

/// These flags supply the headers and the macro that bionic's headers would have brought in.
const FLAGS: &str = "-w -fpermissive -include sys/ioctl.h -include sys/user.h -include sys/resource.h \
                     -D__packed=__attribute__((packed))";

const PASSED: &str = "[       OK ] ";
const FAILED: &str = "[  FAILED  ] ";

fn build(toolchain: &Toolchain, name: &str) -> Result<PathBuf> {
    let (native, sources) = (toolchain.native()?, toolchain.sources()?);
    let googletest = toolchain.debian(&GOOGLETEST)?.folder;
    let key = Key::default().with(&native.key).with(&sources.key).with_entry(&googletest).with(FLAGS);
    let folder = toolchain.cache.entry(Area::Builds, name, &key, |folder| {
        let mut command = native.cxx();
        command.args(FLAGS.split(' ')).arg("-isystem").arg(googletest.join("usr/include"));
        command.arg(sources.binder().join(format!("tests/{name}.cpp"))).arg("-o").arg(folder.join(name));
        command.args(native.link_flags()).arg("-L").arg(googletest.join("usr/lib/x86_64-linux-gnu"));
        tool::run(command.args(["-lgmock", "-lgtest"])).map(drop)
    })?;
    Ok(folder.join(name))
}

fn marked<'a>(report: &'a str, mark: &str) -> Vec<&'a str> {
    let timed = report.lines().filter_map(|line| line.strip_prefix(mark)?.split_once(" ("));
    timed.map(|(test, _)| test).collect()
}

fn assert_outcome(driver: Driver, name: &str, passes: usize, failures: &[&str]) {
    let program = build(toolchain(), name).unwrap_or_else(|error| panic!("{error}"));
    let run = |filter: &str| {
        let args = vec![format!("--gtest_filter={filter}").into()];
        // On a debuggable build, binderLibTest also tests RPC Binder's debugging server, which uses no driver and
        // which our libbinder is built without (`BinderLibRpcTest::SetUp`).
        let properties = [("ro.debuggable".to_owned(), "0".to_owned())].into();
        let world =
            World::start_as(toolchain(), driver, &Device { properties, ..Device::default() }).unwrap();
        output_of(&world.spawn(&Launch { program: program.clone(), args, env: Vec::new() }).unwrap())
    };
    let report = run("*");
    // The tests wait 5 seconds of real time for an event, which an emulated processor on a busy host can miss.
    let was_only_slow = |test: &&str| {
        let may_be = driver == Driver::Vm && report.contains("TIMED_OUT") && !failures.contains(test);
        may_be && (0..3).any(|_| marked(&run(test), PASSED) == [*test])
    };
    let (slow, failed): (Vec<_>, Vec<_>) = marked(&report, FAILED).into_iter().partition(was_only_slow);
    assert_eq!(failed, failures, "{report}");
    assert_eq!(marked(&report, PASSED).len() + slow.len(), passes, "{report}");
}

fn driver_interface_test(driver: Driver) {
    assert_outcome(driver, "binderDriverInterfaceTest", 17, &[]);
}

/// The two that fail need the real-time priorities of Android's own kernels.
fn lib_test(driver: Driver) {
    assert_outcome(driver, "binderLibTest", 47, &["BinderLibTest.SchedPolicySet", "BinderLibTest.InheritRt"]);
}

on_both_drivers! { #[ignore = "slow tier"] driver_interface_test, #[ignore = "slow tier"] lib_test }
