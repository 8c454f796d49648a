//! The stacks and the user's programs on 32-bit x86 and on Arm.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{HELLO, Run, check, fixture, message, run_in};

/// The result or the check of a type, between two stacks.
#[track_caller]
fn of_type<'a>(run: &'a Run, name: &str, method: &str, client: &str, server: &str) -> &'a Value {
    run.find(&[("interface", name), ("method", method), ("client", client), ("server", server)])
}

#[test]
#[ignore = "slow tier"]
fn a_long_or_a_size_t_at_its_own_width_and_a_plain_char_are_caught() {
    let stacks = "cpp,ndk,java,cpp-x86,ndk-x86,cpp-arm64";
    let run = run_in(&fixture("cpus/parcelables"), "check", &["--stacks", stacks]).exits(1);
    let widths = "has 4 bytes on x86 and 8 elsewhere";
    let sign = "a plain `char` is unsigned on Arm";
    for (name, writer, reader, words) in [
        ("Stamp", "cpp", "cpp-x86", ["cpp-x86 reads only 4 of its 8 bytes", widths]),
        ("Stamp", "cpp-x86", "cpp-arm64", ["as a 4-byte int, and cpp-arm64 reads an 8-byte long", widths]),
        ("Depth", "ndk-x86", "ndk", ["as a 4-byte int, and ndk reads an 8-byte long", widths]),
        ("Count", "cpp", "cpp-x86", ["cpp-x86 keeps only the low 32 bits", widths]),
        ("Gain", "cpp", "cpp-arm64", ["as -5, and cpp-arm64 takes it as 251", sign]),
        ("Level", "java", "cpp-arm64", ["java writes `decibels` as -", sign]),
        ("Gain", "cpp-arm64", "cpp-x86", ["as 251, and cpp-x86 takes it as -5", sign]),
    ] {
        let result = of_type(&run, &format!("meter.{name}"), "parcel", writer, reader);
        assert_eq!(result["findings"][0]["rule"], "parcelable-mismatch", "{result}");
        assert!(words.iter().all(|words| message(result).contains(words)), "{result}");
    }
    assert_eq!(
        of_type(&run, "meter.Level", "parcel", "cpp", "cpp-arm64")["findings"][0]["stack"],
        "cpp-arm64"
    );
    // CPUs that have the type in common agree.
    for (name, other) in [("meter.Stamp", "cpp-arm64"), ("meter.Level", "cpp-x86"), ("meter.Level", "java")] {
        assert_eq!(of_type(&run, name, "parcel", "cpp", other)["status"], "pass");
    }
    let on_cpp = ["cpp", "cpp-x86", "cpp-arm64"];
    for (client, server) in on_cpp.iter().flat_map(|client| on_cpp.map(|server| (client, server))) {
        assert_eq!(of_type(&run, "meter.Portable", "parcel", client, server)["status"], "pass");
        assert_eq!(run.result("portable", "typical", client, server)["status"], "pass");
    }
}

#[test]
#[ignore = "slow tier"]
fn the_layout_of_each_fixed_size_type_is_compared_on_each_stack_and_cpu() {
    let stacks = "cpp,ndk,rust,rsbinder,cpp-x86,ndk-x86,cpp-arm64,ndk-arm64";
    let run = run_in(&fixture("cpus/layouts"), "check", &["--stacks", stacks]).exits(0);
    for name in ["Header", "Payload", "Nothing", "Event"].map(|name| format!("queue.IQueue.{name}")) {
        for stack in stacks.split(',') {
            let result = of_type(&run, &name, "layout", stack, stack);
            let expected = match &stack[..3] {
                "ndk" => ("pass", None),
                "cpp" => ("known", Some("cpp-fixed-size-has-vtable")),
                _ => ("known", Some("rust-fixed-size-is-reordered")),
            };
            let found = (result["status"].as_str().unwrap(), result["findings"][0]["rule"].as_str());
            assert_eq!(found, expected, "{result}");
        }
    }
    // Nothing but its tag tells this one from the NDK's.
    let payload = of_type(&run, "queue.IQueue.Payload", "layout", "cpp-x86", "cpp-x86");
    assert!(message(payload).ends_with("it has `_tag` at offset 4, not 0"), "{payload}");

    let plain = run_in(&fixture("cpus/layouts"), "check", &["--stacks", "cpp,ndk", "--strict"]).exits(0);
    assert!(!plain.report.to_string().contains("\"layout\""));
}

