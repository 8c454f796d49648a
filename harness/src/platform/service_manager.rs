//! The methods of each release's servicemanager.
//!
//! From Android 11 on they are the `TRANSACTION_` constants of `IServiceManager$Stub` in the release's jar. The older
//! ones are those of `svcmgr_handler` in `cmds/servicemanager/service_manager.c`.

/// A world's libbinder is a stand-in that knows all of Android 14's methods. It calls one that the world's release
/// lacks by this number plus its code in Android 14, as `cpp/host/units/service_manager_codes.h` does.
pub const STAND_IN_CODES: u32 = 0x1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ServiceManager {
    /// In the order of their transaction codes, which start at 1.
    pub methods: &'static [&'static str],
    pub replies: Replies,
}

/// How a service that was looked up comes back.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Replies {
    /// As a binder with no status before it, or as the word 0. `addService` answers 0. `listServices` takes an index
    /// before the priority, and answers one name. Any failure is the transaction status -1.
    BeforeAidl,
    /// As a `@nullable IBinder`.
    Binder,
    /// `getService2` and `checkService` return a `union Service { @nullable IBinder binder; … }`.
    Union,
    /// `getService2` and `checkService2` return a `union Service` whose first member is a
    /// `parcelable ServiceWithMetadata { @nullable IBinder service; boolean isLazyService; }`.
    UnionWithMetadata,
}

impl ServiceManager {
    pub fn code(&self, method: &str) -> Option<u32> {
        self.methods.iter().zip(1..).find_map(|(name, code)| (*name == method).then_some(code))
    }

    /// The method that `code` calls in a world of this release.
    pub fn method(&self, code: u32) -> Option<&'static str> {
        let at = |methods: &[&'static str], code: u32| methods.get(code.checked_sub(1)? as usize).copied();
        let stand_in = || at(ANDROID_14.methods, code.checked_sub(STAND_IN_CODES)?);
        at(self.methods, code).or_else(|| stand_in().filter(|method| self.code(method).is_none()))
    }

    /// For each of its codes, that of the method of Android 14 which does the same work.
    pub fn codes_in_android_14(&self) -> impl Iterator<Item = u32> {
        self.methods.iter().filter_map(|method| ANDROID_14.code(method.trim_end_matches('2')))
    }
}

impl Default for ServiceManager {
    fn default() -> Self {
        ANDROID_14
    }
}

macro_rules! methods {
    ($replies:ident: $($method:ident)*) => {
        ServiceManager { methods: &[$(stringify!($method)),*], replies: Replies::$replies }
    };
}

pub const ANDROID_9: ServiceManager = methods!(BeforeAidl: getService checkService addService listServices);

pub const ANDROID_11: ServiceManager = methods!(Binder:
    getService checkService addService listServices registerForNotifications unregisterForNotifications isDeclared
    registerClientCallback tryUnregisterService
);

pub const ANDROID_12: ServiceManager = methods!(Binder:
    getService checkService addService listServices registerForNotifications unregisterForNotifications isDeclared
    getDeclaredInstances updatableViaApex registerClientCallback tryUnregisterService getServiceDebugInfo
);

pub const ANDROID_13: ServiceManager = methods!(Binder:
    getService checkService addService listServices registerForNotifications unregisterForNotifications isDeclared
    getDeclaredInstances updatableViaApex getConnectionInfo registerClientCallback tryUnregisterService
    getServiceDebugInfo
);

/// Also that of Android 15's first release.
pub const ANDROID_14: ServiceManager = methods!(Binder:
    getService checkService addService listServices registerForNotifications unregisterForNotifications isDeclared
    getDeclaredInstances updatableViaApex getUpdatableNames getConnectionInfo registerClientCallback
    tryUnregisterService getServiceDebugInfo
);

/// That of the first quarterly release, from `IServiceManager.aidl` in android-platform-tools 35.0.2.
pub const ANDROID_15: ServiceManager = methods!(Union:
    getService getService2 checkService addService listServices registerForNotifications unregisterForNotifications
    isDeclared getDeclaredInstances updatableViaApex getUpdatableNames getConnectionInfo registerClientCallback
    tryUnregisterService getServiceDebugInfo
);

pub const ANDROID_16: ServiceManager = methods!(UnionWithMetadata:
    getService getService2 checkService checkService2 addService listServices registerForNotifications
    unregisterForNotifications isDeclared getDeclaredInstances updatableViaApex getUpdatableNames getConnectionInfo
    registerClientCallback tryUnregisterService getServiceDebugInfo
);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_method_that_a_release_lacks_has_only_its_stand_in_code() {
        assert_eq!([ANDROID_9, ANDROID_15, ANDROID_16].map(|it| it.code("addService")), [3, 4, 5].map(Some));
        let named = [0, 8, 10, STAND_IN_CODES + 3, STAND_IN_CODES + 8].map(|code| ANDROID_11.method(code));
        assert_eq!(named, [None, Some("registerClientCallback"), None, None, Some("getDeclaredInstances")]);
    }
}
