use std::io::Read;

use super::*;

fn shell(script: &str, arguments: &[PathBuf]) -> Launch {
    let words = ["-c", script, "sh"].map(OsString::from).into_iter();
    Launch {
        program: "sh".into(),
        args: words.chain(arguments.iter().map(Into::into)).collect(),
        env: vec![],
    }
}

fn output_of(process: &Process) -> String {
    let mut text = String::new();
    UnixStream::from(process.channel.try_clone().unwrap()).read_to_string(&mut text).unwrap();
    text
}

#[test]
fn a_descendant_of_a_shell_reaches_servicemanager_and_is_tapped() {
    let toolchain = Toolchain::open().unwrap();
    let world = World::start(&toolchain, Driver::Embedded).unwrap();
    let mut process = world
        .spawn(&shell(r#""$1" list; echo done >&2; exit 4"#, &[toolchain.native().unwrap().service()]))
        .unwrap();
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
}
