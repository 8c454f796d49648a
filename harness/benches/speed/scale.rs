//! Ten times the input.

use std::fs;
use std::path::Path;

use minijinja::{Environment, context};
use serde_json::json;

use crate::machine::{Machine, PROJECT, fresh_tag};
use crate::timing::{Row, in_turns, run, seconds};

pub fn tenfold(machine: &Machine) -> Result<Vec<Row>, String> {
    let hello = Path::new(PROJECT).join("aidl/IHelloService.aidl");
    run(&mut machine.check(&hello));
    let row = |what: &str, rounds: usize, size: usize, time: &dyn Fn(usize) -> f64| {
        let times = in_turns(rounds, || time(10 * size), || time(size));
        Row::ratio(&format!("{} {what}", 10 * size), &size.to_string(), times, 11.0)
    };
    let with_cases = |count: usize| seconds(|| run(machine.check(&hello).arg(format!("--fuzz={count}"))));
    Ok(vec![
        row("methods, built and checked", 1, 40, &|count| with_methods(machine, count)),
        row("random cases a method", 3, 300, &with_cases),
        row("array elements, in each of 5 cases", 3, 50_000, &|length| with_array(machine, &hello, length)),
    ])
}

fn with_methods(machine: &Machine, methods: usize) -> f64 {
    let tag = fresh_tag();
    let file = machine.new_folder().join(format!("IMany{tag}.aidl"));
    let template = include_str!("fixtures/IMany.aidl.jinja");
    fs::write(&file, Environment::new().render_str(template, context! { tag, methods }).unwrap()).unwrap();
    seconds(|| run(&mut machine.check(&file)))
}

fn with_array(machine: &Machine, hello: &Path, length: usize) -> f64 {
    let case = |index: usize| {
        let data: Vec<_> = (index..index + length).map(|element| element as i8).collect();
        json!({"interface": "IHelloService", "method": "putEvent", "name": format!("long-{index}"),
               "args": {"cmd": 1, "subcmd": 2, "data": data}})
    };
    let file = machine.new_folder().join("cases.json");
    fs::write(&file, serde_json::Value::from_iter((0..5).map(case)).to_string()).unwrap();
    seconds(|| run(machine.check(hello).arg("--cases").arg(&file)))
}
