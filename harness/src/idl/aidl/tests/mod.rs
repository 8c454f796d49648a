mod constants;
mod mistakes;

use super::{Element, model_of, print, try_model_of};
use crate::idl::model::{Decl, DeclKind, Model, TypeKind};

/// Most of the grammar, untidily.
const EVERYTHING: [&str; 4] = [
    r#"package a; import b.Pair; import b.Pair; import java.util.List; import c.Book;
    /** Doc. */ @Descriptor("old.I") @SuppressWarnings(value={"mixed-oneway",}) interface I {
        const int N=1+ 2; // note
        @nullable @utf8InCpp String[] names(out int[N][2] grid, in List<Pair<U,List<String>>> pairs) = 7;
        @RequiresNoPermission oneway void tell(U.Tag tag, in Bundle extras, in Book book, I other) = 0;
        union U { E e = E.B; @nullable(heap=true) U next; }
        @Backing(type="long") enum E { A = N2 >> 1, B, N2 = (I.N << 2) | 0x1L, }
    }"#,
    "package b; parcelable Pair<A, B> { A first; B[] second; const @utf8InCpp String S = \"a  b\" + \"//\"; }",
    "package c; parcelable Book cpp_header \"book.h\" rust_type \"book::Book\";",
    "oneway interface Bare { void a(); void b(in Map<String, IBinder> map, in List raw); }",
];

fn texts(model: &Model) -> Vec<String> {
    print(model).into_iter().map(|file| file.text).collect()
}

fn names<'a>(decls: impl IntoIterator<Item = &'a Decl>) -> Vec<&'a str> {
    decls.into_iter().map(|decl| decl.name.as_str()).collect()
}

