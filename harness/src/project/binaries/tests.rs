//! Recovery from classes that the real `aidl`, `javac` and `dx` made.

use std::io::Write;

use super::*;
use crate::base::files::with_extension;
use crate::base::source::Source;
use crate::base::tool;
use crate::platform::java::{Framework, Jdk, class_path};

pub const VENDOR: &str = "harness/tests/fixtures/vendor";
const LANGUAGE: &str = "harness/tests/fixtures/language";

/// Compiles the AIDL and the Java in `folders` into `jar`. `edit` is a `sed` script for the generated stubs.
pub fn build_jar(folders: &[&Path], min_sdk: u32, edit: &str, jar: &Path) {
    let (toolchain, out) = (Toolchain::open().unwrap(), tempfile::tempdir().unwrap());
    let run =
        |command: &mut std::process::Command| tool::run(command).unwrap_or_else(|error| panic!("{error}"));
    for folder in folders {
        let mut files = with_extension(folder, "aidl");
        files.retain(|file| Source::read(file).unwrap().text.contains('{'));
        for is_vintf in [false, true] {
            let files = files
                .iter()
                .filter(|it| Source::read(it).unwrap().text.contains("@VintfStability") == is_vintf);
            let (files, mut aidl) = (Vec::from_iter(files), toolchain.aidl().unwrap().command());
            aidl.args(["--lang=java", &format!("--min_sdk_version={min_sdk}"), "-I"]).arg(folder);
            aidl.args(is_vintf.then_some(["--structured", "--stability=vintf"]).iter().flatten());
            if !files.is_empty() {
                run(aidl.arg("-o").arg(out.path()).args(files));
            }
        }
    }
    let stubs = with_extension(out.path(), "java");
    if !edit.is_empty() {
        run(std::process::Command::new("sed").args(["-i", edit]).args(&stubs));
    }
    let mut javac = toolchain.java().unwrap().javac(Framework::Whole, &[]).unwrap();
    javac.args(["-source", "8", "-target", "8", "-d"]).arg(out.path()).args(stubs);
    run(javac.args(folders.iter().flat_map(|folder| with_extension(folder, "java"))));
    let entry = |file: PathBuf| {
        (file.strip_prefix(&out).unwrap().display().to_string(), std::fs::read(&file).unwrap())
    };
    write_zip(jar, with_extension(out.path(), "class").into_iter().map(entry));
}

pub fn write_zip(file: &Path, entries: impl IntoIterator<Item = (String, Vec<u8>)>) {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(&bytes).unwrap();
    }
    tool::write(file, zip.finish().unwrap().into_inner()).unwrap();
}

pub fn dex_of(jar: &Path) -> PathBuf {
    let (toolchain, dex) = (Toolchain::open().unwrap(), jar.with_extension("dex"));
    let mut dx = Jdk::find(toolchain.release).unwrap().java();
    dx.arg("-cp").arg(class_path(&toolchain.dex2jar().unwrap()).unwrap());
    dx.args(["com.android.dx.command.dexer.Main", "--min-sdk-version=26"]);
    tool::run(dx.arg(format!("--output={}", dex.display())).arg(jar))
        .unwrap_or_else(|error| panic!("{error}"));
    dex
}

fn model_in(folder: &str) -> Model {
    crate::project::load(&[folder.into()], &[]).unwrap().units.remove(0).model
}

/// Each member of each type, with all that decides its bytes.
fn listed(model: &Model) -> Vec<String> {
    let mut lines = Vec::new();
    for decl in model.decls.values() {
        let name = decl.simple_name();
        lines.extend(decl.methods().iter().map(|method| {
            let arguments =
                method.arguments.iter().map(|it| format!("{} {} {}", it.direction, it.ty, it.name));
            let result = method.result.as_ref().map_or("void".into(), ToString::to_string);
            let (oneway, arguments) =
                (if method.oneway { "oneway " } else { "" }, Vec::from_iter(arguments).join(", "));
            format!("{name} {}: {oneway}{result} {}({arguments})", method.code, method.name)
        }));
        lines.extend(decl.fields().iter().map(|field| format!("{name}: {} {}", field.ty, field.name)));
        lines.extend(decl.enumerators().iter().map(|it| format!("{name}: {} = {}", it.name, it.value)));
    }
    lines
}

