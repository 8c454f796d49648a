//! The `java` stack on the framework classes of other Android releases.

use super::FACTS;
use crate::platform::release::{ANDROID_12L, ANDROID_13, ANDROID_15, ANDROID_16, Release};
use crate::stacks::facts::Facts;

pub static API_32: Facts =
    on(&ANDROID_12L, "java-api32", "`java` with the classes of Android 12L, on Android 14's JNI");
pub static API_33: Facts =
    on(&ANDROID_13, "java-api33", "`java` with the classes of Android 13, on Android 14's JNI");
pub static API_35: Facts =
    on(&ANDROID_15, "java-api35", "`java` with the classes of Android 15, on Android 14's JNI");
pub static API_36: Facts =
    on(&ANDROID_16, "java-api36", "`java` with the classes of Android 16, on Android 14's JNI");

const fn on(release: &'static Release, name: &'static str, description: &'static str) -> Facts {
    Facts { name, description, release, is_default: false, ..FACTS }
}