#[test]
fn printing_keeps_all_but_comments_and_layout() {
    insta::assert_snapshot!(texts(&model_of(&EVERYTHING)).concat(), @r#"
    interface Bare {
        oneway void a();
        oneway void b(in Map<String, IBinder> map, in List raw);
    }
    package a;
    import c.Book;
    import android.os.Bundle;
    import b.Pair;
    @Descriptor(value="old.I") interface I {
        const int N = 1 + 2;
        @nullable @utf8InCpp String[] names(out int[3][2] grid, in List<b.Pair<a.I.U, List<String>>> pairs) = 7;
        @RequiresNoPermission oneway void tell(in a.I.U.Tag tag, in android.os.Bundle extras, in c.Book book, in a.I other) = 0;
        union U {
            a.I.E e = a.I.E.B;
            @nullable(heap=true) a.I.U next;
        }
        @Backing(type="long") enum E {
            A = N2 >> 1,
            B,
            N2 = (a.I.N << 2) | 0x1L,
        }
    }
    package android.os;
    @JavaOnlyStableParcelable parcelable Bundle;
    package b;
    parcelable Pair<A, B> {
        A first;
        B[] second;
        const @utf8InCpp String S = "a  b" + "//";
    }
    package c;
    parcelable Book cpp_header "book.h" rust_type "book::Book";
    "#);
}

#[test]
fn a_printed_line_leads_back_to_the_users() {
    let printed = print(&model_of(&EVERYTHING));
    let (element, span) = printed[1].origin(8);
    assert_eq!(
        (element, span.to_string()),
        (&Element::Method("a.I".into(), "tell".into()), "0.aidl:5".into())
    );
    assert_eq!(printed[1].origin(10).0, Element::Decl("a.I.U".into()));
}

#[test]
fn codes_descriptors_and_elements_are_settled() {
    let model = model_of(&EVERYTHING);
    let codes = |name| model.decl(name).methods().iter().map(|method| method.code).collect::<Vec<_>>();
    assert_eq!((codes("a.I"), codes("Bare")), (vec![8, 1], vec![1, 2]));
    assert_eq!(model.decl("a.I").interface().unwrap().descriptor, "old.I");
    let element = model.decl("a.I").methods()[0].result.as_ref().unwrap().element().unwrap();
    assert!(element.nullable && element.utf8_in_cpp);
    let DeclKind::Enum(e) = &model.decl("a.I.E").kind else { panic!() };
    assert_eq!(e.members.iter().map(|member| member.value).collect::<Vec<_>>(), [6, 7, 13]);
    assert!(matches!(&model.decl("android.os.Bundle").kind, DeclKind::Opaque(opaque) if opaque.is_framework));
}

#[test]
fn queries_follow_fields_and_fill_in_type_arguments() {
    let model = model_of(&EVERYTHING);
    let method = &model.decl("a.I").methods()[0];
    assert_eq!(names(model.reached_by_method(method)), ["b.Pair", "a.I.U", "a.I.E"]);
    assert_eq!(names(model.closure(["b.Pair"]).decls.values()), ["b.Pair"]);
    assert_eq!(model.closure(["a.I.E"]).decls.len(), model.decls.len() - 1);
    let arguments = vec![TypeKind::String.into(), TypeKind::IBinder.into()];
    let fields = model.fields_in(&TypeKind::Named { name: "b.Pair".into(), arguments }.into());
    assert_eq!(fields.iter().map(|field| field.ty.to_string()).collect::<Vec<_>>(), ["String", "IBinder[]"]);
}

#[test]
fn a_type_argument_after_the_first_keeps_its_annotations() {
    let method = "void f(in Map<String, @nullable String> a, in P<int, @utf8InCpp String> b);";
    let model = model_of(&[&format!("interface I {{ {method} }}"), "parcelable P<A, B> { B b; }"]);
    assert!(texts(&model)[0].contains(method));
    assert!(model.fields_in(&model.decl("I").methods()[0].arguments[1].ty)[0].ty.utf8_in_cpp);
}

#[test]
fn the_users_type_wins_over_the_frameworks() {
    let model = model_of(&[
        "package a; import a.Point; interface I { void f(in Point p, in android.telephony.CellIdentityNr c); }",
        "package a; parcelable Point { int x; }",
    ]);
    assert_eq!(names(model.decls.values()), ["a.I", "a.Point", "android.telephony.CellIdentityNr"]);
}

/// Whatever the text, there is no panic, and either a model that prints as itself or an error with a place.
#[test]
fn mutated_files_are_read_or_refused() {
    let pieces: Vec<Vec<_>> = (EVERYTHING.iter())
        .map(|text| super::lexer::tokens(text).into_iter().map(|token| &text[token.range]).collect())
        .collect();
    let odd = [
        "'",
        "\"",
        "/*",
        "é",
        "\0",
        "@",
        "0x",
        "1e9",
        "99999999999999999999",
        "Tag",
        "void",
        "\n",
        "-",
        "a.I",
    ];
    let all = [&pieces.concat()[..], &odd].concat();
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..2000 {
        let mut files = pieces.clone();
        let file = &mut files[random.usize(..7).saturating_sub(3)];
        for _ in 0..random.usize(1..=2) {
            let (at, piece) = (random.usize(..file.len()), all[random.usize(..all.len())]);
            match random.u8(..7) {
                0 | 1 => file.insert(at, piece),
                2 | 3 => file[at] = piece,
                4 | 5 => file[at] = "",
                _ => file.truncate(at + 1),
            }
        }
        let files: Vec<_> = files.iter().map(|file| file.join(" ").replace("> >", ">>")).collect();
        match try_model_of(&files.iter().map(String::as_str).collect::<Vec<_>>()) {
            Ok(model) => {
                let printed = texts(&model);
                let again = try_model_of(&printed.iter().map(String::as_str).collect::<Vec<_>>());
                assert_eq!(
                    again.map(|again| texts(&again)).map_err(|error| error.to_string()),
                    Ok(printed),
                    "{files:#?}"
                );
                accepted += 1;
            }
            Err(error) => assert!(error.to_string().contains(".aidl:"), "{error}"),
        }
    }
    assert!(accepted > 20, "only {accepted} mutants were valid");
}

#[test]
fn a_broken_file_still_tells_its_package() {
    let source = crate::base::source::Source::of("I.aidl", "package a.b; interfac I {}");
    assert_eq!(super::parse(&source).package, "a.b");
}
