/// Makes two tests of each function that takes a driver. An attribute applies to the test on the embedded driver.
macro_rules! on_both_drivers {
    ($($(#[$attribute:meta])? $test:ident),*) => {
        mod embedded {
            $(#[test] $(#[$attribute])? fn $test() { super::$test(super::Driver::Embedded) })*
        }

        mod vm {
            $(#[test] #[ignore = "slow tier"] fn $test() { super::$test(super::Driver::Vm) })*
        }
    };
}

mod aosp;
mod backlog;
mod device;

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::sync::LazyLock;

use rustix::process::Signal;

use super::*;

/// Shared, so that all tests use one boot.
fn toolchain() -> &'static Toolchain {
    static TOOLCHAIN: LazyLock<Toolchain> = LazyLock::new(|| Toolchain::open().unwrap());
    &TOOLCHAIN
}

fn world(driver: Driver) -> World {
    World::start(toolchain(), driver).unwrap_or_else(|error| panic!("{error}"))
}

/// The script has AOSP's `service` as `$1`, and servicemanager as `$2`.
fn shell(script: &str) -> Launch {
    let native = toolchain().native().unwrap();
    let words = ["-c", script, "sh"].map(OsString::from).into_iter();
    let args = words.chain([native.folder.join("service").into(), native.servicemanager().into()]).collect();
    Launch { program: "sh".into(), args, env: Vec::new() }
}

fn channel(process: &Process) -> UnixStream {
    process.channel.try_clone().unwrap().into()
}

fn output_of(process: &Process) -> String {
    let mut bytes = Vec::new();
    channel(process).read_to_end(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes).into_owned()
}

fn first_line(process: &Process) -> String {
    BufReader::new(channel(process)).lines().next().unwrap().unwrap()
}

fn a_descendant_of_a_shell_reaches_servicemanager_and_is_tapped(driver: Driver) {
    let world = world(driver);
    let mut process = world.spawn(&shell(r#""$1" list; echo done >&2; exit 4"#)).unwrap();
    let listed = output_of(&process);
    assert!(listed.contains("manager: [android.os.IServiceManager]"), "{listed}{}", process.last_output());
    assert_eq!(process.stop(), "exited with status 4");
    assert!(process.last_output().ends_with("done"));
    let records = world.drain_tap().unwrap();
    let count = |wanted: fn(&TapEvent) -> bool| records.iter().filter(|record| wanted(&record.event)).count();
    let calls = count(|event| matches!(event, TapEvent::Call { .. }));
    assert!(calls > 1);
    assert_eq!(count(|event| matches!(event, TapEvent::CallReceived { .. })), calls);
    assert_eq!(count(|event| matches!(event, TapEvent::Reply { .. })), calls);
    assert_eq!(count(|event| matches!(event, TapEvent::Opened { .. })), 2);
    assert_eq!(records[0].pid, world.servicemanager().pid);
}

fn worlds_are_isolated_from_each_other(driver: Driver) {
    let (busy, idle) = (world(driver), world(driver));
    idle.drain_tap().unwrap();
    assert!(idle.servicemanager().signal(Signal::STOP).unwrap());
    assert!(output_of(&busy.spawn(&shell(r#""$1" check manager"#)).unwrap()).contains("manager: found"));
    assert!(idle.drain_tap().unwrap().is_empty());
}

fn a_second_context_manager_is_refused(driver: Driver) {
    let world = world(driver);
    let mut second = world.spawn(&shell(r#"ulimit -c 0; exec "$2""#)).unwrap();
    assert_eq!(output_of(&second), "");
    assert_eq!(second.stop(), "was killed by SIGABRT");
    assert!(output_of(&world.spawn(&shell(r#""$1" check manager"#)).unwrap()).contains("manager: found"));
}

fn a_channel_carries_more_than_any_buffer_holds(driver: Driver) {
    let world = world(driver);
    let (process, text) = (world.spawn(&shell("exec cat")).unwrap(), "0123456789".repeat(200_000));
    let echoed = std::thread::scope(|scope| {
        scope.spawn(|| {
            channel(&process).write_all(text.as_bytes()).unwrap();
            channel(&process).shutdown(std::net::Shutdown::Write).unwrap();
        });
        output_of(&process)
    });
    assert!(echoed == text);
}

fn dropping_a_world_ends_even_a_detached_grandchild(driver: Driver) {
    let (dropped, observer) = (world(driver), world(driver));
    let process = dropped.spawn(&shell("(setsid sleep 1000 & echo $!); exec sleep 1000")).unwrap();
    let pids = format!("{} {}", first_line(&process), process.pid);
    let probe = shell(&format!("for pid in {pids}; do test -e /proc/$pid && echo alive; done"));
    assert_eq!(output_of(&observer.spawn(&probe).unwrap()), "alive\nalive\n");
    drop(dropped);
    assert_eq!(output_of(&observer.spawn(&probe).unwrap()), "");
}

fn how_a_process_ended_is_reported(driver: Driver) {
    let world = world(driver);
    let mut crashed = world.spawn(&shell("ulimit -c 0; kill -SEGV $$")).unwrap();
    output_of(&crashed);
    assert_eq!(crashed.stop(), "was killed by SIGSEGV");
    assert_eq!(world.spawn(&shell("exec sleep 1000")).unwrap().stop(), "was still running, and was stopped");
    assert_eq!(world.run_attached(&shell("exit 7")).unwrap().code(), Some(7));
    let missing =
        world.run_attached(&Launch { program: "no-such-program".into(), ..Launch::default() }).unwrap_err();
    assert_eq!(missing.exit_code(), 2);
    assert!(missing.to_string().contains("cannot run no-such-program: No such file"), "{missing}");
}

fn anonymous_files_are_counted(driver: Driver) {
    let world = world(driver);
    let script = "file=$(mktemp -p /dev/shm); exec 3<$file 4<$file; rm $file; echo open; read -r _";
    let process = world.spawn(&shell(script)).unwrap();
    assert_eq!(first_line(&process), "open");
    assert_eq!(process.open_anonymous_files().unwrap(), 2);
    assert_eq!(world.servicemanager().open_anonymous_files().unwrap(), 0);
}

/// Compiles a program of `fixtures/driver`, and starts it.
fn spawn_fixture(world: &World, name: &str, args: &[usize]) -> (Process, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let source = format!("{}/harness/tests/fixtures/driver/{name}.c", env!("CARGO_MANIFEST_DIR"));
    let (program, mut compile) = (folder.path().join(name), toolchain().compiler().unwrap().c());
    compile.args(["-D_GNU_SOURCE", "-pthread", "-Wall", "-Wextra", "-Werror", &source, "-o"]).arg(&program);
    crate::base::tool::run(&mut compile).unwrap();
    let args = args.iter().map(|number| number.to_string().into()).collect();
    (world.spawn(&Launch { program, args, env: Vec::new() }).unwrap(), folder)
}

fn a_buffer_that_was_good_is_refused_once_unmapped(driver: Driver) {
    assert_eq!(output_of(&spawn_fixture(&world(driver), "unmapped", &[]).0), "taken EFAULT\n");
}

fn the_drivers_descriptor_works_however_it_is_used(driver: Driver) {
    let working = "__poll_chk\n__ppoll_chk\npoll of a duplicate\nselect\npselect\n\
                   close of a duplicate wakes a looper\nthreads at the soft limit\nthreads at the hard limit\n";
    assert_eq!(output_of(&spawn_fixture(&world(driver), "descriptors", &[]).0), working);
}

fn an_attached_command_can_be_ended_from_another_thread(driver: Driver) {
    let world = world(driver);
    let command = shell(r#""$1" check manager > /dev/null; exec sleep 1000"#);
    let signal_of_command = || world.run_attached(&command).unwrap().signal();
    std::thread::scope(|scope| {
        world.drain_tap().unwrap();
        let running = scope.spawn(signal_of_command);
        while world.drain_tap().unwrap().is_empty() && !running.is_finished() {
            std::thread::sleep(Duration::from_millis(10));
        }
        world.end_attached();
        assert_eq!(running.join().unwrap(), Some(Signal::KILL.as_raw()));
    });
    assert_eq!(signal_of_command(), Some(Signal::KILL.as_raw()), "a later command is ended too");
}

on_both_drivers!(
    the_drivers_descriptor_works_however_it_is_used,
    an_attached_command_can_be_ended_from_another_thread,
    a_buffer_that_was_good_is_refused_once_unmapped,
    a_descendant_of_a_shell_reaches_servicemanager_and_is_tapped,
    worlds_are_isolated_from_each_other,
    a_second_context_manager_is_refused,
    a_channel_carries_more_than_any_buffer_holds,
    dropping_a_world_ends_even_a_detached_grandchild,
    how_a_process_ended_is_reported,
    anonymous_files_are_counted
);

#[test]
#[ignore = "slow tier"]
fn a_device_with_a_context_manager_of_its_own_is_left_alone() {
    let world = world(Driver::Vm);
    // binder96 is the last device that a world would claim. servicemanager makes its timerfd once it has the device.
    let script = r#""$2" /dev/binder96 & until ls -l /proc/$!/fd | grep -q timerfd; do sleep 0.1; done
                    echo started; read -r _; kill -0 $! && echo running"#;
    let owner = world.spawn(&shell(script)).unwrap();
    assert_eq!(first_line(&owner), "started");
    let refusal = world
        .launcher
        .start_device_host(toolchain(), &world.launcher.name, "/dev/binder96".into())
        .err()
        .unwrap()
        .to_string();
    assert!(refusal.contains("/dev/binder96: something else is its context manager"), "{refusal}");
    writeln!(channel(&owner)).unwrap();
    assert_eq!(first_line(&owner), "running");
}