#[test]
#[ignore = "slow tier"]
fn a_generator_that_leaves_alignment_to_the_cpu_is_caught() {
    let edit =
        |stack| format!("{stack}=find . -name '*.h' | xargs sed -i 's/__attribute__((aligned (8)))//'");
    let (ndk, cpp) = (edit("ndk-x86"), edit("cpp-x86"));
    let args = ["--stacks", "ndk,cpp-x86,ndk-x86", "--edit-stubs", &ndk, "--edit-stubs", &cpp];
    let run = run_in(&fixture("cpus/layouts"), "check", &args).exits(1);
    let header = of_type(&run, "queue.IQueue.Header", "layout", "ndk-x86", "ndk-x86");
    assert_eq!(header["findings"][0]["rule"], "fixed-size-layout-differs");
    assert_eq!(header["findings"][0]["field"], "time");
    let expected = "`time` at offset 4, not 8; a size of 12, not 16; an alignment of 4, not 8";
    assert!(message(header).contains(expected), "{header}");
    // The rule about cpp excuses only the layout that it predicts.
    assert_eq!(of_type(&run, "queue.IQueue.Payload", "layout", "cpp-x86", "cpp-x86")["status"], "fail");
    assert!(run.with_status("fail").all(|result| result["method"] == "layout"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn the_users_programs_join_the_matrix_for_each_cpu_of_the_stacks() {
    let run = run_in(&fixture("cpus/programs"), "check", &["--stacks", "cpp-x86,cpp-arm64"]).exits(1);
    let of_fill = |status| {
        let results = run.with_status(status).filter(|result| result["method"] == "fill");
        BTreeSet::from_iter(results.map(|it| ["client", "server"].map(|end| it[end].as_str().unwrap())))
    };
    let (passed, failed) = (of_fill("pass"), of_fill("fail"));
    for server in ["server", "server-x86", "server-arm64", "cpp-x86", "cpp-arm64"] {
        for client in ["client", "client-arm64", "cpp-x86", "cpp-arm64"] {
            assert!(passed.contains(&[client, server]), "{client} to {server}: {}", run.stdout);
        }
        assert!(failed.contains(&["client-x86", server]), "{}", run.stdout);
    }
    assert!(run.with_status("fail").all(|result| result["client"] == "client-x86"), "{}", run.stdout);
}

#[test]
#[ignore = "slow tier"]
fn run_builds_for_the_cpu_with_its_properties_of_android_bp() {
    for (cpu, expected) in [
        ("x86", "x86: long has 4 bytes, and char starts at -128"),
        ("arm64", "arm64: long has 8 bytes, and char starts at 0"),
    ] {
        let serve = format!("gauge=IGauge@cpp-{cpu}");
        let run = run_in(
            &fixture("cpus/programs"),
            "run",
            &["--cpu", cpu, "--serve", &serve, "--", "gauge_client"],
        );
        let printed = format!("{}{}", run.stdout, run.stderr);
        assert!(printed.contains(expected) && printed.contains("Service gauge: found"), "{printed}");
        assert!(!printed.contains("LD_PRELOAD"), "{printed}");
        run.exits(i32::from(cpu == "x86"));
    }
}

#[test]
fn what_cannot_work_on_another_cpu_is_refused_before_anything_is_fetched() {
    let run = check(&[HELLO, "--stacks", "cpp,ndk-arm64", "--driver", "vm"]).exits(2);
    assert!(run.stderr.contains("cannot reach a kernel's Binder driver"), "{}", run.stderr);
    let run =
        run_in(&fixture("cpus/programs"), "run", &["--cpu", "x86", "--sanitize", "address", "--", "true"])
            .exits(2);
    assert!(run.stderr.contains("--sanitize does not work with --cpu x86"), "{}", run.stderr);
}
