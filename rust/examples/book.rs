//! The Rust half of `parcelable Book`. The Java and C++ ones write the same fields in the same order.

use binder::binder_impl::BorrowedParcel;
use binder::{Parcelable, StatusCode};

/// A book in the shop.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Book {
    /// Its title.
    pub name: String,
    /// In cents.
    pub price: i32,
}

impl Parcelable for Book {
    fn write_to_parcel(&self, parcel: &mut BorrowedParcel<'_>) -> Result<(), StatusCode> {
        parcel.write(&self.name)?;
        parcel.write(&self.price)
    }

    fn read_from_parcel(&mut self, parcel: &BorrowedParcel<'_>) -> Result<(), StatusCode> {
        self.name = parcel.read()?;
        self.price = parcel.read()?;
        Ok(())
    }
}

// These add the marker that tells a book from null.
binder::impl_serialize_for_parcelable!(Book);
binder::impl_deserialize_for_parcelable!(Book);
