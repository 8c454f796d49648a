//! `--api`, and parcelables on the classes of several releases.

use serde_json::{Value, json};

use crate::classes::{Class, module, sources};
use crate::support::{HELLO, Run, folder_of, folder_with, run_in};

const DESK: &str = "interface IDesk {
    IBinder hold(IBinder token, @nullable IBinder spare, in ParcelFileDescriptor file, int after);
}";

fn stand_ins(run: &Run) -> Vec<String> {
    let all = run.report["stand_ins"].as_array().into_iter().flatten();
    all.map(|it| ["part", "from", "for"].map(|key| it[key].as_str().unwrap()).join(" ")).collect()
}

/// `service` is on the world's libbinder. As `manager`, servicemanager gets the code that it is given, unchanged.
#[test]
#[ignore = "slow tier"]
fn each_world_has_the_token_and_the_servicemanager_of_its_release() {
    const NULL: &str = "73622a85 00000000 00000000 00000000 00000000 00000000";
    const OLD_NULL: &str = "73622a85 00000100 00000000 00000000 00000000 00000000";
    let current = "00000080ffffffff54535953";
    // The token, the code of a lookup, and the reply for a name that nobody has.
    for (api, token, lookup, missing) in [
        ("28", "000040000d", 2, "00000000".to_owned()),
        ("29", "00000080ffffffff0d", 2, "00000000".to_owned()),
        ("30", current, 2, format!("00000000 {OLD_NULL} 00000000")),
        ("31", current, 2, format!("00000000 {OLD_NULL} 00000001")),
        ("33", current, 2, format!("00000000 {NULL} 00000000")),
        ("35", current, 3, format!("00000000 00000001 00000000 {NULL} 00000000")),
        ("36", current, 4, format!("00000000 00000001 00000000 00000001 00000024 {NULL} 00000000 00000000")),
    ] {
        let script = format!(
            "getprop ro.build.version.sdk && service list && service call hello 2 s16 Ann > /dev/null \
             && service call manager {lookup} s16 nothing"
        );
        let args =
            ["--api", api, "--aidl", HELLO, "--serve", "hello=IHelloService@cpp", "--", "sh", "-c", &script];
        let run = run_in(folder_with(&[]).path(), "run", &args).exits(0);
        assert!(
            run.stdout.lines().any(|line| line == api) && run.stdout.contains("hello: [IHelloService]"),
            "{}",
            run.stdout
        );
        let calls = run.report["transactions"].as_array().unwrap();
        let call = calls.iter().find(|call| call["method"] == "sayhello_to").unwrap();
        assert_eq!(call["args"], json!({"name": "Ann"}));
        assert!(call["request"].as_str().unwrap().starts_with(token), "{api}: {call}");
        let (_, dump) = run.stdout.split_once("Result: Parcel(").unwrap();
        let words = dump.split_whitespace().filter(|it| it.len() == 8 && u32::from_str_radix(it, 16).is_ok());
        assert_eq!(Vec::from_iter(words).join(" "), missing, "{api}: {}", run.stdout);

        let folder = folder_with(&[("run.json", &run.report.to_string())]);
        run_in(folder.path(), "decode", &[HELLO, "--recording", "run.json"]).exits(0);
    }
}

#[test]
#[ignore = "slow tier"]
fn check_pairs_the_stacks_of_the_release_and_names_what_stands_in() {
    let folder = folder_with(&[("IDesk.aidl", DESK)]);
    for (api, servers, stand_in) in [
        ("28", "cpp java-api32 ndk rust", "framework classes 12L 9"),
        ("32", "cpp java-api32 ndk rust", "libbinder 14 12L"),
        ("33", "cpp java-api33 ndk rsbinder rust", "framework JNI 14 13"),
        ("36", "cpp-api35 java-api36 ndk-api35 rsbinder rust-api35", "servicemanager 15 16"),
    ] {
        let run = run_in(folder.path(), "check", &["--api", api, "--complete", "--timeout", "60"]).exits(0);
        let names = run.with_status("pass").map(|result| result["server"].as_str().unwrap());
        assert_eq!(Vec::from_iter(std::collections::BTreeSet::from_iter(names)).join(" "), servers);
        assert!(stand_ins(&run).contains(&stand_in.to_owned()), "{:?}", stand_ins(&run));
        assert!(
            run.stdout.starts_with("Stand-ins for Android ")
                && run.report["api"] == api.parse::<u32>().unwrap()
        );
        assert!(run.report["rerun"].as_str().unwrap().contains(&format!("--api {api}")));
        assert_eq!(run.stderr.contains("rsbinder is left out"), !servers.contains("rsbinder"));
        if api == "32" {
            let request = run.result("hold", "typical", "cpp", "java-api32")["request"].as_str().unwrap();
            assert!(request.contains("0100000c") && request.contains("852a64667f010000"), "{request}");
        }
    }
}

