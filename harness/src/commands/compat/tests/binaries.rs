//! `compat` and `check` against a vendor's compiled code.

use std::fs;
use std::path::{Path, PathBuf};

use super::{Options, found_in};
use crate::base::files::walk;
use crate::base::tool;
use crate::commands::check::{self, Check, Setting};
use crate::project::binaries::tests::{VENDOR, build_jar, dex_of, write_zip};
use crate::report::changes::ChangeReport;
use crate::report::coverage::Conclusion;
use crate::report::wording::message;
use crate::rules::Rule;
use crate::stacks::Stack;

/// The vendor's sources with `edits`, as the source set `main` of `module`.
fn copy(module: &Path, edits: &[(&str, &str)]) -> PathBuf {
    let files = walk(Path::new(VENDOR), usize::MAX, |it| it.file_name() == "shrunk").flatten();
    for file in files.filter(|it| it.file_type().is_file()) {
        let text = edits
            .iter()
            .fold(fs::read_to_string(file.path()).unwrap(), |text, (from, to)| text.replace(from, to));
        tool::write(&module.join("src/main").join(file.path().strip_prefix(VENDOR).unwrap()), text).unwrap();
    }
    module.join("src/main/aidl")
}

fn vendor_jar(folder: &Path, edit: &str) -> PathBuf {
    let (jar, vendor) = (folder.join("vendor.jar"), Path::new(VENDOR));
    build_jar(&[&vendor.join("aidl"), &vendor.join("java")], 34, edit, &jar);
    jar
}

fn compare(old: &Path, new: &Path) -> (Vec<String>, ChangeReport) {
    let (old, new) = (old.to_owned(), new.to_owned());
    let report = crate::commands::compat::run(&Options { old, new, setting: Setting::default() }).unwrap();
    assert!(report.calls > 0 && report.stacks == [Stack::Java], "{report:?}");
    (found_in(&report, "shop").into_iter().map(|(summary, _)| summary).collect(), report)
}

const NO_OPEN: (&str, &str) = ("    void open(String clerk, boolean isTraining);\n", "");

#[test]
#[ignore = "slow tier"]
fn a_jar_and_an_apk_agree_with_their_own_aidl_and_not_with_a_stale_copy() {
    let folder = tempfile::tempdir().unwrap();
    let (jar, same) = (vendor_jar(folder.path(), ""), copy(&folder.path().join("same"), &[]));
    let (found, report) = compare(&jar, &same);
    assert_eq!((found, &report.not_checked, report.conclusion()), (Vec::new(), &Vec::new(), Conclusion::Ok));

    let edits = [
        NO_OPEN,
        ("int count;\n    int price;", "int price;\n    int count;"),
        ("CASH,\n    CARD,", "CARD,\n    CASH,"),
        ("LIMIT = 100", "LIMIT = 50"),
        ("int total;", "long total;"),
        ("readInt", "readLong"),
        ("writeInt", "writeLong"),
    ];
    let stale = copy(&folder.path().join("stale"), &edits);
    let mut expected = vec![
        "break method-removed ITill.open",
        "break fields-swapped Line.count",
        "break enum-members-swapped Mode.CARD",
        "break hand-written-code-changed Receipt",
        "hazard constant-changed ITill.LIMIT",
    ];
    let (found, report) = compare(&jar, &stale);
    assert_eq!(found, expected);
    assert!(report.changes[0].message.contains("charge from code 2 to 1"), "{}", report.changes[0].message);

    let apk = folder.path().join("vendor.apk");
    write_zip(&apk, [("classes2.dex".to_owned(), fs::read(dex_of(&jar)).unwrap())]);
    let (found, report) = compare(&apk, &stale);
    expected.retain(|summary| !summary.ends_with("Receipt"));
    assert_eq!(found, expected);
    let unchecked = Vec::from_iter(report.not_checked.iter().map(|it| &*it.element));
    assert_eq!(unchecked, ["shop.IListener", "shop.Receipt", "shop.ITill"]);
}

