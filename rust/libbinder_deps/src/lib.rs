//! Only here so that cargo builds the crates that libbinder_rs's Android.bp lists under `rustlibs`.
