//! Gradle projects as they lie on disk: no configuration, no Android SDK, and no run of Gradle.

use std::path::Path;
use std::process::Command;

use crate::support::{Run, commit, folder_with, run_in, run_with};

const AIDL: [(&str, &str); 3] = [
    ("settings.gradle", "include ':app'"),
    ("app/src/main/aidl/shop/Order.aidl", "package shop; parcelable Order;"),
    (
        "app/src/main/aidl/shop/IDesk.aidl",
        "package shop; import shop.Order; interface IDesk { Order swap(in Order o); }",
    ),
];
const SCRIPT: &str = "app/build.gradle";
const ORDER: &str = "app/src/main/java/shop/Order.java";

/// `head` is all up to the class's opening brace, and `write` and `read` are the bodies of its parcel code.
fn order(head: &str, members: &str, write: &str, read: &str) -> String {
    format!(
        "package shop; import android.os.*; {head} {{
            int count;
            {members}
            public int describeContents() {{ return 0; }}
            public void writeToParcel(Parcel out, int flags) {{ {write} }}
            public static final Creator<Order> CREATOR = new Creator<Order>() {{
                public Order createFromParcel(Parcel in) {{ Order it = new Order(); {read} return it; }}
                public Order[] newArray(int size) {{ return new Order[size]; }}
            }};
        }}"
    )
}

const HEAD: &str = "public class Order implements Parcelable";
const WRITE: &str = "out.writeInt(count);";
const READ: &str = "it.count = in.readInt();";

fn app(files: &[(&str, &str)]) -> tempfile::TempDir {
    folder_with(&[&AIDL[..], &[(SCRIPT, "")], files].concat())
}

