//! Java parcelables, judged by their traces and their fields: valid ones, faulty ones, two versions, and two copies.

use serde_json::Value;

use crate::support::{Run, assert_says, folder_of, run_in};

/// A class's name, its members, and the bodies of its writer and its reader.
pub type Class = (&'static str, &'static str, &'static str, &'static str);

const WRITER_LINE: u64 = 4;
const READER_LINE: u64 = 5;

fn source((name, members, writer, reader): Class) -> String {
    format!(
        "package depot; import android.os.*; import java.util.*;
        public class {name} implements Parcelable {{
            {members}
            public void writeToParcel(Parcel out, int flags) {{ {writer} }}
            {name}(Parcel in) {{ {reader} }}
            public {name}() {{}}
            public int describeContents() {{ return 0; }}
            public static final Creator<{name}> CREATOR = new Creator<{name}>() {{
                public {name} createFromParcel(Parcel in) {{ return new {name}(in); }}
                public {name}[] newArray(int size) {{ return new {name}[size]; }}
            }};
        }}"
    )
}

/// A Gradle module in `folder`. Its interface has a method for each of `used`.
pub fn module(folder: &str, sources: &[(&str, String)], used: &[&str]) -> Vec<(String, String)> {
    let class =
        |(name, text): &(&str, String)| (format!("{folder}src/main/java/depot/{name}.java"), text.clone());
    let aidl = |name: &str, text: String| (format!("{folder}src/main/aidl/depot/{name}.aidl"), text);
    let imports = String::from_iter(used.iter().map(|name| format!("import depot.{name}; ")));
    let methods =
        String::from_iter(used.iter().map(|name| format!("{name} send{name}(in {name} value, int after); ")));
    let mut files: Vec<_> = sources.iter().map(class).collect();
    files.extend(used.iter().map(|name| aidl(name, format!("package depot; parcelable {name};"))));
    files.push(aidl(
        "IDepot",
        format!("package depot; {imports} interface IDepot {{ int count(); {methods} }}"),
    ));
    files
}

pub fn sources(classes: &[Class]) -> Vec<(&'static str, String)> {
    classes.iter().map(|class| (class.0, source(*class))).collect()
}

fn run(files: &[(String, String)], command: &str, args: &[&str]) -> Run {
    run_in(folder_of(files).path(), command, &[args, &["--stacks", "java"]].concat())
}

#[track_caller]
fn parcel_result<'a>(run: &'a Run, class: &str, case: &str) -> &'a Value {
    run.find(&[("interface", &format!("depot.{class}")), ("case", case)])
}

const CRATE: Class = ("Crate", "int weight;", "out.writeInt(weight);", "weight = in.readInt();");

const VALID: &[Class] = &[
    CRATE,
    ("Digest", "final byte[] sum = new byte[20];", "out.writeByteArray(sum);", "in.readByteArray(sum);"),
    ("Corners", "int[] at;", "out.writeIntArray(at);", "at = new int[4]; in.readIntArray(at);"),
    (
        "Padded",
        "long[] ids = new long[5];",
        "out.writeLongArray(ids);",
        "ids = Arrays.copyOf(in.createLongArray(), 5);",
    ),
    (
        "Counted",
        "int count; List<String> names = new ArrayList<>(); long total;",
        "out.writeInt(count); for (String name : names) out.writeString(name); out.writeLong(total);",
        "count = in.readInt(); for (int i = 0; i < count; i++) names.add(in.readString()); total = in.readLong();",
    ),
    (
        "Validated",
        "static final String LEFT = \"left\"; String side; int percent;",
        "out.writeString(side); out.writeInt(percent);",
        "side = in.readString(); percent = in.readInt(); \
         if (!LEFT.equals(side) || percent > 100) throw new IllegalArgumentException();",
    ),
    ("Parsed", "String id;", "out.writeString(id);", "id = UUID.fromString(in.readString()).toString();"),
    ("Clamped", "int level;", "out.writeInt(level);", "level = Math.max(0, Math.min(10, in.readInt()));"),
    (
        "Versioned",
        "private final int version = Integer.valueOf(7); String text;",
        "out.writeInt(version); out.writeString(text);",
        "in.readInt(); text = in.readString();",
    ),
    (
        "Flagged",
        "boolean hasNote; String note;",
        "out.writeBoolean(hasNote); if (note != null) out.writeString(note);",
        "hasNote = in.readBoolean(); if (hasNote) note = in.readString();",
    ),
    (
        "Mixed",
        "Set<String> tags; Map<String, Integer> sizes; Crate crate; Object any; transient int cached;",
        "out.writeStringList(new ArrayList<>(tags)); out.writeMap(sizes); out.writeParcelable(crate, 0); out.writeValue(any);",
        "tags = new HashSet<>(in.createStringArrayList()); sizes = in.readHashMap(null); \
         crate = in.readParcelable(Crate.class.getClassLoader()); any = in.readValue(null);",
    ),
    (
        "Holder",
        "Secret secret;",
        "out.writeParcelable(secret, 0);",
        "secret = in.readParcelable(Thread.currentThread().getContextClassLoader());",
    ),
];

