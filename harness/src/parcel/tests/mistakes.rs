use super::*;

/// Where the arguments start.
const ARGS: usize = 40;

fn assert_found(findings: &[Finding], rule: &str, field: &str, offset: usize, words: &str) {
    let found: Vec<_> =
        findings.iter().map(|each| (each.rule.name(), each.field.as_deref(), each.offset)).collect();
    assert_eq!(found, [(rule, Some(field), Some(offset))], "{words}: {findings:#?}");
}

#[test]
fn a_mistake_in_a_request_is_traced_to_its_field() {
    let cases = [
        ("putEvent", "-2 2 3 x01020300", "no-interface-token", "token", 0),
        ("greet", r#""demo.IDemo" "a""#, "no-interface-token", "token", 0),
        ("greet", r#"x00004000 "demo.IDemo" "a""#, "old-interface-token", "token", 4),
        ("greet", r#"x00000080 -1 "demo.IDemo" "a""#, "old-interface-token", "token", 8),
        ("greet", r#"x00000080 -1 x53595354 "demo.IDemo" "a""#, "wrong-token-header", "token", 8),
        ("greet", r#"x00000080 -1 x54535953 "IDemo" "a""#, "wrong-descriptor", "token", 12),
        ("putEvent", "TOKEN -2 -1 2 3 x01020300", "wrong-width", "cmd", ARGS),
        ("putEvent", "TOKEN -2 2 0 3 x01020300", "wrong-width", "subcmd", ARGS + 4),
        ("putEvent", "TOKEN -2 -1 2 0 3 x01020300", "wrong-width", "cmd", ARGS),
        ("putEvent", "TOKEN xfe02 3 x01020300", "wrong-width", "cmd", ARGS),
        ("putEvent", "TOKEN xfe020000 3 x01020300", "wrong-width", "cmd", ARGS),
        ("putEvent", "TOKEN 254 2 3 x01020300", "wrong-width", "cmd", ARGS),
        ("putEvent", "TOKEN -2 2 3 1 2 3", "wrong-width", "data", ARGS + 8),
        ("mixed", "TOKEN 7 9 1 97 x0000c03f", "wrong-width", "stamp", ARGS + 4),
        ("mixed", "TOKEN 7 9 0 1 97 x9a9999999999b93f", "wrong-width", "ratio", ARGS + 20),
        ("points", "TOKEN 2 1 16 3 0 4 1 16 5 0 6 1 0 1", "wrong-width", "points[0].x", ARGS + 12),
        ("putEvent", "TOKEN -2 2 3 x010203", "missing-padding", "data", ARGS + 15),
        ("notify", "TOKEN 3 x010203 7", "missing-padding", "data", ARGS + 7),
        ("putEvent", "TOKEN -2 2 3 x010203ff", "non-zero-padding", "data", ARGS + 15),
        ("putEvent", "TOKEN -2 2 3", "too-few-bytes", "data", ARGS + 8),
        ("putEvent", "TOKEN -2 2 2147483647 x01020300", "too-few-bytes", "data", ARGS + 8),
        ("putEvent", "TOKEN -2 2 3 x01020300 9", "too-many-bytes", "data", ARGS + 16),
        ("putEvent", "TOKEN -2 2 -7 x01020300", "impossible-length", "data", ARGS + 8),
        ("putEvent", "TOKEN -2 2 -1", "unexpected-null", "data", ARGS + 8),
        ("fill", "TOKEN 9", "missing-out-length", "numbers", ARGS),
        ("greet", "TOKEN 5 x68656c6c6f000000", "utf8-string", "name", ARGS),
        ("greet", "TOKEN 3 x6100620063006400", "unterminated-string", "name", ARGS + 10),
        ("points", "TOKEN 1 12 3 4 1 0 1", "bad-null-marker", "points[0]", ARGS + 4),
        ("points", "TOKEN 1 1 3 4 1 0 1", "missing-size", "points[0]", ARGS + 8),
        ("points", "TOKEN 1 1 8 3 1 0 1", "missing-fields", "points[0].y", ARGS + 16),
        ("points", "TOKEN 1 1 16 3 4 5 1 0 1", "unknown-fields", "points[0]", ARGS + 20),
        ("points", "TOKEN 0 1 2 7 7", "unknown-union-tag", "choice", ARGS + 8),
        ("enums", "TOKEN 1 0 3 0 1 1", "wrong-fixed-length", "pair", ARGS + 8),
        ("objects", "TOKEN 5 5 5 5", "not-an-object", "token", ARGS),
        ("bundle", "TOKEN 1 4 7 7", "not-a-bundle", "extras", ARGS + 8),
        ("bundle", r#"TOKEN 1 16 x424e444c 1 "a" 99"#, "unknown-value-kind", r#"extras["a"]"#, ARGS + 24),
    ];
    for (name, words, rule, field, offset) in cases {
        assert_found(&request(name, words).1.findings, rule, field, offset, words);
    }
}

#[test]
fn a_reply_without_its_status_is_seen_whatever_the_result() {
    for (name, words) in [("greet", "7"), ("greet", "0"), ("greet", "-1"), ("nothing", ""), ("fill", "1 5")] {
        assert_found(
            &explain(method(name).code, None, None, Some(words)).findings,
            "no-status-header",
            "status",
            0,
            words,
        );
    }
}

#[test]
fn a_wrong_code_points_to_the_method_that_fits() {
    for (code, rule) in [(2, "wrong-code"), (99, "unknown-code")] {
        let findings = explain(code, None, Some("TOKEN -2 2 3 x01020300"), None).findings;
        assert_eq!(findings[0].rule.name(), rule);
        assert!(message(&findings[0]).contains("fits `putEvent` (code 3)"), "{findings:?}");
    }
}

#[test]
fn flags_have_to_match_oneway() {
    let rules = |name, flags, words, reply| -> Vec<_> {
        explain(method(name).code, Some(flags), Some(words), reply)
            .findings
            .into_iter()
            .map(|each| each.rule.name())
            .collect()
    };
    assert_eq!(rules("notify", 0x10, "TOKEN 0 7", Some("")), ["oneway-sent-blocking"]);
    assert_eq!(rules("nothing", 0x11, "TOKEN", None), ["blocking-sent-oneway"]);
    assert!(rules("notify", 0x11, "TOKEN 0 7", None).is_empty());
}

#[test]
fn endless_nesting_is_cut_off() {
    let links: String = (0..1000).rev().map(|left| format!("1 {} ", 8 + 8 * left)).collect();
    let (_, decoded) = request("chain", &format!("TOKEN {links} 0"));
    assert_eq!(decoded.findings[0].rule.name(), "nested-too-deeply");
}
