use std::io::Read;
use std::os::unix::net::UnixStream;

use super::*;
use crate::runtime::world::{Driver, Launch, World};

#[test]
fn app_process_runs_the_frameworks_everyday_classes() {
    let toolchain = Toolchain::open().unwrap();
    let java = toolchain.java().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let (classes, jar) = (folder.path().join("classes"), folder.path().join("every day.jar"));
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/app_process/Everyday.java");
    tool::run(java.javac(Framework::Whole, &[]).unwrap().arg("-d").arg(&classes).arg(source)).unwrap();
    java.jar(&classes, &jar).unwrap();

    let world = World::start(&toolchain, Driver::Embedded).unwrap();
    let start = |args: &[&str]| {
        let (args, env) = (args.iter().map(Into::into).collect(), vec![("CLASSPATH".into(), (&jar).into())]);
        world.spawn(&Launch { program: java.app_process.clone(), args, env }).unwrap()
    };
    let run = |args: &[&str]| {
        let (mut process, mut printed) = (start(args), String::new());
        UnixStream::from(process.channel.try_clone().unwrap()).read_to_string(&mut printed).unwrap();
        (printed, process.stop(), process.last_output())
    };

    let server = start(&["/", "Everyday", "server"]);
    let (printed, end, log) = run(&["-Xmx64m", "/system/bin", "--nice-name=client", "Everyday", "client"]);
    let expected = "message: books 3\nknown caller: true\ndumped é\nDeadObjectException\nalive: false\n";
    assert_eq!((&*printed, &*end), (expected, "exited with status 0"), "{log}\n{}", server.last_output());
    assert!(log.contains(&format!("Everyday: on Android {}", toolchain.release.api)), "{log}");

    for (args, complaint) in [
        (&["/", "Everyday", "neither"][..], "IllegalArgumentException: neither"),
        (&["/", "Missing"], "ClassNotFoundException: Missing"),
        (&["/"], "usage: "),
    ] {
        let (_, end, log) = run(args);
        assert_eq!(end, "exited with status 1");
        assert!(log.contains(complaint), "{log}");
    }
}

#[test]
#[ignore = "a linter, run by .ci/lint-java"]
fn linters_accept_the_java_runtime() {
    let (toolchain, out) = (Toolchain::open().unwrap(), tempfile::tempdir().unwrap());
    let (java, out) = (toolchain.java().unwrap(), out.path());
    let accept = |command: &mut Command| tool::run(command).unwrap_or_else(|error| panic!("{error}"));

    let mut javac = java.jdk.tool("javac");
    // The framework's classes name annotations that its jar lacks.
    javac.args(["-encoding", "UTF-8", "-proc:none", "-Xlint:all,-classfile", "-Werror", "-d"]).arg(out);
    javac.arg("-cp").arg(class_path(&java.classes.jars(Framework::Whole)).unwrap());
    for folder in ["java/host/shims", "java/host/api36", "java/host/tools", "java/peer/runtime"] {
        javac.args(unpack_sources(folder, &out.join(folder)).unwrap());
    }
    accept(javac.args(services::sources(&java, &out.join("services")).unwrap()));

    assets::unpack("java/host/jni", out).unwrap();
    let mut cxx = toolchain.native().unwrap().cxx();
    cxx.current_dir(out);
    accept(cxx.args(["-Wall", "-Wextra", "-Werror", "-fsyntax-only", "-Iinclude", "host_runtime.cpp"]));

    assets::unpack(LAUNCHER_CRATE, &out.join(LAUNCHER)).unwrap();
    let linted = toolchain.cargo_build(&out.join(LAUNCHER), crate::platform::cargo::as_clippy);
    linted.unwrap_or_else(|error| panic!("{error}"));
}