const DIRECTION: &str = "package depot; import android.os.*;
    public enum Direction implements Parcelable { IN, OUT, BACK {}, AWAY;
        public void writeToParcel(Parcel out, int flags) { out.writeInt(ordinal()); }
        public int describeContents() { return 0; }
        public static final Creator<Direction> CREATOR = new Creator<Direction>() {
            public Direction createFromParcel(Parcel in) { return values()[in.readInt()]; }
            public Direction[] newArray(int size) { return new Direction[size]; }
        };
    }";

#[test]
fn valid_classes_pass_with_every_method_checked() {
    let like_crate = |name: &str| source(CRATE).replace("Crate", name);
    let mut sources = sources(VALID);
    sources.push(("Secret", like_crate("Secret").replace("public class", "class")));
    sources.push(("Shy", like_crate("Shy").replace("public static final", "static final")));
    sources.push(("Direction", DIRECTION.to_owned()));
    let used: Vec<_> = sources.iter().map(|(name, _)| *name).collect();
    let run = run(&module("", &sources, &used), "check", &["--complete"]).exits(0);
    for name in &used {
        assert_eq!(parcel_result(&run, name, "written-back")["status"], "pass");
    }
    assert_eq!(run.report["coverage"]["checked"], used.len() + 1);
    assert_eq!(run.report["notes"], Value::Null, "{}", run.stdout);
}

/// Each with the field that is blamed, and words of the message.
const FAULTY: &[(Class, &str, &str)] = &[
    (
        (
            "Twice",
            "String a; byte[] blob;",
            "out.writeString(a); out.writeByteArray(blob);",
            "a = in.readString(); blob = new byte[in.readInt()]; in.readByteArray(blob);",
        ),
        "blob",
        "Twice.java:5 reads an int, where line 4 wrote the byte array `blob`",
    ),
    (
        ("Negated", "boolean on;", "out.writeInt(on ? 1 : 0);", "on = in.readInt() == 0;"),
        "on",
        "`on` comes back inverted",
    ),
    (
        ("Swapped", "int x, y;", "out.writeInt(x); out.writeInt(y);", "y = in.readInt(); x = in.readInt();"),
        "x",
        "reads `y`, where line 4 wrote the int `x`",
    ),
    (
        (
            "Flags",
            "boolean x, y;",
            "out.writeBoolean(x); out.writeBoolean(y);",
            "y = in.readBoolean(); x = in.readBoolean();",
        ),
        "x",
        "reads `y`, where line 4 wrote the boolean `x`",
    ),
    (
        ("Narrow", "long size;", "out.writeLong(size);", "size = in.readInt();"),
        "size",
        "reads an int, where line 4 wrote the long `size`",
    ),
    (
        ("Boxed", "Integer n;", "out.writeValue(n);", "n = in.readInt();"),
        "n",
        "reads an int, where line 4 wrote `n` with writeValue",
    ),
    (
        ("Loader", "Crate crate;", "out.writeParcelable(crate, 0);", "crate = in.readParcelable(null);"),
        "crate",
        "with a null class loader",
    ),
    (
        ("Unstored", "String a;", "out.writeString(a);", "String a = in.readString();"),
        "a",
        "does not store the string `a`",
    ),
    (
        ("Unread", "int a; long b;", "out.writeInt(a); out.writeLong(b);", "a = in.readInt();"),
        "b",
        "then wrote the long `b`",
    ),
    (
        ("Unmade", "List<String> all;", "out.writeStringList(all);", "in.readStringList(all);"),
        "all",
        "NullPointerException",
    ),
    (
        (
            "Optional",
            "String a; long b;",
            "if (a != null) out.writeString(a); out.writeLong(b);",
            "a = in.readString(); b = in.readLong();",
        ),
        "b",
        "reads a string, where line 4 wrote the long `b`",
    ),
    (
        (
            "Branch",
            "int kind; long at;",
            "out.writeInt(kind); if (kind == 2) out.writeLong(at);",
            "kind = in.readInt(); if (kind == 2) at = in.readInt();",
        ),
        "at",
        "reads an int, where line 4 wrote the long `at`",
    ),
];

