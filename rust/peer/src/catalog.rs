//! What a generated peer tells the runtime about its types.

use std::any::Any;
use std::fmt::Debug;
use std::sync::{Arc, OnceLock};

use crate::client::Call;
use crate::convert::{Converted, Fault, FromValue, ToValue};
use crate::server::Object;
use crate::stack::{
    self, Binder, FromIBinder, Parcelable, ParcelableHolder, ParcelableMetadata, StatusCode, Strong,
};
use crate::value::Value;

static CATALOG: OnceLock<&'static Catalog> = OnceLock::new();

pub struct Catalog {
    pub types: &'static [Type],
    pub interfaces: &'static [Interface],
    /// Empty unless some type has a `ParcelableHolder`.
    pub held: &'static [Held],
}

pub struct Type {
    pub name: &'static str,
    /// Enum members too.
    pub constants: &'static [(&'static str, &'static (dyn ToValue + Sync))],
    /// For parcelables and unions.
    pub default: Option<fn() -> Value>,
    /// For `@FixedSize` types.
    pub layout: Option<fn() -> Value>,
    /// For hand-written parcelables.
    pub reparcel: Option<Reparcel>,
}

type Reparcel = fn(&[u8]) -> Result<Value, String>;

/// A method's name, and the function that calls it on a proxy.
pub type Method<I> = (&'static str, fn(&I, &mut Call));

/// Implemented for the `dyn` trait of each interface.
pub trait Stub: FromIBinder + 'static {
    const NAME: &'static str;
    /// With `getInterfaceVersion` and `getInterfaceHash`, where the stubs have them.
    const METHODS: &'static [Method<Self>];

    fn new_binder(object: Object) -> Strong<Self>;
}

/// A `Strong` of any interface.
pub(crate) trait Proxy {
    /// `false` if there is no such method.
    fn call(&self, method: &str, call: &mut Call) -> bool;
}

impl<I: Stub + ?Sized> Proxy for Strong<I> {
    fn call(&self, method: &str, call: &mut Call) -> bool {
        for (name, function) in I::METHODS {
            if *name == method {
                function(self, call);
                return true;
            }
        }
        false
    }
}

type Connected = Result<Box<dyn Proxy>, StatusCode>;

pub struct Interface {
    pub(crate) name: &'static str,
    pub(crate) new_binder: fn(Object) -> Binder,
    pub(crate) connect: fn(Binder) -> Connected,
}

impl Interface {
    pub const fn of<I: Stub + ?Sized>() -> Self {
        Self { name: I::NAME, new_binder: new_binder::<I>, connect: connect::<I> }
    }
}

pub(crate) fn new_binder<I: Stub + ?Sized>(object: Object) -> Binder {
    stack::Interface::as_binder(&*I::new_binder(object))
}

fn connect<I: Stub + ?Sized>(binder: Binder) -> Connected {
    Ok(Box::new(<I as FromIBinder>::try_from(binder)?))
}

/// A type that a `ParcelableHolder` may hold.
pub struct Held {
    pub(crate) name: &'static str,
    pub(crate) put: fn(&mut ParcelableHolder, &Value) -> Converted<()>,
    pub(crate) get: fn(&ParcelableHolder) -> Option<Value>,
}

impl Held {
    pub const fn of<T>(name: &'static str) -> Self
    where
        T: FromValue + ToValue + Any + Parcelable + ParcelableMetadata + Default + Debug + Send + Sync,
    {
        Self {
            name,
            put: |holder, value| match holder.set_parcelable(Arc::new(T::from_value(value)?)) {
                Ok(()) => Ok(()),
                Err(status) => Err(refused_by_holder(status)),
            },
            get: |holder| match holder.get_parcelable::<T>() {
                Ok(Some(held)) => Some(T::to_value(&held)),
                _ => None,
            },
        }
    }
}

fn refused_by_holder(status: StatusCode) -> Fault {
    Fault::Inexpressible(format!("ParcelableHolder::set_parcelable gave {status:?}"))
}

impl Type {
    pub fn default_of<T: Default + ToValue>() -> Value {
        T::default().to_value()
    }

    pub fn layout_of<T>(offsets: &[(&str, Option<usize>)]) -> Value {
        let entry = |name: &str, number: usize| (name.to_owned(), Value::Int(number as i64));
        let offsets = offsets.iter().filter_map(|(name, offset)| Some(entry(name, (*offset)?))).collect();
        let (size, alignment) = (entry("size", size_of::<T>()), entry("alignment", align_of::<T>()));
        Value::Record(vec![size, alignment, ("offsets".to_owned(), Value::Record(offsets))])
    }

    /// Where the union that `make` gives holds its member. `offset_of!` does not take an enum.
    pub fn member_offset<T, M: FromValue>(make: fn(M) -> T, member: fn(&T) -> Option<&M>) -> Option<usize> {
        let union = make(M::from_value(&Value::Absent).ok()?);
        Some(std::ptr::from_ref(member(&union)?).addr() - std::ptr::from_ref(&union).addr())
    }
}

impl Catalog {
    pub(crate) fn install(&'static self) {
        CATALOG.get_or_init(|| self);
    }

    pub(crate) fn get() -> &'static Self {
        CATALOG.get().expect("main installs the catalog first")
    }

    pub(crate) fn interface(name: &str) -> Option<&'static Interface> {
        Self::get().interfaces.iter().find(|interface| interface.name == name)
    }
}