fn reasons(gaps: &[Gap]) -> Vec<String> {
    gaps.iter()
        .map(|gap| format!("{} {}: {}", gap.owner, gap.member.as_deref().unwrap_or("*"), gap.reason))
        .collect()
}

#[test]
#[ignore = "slow tier"]
fn every_construct_is_recovered_from_a_jar_and_from_a_dex() {
    let (folder, reference) = (tempfile::tempdir().unwrap(), model_in(LANGUAGE));
    // Before API level 34, stubs write a list of parcelables in a loop.
    let [older, jar] = [33, 34].map(|min_sdk| {
        let jar = folder.path().join(format!("{min_sdk}.jar"));
        build_jar(&[Path::new(LANGUAGE)], min_sdk, "", &jar);
        jar
    });
    // The class file stands for a resource, beside which the dex code still has to be read.
    let (apk, dex) = (folder.path().join("app.apk"), std::fs::read(dex_of(&older)).unwrap());
    write_zip(&apk, [("classes.dex".to_owned(), dex), ("assets/Probe.class".to_owned(), vec![0; 8])]);
    for file in [apk, older, jar] {
        let binary = Binary::read(&file).unwrap();
        let recovery = binary.recover(&reference);
        assert_eq!((reasons(&recovery.failures), &binary.unreadable), (Vec::new(), &Vec::new()));
        let (found, expected) = (
            listed(&recovery.model),
            listed(&reference.closure(recovery.model.decls.keys().map(String::as_str))),
        );
        let differing = |one: &[String], other: &[String]| {
            Vec::from_iter(one.iter().filter(|it| !other.contains(it)).cloned())
        };
        assert_eq!((differing(&found, &expected), differing(&expected, &found)), Default::default());
        assert_eq!(
            recovery.interfaces.len(),
            reference.interfaces().filter(|(_, it)| !it.methods.is_empty()).count()
        );
        // Only a generic parcelable is taken on trust.
        let mut limits = reasons(&recovery.limits);
        limits.retain(|it| !it.contains("ran in place of its own") || !binary.is_dex);
        assert!(limits.iter().all(|it| it.starts_with("language.Pair ")), "{limits:#?}");
        // With no reference, the number of methods is the same.
        let count = |model: &Model| model.decls.values().flat_map(Decl::methods).count();
        assert_eq!(count(&binary.recover(&Model::default()).model), count(&reference));
    }
}

#[test]
fn either_end_alone_gives_the_signatures_and_damaged_classes_give_no_panic() {
    let folder = tempfile::tempdir().unwrap();
    let (jar, vendor) = (folder.path().join("till.jar"), Path::new(VENDOR));
    // Before API level 23, stubs write a parcelable's null marker and booleans themselves.
    build_jar(&[&vendor.join("aidl"), &vendor.join("java")], 19, "", &jar);
    let entries = code_in(std::fs::read(&jar).unwrap()).unwrap().1;
    for lost in ["Proxy.class", "Stub.class"] {
        write_zip(&jar, entries.iter().filter(|(name, _)| !name.ends_with(lost)).cloned());
        let recovery = Binary::read(&jar).unwrap().recover(&Model::default());
        let expected = [
            "IListener 1: void onPaid(in long arg0)",
            "ITill 1: void open(in String arg0, in boolean arg1)",
            "ITill 2: long charge(in int arg0, in shop.Line arg1)",
            "ITill 3: shop.Receipt close(in int arg0, out int[] arg1)",
            "ITill 4: oneway void listen(in shop.IListener arg0)",
        ];
        assert_eq!(listed(&recovery.model), expected, "without {lost}");
    }

    let (reference, mut counts) = (model_in(&format!("{VENDOR}/aidl")), std::collections::BTreeSet::new());
    let mut random = fastrand::Rng::with_seed(1);
    for (name, bytes) in
        entries.iter().filter(|(name, _)| name.contains("ITill$Stub") || name.contains("Line."))
    {
        for _ in 0..150 {
            // A class whose length has changed never parses, so bytes are only overwritten, mostly in the code.
            let mut mangled = bytes.clone();
            for _ in 0..random.usize(1..3) {
                mangled[random.usize(bytes.len() / 3..bytes.len())] = bytes[random.usize(..bytes.len())];
            }
            let mut classes = Classes::default();
            classes.add(name.replace(".class", ""), mangled);
            let others = entries.iter().filter(|(name, _)| !name.contains("Stub"));
            others.for_each(|(name, bytes)| classes.add(name.replace(".class", ""), bytes.clone()));
            let (interfaces, (name, path, shipped, unreadable)) =
                (interfaces::find(&classes), Default::default());
            let binary = Binary { name, path, is_dex: false, classes, interfaces, shipped, unreadable };
            counts.insert(listed(&binary.recover(&reference).model).len());
        }
    }
    assert!(counts.contains(&0) && counts.len() > 1, "{counts:?}");
}