#[test]
fn a_fault_is_named_by_class_field_and_both_lines() {
    let mut classes: Vec<_> = FAULTY.iter().map(|(class, ..)| *class).collect();
    classes.extend([
        CRATE,
        (
            "Outer",
            "Narrow inner;",
            "out.writeTypedObject(inner, 0);",
            "inner = in.readTypedObject(Narrow.CREATOR);",
        ),
        ("Beyond", "int a, b;", "out.writeInt(a);", "a = in.readInt(); b = in.readInt();"),
        ("Partial", "int a; String forgotten;", "out.writeInt(a);", "a = in.readInt();"),
        (
            "Picky",
            "String a;",
            "out.writeString(a);",
            "a = in.readString(); if (a == null || a.length() != 77) throw new IllegalStateException();",
        ),
        (
            "Native",
            "static { System.loadLibrary(\"absent\"); } int a;",
            "out.writeInt(a);",
            "a = in.readInt();",
        ),
    ]);
    let mut sources = sources(&classes);
    let heir = "package depot; public class Heir extends Crate { long more; \
                public void writeToParcel(android.os.Parcel out, int flags) { super.writeToParcel(out, 0); out.writeLong(more); } }";
    sources.push(("Heir", heir.to_owned()));
    let used: Vec<_> = classes.iter().map(|class| class.0).collect();
    let run = run(&module("", &sources, &used), "check", &["--complete"]).exits(1);

    let finding = |class: &str| &parcel_result(&run, class, "written-back")["findings"][0];
    for ((class, ..), field, words) in FAULTY {
        let finding = finding(class);
        assert_says(&finding["message"], words);
        assert_eq!(
            (&finding["rule"], &finding["field"]),
            (&"parcelable-mismatch".into(), &(*field).into()),
            "{finding}"
        );
        let place =
            serde_json::json!({"file": format!("src/main/java/depot/{class}.java"), "line": READER_LINE});
        assert_eq!(finding["location"], place);
    }
    assert_eq!(finding("Outer")["field"], "inner.size");
    assert_says(&finding("Outer")["message"], "in depot.Narrow: Narrow.java:5");
    assert_says(&finding("Beyond")["message"], "reads an int past the end");
    assert_says(&finding("Heir")["message"], "Heir has no CREATOR of its own");

    assert_eq!(parcel_result(&run, "Partial", "written-back")["status"], "pass");
    let notes = run.report["notes"].as_array().unwrap();
    let note = notes.iter().find(|note| note["field"] == "forgotten").unwrap();
    assert_eq!(
        (&note["rule"], &note["location"]["line"]),
        (&"field-not-parcelled".into(), &WRITER_LINE.into())
    );
    assert!(run.stdout.contains("`forgotten` is never written"), "{}", run.stdout);

    let unchecked = run.report["coverage"]["unchecked"].as_array().unwrap();
    let reason = |method: &str| &unchecked.iter().find(|it| it["method"] == method).unwrap()["reason"];
    assert_says(
        reason("sendPicky"),
        "none could be made up (Picky.java:5 throws java.lang.IllegalStateException)",
    );
    assert_says(reason("sendNative"), "UnsatisfiedLinkError");
    assert_eq!(
        run.result("sendNative", "all", "java", "java")["findings"][0]["rule"],
        "parcelable-cannot-run"
    );
    let is_blamed =
        |result: &Value| ["sendPicky", "sendNative"].iter().any(|method| result["method"] == *method);
    assert!(!run.with_status("fail").any(is_blamed), "{}", run.stdout);
}

#[test]
fn a_class_that_no_aidl_declares_fails_only_when_asked_about() {
    let mut files = module("", &sources(&[CRATE, FAULTY[2].0]), &["Crate"]);
    files[1].1 = files[1].1.replace("int x, y;", "int x, y; transient Helper helper;");
    files.push((
        "src/main/java/depot/Helper.java".into(),
        "package depot; class Helper { IDepot depot; }".into(),
    ));
    let broken = "package lone; class Broken implements android.os.Parcelable { int a = ; }";
    files.push(("lone/src/main/java/lone/Broken.java".into(), broken.into()));
    let unasked = run(&files, "check", &["--strict"]).exits(0);
    assert_says(&unasked.report["notes"][1]["message"], "Swapped.java:5 reads `y`");
    assert_eq!(unasked.report["notes"][0]["rule"], "parcelable-cannot-run");
    for args in [&["--complete"][..], &["src/main/java"], &["src/main/java/depot/Swapped.java"]] {
        let asked = run(&files, "check", args).exits(1);
        assert_eq!(parcel_result(&asked, "Swapped", "written-back")["findings"][0]["field"], "x");
    }
}

