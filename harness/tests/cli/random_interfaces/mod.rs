//! `check` has to handle random valid AIDL with no crash, no error in our generated code, and no failure other than the
//! catalogued faults of a stack.
//!
//! Each test tries one small source tree. `RANDOM_SEEDS=1..9` makes it one for each seed of that range, and
//! `RANDOM_INTERFACES=30` sets their size. The tree of a seed that fails is kept.

mod declarations;
mod expressions;
mod finds;
mod grammar;
mod names;
mod types;

use std::collections::BTreeSet;

use serde_json::Value;

use self::grammar::Dialect;
use crate::support::{Run, folder_with, run_in};

const FROZEN: &str = "aidl_api/random/2";

#[test]
#[ignore = "slow tier"]
fn the_common_grammar_is_checked_on_every_stack() {
    check_trees(Dialect::Common, 4);
}

#[test]
#[ignore = "slow tier"]
fn the_whole_grammar_fails_only_for_traced_faults() {
    check_trees(Dialect::Whole, 2);
}

fn check_trees(dialect: Dialect, usual_size: usize) {
    let seeds = std::env::var("RANDOM_SEEDS").unwrap_or("0..1".into());
    let (first, end) = seeds.split_once("..").expect("RANDOM_SEEDS is a range, such as 1..9");
    let size = std::env::var("RANDOM_INTERFACES").map_or(usual_size, |size| size.parse().unwrap());
    let mut failures = Vec::new();
    for seed in first.parse::<u64>().unwrap()..end.parse().unwrap() {
        let mut files = declarations::source_tree(seed, dialect, size);
        // A frozen version's stubs also serve their version and hash.
        let root = if seed % 4 == 3 { FROZEN } else { "aidl" };
        files.extend((root == FROZEN).then(|| (".hash".to_owned(), "0a".repeat(20))));
        let files = Vec::from_iter(files.iter().map(|(path, text)| (format!("{root}/{path}"), text)));
        let folder =
            folder_with(&Vec::from_iter(files.iter().map(|(path, text)| (path.as_str(), text.as_str()))));
        let run =
            run_in(folder.path(), "check", &[root, "--quiet", "--fuzz", "1", "--seed", &seed.to_string()]);
        let interfaces = run.report["interfaces"].as_array().map_or(0, Vec::len);
        println!("seed {seed}: {interfaces} interfaces, {}", run.report["summary"]);
        refusals(&run).iter().for_each(|refusal| println!("    {refusal}"));
        let problems = problems(&run, dialect);
        if !problems.is_empty() {
            let problems = Vec::from_iter(problems).join("\n");
            failures.push(format!("seed {seed}, kept in {}:\n{problems}", folder.keep().display()));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

/// Why stacks refused methods. These are printed so that a person can confirm that none is caused by our own code.
fn refusals(run: &Run) -> BTreeSet<&str> {
    let results = run.report["results"].as_array().into_iter().flatten();
    let refused = results.filter(|result| result["status"] == "unsupported");
    refused
        .filter_map(|result| Some(result["findings"][0]["message"].as_str()?.split_once("refuses: ")?.1))
        .collect()
}

fn problems(run: &Run, dialect: Dialect) -> BTreeSet<String> {
    if run.code > 1 || run.with_status("pass").count() == 0 {
        return [format!("exit {}: {}{}", run.code, run.stdout, run.stderr)].into();
    }
    let list = |key: &str| run.report[key].as_array().into_iter().flatten();
    let traced = traced_rules();
    // In a large tree, the common grammar may still produce a rare construct that some stack refuses.
    let may_refuse = dialect == Dialect::Whole
        || run.with_status("unsupported").count() * 1000 < run.with_status("pass").count();
    let is_problem = |result: &&Value| match result["status"].as_str() {
        Some("fail") => !traced.iter().any(|rule| result["findings"][0]["rule"] == *rule),
        Some("unsupported") => !may_refuse,
        _ => false,
    };
    let mut members = BTreeSet::new();
    let wrong = list("results").chain(list("checks")).filter(is_problem);
    let wrong = wrong.filter(|result| members.insert(format!("{}{}", result["interface"], result["method"])));
    let said = wrong
        .map(|result| format!("{} {}: {}", result["interface"], result["method"], result["findings"][0]));
    said.chain(list("findings").map(Value::to_string)).collect()
}

/// The rules that name a fault in a stack's own source.
fn traced_rules() -> Vec<String> {
    let files = [
        include_str!("../../../assets/rules/6-faults.toml"),
        include_str!("../../../assets/rules/6-rare-faults.toml"),
    ];
    let names = files.into_iter().flat_map(str::lines).filter_map(|line| line.strip_prefix("name = "));
    names.map(|name| name.trim_matches('"').to_owned()).collect()
}
