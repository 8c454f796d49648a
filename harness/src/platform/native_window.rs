//! libnativewindow as far as a host can have it: AOSP's headers, with the NDK's `HardwareBuffer` and `Surface` classes.

use std::path::PathBuf;
use std::sync::Arc;

use super::toolchain::Toolchain;
use crate::base::error::Result;

/// Headers that include AOSP's of the same name, and define the functions that those two classes call.
const ASSETS: &str = "cpp/native_window";

const FOLDERS: &[&str] = &[
    "frameworks/native/libs/arect/include",
    "frameworks/native/libs/nativebase/include",
    "frameworks/native/libs/nativewindow/include",
];

/// Each framework type that libnativewindow gives the NDK, with the `ndk_header` of its declaration in AOSP.
pub const TYPES: [(&str, &str); 2] = [
    ("android.hardware.HardwareBuffer", "android/hardware_buffer_aidl.h"),
    ("android.view.Surface", "android/native_window_aidl.h"),
];

pub struct NativeWindow {
    /// In the order in which they have to be searched.
    pub include_folders: Vec<PathBuf>,
}

impl Toolchain {
    pub fn native_window(&self) -> Result<Arc<NativeWindow>> {
        self.once(|| {
            let tree = self.tree(&self.release.platform_tools.part(FOLDERS))?;
            let mut include_folders = vec![self.unpacked("native-window", ASSETS)?];
            include_folders.extend(FOLDERS.iter().map(|folder| tree.join(folder)));
            Ok(NativeWindow { include_folders })
        })
    }
}