#[test]
fn what_cannot_hold_for_the_release_is_refused() {
    let folder = folder_with(&[("IDesk.aidl", DESK), ("aidl-interop.toml", "snapshots = 'kept'")]);
    for (args, says) in [
        (
            &["--api", "31", "--stacks", "rsbinder"][..],
            "rsbinder cannot write the tokens and binders of Android 12",
        ),
        (&["--api", "33", "--bless"], "--bless with --api needs --snapshots DIR"),
        (&["--api", "27"], "from 28 to 36"),
    ] {
        let run = run_in(folder.path(), "check", args).exits(2);
        assert!(run.stderr.contains(says), "{}", run.stderr);
    }
}

/// Its initialiser needs a `Handler`, as every bound service does.
const GUARDED: Class = (
    "Guarded",
    "android.graphics.Rect area; static { Looper.prepare(); new Handler(Looper.myLooper()).post(() -> {}); }",
    "out.writeParcelable(area, flags);",
    "area = Build.VERSION.SDK_INT >= 33 ? in.readParcelable(null, android.graphics.Rect.class) : in.readParcelable(null);",
);
const UNGUARDED: Class = (
    "Unguarded",
    "android.graphics.Rect area;",
    "out.writeParcelable(area, flags);",
    "area = in.readParcelable(null, android.graphics.Rect.class);",
);
const WRONG_BRANCH: Class = (
    "WrongBranch",
    "long size;",
    "out.writeLong(size);",
    "size = Build.VERSION.SDK_INT >= 33 ? in.readLong() : in.readInt();",
);
const NEW_WRITER: Class = (
    "NewWriter",
    "byte[] data = {};",
    "out.enforceNoDataAvail(); out.writeByteArray(data);",
    "data = in.createByteArray();",
);
const HOLDER: Class = (
    "Holder",
    "List<android.graphics.Rect> areas = new ArrayList<>(); Bundle extras = new Bundle();",
    "out.writeList(areas); out.writeBundle(extras);",
    "in.readList(areas, null); extras = in.readBundle();",
);
/// Each release reads its own, but here the class changes the layout, and not the framework.
const TWO_LAYOUTS: Class = (
    "TwoLayouts",
    "int size;",
    "if (Build.VERSION.SDK_INT >= 36) out.writeLong(size); else out.writeInt(size);",
    "size = Build.VERSION.SDK_INT >= 36 ? (int) in.readLong() : in.readInt();",
);

fn check_classes(classes: &[Class], used: &[&str], args: &[&str]) -> Run {
    let files = module("", &sources(classes), used);
    run_in(folder_of(&files).path(), "check", &[args, &["--complete", "--timeout", "60"]].concat())
}

#[track_caller]
fn written_back<'a>(run: &'a Run, name: &str, writer: &str, reader: &str) -> &'a Value {
    run.find(&[("interface", name), ("case", "written-back"), ("client", writer), ("server", reader)])
}

#[track_caller]
fn assert_names_both(run: &Run, class: &str) {
    let result = written_back(run, &format!("depot.{class}"), "java-api32", "java-api32");
    let both = "It fails on Android 12L (java-api32), and works on Android 14 (java)";
    assert!(
        result["status"] == "fail" && result["findings"][0]["message"].as_str().unwrap().contains(both),
        "{result}"
    );
}

