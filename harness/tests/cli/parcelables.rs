//! Hand-written parcelables and the framework's types.

use std::path::Path;

use serde_json::Value;

use crate::support::{Run, check, folder_of, message, run_in};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures");

fn fixture(path: &str) -> String {
    std::fs::read_to_string(Path::new(FIXTURES).join("parcelables").join(path)).unwrap()
}

/// The results and checks of one method of an interface or type.
fn of<'a>(run: &'a Run, interface: &'a str, method: &'a str) -> impl Iterator<Item = &'a Value> {
    let all = run.results_and_checks();
    all.filter(move |result| result["interface"] == interface && result["method"] == method)
}

#[test]
fn a_book_beside_its_aidl_is_proved_on_all_five_stacks() {
    let run = check(&[&format!("{FIXTURES}/parcelables")]).exits(0);
    assert_eq!(of(&run, "shop.Book", "parcel").filter(|result| result["status"] == "pass").count(), 25);
    for method in ["find", "restock"] {
        let typical = of(&run, "shop.IShop", method).filter(|result| result["case"] == "typical");
        assert_eq!(typical.filter(|result| result["status"] == "pass").count(), 30, "{}", run.stdout);
    }
    for (stack, advice) in
        [("java", "put Coupon.java beside the AIDL"), ("ndk", "add ndk_header \"Coupon.h\"")]
    {
        let result = run.result("redeem", "all", stack, stack);
        assert_eq!(result["status"], "unsupported");
        assert!(message(result).contains("shop.Coupon") && message(result).contains(advice), "{result}");
    }
}

