use std::path::Path;

use crate::base::tool;
use crate::idl::aidl::try_model_of;
use crate::idl::value::Value;
use crate::platform::Toolchain;

fn value_of(ty: &str, expression: &str) -> Option<Value> {
    let model = try_model_of(&[&format!("parcelable P {{ {ty} x = {expression}; }}")]).ok()?;
    Some(model.decl("P").fields()[0].default.clone()?.value)
}

#[test]
fn values_take_their_declared_type() {
    let pair = |first, second| Value::List(vec![Value::Int(first), Value::Int(second)]);
    let table = [
        ("boolean", "2 > 1", Value::Bool(true)),
        ("char", "'A'", Value::Int(65)),
        ("byte", "0xffu8", Value::Int(-1)),
        ("long", "0xffffffff", Value::Int(-1)),
        ("long", "0xffffffffL", Value::Int(0xffff_ffff)),
        ("long", "0xffffffffu64", Value::Int(-1)),
        ("long", "0x1ffffffffu32", Value::Int(0x1_ffff_ffff)),
        ("int", "010", Value::Int(10)),
        ("float", "-0.0f", Value::Float(0x8000_0000)),
        ("double", "1.23456789e-2", Value::Double(0.012_346_f64.to_bits())),
        ("String", r#""a" + "b""#, "ab".into()),
        ("int[2][2]", "{{1, 2}, {3, 4,},}", Value::List(vec![pair(1, 2), pair(3, 4)])),
    ];
    for (ty, expression, expected) in table {
        assert_eq!(value_of(ty, expression), Some(expected), "{ty} x = {expression}");
    }
}

fn random_expression(random: &mut fastrand::Rng, depth: u32) -> String {
    let literals = "0 1 2 3 7 31 32 63 127 128 1_000 2147483647 2147483648 5L 0x7f 0x80000000 0xffffffff 0xffffffffL \
                    0x100000000 0x8000000000000000 9223372036854775807 200u8 0x80u8 4294967295u32 3u64 \
                    0xffffffffu64 0x100000000u64 0x1ffffffffu32 0x7u32 true false";
    let pick = |random: &mut fastrand::Rng, among: &'static str| {
        random.choice(among.split_whitespace().collect::<Vec<_>>()).unwrap_or_default()
    };
    match random.u32(..3 * depth + 1) {
        0 => pick(random, literals).to_owned(),
        1 => format!("{}({})", pick(random, "+ - ! ~"), random_expression(random, depth - 1)),
        _ => {
            let operator = pick(random, "+ - * / % | ^ & << >> << >> < > <= >= == != && ||");
            format!(
                "{} {operator} {}",
                random_expression(random, depth - 1),
                random_expression(random, depth - 1)
            )
        }
    }
}

/// The values that AOSP's compiler gives, if it takes them all.
fn compiled(toolchain: &Toolchain, folder: &Path, expressions: &[&String]) -> Option<Vec<Value>> {
    let constants =
        expressions.iter().enumerate().map(|(n, expression)| format!("const long C{n} = {expression};\n"));
    tool::write(&folder.join("P.aidl"), format!("parcelable P {{\n{}}}", constants.collect::<String>()))
        .unwrap();
    let mut command = toolchain.aidl().unwrap().command();
    let output =
        tool::attempt(command.current_dir(folder).args(["--lang=java", "-I.", "-o.", "P.aidl"])).unwrap();
    let java = output.status.success().then(|| std::fs::read_to_string(folder.join("P.java")).unwrap())?;
    let values = java
        .lines()
        .filter(|line| line.contains("final long C"))
        .map(|line| line.rsplit(' ').next().unwrap());
    Some(values.map(|value| Value::Int(value.trim_end_matches(['L', ';']).parse().unwrap())).collect())
}

#[test]
fn random_expressions_agree_with_the_compiler() {
    let (toolchain, folder) = (Toolchain::open().unwrap(), tempfile::tempdir().unwrap());
    let mut random = fastrand::Rng::with_seed(2);
    let expressions: Vec<_> = (0..1500).map(|n| random_expression(&mut random, 1 + n % 3)).collect();
    let (valid, invalid): (Vec<_>, Vec<_>) =
        expressions.iter().partition(|each| value_of("long", each).is_some());
    assert!(valid.len() > 500 && invalid.len() > 60);
    let values = compiled(&toolchain, folder.path(), &valid).unwrap_or_else(|| {
        let refused = valid.iter().find(|each| compiled(&toolchain, folder.path(), &[each]).is_none());
        panic!("the compiler refuses {refused:?}")
    });
    assert_eq!(values.len(), valid.len());
    for (expression, value) in valid.iter().zip(values) {
        assert_eq!(value_of("long", expression), Some(value), "{expression}");
    }
    for expression in &invalid[..60] {
        assert_eq!(compiled(&toolchain, folder.path(), &[expression]), None, "{expression}");
    }
}
