//! What the runtime needs of a Binder library, from AOSP's libbinder_rs.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString};
use std::fs::File;

use binder::binder_impl::IBinderInternal;
pub use binder::binder_impl::{Deserialize, Parcel, ParcelableMetadata, Serialize};
use binder::unstable_api::{AsNative, new_spibinder};
use binder::{ExceptionCode, IBinder, ProcessState};
pub use binder::{
    FromIBinder, Interface, ParcelFileDescriptor, Parcelable, ParcelableHolder, SpIBinder as Binder, Status,
    StatusCode, Strong, add_service,
};

use crate::catalog::Catalog;
use crate::client::Failure;
use crate::server::Object;

/// The strict-mode word, the work source and the header, which `Parcel::writeInterfaceToken` puts before
/// the descriptor.
const TOKEN_PREFIX_BYTES: i32 = 12;

impl Interface for Object {
    #[cfg(dumps_to_writer)]
    fn dump(&self, out: &mut dyn std::io::Write, _: &[&CStr]) -> Result<(), StatusCode> {
        self.identify(out);
        Ok(())
    }

    #[cfg(not(dumps_to_writer))]
    fn dump(&self, mut file: &File, _: &[&CStr]) -> Result<(), StatusCode> {
        self.identify(&mut file);
        Ok(())
    }
}

/// A binder with no methods.
mod plain {
    use binder::binder_impl::{Binder, BorrowedParcel, TransactionCode};
    use binder::{Interface, StatusCode};

    pub trait IPlain: Interface {}

    binder::declare_binder_interface! {
        IPlain["aidl.interop.IPlain"] {
            native: BnPlain(on_transact),
            proxy: BpPlain,
        }
    }

    impl IPlain for BpPlain {}
    impl IPlain for Binder<BnPlain> {}
    impl IPlain for crate::Object {}

    fn on_transact(
        _: &dyn IPlain,
        _: TransactionCode,
        _: &BorrowedParcel,
        _: &mut BorrowedParcel,
    ) -> Result<(), StatusCode> {
        Err(StatusCode::UNKNOWN_TRANSACTION)
    }
}

pub fn plain_binder(object: Object) -> Binder {
    plain::BnPlain::new_binder(object, Default::default()).as_binder()
}

pub fn start_thread_pool() -> Result<(), String> {
    ProcessState::start_thread_pool();
    Ok(())
}

pub fn join_thread_pool() {
    ProcessState::join_thread_pool();
}

pub fn get_service(name: &str) -> Result<Binder, StatusCode> {
    binder::get_service(name).ok_or(StatusCode::NAME_NOT_FOUND)
}

/// libbinder_rs does not wrap this call.
pub fn check_service(name: &str) -> Option<Binder> {
    let name = CString::new(name).ok()?;
    // SAFETY: the name is a C string, and the result is null or a reference that passes to the caller.
    unsafe { new_spibinder(binder_ndk_sys::AServiceManager_checkService(name.as_ptr())) }
}

pub fn ping(binder: &Binder) -> bool {
    binder.clone().ping_binder().is_ok()
}

pub fn dump(binder: &Binder, file: &File) -> Option<()> {
    IBinderInternal::dump(&mut binder.clone(), file, &[]).ok()
}

/// A binder has a class once `AIBinder::associateClass` has found that the remote descriptor is the class's.
pub fn descriptor(binder: &Binder) -> String {
    binder.clone().get_class().map(|class| class.get_descriptor()).unwrap_or_default()
}

/// `AIBinder_prepareTransaction` needs the binder's class and writes that class's descriptor, so the
/// descriptor is replaced afterwards.
pub fn transact(binder: &Binder, code: u32, descriptor: &str) -> Result<Status, StatusCode> {
    Catalog::get().interfaces.iter().find_map(|interface| (interface.connect)(binder.clone()).ok());
    let mut request = binder.prepare_transact()?;
    let mut prefix = Parcel::new();
    prefix.append_from(&request, 0, TOKEN_PREFIX_BYTES)?;
    // SAFETY: the pointer is to a live parcel that nothing else is using.
    unsafe { binder_ndk_sys::AParcel_reset(request.as_native_mut()) };
    request.append_all_from(&prefix)?;
    request.write(descriptor)?;
    let reply = binder.submit_transact(code, request, 0)?;
    if reply.get_data_size() == 0 { Ok(Status::ok()) } else { reply.read() }
}

pub fn exception(exception: i32, code: i32, message: Option<&str>) -> Option<Status> {
    use ExceptionCode as E;
    let message = message.map(CString::new).transpose().ok()?;
    if exception == E::SERVICE_SPECIFIC as i32 {
        return Some(Status::new_service_specific_error(code, message.as_deref()));
    }
    let known = [
        E::SECURITY,
        E::BAD_PARCELABLE,
        E::ILLEGAL_ARGUMENT,
        E::NULL_POINTER,
        E::ILLEGAL_STATE,
        E::NETWORK_MAIN_THREAD,
        E::UNSUPPORTED_OPERATION,
    ];
    Some(Status::new_exception(known.into_iter().find(|each| *each as i32 == exception)?, message.as_deref()))
}

/// The message is only to be had from `Status::toString8`: `Status(-8, EX_SERVICE_SPECIFIC): '42: text'`.
pub fn failure(status: &Status) -> Failure {
    let description = status.get_description();
    let mut message = description.split_once("): '").and_then(|(_, rest)| rest.strip_suffix('\''));
    if status.exception_code() == ExceptionCode::SERVICE_SPECIFIC {
        message = message.and_then(|text| Some(text.split_once(": ")?.1));
    }
    Failure {
        exception: status.exception_code() as i32,
        message: message.unwrap_or_default().to_owned(),
        code: status.service_specific_error(),
        status: status.transaction_error() as i32,
    }
}

pub fn rewind(parcel: &mut Parcel) {
    // SAFETY: the start is within every parcel.
    let _ = unsafe { parcel.set_data_position(0) };
}

pub fn position(parcel: &Parcel) -> usize {
    parcel.get_data_position() as usize
}
