use super::*;
use crate::base::source::mangle;

const FRAGMENT: &str = r#"<!-- A comment before the declaration. -->
<?xml version="1.0" encoding="utf-8"?>
<manifest version="1.0" type="device">
    <hal format="aidl">
        <name>acme.fan</name>
        <version> 3 </version>
        <fqname>IFan/rear/0</fqname>
    </hal>
    <hal format="hidl"><name>acme.old</name><fqname>@1.0::IOld/default</fqname></hal>
    <hal format="aidl">
        <name>acme.pump</name>
        <interface><name>IPump</name><instance>left</instance><instance>right</instance></interface>
    </hal>
</manifest>"#;

const RC: &str = r#"# A comment with a " in it
service fan-charger /vendor/bin/hw/fan --charger
    class charger
service fan /vendor/bin/hw/fan --label "two words" a\ b \
        --api ${ro.api:-1} # not an argument
    setenv MODE quiet
    interface aidl acme.fan.IFan/default
    oneshot
on boot
    disabled
"#;

#[test]
fn a_fragment_gives_each_aidl_instance_with_its_version_and_line() {
    let declared = vintf::declarations(&Source::of("fan.xml", FRAGMENT)).unwrap();
    let seen: Vec<_> = declared.iter().map(|it| (it.name(), it.version, it.span.line())).collect();
    let expected =
        [("acme.fan.IFan/rear/0", 3, 7), ("acme.pump.IPump/left", 1, 12), ("acme.pump.IPump/right", 1, 12)];
    assert_eq!(seen, expected.map(|(name, version, line)| (name.to_owned(), version, line)));
}

#[test]
fn a_mistake_in_a_fragment_is_named_at_its_line() {
    for (old, new, line, words) in [
        (" 3 ", "1.0", 6, "one whole number"),
        ("IFan/rear/0", "@3::IFan/rear", 7, "IFoo/default"),
        ("<name>acme.pump</name>", "", 10, "no <name>"),
        ("</fqname>\n", "\n", 8, "not well-formed"),
    ] {
        let mistake =
            vintf::declarations(&Source::of("fan.xml", &FRAGMENT.replacen(old, new, 1))).unwrap_err();
        assert!(mistake.message.contains(words), "{}", mistake.message);
        assert_eq!(mistake.span.unwrap().line(), line, "{words}");
    }
}

#[test]
fn an_rc_file_gives_each_service_with_its_arguments_and_options() {
    let [charger, fan] = init_rc::services(&Source::of("fan.rc", RC)).unwrap().try_into().unwrap();
    assert_eq!((charger.starts_at_boot, fan.starts_at_boot, fan.is_oneshot), (false, true, true));
    assert_eq!(fan.args, ["--label", "two words", "a b", "--api", "${ro.api:-1}"]);
    assert_eq!(fan.env, [("MODE".into(), "quiet".into())]);
    assert_eq!((fan.interfaces, fan.span.line()), (vec!["acme.fan.IFan/default".into()], 4));
}

#[test]
fn properties_are_put_into_arguments() {
    let expand = |word| init_rc::expand(word, &[("a".into(), "1".into())].into());
    assert_eq!(expand("x${a}$$${b:-2}y"), Ok("x1$2y".into()));
    assert_eq!(expand("${b}"), Err("b".into()));
}

#[test]
fn mangled_files_cause_no_panic() {
    for (fragment, rc) in mangle::text(FRAGMENT, 500).iter().zip(&mangle::text(RC, 500)) {
        let fragment = vintf::declarations(&Source::of("fan.xml", fragment));
        let services = init_rc::services(&Source::of("fan.rc", rc));
        for arg in services.iter().flatten().flat_map(|service| &service.args) {
            let _ = init_rc::expand(arg, &BTreeMap::new());
        }
        for mistake in fragment.err().into_iter().chain(services.err()) {
            assert!(crate::base::error::Error::from(mistake).to_string().contains("fan."));
        }
    }
}

#[test]
fn a_fragment_may_have_a_document_type() {
    let text = FRAGMENT.replacen("<manifest", "<!DOCTYPE manifest>\n<manifest", 1);
    let count = |text: &str| vintf::declarations(&Source::of("fan.xml", text)).unwrap().len();
    assert_eq!(count(&text), count(FRAGMENT));
}