#[test]
fn two_copies_of_a_class_read_each_other() {
    let wide = ("Crate", "long weight;", "out.writeLong(weight);", "weight = in.readLong();");
    let pair = |other| {
        [module("app/", &sources(&[CRATE]), &["Crate"]), module("service/", &sources(&[other]), &["Crate"])]
    };
    let run_with = |other| run(&pair(other).concat(), "check", &[]);
    let differing = run_with(wide).exits(1);
    let message = &parcel_result(&differing, "Crate", "other-copy")["findings"][0]["message"];
    assert_says(message, "from the copy in app/src/main/java to the copy in service/src/main/java");
    assert_says(message, "reads a long, where the writer's Crate.java:4 wrote the int `weight`");

    let renamed = run_with(("Crate", "int mass;", "out.writeInt(mass);", "mass = in.readInt();")).exits(0);
    assert_eq!(parcel_result(&renamed, "Crate", "other-copy")["status"], "pass");
}

const SIZED: Class = (
    "Sized",
    "int a;",
    "int start = out.dataPosition(); out.writeInt(0); out.writeInt(a); int end = out.dataPosition(); \
     out.setDataPosition(start); out.writeInt(end - start); out.setDataPosition(end);",
    "int end = in.dataPosition() + in.readInt(); a = in.readInt(); in.setDataPosition(end);",
);

/// Pairs of text to replace in a class.
type Edits = &'static [(&'static str, &'static str)];

const SIZED_APPEND: Edits = &[
    ("int a;", "int a; String b;"),
    ("out.writeInt(a);", "out.writeInt(a); out.writeString(b);"),
    ("a = in.readInt();", "a = in.readInt(); if (in.dataPosition() < end) b = in.readString();"),
];

#[test]
fn compat_compares_the_fields_that_both_versions_have() {
    let two = |name| {
        (name, "int a, b;", "out.writeInt(a); out.writeInt(b);", "a = in.readInt(); b = in.readInt();")
    };
    let enumerated = |name| {
        (name, "enum E { P, Q, R, S } E e;", "out.writeInt(e.ordinal());", "e = E.values()[in.readInt()];")
    };
    let swap: Edits = &[
        ("(a); out.writeInt(b)", "(b); out.writeInt(a)"),
        ("a = in.readInt(); b =", "b = in.readInt(); a ="),
    ];
    let append: Edits = &[
        ("int a, b;", "int a, b, c;"),
        ("(b);", "(b); out.writeInt(c);"),
        ("b = in", "b = in.readInt(); c = in"),
    ];
    // Each with its severity, and words of its message.
    let edited: [(Class, Edits, _); 9] = [
        (SIZED, SIZED_APPEND, None),
        (two("Renamed"), &[(", b;", ", c;"), ("(b)", "(c)"), ("b =", "c =")], None),
        (
            two("Traded"),
            swap,
            Some(("break", "the new Traded.java:5 reads `b`, where the old Traded.java:4 wrote the int `a`")),
        ),
        (two("Appended"), append, Some(("break", "reads an int past the end"))),
        (enumerated("Reordered"), &[("Q, R", "R, Q")], Some(("break", "wrote \"Q\""))),
        (enumerated("Grown"), &[("R, S", "R, S, T")], Some(("hazard", "from new to old"))),
        (
            two("Retired"),
            &[("out.writeInt(b)", "out.writeInt(0)"), ("b = in", "in")],
            Some(("hazard", "`b` is still a field")),
        ),
        (two("Bundled"), swap, Some(("break", "reads `b`"))),
        (two("Undeclared"), swap, Some(("hazard", "no AIDL declares this class"))),
    ];
    let used: Vec<_> = edited[..7].iter().map(|(class, ..)| class.0).collect();
    let mut files = Vec::new();
    for folder in ["old/", "new/"] {
        let version = |(class, edits, _): &(Class, Edits, _)| {
            let edits = edits.iter().filter(|_| folder == "new/");
            (class.0, edits.fold(source(*class), |text, (old, new)| text.replace(old, new)))
        };
        files.extend(module(folder, &Vec::from_iter(edited.iter().map(version)), &used));
        files.push((
            format!("{folder}src/main/aidl/depot/Bundled.aidl"),
            "package depot; parcelable Bundled;".into(),
        ));
    }
    let run = run(&files, "compat", &["old", "new"]).exits(1);
    for ((class, ..), _, expected) in edited {
        let mut changes = run.report["changes"].as_array().unwrap().iter();
        let change = changes.find(|change| change["element"] == format!("depot.{class}"));
        let severity = change.map(|change| change["severity"].as_str().unwrap());
        assert_eq!(severity, expected.map(|it| it.0), "{class}\n{}", run.stdout);
        if let Some((change, (_, words))) = change.zip(expected) {
            assert_says(&change["message"], words);
            assert_eq!(change["location"]["file"], format!("new/src/main/java/depot/{class}.java"));
            assert!(change["proof"].is_object() && change["undecided"].is_null(), "{change}");
        }
    }
}
