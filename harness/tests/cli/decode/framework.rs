//! The framework's own interfaces, which are known from its classes.

use serde_json::{Value, json};

use super::bytes_alone::{call, string, without_aidl};

fn decoded(args: &[&str], fields: &[&str]) -> Value {
    let run = without_aidl(args).exits(0);
    assert!(run.stdout.contains("Android 14"), "{}", run.stdout);
    fields.iter().map(|field| call(&run)[field].clone()).collect()
}

#[test]
#[ignore = "slow tier"]
fn a_system_service_needs_no_aidl() {
    let reply = "Result: Parcel(00000000 00000001   '........')";
    let args = ["--interface", "android.os.IPowerManager", "--code", "1", "--reply", "00000000"];
    assert_eq!(decoded(&args, &["method"]), json!(["acquireWakeLock"]));
    let args = ["--interface", "IServiceManager", "--code", "7", "--reply", reply];
    assert_eq!(decoded(&args, &["method", "result"]), json!(["isDeclared", true]));

    // The last argument is an `out` array, of which the request has only the length.
    let token = format!("00000080ffffffff54535953{}", string("android.hardware.input.IInputManager"));
    let request = format!("{token} 02000000 01010000 01000000 18000000 01000000");
    let args = ["--request", &request, "--reply", "00000000 01000000 01000000 01000000"];
    let sent = json!({"deviceId": 2, "sourceMask": 257, "keyCodes": [24], "keyExists": 1});
    assert_eq!(decoded(&args, &["method", "args", "outs"]), json!(["hasKeys", sent, {"keyExists": [true]}]));

    let lights = "00000000 01000000 01000000 10000000 05000000 00000000 03000000";
    let args = ["--interface", "android.hardware.light.ILights", "--code", "2", "--reply", lights];
    assert_eq!(decoded(&args, &["result"]), json!([[{"id": 5, "ordinal": 0, "type": 3}]]));
}
