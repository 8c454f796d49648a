package com.example.books;

import android.os.Parcel;
import android.os.Parcelable;

/** The Java half of {@code parcelable Book}. The C++ and Rust ones write the same fields in the same order. */
public final class Book implements Parcelable {
    public static final Creator<Book> CREATOR = new Creator<Book>() {
        @Override
        public Book createFromParcel(Parcel parcel) {
            Book book = new Book();
            book.readFromParcel(parcel);
            return book;
        }

        @Override
        public Book[] newArray(int size) {
            return new Book[size];
        }
    };

    public String name = "";
    public int price;

    @Override
    public void writeToParcel(Parcel parcel, int flags) {
        parcel.writeString(name);
        parcel.writeInt(price);
    }

    /** Not part of Parcelable, yet the proxy of an {@code out} or {@code inout} argument calls it. */
    public void readFromParcel(Parcel parcel) {
        name = parcel.readString();
        price = parcel.readInt();
    }

    @Override
    public int describeContents() {
        return 0;
    }

    @Override
    public String toString() {
        return name + " " + price;
    }
}
