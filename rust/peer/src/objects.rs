//! The values that need more than a conversion: binders, open files and parcelable holders.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::catalog::{self, Catalog, Stub};
use crate::convert::{Converted, Fault, FromValue, ToValue};
use crate::os;
use crate::server::Object;
use crate::stack::{self, Binder, FromIBinder, ParcelFileDescriptor, ParcelableHolder, Strong};
use crate::value::Value;

/// The token of an object that does not answer.
const SILENT: i64 = -1;

thread_local! {
    static KEEPS: Cell<bool> = const { Cell::new(false) };
    /// By token.
    static KEPT: RefCell<Vec<Binder>> = const { RefCell::new(Vec::new()) };
}

/// Whether this thread keeps each binder that it reports, under a new token, instead of calling its `dump`.
pub(crate) fn keep_binders(keeps: bool) {
    KEEPS.set(keeps);
}

/// The binder that the service name `#TOKEN` stands for.
pub(crate) fn kept(service: &str) -> Option<Binder> {
    let token: usize = service.strip_prefix('#')?.parse().ok()?;
    KEPT.with_borrow(|kept| kept.get(token).cloned())
}

/// This process's objects: one for each interface and token.
fn own_binders() -> MutexGuard<'static, Vec<(Object, Binder)>> {
    static OWN: Mutex<Vec<(Object, Binder)>> = Mutex::new(Vec::new());
    OWN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn own_binder(value: &Value, interface: &'static str, make: fn(Object) -> Binder) -> Converted<Binder> {
    let &Value::Binder(token) = value else { return Err(Fault::mismatch(value, "a binder")) };
    let object = Object { interface, token };
    let mut own = own_binders();
    if let Some((_, binder)) = own.iter().find(|(each, _)| *each == object) {
        return Ok(binder.clone());
    }
    let binder = make(object);
    own.push((object, binder.clone()));
    Ok(binder)
}

fn ask_token(binder: &Binder) -> Option<i64> {
    if !binder.is_remote() {
        return own_binders().iter().find(|(_, own)| own == binder).map(|(object, _)| object.token);
    }
    let mut file = os::nameless_file().ok()?;
    stack::dump(binder, &file)?;
    let mut answer = String::new();
    file.rewind().and_then(|()| file.read_to_string(&mut answer)).ok()?;
    answer.trim().parse().ok()
}

impl ToValue for Binder {
    fn to_value(&self) -> Value {
        if KEEPS.get() {
            return KEPT.with_borrow_mut(|kept| {
                kept.push(self.clone());
                Value::Binder(kept.len() as i64 - 1)
            });
        }
        Value::Binder(ask_token(self).unwrap_or(SILENT))
    }
}

impl FromValue for Binder {
    fn from_value(value: &Value) -> Converted<Self> {
        own_binder(value, "IBinder", stack::plain_binder)
    }
}

impl<I: Stub + ?Sized> ToValue for Strong<I> {
    fn to_value(&self) -> Value {
        stack::Interface::as_binder(&**self).to_value()
    }
}

impl<I: Stub + ?Sized> FromValue for Strong<I> {
    fn from_value(value: &Value) -> Converted<Self> {
        match <I as FromIBinder>::try_from(own_binder(value, I::NAME, catalog::new_binder::<I>)?) {
            Ok(strong) => Ok(strong),
            Err(_) => Err(Fault::mismatch(value, I::NAME)),
        }
    }
}

impl ToValue for ParcelFileDescriptor {
    fn to_value(&self) -> Value {
        let offset =
            self.as_ref().as_fd().try_clone_to_owned().and_then(|copy| File::from(copy).stream_position());
        Value::File(offset.map_or(SILENT, u64::cast_signed))
    }
}

impl FromValue for ParcelFileDescriptor {
    fn from_value(value: &Value) -> Converted<Self> {
        let &Value::File(token) = value else { return Err(Fault::mismatch(value, "a file")) };
        let open = || -> io::Result<File> {
            let mut file = os::nameless_file()?;
            file.seek(SeekFrom::Start(token.cast_unsigned()))?;
            Ok(file)
        };
        open().map(Self::new).map_err(|cause| Fault::Senseless(format!("cannot make file {token}: {cause}")))
    }
}

impl ToValue for ParcelableHolder {
    fn to_value(&self) -> Value {
        let mut types = Catalog::get().held.iter();
        let entry = types.find_map(|held| Some((held.name.to_owned(), (held.get)(self)?)));
        entry.map_or(Value::Null, |entry| Value::Record(vec![entry]))
    }
}

impl FromValue for ParcelableHolder {
    fn from_value(value: &Value) -> Converted<Self> {
        let mut holder = Self::new(Default::default());
        holder.assign(value).map(|()| holder)
    }

    /// Keeps the stability that the parcelable around it gave it.
    fn assign(&mut self, value: &Value) -> Converted<()> {
        *self = Self::new(self.get_stability());
        if matches!(value, Value::Absent | Value::Null) {
            return Ok(());
        }
        let held = Catalog::get().held.iter().find(|held| *value.get(held.name) != Value::Absent);
        let held =
            held.ok_or_else(|| Fault::Inexpressible(format!("this peer lacks the type of {value:?}")))?;
        (held.put)(self, value.get(held.name))
    }
}
