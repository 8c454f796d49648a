//! What a world shares and keeps apart, as a device does.

use std::collections::BTreeSet;

use super::*;

fn output_in(world: &World, script: &str) -> String {
    let (native, vendor) = (toolchain().native().unwrap(), toolchain().vendor_binder().unwrap());
    let folders = [native.folder.as_path(), &vendor.folder, "/usr/bin".as_ref(), "/bin".as_ref()];
    let env = vec![("PATH".into(), std::env::join_paths(folders).unwrap())];
    output_of(&world.spawn(&Launch { env, ..shell(script) }).unwrap())
}

fn properties_are_shared_within_one_world(driver: Driver) {
    let properties = [("ro.vendor.api_level".into(), "33".into())].into();
    let first = World::start_as(toolchain(), driver, &Device { properties, ..Device::default() }).unwrap();
    let set =
        "setprop vendor.mode dim; setprop ro.once 1; setprop ro.once 2 || setprop a..b 1 || echo refused";
    assert_eq!(output_in(&first, set), "refused\n");
    let get = "getprop vendor.mode unset; getprop ro.once; getprop | grep ro.vendor";
    assert_eq!(output_in(&first, get), "dim\n1\n[ro.vendor.api_level]: [33]\n");
    assert_eq!(output_in(&world(driver), get), "unset\n\n[ro.vendor.api_level]: [34]\n");
}

fn vndbinder_is_a_context_of_its_own_with_its_own_token(driver: Driver) {
    let device = Device { has_vendor_context: true, ..Device::default() };
    let world = World::start_as(toolchain(), driver, &device).unwrap();
    assert_eq!(output_in(&world, "vndservice check manager"), "Service manager: found\n");
    let records = world.drain_tap().unwrap();
    let (mut headers, mut receivers) = (BTreeSet::new(), BTreeSet::new());
    for TapRecord { pid, event, .. } in records {
        match event {
            TapEvent::Call { parcel, .. } => headers.extend(crate::parcel::word_at(&parcel.data, 8)),
            TapEvent::CallReceived { .. } => drop(receivers.insert(pid)),
            _ => {}
        }
    }
    assert_eq!(headers, [i32::from_be_bytes(*b"VNDR")].into());
    assert_eq!(receivers, [world.manager_pids()[1]].into());
    assert_eq!(output_in(&world, "service check manager"), "Service manager: found\n");
}

on_both_drivers!(
    properties_are_shared_within_one_world,
    vndbinder_is_a_context_of_its_own_with_its_own_token
);