#[test]
#[ignore = "slow tier"]
fn a_class_that_fails_on_one_release_names_both() {
    let classes = [GUARDED, UNGUARDED, WRONG_BRANCH, NEW_WRITER, HOLDER, TWO_LAYOUTS];
    let used = ["Guarded", "Unguarded", "Holder"];
    let run = check_classes(&classes, &used, &["--stacks", "java,java-api32,java-api36"]).exits(1);
    for class in ["Unguarded", "WrongBranch", "NewWriter"] {
        assert_names_both(&run, class);
    }
    assert_eq!(run.result("sendGuarded", "typical", "java-api36", "java-api32")["status"], "pass");
    assert_eq!(written_back(&run, "depot.TwoLayouts", "java", "java-api36")["status"], "fail");
    for (other, call) in [("java-api32", "writeList"), ("java-api36", "writeBundle")] {
        assert_eq!(written_back(&run, "depot.Holder", other, other)["status"], "pass");
        let across = written_back(&run, "depot.Holder", "java", other);
        let finding = &across["findings"][0];
        assert_eq!([&across["status"], &finding["rule"]], ["known", "framework-layout-changed"]);
        assert!(
            finding["message"].as_str().unwrap().contains(&format!("the {call} of depot.Holder")),
            "{finding}"
        );
    }

    let alone = check_classes(&classes, &used, &["--api", "32", "--stacks", "java-api32"]).exits(1);
    for class in ["Unguarded", "WrongBranch", "NewWriter"] {
        assert_names_both(&alone, class);
    }
    assert_eq!(alone.result("sendHolder", "typical", "java-api32", "java-api32")["status"], "pass");
}

#[test]
#[ignore = "slow tier"]
fn bundles_change_with_android_13_and_16_and_work_within_each_release() {
    let aidl = "import android.os.Bundle; import android.os.PersistableBundle;
        interface IShelf { Bundle swap(in Bundle extras, int after); void keep(in PersistableBundle state, int after); }";
    let folder = folder_with(&[("IShelf.aidl", aidl)]);
    let check = |stacks| {
        run_in(folder.path(), "check", &["--stacks", stacks, "--complete", "--timeout", "60"]).exits(0)
    };
    let run = check("java,java-api32,java-api33,java-api36");
    for (other, statuses) in
        [("java-api32", ["known", "pass"]), ("java-api33", ["pass"; 2]), ("java-api36", ["known"; 2])]
    {
        let status = |name| &written_back(&run, name, "java", other)["status"];
        assert_eq!(["android.os.Bundle", "android.os.PersistableBundle"].map(status), statuses, "{other}");
    }
    for stack in ["java-api32", "java-api36"] {
        assert_eq!(check(stack).result("swap", "typical", stack, stack)["status"], "pass");
    }
}

#[test]
#[ignore = "slow tier"]
fn compat_and_serve_take_the_stacks_of_other_releases() {
    let version = |argument| format!("interface ITill {{ void pay({argument} amount); }}");
    let folder = folder_with(&[("old/ITill.aidl", &version("int")), ("new/ITill.aidl", &version("long"))]);
    let args = ["old", "new", "--api", "31", "--stacks", "java-api32,java-api36", "--timeout", "60"];
    let run = run_in(folder.path(), "compat", &args).exits(1);
    assert_eq!(run.report["stacks"], json!(["java-api32", "java-api36"]));
    assert!(run.report["changes"][0]["proof"].is_object() && run.report["api"] == 31, "{}", run.stdout);

    let serves = ["--serve", "a=ITill@java-api32", "--serve", "b=ITill@java-api36"];
    let command = ["--aidl", "old", "--", "sh", "-c", "service call a 1 i32 7 && service call b 1 i32 7"];
    let run = run_in(folder.path(), "run", &[&serves[..], &command].concat()).exits(0);
    let calls = run.report["transactions"].as_array().unwrap().iter().filter(|call| call["method"] == "pay");
    assert_eq!(Vec::from_iter(calls.map(|call| &call["to"])), ["a@java-api32", "b@java-api36"]);
    assert!(stand_ins(&run).contains(&"framework JNI 14 16".to_owned()));
}
