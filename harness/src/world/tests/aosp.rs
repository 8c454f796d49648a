//! AOSP's own tests of the driver, unedited, on the embedded driver and on the kernel's.

use super::*;
use crate::cache::{Area, Key};
use crate::tool;
use crate::toolchain::debian::{Packages, Suite};

const GOOGLETEST: Packages = Packages {
    name: "googletest",
    suite: Suite::Bookworm,
    with_dependencies: &[],
    alone: &["libgtest-dev", "libgmock-dev"],
};

/// What bionic's headers would have brought in.
const FLAGS: &str = "-w -fpermissive -include sys/ioctl.h -include sys/user.h -include sys/resource.h \
                     -D__packed=__attribute__((packed))";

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

fn assert_outcome(driver: Driver, name: &str, passes: usize, failures: &[&str]) {
    let program = build(toolchain(), name).unwrap_or_else(|error| panic!("{error}"));
    let world = world(driver);
    let report = output_of(&world.spawn(&Launch { program, ..Launch::default() }).unwrap());
    let marked = |mark: &str| -> Vec<_> {
        let timed = report.lines().filter_map(|line| line.strip_prefix(mark)?.split_once(" ("));
        timed.map(|(test, _)| test).collect()
    };
    assert_eq!(marked("[  FAILED  ] "), failures, "{report}");
    assert_eq!(marked("[       OK ] ").len(), passes, "{report}");
}

fn driver_interface_test(driver: Driver) {
    assert_outcome(driver, "binderDriverInterfaceTest", 17, &[]);
}

/// The two that fail need the real-time priorities of Android's own kernels.
fn lib_test(driver: Driver) {
    assert_outcome(driver, "binderLibTest", 47, &["BinderLibTest.SchedPolicySet", "BinderLibTest.InheritRt"]);
}

on_both_drivers!(driver_interface_test, lib_test);
