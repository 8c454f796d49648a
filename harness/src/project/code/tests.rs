use crate::project::tests::Project;
use crate::stacks::Stack;

const BOOK: &str = r#"package a; parcelable Book cpp_header "a/Book.h" rust_type "shop::books::Book";"#;
const SHOP: &str = "package a; import a.Book; interface IShop { void add(in Book book); }";

/// The files of `a.Book` for each stack that has it, with the AIDL in the folder `root`.
fn found(root: &str, files: &[(&str, &str)]) -> Vec<String> {
    let (book, shop) = (format!("{root}/a/Book.aidl"), format!("{root}/a/IShop.aidl"));
    let project = Project::with(&[&[(&*book, BOOK), (&shop, SHOP)], files].concat());
    let (top, unit) = (project.path(""), project.unit("", &[]));
    let code = &unit.model.decl("a.Book").opaque().unwrap().code;
    let of_defaults = code.iter().filter(|(stack, _)| Stack::named(stack).unwrap().facts().is_default);
    let listed = of_defaults.map(|(stack, code)| {
        let files: Vec<_> =
            code.files().map(|file| file.strip_prefix(&top).unwrap().to_string_lossy()).collect();
        format!("{stack}: {}", files.join(" "))
    });
    listed.collect()
}

#[test]
fn a_gradle_layout_gives_the_class_and_only_what_it_uses() {
    let files = [
        (
            "main/java/a/Book.java",
            "/* x; */ package a; import b.Price; /** Unused */ class Book { Price p; IShop s; }",
        ),
        ("main/java/a/IShop.java", "package a; interface IShop {}"),
        ("main/java/a/Unused.java", "package a; class Unused {}"),
        ("main/java/another/Price.java", "package another; class Price {}"),
        ("main/java/b/Price.java", "package b; class Price { Currency currency; }"),
        ("main/java/b/Currency.java", "package b; enum Currency {}"),
    ];
    let expected = "java: main/java/a/Book.java main/java/b/Price.java main/java/b/Currency.java";
    assert_eq!(found("main/aidl", &files), [expected]);
}

#[test]
fn a_class_in_a_screens_file_brings_only_the_kotlin_that_it_uses() {
    let screen = |fields: &str| {
        format!(
            "package a\nclass Screen {{ val list = Adapter() }}\n@Parcelize\nclass Book({fields}) : Parcelable\nfun show() = 1"
        )
    };
    let others = [
        ("main/java/a/Adapter.kt", "package a\nclass Adapter"),
        ("main/java/a/Price.kt", "package a\nclass Price"),
    ];
    let sources =
        |fields| found("main/aidl", &[&[("main/java/a/Screen.kt", &*screen(fields))], &others[..]].concat());
    assert_eq!(sources("val price: Price"), ["java: main/java/a/Screen.kt main/java/a/Price.kt"]);
    assert_eq!(sources("val screen: Screen"), ["java: main/java/a/Screen.kt main/java/a/Adapter.kt"]);
}

#[test]
fn the_configuration_leads_to_headers_with_their_sources_and_to_crates_with_their_modules() {
    let files = [
        ("aidl-interop.toml", "sources = ['far']"),
        (
            "far/include/a/Book.h",
            "#include <binder/Parcel.h>\n#include \"Isbn.h\"\nclass Book { writeToParcel };",
        ),
        ("far/include/a/Isbn.h", ""),
        ("far/lib/Isbn.cpp", "#include <a/Isbn.h>"),
        ("far/lib/types.cpp", "#include <a/Book.h>\nstatus_t Book::writeToParcel() {}"),
        ("far/lib/main.cpp", "#include <a/Book.h>\nint main() {}"),
        ("far/shop/src/lib.rs", "pub mod books;"),
        ("far/shop/src/books.rs", "impl binder::Parcelable for Book {}"),
        ("far/shop.rs", "pub mod books { impl rsbinder::Parcelable for Book {} }"),
    ];
    let expected = [
        "cpp: far/lib/types.cpp far/lib/Isbn.cpp far/include/a/Book.h far/include/a/Isbn.h",
        "rsbinder: far/shop.rs",
        "rust: far/shop/src/lib.rs far/shop/src/books.rs",
    ];
    assert_eq!(found("aidl", &files), expected);
}

#[test]
fn the_library_that_an_interface_names_wins_over_another_copy() {
    let blueprint = r#"
        java_library { name: "old", srcs: ["old/Book.java"] }
        java_library { name: "new", srcs: ["new/Book.java"] }
        rust_library { name: "libshop", crate_name: "shop", srcs: ["new/root.rs"] }
        aidl_interface {
            name: "shop", srcs: ["aidl/a/*.aidl"], local_include_dir: "aidl", unstable: true,
            backend: { java: { additional_libs: ["new"] } },
        }"#;
    let files = [
        ("Android.bp", blueprint),
        ("old/Book.java", "package a;"),
        ("new/Book.java", "package a;"),
        ("new/root.rs", "impl Parcelable for Book {}"),
    ];
    assert_eq!(found("aidl", &files), ["java: new/Book.java", "rust: new/root.rs"]);
}

#[test]
fn a_flavour_comes_before_main_and_a_dependency_before_another_module() {
    let files = [
        ("settings.gradle", ""),
        ("app/build.gradle", "dependencies { implementation project(':money') }"),
        ("app/src/main/java/a/Book.java", "package a; import b.Price; class Book { Price p; Cover c; }"),
        ("app/src/free/java/a/Cover.java", "package a;"),
        ("app/src/paid/java/a/Cover.java", "package a;"),
        ("app/build/generated/ap/paidDebug/out/a/Book_Maker.java", "package a;"),
        ("app/build/generated/ap/freeDebug/out/a/Book_Maker.java", "package a;"),
        ("app/build/generated/ap/paidDebug/out/a/Shelf_Maker.java", "package a;"),
        ("cash/build.gradle", ""),
        ("cash/src/main/java/b/Price.java", "package b;"),
        ("money/build.gradle", ""),
        ("money/src/main/kotlin/Money.kt", "package b\ndata class Price(val cents: Long)"),
    ];
    let (start, end) = (
        "java: app/src/main/java/a/Book.java app/src/paid/java/a/Cover.java",
        "app/build/generated/ap/paidDebug/out/a/Book_Maker.java",
    );
    assert_eq!(found("app/src/paid/aidl", &files), [format!("{start} money/src/main/kotlin/Money.kt {end}")]);
}

#[test]
fn kotlin_is_compiled_only_where_parcel_code_is_near() {
    let files = [
        ("main/java/a/Book.java", "package a; class Book { Parcel parcel; Log log; }"),
        ("main/java/a/Log.java", "package a; class Log { Screen screen; }"),
        ("main/java/a/Screen.kt", "package a\nclass Screen"),
    ];
    assert_eq!(found("main/aidl", &files), ["java: main/java/a/Book.java main/java/a/Log.java"]);
}
