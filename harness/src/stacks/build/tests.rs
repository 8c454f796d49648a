use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::base::cache::Cache;
use crate::idl::aidl::Language;
use crate::idl::aidl::model_of;
use crate::idl::model::DeclKind;
use crate::stacks::aosp;
use crate::stacks::backend::{Culprit, Job, Refusal};

/// AOSP's real generator, followed by a "compiler" that dislikes one word and is vague about where.
struct Picky {
    language: Language,
    dislikes: &'static str,
    names_the_file: bool,
    runs: AtomicUsize,
    toolchain: Toolchain,
    _cache: tempfile::TempDir,
}

impl Backend for Picky {
    fn key(&self, _: &Toolchain, _: &BuildOptions) -> Result<Key> {
        Ok(Key::default())
    }

    fn generate(&self, job: &Job) -> Result<Vec<Refusal>> {
        self.runs.fetch_add(1, Ordering::Relaxed);
        aosp::generate(job, self.language, job.out)
    }

    fn compile(&self, job: &Job) -> Result<Vec<Refusal>> {
        let disliked = aidl::print(job.model).into_iter().filter(|file| file.text.contains(self.dislikes));
        let culprit = |decl| if self.names_the_file { Culprit::Decl(decl) } else { Culprit::Unknown };
        Ok(disliked.map(|file| Refusal { quote: "no".into(), culprit: culprit(file.decl) }).collect())
    }

    fn launch(&self, _: &Toolchain, out: &Path) -> Result<Launch> {
        Ok(Launch { program: out.to_owned(), ..Launch::default() })
    }
}

impl Picky {
    fn new(language: Language) -> Self {
        let (mut toolchain, cache) = (Toolchain::open().unwrap(), tempfile::tempdir().unwrap());
        toolchain.aidl().unwrap();
        toolchain.cache = Cache::at(cache.path());
        Self { language, dislikes: "bad", names_the_file: false, runs: 0.into(), toolchain, _cache: cache }
    }

    fn build(&self, model: &Model) -> Result<Peer> {
        build_with(self, "picky", &self.toolchain, &BuildOptions::default(), model)
    }
}

fn text(peer: &Peer) -> String {
    aidl::print(&peer.model).into_iter().map(|file| file.text).collect()
}

#[test]
fn a_refusal_costs_only_what_needs_it() {
    let model = model_of(&[
        "interface I { int fine(in P.Inner i); void direct(in Map m); void deep(in Q q); Bundle a(); Book b(); void last(J j); }",
        "interface J { void alsoDeep(in P p); }",
        "parcelable P { Map m; const int N = 1; parcelable Inner { int n = P.N; } }",
        "union Q { int n; P[] p; }",
        "parcelable Book;",
    ]);
    let peer = Picky::new(Language::Cpp).build(&model).unwrap();
    insta::assert_snapshot!(text(&peer), @r"
    import J;
    import P;
    interface I {
        int fine(in P.Inner i);
        void direct();
        void deep();
        void a();
        void b();
        void last(in J j);
    }
    interface J {
        void alsoDeep();
    }
    parcelable P {
        const int N = 1;
        parcelable Inner {
            int n = P.N;
        }
    }
    ");
    let why = |method| peer.left_out.method("I", method).map(ToString::to_string);
    assert_eq!(why("direct").unwrap(), "its generator refuses: Currently, only Java backend supports Map.");
    assert_eq!(why("deep"), why("direct"));
    assert_eq!(why("a").unwrap(), "needs the framework type android.os.Bundle: no stack has it");
    assert!(why("b").unwrap().starts_with("needs the hand-written type Book: put its code beside"));
    assert_eq!((why("fine"), why("last")), (None, None));
    assert!(peer.left_out.decl("P").is_some() && peer.left_out.decl("Q.Tag").is_some());
}

#[test]
fn only_a_change_of_meaning_builds_again() {
    let stack = Picky::new(Language::Rust);
    let first = stack.build(&model_of(&["interface I { void f(in Map m); void g(int n); }"])).unwrap();
    let runs = stack.runs.load(Ordering::Relaxed);
    let mut model = model_of(&["// Hello.\ninterface I {\n  void f( in Map m );\n  void g(in int n);\n}"]);
    let second = stack.build(&model).unwrap();
    assert_eq!(stack.runs.load(Ordering::Relaxed), runs);
    assert_eq!(
        (&first.launch.program, first.left_out.method("I", "f")),
        (&second.launch.program, second.left_out.method("I", "f"))
    );

    let DeclKind::Interface(interface) = &mut model.decls.get_mut("I").unwrap().kind else { panic!() };
    interface.version = Some(crate::idl::model::Version { number: 7, hash: "abc".into() }.into());
    let stubs = std::fs::read_to_string(stack.build(&model).unwrap().launch.program.join("I.rs")).unwrap();
    assert!(stubs.contains("VERSION: i32 = 7") && stubs.contains("\"abc\""));
}

#[test]
fn a_vague_refusal_is_bisected() {
    let model = model_of(&[
        "interface I { const int bad = 1; const int OK = 2; const int ALSO = bad; void a(int bad); void bad(); int c(in O o); void d(in N n); parcelable N { int bad; } }",
        "parcelable O { int n; }",
    ]);
    for names_the_file in [true, false] {
        let peer = Picky { names_the_file, ..Picky::new(Language::Java) }.build(&model).unwrap();
        let expected = "import O;\ninterface I {\n    const int OK = 2;\n    void a();\n    void leftOutTransaction2();\n    \
                        int c(in O o);\n    void d();\n}\nparcelable O {\n    int n;\n}\n";
        assert_eq!(text(&peer), expected);
        assert_eq!(peer.left_out.method("I", "bad"), Some(&Reason::Refused { quote: "no".into() }));
    }
}

#[test]
fn a_refused_interface_takes_the_methods_that_pass_it() {
    let model = model_of(&[
        "@Descriptor(\"bad\") interface IRefused { void f(); }",
        "@VintfStability interface IStable { void f(); }",
        "interface I { void f(IRefused g); void g(IStable s); }",
    ]);
    let peer = Picky { names_the_file: true, ..Picky::new(Language::Rust) }.build(&model).unwrap();
    let is_out = |interface, method| peer.left_out.method(interface, method).is_some();
    assert!(is_out("IRefused", "f") && is_out("I", "f") && !is_out("I", "g") && !is_out("IStable", "f"));
}

#[test]
fn what_every_language_refuses_is_the_users_mistake() {
    let model =
        model_of(&["interface I {\n\n\n void f(in List<int> n); }", "parcelable P {\n float f = 1.5; }"]);
    let error = Picky::new(Language::Ndk).build(&model).unwrap_err();
    let shown = error.to_string();
    assert_eq!(error.exit_code(), 2);
    assert!(
        shown.contains("0.aidl:4")
            && shown.contains("primitive type parameters")
            && shown.contains("1.aidl:2"),
        "{shown}"
    );
}

#[test]
fn a_minimum_sdk_older_than_the_back_end_leaves_everything_out() {
    let model =
        model_of(&["interface I { const int N = 1; void f(); enum E { A } }", "parcelable P { int n; }"]);
    let (stack, options) =
        (Picky::new(Language::Rust), BuildOptions { min_sdk: 29, ..BuildOptions::default() });
    let peer = build_with(&stack, "picky", &stack.toolchain, &options, &model).unwrap();
    assert!(peer.model.decls.is_empty() && stack.runs.load(Ordering::Relaxed) <= 4);
    assert!(peer.left_out.method("I", "f").unwrap().to_string().contains("31"));
}
