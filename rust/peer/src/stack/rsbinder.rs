//! What the runtime needs of a Binder library, from rsbinder. It uses only what 0.9 has too.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;

use rsbinder::permission_controller::{PermissionAuthority, set_permission_authority};
use rsbinder::{Caller, ExceptionCode, ProcessState, ProxyHandle, Remotable};
pub use rsbinder::{
    Deserialize, FromIBinder, Interface, Parcel, ParcelFileDescriptor, Parcelable, ParcelableHolder,
    ParcelableMetadata, SIBinder as Binder, Serialize, Status, StatusCode, Strong,
};

use crate::client::Failure;
use crate::server::Object;

/// The device that libbinder opens, and the size of its thread pool (`ProcessState.cpp`).
const DEVICE: &str = "/dev/binder";
const MAX_THREADS: u32 = 15;

/// The codes of Android 14's `IServiceManager.aidl`. Off Android, `rsbinder::hub` speaks only the newest version.
const GET_SERVICE: u32 = 1;
const CHECK_SERVICE: u32 = 2;
const ADD_SERVICE: u32 = 3;
const DUMP_FLAG_PRIORITY_DEFAULT: i32 = 1 << 3;

/// The strict-mode word, the work source and the header, which `Parcel::write_interface_token` puts before
/// the descriptor.
const TOKEN_PREFIX_WORDS: usize = 3;

/// The code that the world's release has for a method, as in `cpp/host/units/service_manager_codes.h`.
fn code_in_world(code: u32) -> u32 {
    // Android 15's `checkService` returns a union. Its `getService` does not wait either.
    let has_union = std::env::var("AIDL_INTEROP_API").is_ok_and(|api| api == "35");
    let wanted = if has_union && code == CHECK_SERVICE { GET_SERVICE } else { code };
    let codes = std::env::var("AIDL_INTEROP_MANAGER_CODES").unwrap_or_default();
    codes.split(' ').zip(1..).find(|(each, _)| each.parse() == Ok(wanted)).map_or(wanted, |(_, own)| own)
}

impl Interface for Object {
    fn dump(&self, out: &mut dyn Write, _: &[String]) -> Result<(), StatusCode> {
        self.identify(out);
        Ok(())
    }
}

/// A binder with no methods.
struct Plain(Object);

impl Remotable for Plain {
    fn descriptor() -> &'static str {
        "aidl.interop.IPlain"
    }

    fn on_transact(&self, _: u32, _: &mut Parcel, _: &mut Parcel) -> Result<(), StatusCode> {
        Err(StatusCode::UnknownTransaction)
    }

    fn on_dump(&self, out: &mut dyn Write, arguments: &[String]) -> Result<(), StatusCode> {
        self.0.dump(out, arguments)
    }
}

pub fn plain_binder(object: Object) -> Binder {
    rsbinder::Binder::new(Plain(object)).as_binder()
}

/// Stands in for the permission service, which a world does not have.
struct GrantAll;

impl PermissionAuthority for GrantAll {
    fn check(&self, _: &str, _: &Caller) -> bool {
        true
    }
}

pub fn start_thread_pool() -> Result<(), String> {
    set_permission_authority(Arc::new(GrantAll));
    ProcessState::init(DEVICE, MAX_THREADS).map_err(|cause| format!("cannot open {DEVICE}: {cause}"))?;
    ProcessState::start_thread_pool();
    Ok(())
}

pub fn join_thread_pool() {
    if let Err(status) = ProcessState::join_thread_pool() {
        eprintln!("left the thread pool: {status}");
    }
}

fn remote(binder: &Binder) -> Result<&ProxyHandle, StatusCode> {
    binder.as_proxy().ok_or(StatusCode::BadType)
}

/// Returns the reply, past its status.
fn ask_servicemanager(
    code: u32,
    write: impl FnOnce(&mut Parcel) -> Result<(), StatusCode>,
) -> Result<Parcel, Status> {
    let manager = ProcessState::as_self().context_object()?;
    let mut request = remote(&manager)?.prepare_transact(true)?;
    write(&mut request)?;
    let mut reply = remote(&manager)?
        .submit_transact(code_in_world(code), &request, 0)?
        .ok_or(StatusCode::UnexpectedNull)?;
    let status: Status = reply.read()?;
    if status.is_ok() { Ok(reply) } else { Err(status) }
}

pub fn add_service(name: &str, binder: Binder) -> Result<(), Status> {
    let allow_isolated = false;
    ask_servicemanager(ADD_SERVICE, |request| {
        request.write(name)?;
        request.write(&binder)?;
        request.write(&allow_isolated)?;
        request.write(&DUMP_FLAG_PRIORITY_DEFAULT)
    })
    .map(drop)
}

fn find_service(code: u32, name: &str) -> Result<Binder, StatusCode> {
    let found: Option<Binder> = ask_servicemanager(code, |request| request.write(name))?.read()?;
    found.ok_or(StatusCode::NameNotFound)
}

pub fn get_service(name: &str) -> Result<Binder, StatusCode> {
    find_service(GET_SERVICE, name)
}

pub fn check_service(name: &str) -> Option<Binder> {
    find_service(CHECK_SERVICE, name).ok()
}

pub fn ping(binder: &Binder) -> bool {
    binder.ping_binder().is_ok()
}

pub fn dump(binder: &Binder, file: &File) -> Option<()> {
    binder.as_proxy()?.dump(file.try_clone().ok()?, &[]).ok()
}

/// rsbinder asks for it when it makes the proxy.
pub fn descriptor(binder: &Binder) -> String {
    binder.descriptor().to_owned()
}

/// `prepare_transact` writes only the proxy's own descriptor, so the words before that are copied.
pub fn transact(binder: &Binder, code: u32, descriptor: &str) -> Result<Status, StatusCode> {
    let mut token = remote(binder)?.prepare_transact(true)?;
    token.set_data_position(0);
    let mut request = Parcel::new();
    for _ in 0..TOKEN_PREFIX_WORDS {
        request.write(&token.read::<i32>()?)?;
    }
    request.write(descriptor)?;
    match remote(binder)?.submit_transact(code, &request, 0)? {
        Some(mut reply) if reply.data_size() > 0 => reply.read(),
        _ => Ok(StatusCode::Ok.into()),
    }
}

pub fn exception(exception: i32, code: i32, message: Option<&str>) -> Option<Status> {
    use ExceptionCode as E;
    if exception == E::ServiceSpecific as i32 {
        return Some(Status::new_service_specific_error(code, message.map(str::to_owned)));
    }
    let known = [
        E::Security,
        E::BadParcelable,
        E::IllegalArgument,
        E::NullPointer,
        E::IllegalState,
        E::NetworkMainThread,
        E::UnsupportedOperation,
        E::Parcelable,
    ];
    let exception = known.into_iter().find(|each| *each as i32 == exception)?;
    Some(message.map_or_else(|| exception.into(), |message| (exception, message).into()))
}

/// In 0.9, the message is only to be had from `Display`: `EXCEPTION / CODE: text`.
pub fn failure(status: &Status) -> Failure {
    Failure {
        exception: status.exception_code() as i32,
        message: status.to_string().split_once(": ").map(|(_, text)| text.to_owned()).unwrap_or_default(),
        code: status.service_specific_error(),
        status: status.transaction_error().into(),
    }
}

pub fn rewind(parcel: &mut Parcel) {
    parcel.set_data_position(0);
}

pub fn position(parcel: &Parcel) -> usize {
    parcel.data_position()
}
