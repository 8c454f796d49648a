use crate::base::source::Diagnostic;
use crate::idl::aidl::try_model_of;

fn mistakes(texts: &[&str]) -> Vec<Diagnostic> {
    let error = try_model_of(texts).err().unwrap_or_else(|| panic!("{texts:?} was accepted"));
    assert_eq!(error.exit_code(), 2);
    error.into_diagnostics()
}

#[test]
fn each_mistake_is_reported_once_at_its_place_with_a_fix() {
    // The text, what is underlined, and some of the message or the help.
    let table = [
        ("interface I { void f()\n void g(); }", ")", "add `;`"),
        ("interface I { void f(int); }", ")", "the argument's name"),
        ("interface I { void f(); ", "", "expected `}`"),
        ("interface I { void f(); };", ";", "no `;` after"),
        ("interfce I { }", "interfce", "did you mean `interface`?"),
        ("public interface I { }", "public", "AIDL has no `public`"),
        ("interface I extends J { void f(); }", "extends", "no inheritance"),
        ("interface I { void f() throws E; }", "throws", "no `throws`"),
        ("interface I { void f(@nullable in I i); }", "in", "direction comes first"),
        ("interface I { void f(int in); }", "in", "a keyword"),
        ("interface I { void\u{a0}f(); }", "\u{a0}", "U+00A0"),
        ("interface I { /* void f(); }", "/* void f(); }", "no closing"),
        ("import a.*; interface I { }", "*", "no wildcards"),
        ("// nothing", "", "declares no type"),
        ("interface I { void f(Strng s); }", "Strng", "did you mean `String`?"),
        ("interface I { void f(short s); }", "short", "did you mean `int`?"),
        ("package a; interface I { void f(in P p); }", "P", "add `import a.P;`"),
        ("import a.Q; interface I { void f(in Q q, in Q.R r); }", "a.Q", "-I"),
        ("import b.P; interface I { void f(in P p); }", "b.P", "did you mean `a.P`?"),
        ("import a.P; parcelable P { }", "a.P", "would mean both"),
        ("package a; enum P { A }", "P", "two types named `a.P`"),
        ("interface I { void f(); void f(int x); }", "f", "no overloading"),
        ("interface I { void f() = 1; void g(); }", "g", "every method an id"),
        ("interface I { void f() = 1; void g() = 1; }", "g", "`f` has the id 1"),
        ("interface I { void f() = 16777115; }", "16777115", "to 16777114"),
        ("interface I { void f(byte[] data); }", "data", "needs a direction"),
        ("interface I { void f(out int n); }", "n", "can only be `in`"),
        ("oneway interface I { int f(); }", "f", "cannot return a value"),
        ("interface I { void f(@Nullable String s); }", "@Nullable", "did you mean `nullable`?"),
        ("interface I { void f(@nullable int n); }", "@nullable", "cannot be null"),
        ("interface I { void f(in int[][] n); }", "int", "fixed-size"),
        ("interface I { void f(in List<I, I> n); }", "List", "takes 1 type argument, not 2"),
        ("parcelable Q { Q next; }", "next", "holds itself"),
        ("@VintfStability parcelable Q { a.P p; }", "p", "`a.P` is not `@VintfStability`"),
        ("enum E { A = 127, B }", "B", "128 does not fit `byte`"),
        ("enum E { A = 300 }", "A", "`@Backing(type=\"int\")`"),
        ("enum E { A = B, B = A }", "A", "depends on itself"),
        ("enum E { FIRST, B = FRIST }", "FRIST", "did you mean `FIRST`?"),
        ("parcelable Q { int n = 1 << 32; }", "1 << 32", "overflows 32 bits"),
        ("parcelable Q { String s = 1; }", "1", "not a value of type `String`"),
        ("parcelable Q { int[2] a = {1}; }", "{1}", "needs 2 elements"),
        ("parcelable Q { int[2000][2000] a; }", "2000", "the limit"),
        ("parcelable A { int[2000] a; } parcelable B { A[2000] a; } parcelable C { B b; }", "B", "the limit"),
        ("parcelable A { int[2000] a; } interface I { void f(in A[2000] a); }", "f", "the limit"),
        ("interface I { void f(in List<@nullable String> s); }", "@nullable", "before the whole type"),
    ];
    for (text, place, words) in table {
        let found = mistakes(&["package a; parcelable P { }", text]);
        let [only] = &found[..] else { panic!("{text}: {found:#?}") };
        assert_eq!(&text[only.span.as_ref().unwrap().range.clone()], place, "{only}");
        assert!(only.to_string().contains(words), "{only}");
    }
}

#[test]
fn all_mistakes_come_at_once_in_the_order_of_the_files() {
    let found = mistakes(&[
        "interface J {\nvoid f(Nope n);\nvoid g(int a int b);\nconst int C = 1 / 0;\nvoid h(;\nvoid i(int[] a);\n}",
        "parcelable A {\nA self;\nLost lost;\n}",
    ]);
    let places: Vec<_> = found.iter().map(|each| each.span.as_ref().unwrap().to_string()).collect();
    assert_eq!(places, ["0.aidl:2", "0.aidl:3", "0.aidl:4", "0.aidl:5", "0.aidl:6", "1.aidl:2", "1.aidl:3"]);
}

#[test]
fn what_is_beyond_a_limit_is_refused_before_the_stack_runs_out() {
    let many = |piece: &str| piece.repeat(20_000);
    let numbered = |count, piece: fn(usize) -> String| (0..count).map(piece).collect::<String>();
    let texts = [
        format!("parcelable P {{ int x = {}1{}; }}", many("("), many(")")),
        format!("parcelable P {{ int x = {}1; }}", many("-")),
        format!("parcelable P {{ {}int{} x; }}", many("List<"), many(">")),
        format!("parcelable P {{ int{} x; }}", many("[1]")),
        format!("parcelable P {{ int[] x = {{{}}}; }}", many("1,").repeat(13)),
        format!("{}{}", many("parcelable P {"), many("}")),
        format!("enum E {{ {} }}", numbered(20_000, |n| format!("M{n},"))),
        format!("enum E {{ {} M2000 = 0 }}", numbered(2000, |n| format!("M{n} = M{},", n + 1))),
        format!(
            "interface I {{ const String S0 = \"a\"; {} }}",
            numbered(64, |n| format!("const String S{} = S{n} + S{n};", n + 1))
        ),
    ];
    for text in texts {
        assert!(mistakes(&[&text])[0].message.contains("which is the limit"), "{}", &text[..60]);
    }
    assert!(try_model_of(&[&format!("parcelable P {{ int x = 0{}; }}", many(" + 1"))]).is_ok());
}
