use super::*;

#[test]
fn every_construct_is_read_to_the_last_byte() {
    for (name, words, expected) in SAMPLES {
        let explained = explain(method(name).code, Some(0x10), Some(&format!("TOKEN {words}")), None);
        assert_eq!(explained.findings, [], "{name}");
        assert_eq!(serde_json::json!(Transaction::new(&explained, None))["args"].to_string(), *expected);
    }
}

#[test]
fn a_listing_names_every_byte() {
    let (parcel, decoded) = request("putEvent", "TOKEN -2 2 3 x01020300");
    insta::assert_snapshot!(dump::listing(&parcel, &decoded).join("\n"));
}

#[test]
fn replies_carry_a_result_an_exception_or_extra_headers() {
    let cases = [
        ("greet", "0 7", "-> 7"),
        ("fill", "0 2 5 6", "-> numbers: [5, 6]"),
        ("greet", r#"-8 "busy" 0 42"#, r#"-> threw ServiceSpecificException(42, "busy")"#),
        ("greet", r#"-5 -1 16 "at""#, "-> threw IllegalStateException()"),
        ("greet", r#"-9 "x" 0 8 -1"#, r#"-> threw ParcelableException("x")"#),
        ("greet", "-128 8 0 7", "-> 7"),
        ("greet", "-127 1 -1 1 0 0 0 0 0  0 7", "-> 7"),
    ];
    for (name, words, expected) in cases {
        let explained = explain(method(name).code, None, None, Some(words));
        assert_eq!(explained.findings, [], "{words}");
        assert_eq!(summary(&explained), format!("demo.IDemo.{name}(…) {expected}"));
    }
}

#[test]
fn a_hand_written_parcelable_takes_the_rest_unless_its_length_is_known() {
    let (parcel, unknown) = request("book", "TOKEN 1 5 6 2");
    assert_eq!((unknown.unmeasured.as_deref(), unknown.values.get("copies")), (Some("book"), None));
    assert_eq!(unknown.findings, []);

    let sent =
        Value::record([("book", Value::Parcelled(super::parcel("5 6").data)), ("copies", Value::Int(2))]);
    let known = decode_request(&MODEL, interface(), method("book"), &parcel, Known::values(&sent));
    assert_eq!((known.values, known.unmeasured), (sent, None));
}

#[test]
fn the_token_picks_the_interface_and_a_foreign_one_is_no_finding() {
    let explain = |code, words| {
        let call =
            RecordedCall { code, flags: Some(0), request: Some(parcel(words)), ..RecordedCall::default() };
        let explained = decode(call, None);
        (
            summary(&explained),
            explained.findings.into_iter().map(|finding| finding.rule.name()).collect::<String>(),
        )
    };
    let greeting = r#"demo.IDemo.greet(name: "a")"#.to_owned();
    assert_eq!(explain(2, r#"TOKEN "a""#), (greeting.clone(), String::new()));
    assert_eq!(explain(2, r#""a""#), (greeting.clone(), "no-interface-token".into()));
    assert_eq!(explain(2, r#"x00000080 -1 x54535953 "IDemo" "a""#), (greeting, "wrong-descriptor".into()));
    assert_eq!(
        explain(2, r#"x00000080 -1 x54535953 "b.IOther" 1"#),
        ("b.IOther.<code 2>(…)".into(), String::new())
    );
    assert_eq!(explain(0x5f50_4e47, ""), ("pingBinder()".into(), String::new()));
}
