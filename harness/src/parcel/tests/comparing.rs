use super::*;
use crate::parcel::tagged::sorted_bundle;

fn differing(name: &str, left: &str, right: &str) -> Vec<(String, [usize; 2])> {
    let [left, right] = [left, right].map(|words| request(name, &format!("TOKEN {words}")));
    let found = differences((&left.0, &left.1), (&right.0, &right.1));
    found.iter().map(|difference| (difference.label().title(), difference.offsets)).collect()
}

#[test]
fn only_what_varies_by_process_is_masked() {
    let objects = |pointer, null_flags, stability, number| {
        format!(
            "x852a6273 275 {pointer} 0 {pointer} 0 {stability} x852a6273 {null_flags} 0 0 0 0 0 1 0 x852a6466 0 {number} 0 1 0"
        )
    };
    assert_eq!(differing("objects", &objects(8, 19, 12, 5), &objects(64, 19, 12, 9)), []);
    assert_eq!(
        differing("objects", &objects(8, 19, 12, 5), &objects(8, 0, 63, 5)),
        [("token (stability)".into(), [64, 64]), ("peer (object flags)".into(), [72, 72])]
    );
    assert_eq!(differing("objects", &objects(8, 19, 12, 5), &objects(0, 19, 12, 5))[0].0, "token (pointer)");
}

#[test]
fn a_bundle_is_compared_whatever_its_key_order() {
    let bundle = |magic, entries| format!("76 {magic} 2 {entries}");
    let one = bundle("x424e444c", r#""a" 1 7  "in" 25 32 x424e444c 2 "x" -1 "y" 9 1"#);
    let other = bundle("x424e444c", r#""in" 25 32 x424e444c 2 "y" 9 1 "x" -1  "a" 1 7"#);
    assert_eq!(differing("bundle", &format!("1 {one}"), &format!("1 {other}")), []);
    let changed = other.replace("9 1", "9 0");
    assert_eq!(
        differing("bundle", &format!("1 {one}"), &format!("1 {changed}")),
        [(r#"extras["in"]["y"]"#.into(), [124, 96])]
    );

    let sorted = |words: &str| sorted_bundle(&parcel(words).data).unwrap();
    assert_eq!(sorted(&one), sorted(&other.replace("x424e444c", "x444e444c")));
    assert_ne!(sorted(&one), sorted(&changed));
}

#[test]
fn bytes_that_only_one_parcel_has_are_a_difference() {
    assert_eq!(differing("greet", r#""a""#, r#""a" 9"#), [("left over".into(), [48, 48])]);
}

#[test]
fn side_by_side_marks_the_field_and_folds_the_rest() {
    let points = |x| format!("TOKEN 4 1 12 1 2 1 12 {x} 4 1 12 5 6 1 12 7 8 1 0 9");
    let [left, right] = [3, 30].map(|x| request("points", &points(x)));
    let lines = dump::side_by_side(
        dump::Side { name: "cpp", parcel: &left.0, decoded: &left.1 },
        dump::Side { name: "java", parcel: &right.0, decoded: &right.1 },
    );
    insta::assert_snapshot!(lines.join("\n"));
}

#[test]
fn only_the_half_of_a_descriptor_that_varies_is_masked() {
    let sending = |number: &str| {
        request(
            "objects",
            &format!("TOKEN x852a6273 275 8 0 16 0 12  x852a6273 19 0 0 0 0 0  1 0 x852a6466 0 {number} 1 0"),
        )
    };
    let differs = |number| {
        let (one, other) = (sending("5 0"), sending(number));
        first_difference((&one.0, &one.1), (&other.0, &other.1)).is_some()
    };
    assert_eq!([differs("6 0"), differs("5 1")], [false, true]);
}
