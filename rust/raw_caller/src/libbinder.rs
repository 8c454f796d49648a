//! `android::Parcel` and `IBinder`, under their own names. Every `i32` result is a `status_t`.

pub use bridge::*;

#[cxx::bridge(namespace = "raw")]
mod bridge {
    unsafe extern "C++" {
        include!("raw_caller/src/libbinder.h");

        type Binder;
        #[namespace = "android"]
        type Parcel;

        fn startThreadPool();
        fn checkService(name: &[u16]) -> UniquePtr<Binder>;
        fn newTokenBinder(descriptor: &[u16], token: i64, vintf: bool) -> UniquePtr<Binder>;
        fn transact(target: &Binder, code: u32, data: &Parcel, reply: Pin<&mut Parcel>, flags: u32) -> i32;
        fn dump(binder: &Binder, descriptor: i32) -> i32;

        fn newParcel(target: &Binder) -> UniquePtr<Parcel>;
        fn bytesOf(parcel: &Parcel) -> &[u8];
        fn dataPosition(self: &Parcel) -> usize;
        fn setDataPosition(self: &Parcel, position: usize);
        fn readFileDescriptor(self: &Parcel) -> i32;
        fn readStrongBinder(parcel: &Parcel) -> UniquePtr<Binder>;

        fn writeBool(self: Pin<&mut Parcel>, value: bool) -> i32;
        fn writeByte(self: Pin<&mut Parcel>, value: i8) -> i32;
        fn writeInt32(self: Pin<&mut Parcel>, value: i32) -> i32;
        fn writeInt64(self: Pin<&mut Parcel>, value: i64) -> i32;
        fn writeFloat(self: Pin<&mut Parcel>, value: f32) -> i32;
        fn writeDouble(self: Pin<&mut Parcel>, value: f64) -> i32;
        fn writeDupFileDescriptor(self: Pin<&mut Parcel>, descriptor: i32) -> i32;
        fn writeDupParcelFileDescriptor(self: Pin<&mut Parcel>, descriptor: i32) -> i32;

        fn writeInterfaceToken(parcel: Pin<&mut Parcel>, descriptor: &[u16]) -> i32;
        fn writeChar(parcel: Pin<&mut Parcel>, unit: u16) -> i32;
        fn writeString16(parcel: Pin<&mut Parcel>, units: &[u16]) -> i32;
        fn writeString8(parcel: Pin<&mut Parcel>, bytes: &[u8]) -> i32;
        fn write(parcel: Pin<&mut Parcel>, bytes: &[u8]) -> i32;
        fn writeStrongBinder(parcel: Pin<&mut Parcel>, binder: &Binder) -> i32;
        fn writeNullBinder(parcel: Pin<&mut Parcel>) -> i32;

        fn writeBoolVector(parcel: Pin<&mut Parcel>, items: &[bool]) -> i32;
        fn writeByteVector(parcel: Pin<&mut Parcel>, items: &[i8]) -> i32;
        fn writeCharVector(parcel: Pin<&mut Parcel>, items: &[u16]) -> i32;
        fn writeInt32Vector(parcel: Pin<&mut Parcel>, items: &[i32]) -> i32;
        fn writeInt64Vector(parcel: Pin<&mut Parcel>, items: &[i64]) -> i32;
        fn writeFloatVector(parcel: Pin<&mut Parcel>, items: &[f32]) -> i32;
        fn writeDoubleVector(parcel: Pin<&mut Parcel>, items: &[f64]) -> i32;
    }
}
