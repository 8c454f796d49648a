//! What the figures are held to. None of it runs through the harness.

use std::io::{Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use crate::machine::{FIXTURES, Machine, files_in};
use crate::timing::{run, seconds};

/// Makes the benchmark the far end of a socket pair.
pub const ECHO_FLAG: &str = "--echo";
const MESSAGE_SIZE: usize = 64;
const ROUND_TRIPS: u32 = 20_000;

/// One message to another process and back, with blocking reads and writes.
pub fn round_trip() -> f64 {
    let (mut near, far) = UnixStream::pair().unwrap();
    let own = std::env::current_exe().unwrap();
    let mut other = Command::new(own).arg(ECHO_FLAG).stdin(OwnedFd::from(far)).spawn().unwrap();
    let mut message = [0; MESSAGE_SIZE];
    let mut exchange = || near.write_all(&message).and_then(|()| near.read_exact(&mut message)).unwrap();
    exchange();
    let taken = seconds(|| (0..ROUND_TRIPS).for_each(|_| exchange()));
    drop(near);
    other.wait().unwrap();
    taken / f64::from(ROUND_TRIPS)
}

pub fn echo() {
    let mut socket = UnixStream::from(std::io::stdin().as_fd().try_clone_to_owned().unwrap());
    let mut message = [0; MESSAGE_SIZE];
    while socket.read_exact(&mut message).and_then(|()| socket.write_all(&message)).is_ok() {}
}

/// Starts a JVM that loads `Parcel` and `Binder`.
pub fn jvm(machine: &Machine) -> Command {
    let (tools, classes) = (&machine.tools, machine.new_folder());
    let mut javac = Command::new(tools.jdk.join("bin/javac"));
    run(javac
        .args(["-Xlint:all", "-Werror", "-d"])
        .arg(&classes)
        .arg(Path::new(FIXTURES).join("LoadParcel.java")));
    let mut java = Command::new(tools.jdk.join("bin/java"));
    java.arg("-cp").arg(std::env::join_paths([&classes, &tools.framework]).unwrap()).arg("LoadParcel");
    java
}

fn command(words: &[String]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    command
}

/// Compiles the Java stubs and the classes of a Gradle project together. Generating the stubs is not timed.
pub fn one_javac(machine: &Machine, project: &Path) -> f64 {
    let (tools, stubs, framework) =
        (&machine.tools, machine.new_folder(), machine.new_folder().join("sdk.aidl"));
    std::fs::write(&framework, "parcelable android.os.Bundle;\n").unwrap();
    let mut aidl = command(&tools.aidl);
    aidl.args(["--lang=java", "--min_sdk_version=26", "-p"]).arg(framework).arg("-o").arg(&stubs);
    for module in project.read_dir().unwrap() {
        aidl.arg("-I").arg(module.unwrap().path().join("src/main/aidl"));
    }
    let is_interface = |file: &PathBuf| std::fs::read_to_string(file).unwrap().contains("interface ");
    run(aidl.args(files_in(project, "aidl").into_iter().filter(is_interface)));
    let mut javac = Command::new(tools.jdk.join("bin/javac"));
    javac.arg("-cp").arg(&tools.framework).arg("-d").arg(machine.new_folder());
    seconds(|| run(javac.args(files_in(&stubs, "java")).args(files_in(project, "java"))))
}

/// Compiles the cpp, ndk and Java stubs of a HAL, two at a time. Each C++ file is a job, and all the Java is one.
/// Generating them is not timed, and nothing is linked.
pub fn plain_compile(machine: &Machine, hal: &Path) -> f64 {
    let (tools, out) = (&machine.tools, machine.new_folder());
    let mut jobs = Vec::new();
    for language in ["java", "cpp", "ndk"] {
        let (stubs, mut aidl) = (out.join(language), command(&tools.aidl));
        aidl.args([
            "--structured",
            "--stability=vintf",
            "--min_sdk_version=34",
            &format!("--lang={language}"),
        ]);
        if language != "java" {
            aidl.arg("-h").arg(&stubs);
        }
        run(aidl.arg("-I").arg(hal).arg("-o").arg(&stubs).args(files_in(hal, "aidl")));
        for source in files_in(&stubs, "cpp") {
            let mut cxx = command(&tools.cxx);
            cxx.args(["-O0", "-w", "-fpermissive", "-I"]).arg(&stubs).arg("-c").arg(&source);
            cxx.arg("-o").arg(source.with_extension("o"));
            jobs.push(cxx);
        }
    }
    let mut javac = Command::new(tools.jdk.join("bin/javac"));
    javac.arg("-cp").arg(&tools.framework).arg("-d").arg(&out).args(files_in(&out, "java"));
    jobs.push(javac);

    let jobs = Mutex::new(jobs);
    let next = || jobs.lock().unwrap().pop();
    let work = || std::iter::from_fn(next).for_each(|mut job| drop(run(&mut job)));
    seconds(|| std::thread::scope(|scope| drop((scope.spawn(work), work()))))
}