#[test]
#[ignore = "slow tier"]
fn the_jars_own_proxy_runs() {
    let folder = tempfile::tempdir().unwrap();
    // The two ends agree with each other, and no signature shows what they do.
    let edit = "s/writeInt(cents)/writeInt(cents ^ 1)/; s/this.charge(_arg0/this.charge(_arg0 ^ 1/";
    let found = compare(&vendor_jar(folder.path(), edit), &copy(&folder.path().join("same"), &[])).0;
    assert_eq!(found, ["break call-breaks ITill.charge"]);
}

#[test]
#[ignore = "slow tier"]
fn check_finds_a_stale_copy_and_takes_imports_from_an_aar() {
    let folder = tempfile::tempdir().unwrap();
    let (app, jar) = (folder.path().join("app"), fs::read(vendor_jar(folder.path(), "")).unwrap());
    let aidl = copy(&app, &[NO_OPEN]);
    let declaration = aidl.join("shop/Receipt.aidl");
    let entries = [("classes.jar", jar), ("aidl/shop/Receipt.aidl", fs::read(&declaration).unwrap())];
    write_zip(&app.join("libs/till.aar"), entries.map(|(name, bytes)| (name.to_owned(), bytes)));
    fs::remove_file(declaration).and(fs::remove_dir_all(app.join("src/main/java"))).unwrap();
    tool::write(&app.join("build.gradle"), "dependencies { implementation files('libs/till.aar') }").unwrap();

    let setting = Setting { stacks: Some(vec![Stack::Java]), ..Setting::default() };
    let options = check::Options { paths: vec![aidl.clone()], setting, ..Default::default() };
    let report = Check::load(options).unwrap().run(crate::commands::compat::check_copies).unwrap();
    assert_eq!(report.coverage.unwrap().unchecked.len(), 0);
    let [finding] = &report.findings[..] else { panic!("{:?}", report.findings) };
    let (location, words) = (finding.location.as_ref().unwrap(), message(finding));
    assert_eq!(
        (finding.rule, Path::new(&location.file)),
        (Rule::StaleAidlCopy, &*aidl.join("shop/ITill.aidl"))
    );
    assert!(words.contains("libs/till.aar") && words.contains("charge from code 1 to 2"), "{words}");
}

#[test]
#[ignore = "slow tier"]
fn check_is_incomplete_if_a_transaction_of_the_library_cannot_be_read() {
    let folder = tempfile::tempdir().unwrap();
    let computed = "s/transact(Stub.TRANSACTION_charge/transact(Stub.TRANSACTION_charge + cents % 1/";
    let (app, jar) = (folder.path().join("app"), fs::read(vendor_jar(folder.path(), computed)).unwrap());
    let paths = vec![copy(&app, &[])];
    tool::write(&app.join("libs/till.jar"), jar).unwrap();
    let setting = Setting { stacks: Some(vec![Stack::Java]), ..Setting::default() };
    for (complete, conclusion) in [(false, Conclusion::Incomplete), (true, Conclusion::Failed)] {
        let (paths, setting) = (paths.clone(), setting.clone());
        let check = Check::load(check::Options { paths, setting, complete, ..Default::default() }).unwrap();
        let report = check.run(crate::commands::compat::check_copies).unwrap();
        let gaps = report.results.not_passed().filter(|it| it.findings[0].rule == Rule::LibraryNotCompared);
        assert_eq!(Vec::from_iter(gaps.map(|it| it.name())), ["shop.ITill/all/library/aidl-to-till.jar"]);
        assert_eq!(report.conclusion(), conclusion);
    }
}

#[test]
#[ignore = "slow tier"]
fn a_parcelable_that_no_interface_uses_is_compared_between_two_jars() {
    let folder = tempfile::tempdir().unwrap();
    let widened = [("int total;", "long total;"), ("readInt", "readLong"), ("writeInt", "writeLong")];
    let [old, new] = [("old", &[][..]), ("new", &widened)].map(|(name, edits)| {
        let (module, jar) = (folder.path().join(name), folder.path().join(name).with_extension("jar"));
        build_jar(&[&copy(&module, edits).with_file_name("java")], 34, "", &jar);
        jar
    });
    assert_eq!(compare(&old, &new).0, ["break hand-written-code-changed Receipt"]);
}