struct Mistake {
    /// The package of this mistake's own copy of the fixture.
    package: &'static str,
    edits: &'static [(&'static str, &'static str)],
    /// The writer, the reader, the offset and the explanation.
    expected: (&'static str, &'static str, u64, &'static str),
}

const MISTAKES: &[Mistake] = &[
    Mistake {
        package: "order",
        edits: &[
            (
                "out->writeUtf8AsUtf16(name)) return error;\n    return out->writeInt64(price)",
                "out->writeInt64(price)) return error;\n    return out->writeUtf8AsUtf16(name)",
            ),
            (
                "in->readUtf8FromUtf16(&name)) return error;\n    return in->readInt64(&price)",
                "in->readInt64(&price)) return error;\n    return in->readUtf8FromUtf16(&name)",
            ),
        ],
        expected: ("java", "cpp", 0, "another order: java writes `name` before `price`"),
    },
    Mistake {
        package: "unread",
        edits: &[("out->writeInt64(price)", "android::OK"), ("in->readInt64(&price)", "android::OK")],
        expected: ("java", "cpp", 20, "cpp lacks a field: it does not read `price`"),
    },
    Mistake {
        package: "unwritten",
        edits: &[("out.writeLong(price);", "")],
        expected: ("java", "cpp", 20, "java lacks a field: it does not write `price`"),
    },
    Mistake {
        package: "narrow",
        edits: &[("out.writeLong(price)", "out.writeInt((int) price)"), ("in.readLong", "in.readInt")],
        expected: ("java", "cpp", 20, "java writes `price` as a 4-byte int, and cpp reads an 8-byte long"),
    },
    Mistake {
        package: "utf8",
        edits: &[
            ("writeUtf8AsUtf16(name)", "writeString8(android::String8(name.c_str()))"),
            ("in->readUtf8FromUtf16(&name)", "(name = in->readString8().c_str(), android::OK)"),
        ],
        expected: ("java", "cpp", 0, "java writes `name` as a UTF-16 string, and cpp reads a UTF-8 string"),
    },
    Mistake {
        package: "marker",
        edits: &[
            ("out.writeString(name);", "out.writeInt(1); out.writeString(name);"),
            ("name = in.readString();", "name = in.readInt() == 0 ? null : in.readString();"),
        ],
        expected: (
            "java",
            "cpp",
            0,
            "java writes a null marker or a boolean before `name`, and cpp reads none",
        ),
    },
];

/// The Java and C++ of the fixture under another package, with `edits` made.
fn copy_of_shop(package: &str, edits: &[(&str, &str)]) -> Vec<(String, String)> {
    let interface = "package shop; import shop.Book; interface IShop { void add(in Book book); void restock(inout Book book); }";
    let files = [
        ("aidl/shop/Book.aidl", "package shop; parcelable Book cpp_header \"shop/Book.h\";".to_owned()),
        ("aidl/shop/IShop.aidl", interface.to_owned()),
        ("java/shop/Book.java", fixture("java/shop/Book.java")),
        ("cpp/shop/Book.h", fixture("cpp/Book.h")),
        ("cpp/shop/Book.cpp", fixture("cpp/Book.cpp")),
    ];
    assert!(edits.iter().all(|(old, _)| files.iter().any(|(_, text)| text.contains(old))), "{package}");
    let edited = |text| edits.iter().fold(text, |text: String, (old, new)| text.replace(old, new));
    files
        .into_iter()
        .map(|(path, text)| (path.replace("shop", package), edited(text).replace("shop", package)))
        .collect()
}

fn check_files(files: &[(String, String)], stacks: &str) -> Run {
    run_in(folder_of(files).path(), "check", &["--stacks", stacks])
}

#[test]
#[ignore = "slow tier"]
fn each_classic_mistake_is_caught_and_explained() {
    let mut files: Vec<_> = MISTAKES.iter().flat_map(|each| copy_of_shop(each.package, each.edits)).collect();
    files.extend(copy_of_shop(
        "unreadable",
        &[("readFromParcel(Parcel", "load(Parcel"), ("book.readFromParcel", "book.load")],
    ));
    let run = check_files(&files, "cpp,java").exits(1);

    for Mistake { package, expected: (writer, reader, offset, explanation), .. } in MISTAKES {
        let (book, shop) = (format!("{package}.Book"), format!("{package}.IShop"));
        for (interface, method) in [(&book, "parcel"), (&shop, "add")] {
            let is_pairing = |result: &&Value| result["client"] == *writer && result["server"] == *reader;
            let result = of(&run, interface, method).find(is_pairing).unwrap();
            assert_eq!(result["status"], "fail", "{result}");
            assert_eq!(result["findings"][0]["offset"], *offset, "{result}");
            let start = format!("{book} from {writer} to {reader}, at offset {offset}: ");
            assert!(message(result).starts_with(&start) && message(result).contains(explanation), "{result}");
        }
    }

    for (book, [writer, reader], calls) in [
        ("narrow.Book", ["java", "cpp"], "The call there on cpp is readInt64 at Book.cpp:12"),
        ("narrow.Book", ["cpp", "java"], "The call there on cpp is writeInt64 at Book.cpp:7"),
        ("unread.Book", ["java", "cpp"], "The last call on cpp is readUtf8FromUtf16 at Book.cpp:11"),
    ] {
        let result =
            of(&run, book, "parcel").find(|it| it["client"] == writer && it["server"] == reader).unwrap();
        assert!(message(result).ends_with(calls), "{result}");
        let file = result["findings"][0]["location"]["file"].as_str().unwrap();
        assert!(file.ends_with("Book.cpp"), "{result}");
    }

    assert!(of(&run, "unreadable.IShop", "add").all(|result| result["status"] != "fail"), "{}", run.stdout);
    let inout = of(&run, "unreadable.IShop", "restock").find(|result| result["client"] == "java").unwrap();
    assert_eq!(
        (&inout["status"], &inout["findings"][0]["rule"]),
        (&"fail".into(), &"parcelable-lacks-reader".into())
    );
}

#[test]
#[ignore = "slow tier"]
fn the_line_of_an_ndk_reader_is_found_behind_the_ndks_inline_functions() {
    let mut files = copy_of_shop("shop", &[("cpp_header \"shop/Book.h\"", "ndk_header \"NdkBook.h\"")]);
    let header = fixture("ndk/NdkBook.h")
        .replace("ndk::AParcel_readString(in, &name)", "ndk::AParcel_readVector(in, &names)");
    files.push((
        "ndk/NdkBook.h".into(),
        header.replace("std::string name;", "std::string name; std::vector<int64_t> names;"),
    ));
    let run = check_files(&files, "ndk,java").exits(1);
    let result = of(&run, "shop.Book", "parcel").find(|it| it["client"] == "java" && it["server"] == "ndk");
    let call = "The call there on ndk is AParcel_readVector at NdkBook.h:14";
    assert!(message(result.unwrap()).ends_with(call), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn native_stacks_are_held_to_each_other_with_no_samples_given() {
    let mut files = Vec::new();
    let forgets_marker = "impl binder::binder_impl::Serialize for Book { fn serialize(&self, parcel: &mut \
        BorrowedParcel<'_>) -> Result<(), StatusCode> { self.write_to_parcel(parcel) } }\n\
        impl binder::binder_impl::SerializeOption for Book {}";
    let swapped = "Self { price: parcel.read()?, name: parcel.read()? }";
    for (package, old, new) in [
        ("bare", "binder::impl_serialize_for_parcelable!(Book);", forgets_marker),
        ("crossed", "Self { name: parcel.read()?, price: parcel.read()? }", swapped),
    ] {
        files.extend(copy_of_shop(package, &[("Book.h\";", "Book.h\" rust_type \"shop::Book\";")]));
        files.push((format!("rust/{package}.rs"), fixture("rust/book.rs").replace(old, new)));
    }
    let run = check_files(&files, "cpp,rust").exits(1);
    for (book, explanation) in
        [("bare.Book", "writes no null marker"), ("crossed.Book", "from cpp to rust, at offset 0")]
    {
        let result =
            of(&run, book, "parcel").find(|result| result["client"] == "cpp" && result["server"] == "rust");
        assert!(message(result.unwrap()).contains(explanation), "{}", run.stdout);
    }
}

#[test]
fn given_samples_take_the_place_of_made_up_ones() {
    let mut files = copy_of_shop("shop", &[]);
    files.push(("aidl-interop.toml".into(), "[samples]\n'shop.Book' = [['Dune', { long = 999 }]]".into()));
    let run = check_files(&files, "java").exits(0);
    let dune = "04000000440075006e00650000000000e703000000000000";
    assert_eq!(run.result("add", "typical", "java", "java")["seen"]["args"]["book"]["parcel"], dune);

    for (samples, complaint) in
        [("'shop.Bok' = []", "did you mean `shop.Book`?"), ("'shop.Book' = [[1.5]]", "{ double = 1.5 }")]
    {
        files.last_mut().unwrap().1 = format!("[samples]\n{samples}");
        let run = check_files(&files, "java").exits(2);
        assert!(
            run.stderr.contains(complaint) && run.stderr.contains("aidl-interop.toml:2"),
            "{}",
            run.stderr
        );
    }
}

#[test]
#[ignore = "slow tier"]
fn framework_types_are_checked_wherever_they_work_on_a_host() {
    let run = check(&[&format!("{FIXTURES}/framework"), "--stacks", "cpp,java"]).exits(0);
    for method in ["extras", "start", "connect", "preview"] {
        assert_eq!(run.result(method, "typical", "java", "java")["status"], "pass", "{method}");
        let having = if method == "preview" { "exists only on ndk and java" } else { "exists only on java" };
        assert!(message(run.result(method, "all", "java", "cpp")).contains(having));
    }
    let directions = [("java", "cpp"), ("cpp", "java")];
    let rules = directions
        .map(|(client, server)| &run.result("settings", "typical", client, server)["findings"][0]["rule"]);
    assert!(rules.contains(&&"bundle-magic-names-its-writer".into()), "{rules:?}");
    assert_eq!(of(&run, "android.os.PersistableBundle", "parcel").count(), 4);
    assert_eq!(
        run.result("preview", "typical", "java", "java")["seen"]["args"].to_string(),
        r#"{"surface":null,"frames":[]}"#
    );
    let picture = run.result("show", "typical", "java", "java");
    assert!(
        picture["status"] == "unsupported" && message(picture).contains("android.graphics.Bitmap"),
        "{picture}"
    );
}