#[test]
fn a_proxy_is_found_whose_descriptor_is_a_private_field_of_the_stub() {
    let folder = tempfile::tempdir().unwrap();
    let (jar, vendor) = (folder.path().join("till.jar"), Path::new(VENDOR));
    // As Android 11's `aidl` writes it for a stable interface.
    let field = r#"private static final String DESCRIPTOR = "shop$ITill".replace('$', '.');"#;
    let edit = format!("/class Stub .*shop.ITill/{{n;s/$/ {field}/}}");
    build_jar(&[&vendor.join("aidl"), &vendor.join("java")], 30, &edit, &jar);
    let binary = Binary::read(&jar).unwrap();
    assert!(binary.classes.get("shop/ITill$Stub").unwrap().field("DESCRIPTOR").is_some());
    assert_eq!(binary.interfaces["shop.ITill"].sent, [1, 2, 3, 4].into());
}

#[test]
fn renamed_inlined_and_merged_code_is_matched_by_its_descriptors_and_types() {
    let folder = tempfile::tempdir().unwrap();
    let jar = folder.path().join("shrunk.jar");
    build_jar(&[&Path::new(VENDOR).join("shrunk")], 34, "", &jar);
    let binary = Binary::read(&jar).unwrap();
    let expected = [
        "IListener 1: void transaction1(in long arg0)",
        "ITill 1: void transaction1(in String arg0, in boolean arg1)",
        "ITill 4: oneway void transaction4(in IBinder arg0)",
    ];
    let recovery = binary.recover(&Model::default());
    assert_eq!(listed(&recovery.model), expected);
    let [failure] = &reasons(&recovery.failures)[..] else { panic!("{:?}", reasons(&recovery.failures)) };
    assert!(
        failure.starts_with("shop.IPrinter") && failure.ends_with("calls Parcel.readSerializable"),
        "{failure}"
    );

    let reference = model_in(&format!("{VENDOR}/aidl"));
    let recovery = binary.recover(&reference);
    assert_eq!(listed(&recovery.model), listed(&reference));
    let unseen = recovery.limits.iter().filter_map(|gap| gap.member.as_deref());
    assert_eq!(Vec::from_iter(unseen), ["charge", "close"]);
}

#[test]
fn what_is_no_archive_or_unpacks_to_too_much_is_bad_input() {
    let folder = tempfile::tempdir().unwrap();
    let large = folder.path().join("large.jar");
    write_zip(&large, [("A.class".to_owned(), vec![0; 64])]);
    // The unpacked size is 24 bytes into the entry's header in the central directory (APPNOTE.TXT 4.3.12).
    let mut bytes = std::fs::read(&large).unwrap();
    let size = memchr::memmem::find(&bytes, b"PK\x01\x02").unwrap() + 24;
    bytes[size..size + 4].copy_from_slice(&(600_u32 << 20).to_le_bytes());
    for (name, bytes, words) in [
        ("large.jar", &bytes[..], "more than 512 MiB"),
        ("cut.aar", &bytes[..40], "cannot read"),
        ("empty.apk", b"", "cannot read"),
        ("text.dex", b"<html>", "it is no dex file"),
    ] {
        tool::write(&folder.path().join(name), bytes).unwrap();
        let error = Binary::read(&folder.path().join(name)).err().unwrap();
        assert!(error.exit_code() == 2 && error.to_string().contains(words), "{error}");
    }
}