fn sh(folder: &Path, script: &str) {
    let output = Command::new("sh").current_dir(folder).args(["-ec", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[track_caller]
fn assert_all_checked(run: Run) {
    let run = run.exits(0);
    assert!(run.stdout.contains("1/1 methods") && !run.stdout.contains("Not checked"), "{}", run.stdout);
}

#[track_caller]
fn assert_not_checked(run: &Run, reason: &str) {
    assert!(run.stdout.contains(reason) || run.stderr.contains(reason), "{}{}", run.stdout, run.stderr);
    assert!(!run.stdout.contains("1/1 methods") && run.with_status("fail").count() == 0, "{}", run.stdout);
}

#[test]
fn a_class_is_checked_without_the_libraries_that_its_parcel_code_does_not_run() {
    let head = "import ui.kit.*; import logs.Log; import static logs.Log.warn; import com.shop.R; import com.shop.BuildConfig;
        @Keep public class Order extends Observable<Order> implements Sortable, Parcelable, Bindable";
    let members = "static final Log LOG = Log.of(Order.class), OTHER = null; @Bind(R.id.title) Label label;
        enum State { OPEN(R.string.open), SHUT(R.string.shut); State(int text) {} }
        static final int[] LOOKS = R.styleable.Order; static final int LOOK = R.styleable.Order_look;
        static final int FIRST = State.OPEN.ordinal() + BuildConfig.LAYOUT;
        Order() {} Order(Label label) { super(label); }
        @Override public int sortKey() { try { return label.key(); } catch (LabelException e) { return 0; } }
        String text() { for (Label each : Label.all()) { if (each.shown) return each.text; } return null; }";
    let write =
        "if (BuildConfig.DEBUG) warn(\"out\"); if (FIRST != 2) { LOG.say(); return; } out.writeInt(count);";
    let script = "android { namespace 'com.shop'; defaultConfig { buildConfigField 'int', 'LAYOUT', '2' } }";
    let folder = app(&[(ORDER, &order(head, members, write, READ)), (SCRIPT, script)]);
    let run = run_in(folder.path(), "check", &[]);
    let about_native = run.stdout.lines().chain(run.stderr.lines()).filter(|line| line.contains("native"));
    assert_eq!(about_native.count(), 1, "{}", run.stderr);
    assert!(run.results().all(|result| result["server"] == "java"));
    assert_all_checked(run);

    std::fs::write(folder.path().join(ORDER), order(head, members, write, "it.count = (int) in.readLong();"))
        .unwrap();
    run_in(folder.path(), "check", &[]).exits(1);
}

#[test]
#[ignore = "slow tier"]
fn parcel_code_that_runs_what_is_missing_is_not_checked_and_not_blamed() {
    let head = format!("import codec.Packer; {HEAD}");
    let by_name =
        "static { try { Class.forName(\"shop.Order_Maker\"); } catch (Exception e) { throw new Error(e); } }";
    for (source, reason) in [
        (
            order(&head, "", "Packer.write(out, count);", READ),
            "Order.java:5: codec.Packer is in no source or library",
        ),
        (order(HEAD, by_name, WRITE, READ), "needs the class shop.Order_Maker"),
        (
            "package shop; import codec.Base; public class Order extends Base {}".into(),
            "codec.Base is in no source",
        ),
    ] {
        assert_not_checked(&run_in(app(&[(ORDER, &source)]).path(), "check", &[]), reason);
    }
}

#[test]
#[ignore = "slow tier"]
fn a_library_is_found_wherever_a_build_may_keep_it() {
    let libraries = folder_with(&[
        (
            "Packer.java",
            "package codec; public class Packer { public static int flip(int it) { return bits.Bits.not(it); } }",
        ),
        ("Bits.java", "package bits; public class Bits { public static int not(int it) { return ~it; } }"),
        (
            "codec-2.pom",
            "<project><packaging>aar</packaging><dependencies><dependency><groupId>org.low</groupId>
             <artifactId>level</artifactId><version>1</version></dependency></dependencies></project>",
        ),
        ("level-1.pom", "<project/>"),
    ]);
    let built = libraries.path();
    sh(
        built,
        "javac -d classes *.java; jar cf level-1.jar -C classes bits; jar cf classes.jar -C classes codec",
    );
    sh(built, "jar cf codec-2.aar classes.jar");
    let (write, read) = ("out.writeInt(Packer.flip(count));", "it.count = Packer.flip(in.readInt());");
    let source = order(&format!("import codec.Packer; {HEAD}"), "", write, read);
    let by_coordinates = "dependencies { implementation libs.codec }";
    let (cache, central) = ("home/caches/modules-2/files-2.1", "central");
    let put = |codec: String, level: String| {
        format!("mkdir -p {codec} {level}; cp $B/codec-2.* {codec}; cp $B/level-1.* {level}")
    };
    for (script, placing) in [
        (by_coordinates, put(format!("{cache}/org.acme/codec/2/0a"), format!("{cache}/org.low/level/1/0b"))),
        (by_coordinates, put(format!("{central}/org/acme/codec/2"), format!("{central}/org/low/level/1"))),
        ("dependencies { implementation fileTree('libs') }", put("app/libs".into(), "app/libs".into())),
        ("", put("far".into(), "far".into()) + "; echo \"sources = ['far']\" > aidl-interop.toml"),
        ("", "cp -r $B/classes far; echo \"sources = ['far']\" > aidl-interop.toml".into()),
        ("", "D=app/build/intermediates/javac/debug/compileDebug; mkdir -p $D; cp -r $B/classes $D".into()),
    ] {
        let catalogue = ("gradle/libs.versions.toml", "[libraries]\ncodec = 'org.acme:codec:2'");
        let folder = app(&[(ORDER, &source), (SCRIPT, script), catalogue]);
        let top = folder.path().display();
        sh(folder.path(), &format!("B={}; {placing}", built.display()));
        let (home, mirror) = (format!("{top}/home"), format!("copy:{top}/{central}"));
        // The framework has to be set up before the mirror is replaced.
        run_in(app(&[(ORDER, &order(HEAD, "", WRITE, READ))]).path(), "check", &[]).exits(0);
        let variables = [("GRADLE_USER_HOME", &*home), ("AIDL_INTEROP_MAVEN_MIRROR", &mirror)];
        assert_all_checked(run_with(&variables, folder.path(), "check", &[]));
    }
}

#[test]
#[ignore = "slow tier"]
fn kotlin_is_checked_and_compared_with_an_earlier_commit() {
    let source = |fields: &str| {
        format!(
            "package shop
            import android.os.Parcelable
            import db.Entity
            import ui.Sortable
            import kotlinx.parcelize.Parcelize
            enum class State(val label: Int) {{ OPEN(R.string.open), SHUT(R.string.shut) }}
            @Entity(name = \"orders\") @Parcelize
            data class Order({fields}, val state: State, val tag: Tag?) : Sortable, Parcelable {{
                override fun sortKey() = ui.keyOf(this)
                val shown: String get() = ui.Text.of(tag)
                init {{ if (tag?.name == \"never made up\") ui.Log.warn() }}
            }}"
        )
    };
    let file = "app/src/main/kotlin/Orders.kt";
    let tag = "package shop; public class Tag implements java.io.Serializable { public String name; }";
    let folder = app(&[(file, &source("val count: Int")), ("app/src/main/java/shop/Tag.java", tag)]);
    assert_all_checked(run_in(folder.path(), "check", &[]));
    commit(folder.path());
    std::fs::write(folder.path().join(file), source("val id: Long, val count: Int")).unwrap();
    let run = run_in(folder.path(), "compat", &["git:HEAD", "."]).exits(1);
    assert!(run.stdout.contains("break shop.Order"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn a_commit_is_built_from_its_own_libraries() {
    let source = order(
        &format!("import codec.Width; {HEAD}"),
        "",
        "for (int i = 0; i < Width.of(); i++) out.writeInt(count);",
        "for (int i = 0; i < Width.of(); i++) it.count = in.readInt();",
    );
    let folder = app(&[(ORDER, &source), ("aidl-interop.toml", "sources = ['libs']")]);
    let release = |width: u32| {
        let class =
            format!("package codec; public class Width {{ public static int of() {{ return {width}; }} }}");
        let steps =
            "javac -d out Width.java; mkdir -p libs; jar cf libs/codec-$N.jar -C out .; rm -r out Width.java";
        sh(folder.path(), &format!("N={width}; rm -rf libs; echo '{class}' > Width.java; {steps}"));
    };
    release(1);
    commit(folder.path());
    run_in(folder.path(), "compat", &["git:HEAD", "."]).exits(0);
    release(2);
    let run = run_in(folder.path(), "compat", &["git:HEAD", "."]).exits(1);
    assert!(run.stdout.contains("break shop.Order"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn java_stubs_are_generated_for_the_modules_min_sdk_unless_the_option_says_otherwise() {
    let folder =
        app(&[(ORDER, &order(HEAD, "", WRITE, READ)), (SCRIPT, "android.defaultConfig.minSdk = 21")]);
    for (args, has_typed_objects) in [(&[][..], false), (&["--min-sdk", "34"], true)] {
        let copy = folder.path().join("stub");
        let edit = format!("java=cat $(find . -name IDesk.java) > {}", copy.display());
        run_in(folder.path(), "check", &[args, &["--edit-stubs", &edit]].concat()).exits(0);
        // Parcel has had this method since API level 23.
        assert_eq!(
            std::fs::read_to_string(copy).unwrap().contains("_data.writeTypedObject("),
            has_typed_objects
        );
    }
}

#[test]
#[ignore = "slow tier"]
fn each_flavour_is_checked_and_compared_with_its_own_past() {
    let (free, paid) = ("app/src/free/aidl/shop/IPay.aidl", "app/src/paid/aidl/shop/IPay.aidl");
    let folder = folder_with(&[
        (SCRIPT, ""),
        (free, "package shop; interface IPay { void skip(); }"),
        (paid, "package shop; interface IPay { int charge(int cents); void skip(); }"),
    ]);
    let run = run_in(folder.path(), "check", &["--snapshots", "wire", "--bless"]).exits(0);
    assert_eq!(run.report["coverage"]["checked"], 3, "{}", run.stdout);
    assert_eq!(std::fs::read_dir(folder.path().join("wire")).unwrap().count(), 2);
    commit(folder.path());
    assert_eq!(
        run_in(folder.path(), "compat", &["git:HEAD", "."]).exits(0).report["changes"],
        serde_json::json!([])
    );
    std::fs::copy(folder.path().join(paid), folder.path().join(free)).unwrap();
    let run = run_in(folder.path(), "compat", &["git:HEAD", "."]).exits(1);
    assert!(run.stdout.contains(free) && !run.stdout.contains(paid), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn the_projects_own_annotation_processor_writes_the_creator() {
    let maker = |read: &str| {
        format!(
            r#"package tool; import java.util.Set; import javax.annotation.processing.*; import javax.lang.model.element.*;
            @SupportedAnnotationTypes("shop.Packed") public class Maker extends AbstractProcessor {{
                public boolean process(Set<? extends TypeElement> annotations, RoundEnvironment round) {{
                    if (annotations.isEmpty()) return false;
                    try (var out = processingEnv.getFiler().createSourceFile("shop.Reader").openWriter()) {{
                        out.write("package shop; class Reader {{ static int read(android.os.Parcel in) {{ return shop.Wire.{read}(in); }} }}");
                    }} catch (java.io.IOException cause) {{ throw new Error(cause); }}
                    return true;
                }}
            }}"#
        )
    };
    let wire = "package shop; class Wire { static int narrow(android.os.Parcel in) { return in.readInt(); }
        static int wide(android.os.Parcel in) { return (int) in.readLong(); } }";
    let check = |read| {
        let folder = app(&[
            (SCRIPT, "dependencies { annotationProcessor project(':tool') }"),
            (ORDER, &order(&format!("@Packed {HEAD}"), "", WRITE, "it.count = Reader.read(in);")),
            ("app/src/main/java/shop/Packed.java", "package shop; @interface Packed {}"),
            ("app/src/main/java/shop/Wire.java", wire),
            ("tool/build.gradle", ""),
            ("tool/src/main/java/tool/Maker.java", &maker(read)),
            (
                "tool/src/main/resources/META-INF/services/javax.annotation.processing.Processor",
                "tool.Maker\n",
            ),
        ]);
        run_in(folder.path(), "check", &[])
    };
    assert_all_checked(check("narrow"));
    let run = check("wide").exits(1);
    assert!(run.stdout.contains("Order.java:7 reads a long"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn a_module_with_only_kotlin_and_no_aidl_is_checked() {
    let source = "package shop\n@kotlinx.parcelize.Parcelize class Pin(val at: Int) : android.os.Parcelable";
    let folder = folder_with(&[("src/main/kotlin/Pin.kt", source)]);
    let run = run_in(folder.path(), "check", &["src/main/kotlin"]).exits(0);
    assert_eq!(run.report["checks"][0]["interface"], "shop.Pin", "{}", run.stdout);
}

#[test]
fn a_library_that_cannot_be_read_is_not_checked() {
    let folder = folder_with(&[
        ("app/build.gradle", "dependencies { implementation files('libs/till.aar') }"),
        ("app/libs/till.aar", "version https://git-lfs.github.com/spec/v1"),
        ("app/src/main/aidl/IFoo.aidl", "interface IFoo { void f(); }"),
    ]);
    let run = run_in(folder.path(), "check", &[]).exits(0);
    let result = run.result("all", "library", "aidl", "till.aar");
    assert_eq!(result["findings"][0]["rule"], "library-not-compared");
    for part in
        ["app/libs/till.aar was not compared with the AIDL: cannot read", "help: Fetch", "INCOMPLETE: "]
    {
        assert!(run.stdout.contains(part), "{}", run.stdout);
    }
    let run = run_in(folder.path(), "check", &["--complete"]).exits(1);
    assert_eq!(run.report["findings"][0]["rule"], "library-not-compared");
    let accept = "[[accept]]\nresults = '*/library/*'\nreason = 'compared by hand'";
    std::fs::write(folder.path().join("aidl-interop.toml"), accept).unwrap();
    run_in(folder.path(), "check", &["--complete"]).exits(0);
}

#[test]
fn a_module_goes_by_its_folder_where_no_package_names_it() {
    let folder = folder_with(&[
        ("settings.gradle", "include ':app'"),
        ("app/build.gradle", ""),
        ("app/src/main/aidl/com/a/IOne.aidl", "package com.a; interface IOne { void f(); }"),
        ("app/src/main/aidl/com/b/ITwo.aidl", "package com.b; interface ITwo { void f(); }"),
        ("loose/com/c/IThree.aidl", "package com.c; interface IThree { void f(); }"),
        ("loose/org/IFour.aidl", "package org; interface IFour { void f(); }"),
    ]);
    let said = run_in(folder.path(), "check", &["--stacks=java"]).exits(0).stdout;
    assert!(said.contains("✓ app  IOne, ITwo") && said.contains("✓ loose  IThree, IFour"), "{said}");
}

#[test]
fn one_compiler_serves_all_modules_and_none_sees_another_modules_classes() {
    // The folder is new each time, so no build is cached. Each module has its own `shop.Order` and `shop.Coin`.
    let names = ["a", "b", "c", "d", "e"];
    let mut files = vec![("settings.gradle".to_owned(), "include ':a', ':b', ':c', ':d', ':e'".to_owned())];
    for name in names {
        let read = if name == "d" { "it.count = (int) in.readLong();" } else { READ };
        let desk =
            format!("package shop; import shop.Order; interface IDesk{name} {{ Order swap(in Order o); }}");
        let write = format!("out.writeInt(count + Coin.{name}());");
        files.extend([
            (format!("{name}/build.gradle"), String::new()),
            (format!("{name}/src/main/aidl/shop/Order.aidl"), AIDL[1].1.to_owned()),
            (format!("{name}/src/main/aidl/shop/IDesk{name}.aidl"), desk),
            (format!("{name}/src/main/java/shop/Order.java"), order(HEAD, "", &write, read)),
            (
                format!("{name}/src/main/java/shop/Coin.java"),
                format!("package shop; class Coin {{ static int {name}() {{ return 0; }} }}"),
            ),
        ]);
    }
    let folder = crate::support::folder_of(&files);
    let run = run_in(folder.path(), "check", &["--verbose"]).exits(1);
    assert_eq!(run.stderr.matches("aidlinterop.app.JavaSources").count(), 1, "{}", run.stderr);
    let mut interfaces = Vec::from_iter(run.with_status("pass").map(|it| it["interface"].as_str().unwrap()));
    interfaces.dedup();
    assert_eq!(interfaces, ["shop.IDeska", "shop.IDeskb", "shop.IDeskc", "shop.IDeske"], "{}", run.stdout);
    assert!(run.with_status("fail").any(|it| it["interface"] == "shop.IDeskd"), "{}", run.stdout);
}

#[test]
fn a_jvm_that_goes_on_to_another_module_checks_that_modules_classes() {
    // More modules than there are ever worlds.
    let mut files = vec![("settings.gradle".to_owned(), String::new())];
    for module in 0..10 {
        let fields = String::from_iter((0..=module).map(|field| format!("int field{field} = {module}; ")));
        let item =
            format!("package shop; parcelable Item{module} {{ const int MODULE = {module}; {fields} }}");
        let desk = format!(
            "package shop; import shop.Item{module}; interface IDesk{module} {{ Item{module} swap(in Item{module} it, IDesk{module} back); }}"
        );
        files[0].1 += &format!("include ':m{module}'\n");
        files.extend([
            (format!("m{module}/build.gradle"), String::new()),
            (format!("m{module}/src/main/aidl/shop/Item{module}.aidl"), item),
            (format!("m{module}/src/main/aidl/shop/IDesk{module}.aidl"), desk),
        ]);
    }
    let folder = crate::support::folder_of(&files);
    let run = run_in(folder.path(), "check", &["--verbose"]).exits(0);
    assert!(run.stdout.contains("10 of 10 methods checked"), "{}", run.stdout);
    assert_eq!(run.results_and_checks().filter(|it| it["method"] == "constants").count(), 10);
    assert!(run.stderr.matches("The java peers of an earlier unit go on").count() >= 2, "{}", run.stderr);
}
