use super::{model_of, print};

#[test]
fn comments_and_layout_do_not_reach_the_printed_text() {
    let model = model_of(&[
        "package a; /* b */ oneway interface I { const int N=1+ 2; // c\n void f(int x, in Bundle[N] y)=4; }",
    ]);
    let expected = "package a;\nimport android.os.Bundle;\ninterface I {\n    const int N = 1 + 2;\n    \
                    oneway void f(in int x, in android.os.Bundle[3] y) = 4;\n}\n";
    assert_eq!(print(&model)[0].text, expected);
}
