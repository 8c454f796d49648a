package com.acme.till;

import android.os.Parcel;
import android.os.Parcelable;

/** The parcelable of docs/guide-app.md. Its reader has a mistake on purpose. */
public final class Slip implements Parcelable {
    long cents;
    String payer;

    @Override
    public void writeToParcel(Parcel out, int flags) {
        out.writeLong(cents);
        out.writeString(payer);
    }

    @Override
    public int describeContents() {
        return 0;
    }

    public static final Creator<Slip> CREATOR = new Creator<Slip>() {
        @Override
        public Slip createFromParcel(Parcel in) {
            Slip slip = new Slip();
            slip.cents = in.readInt();
            slip.payer = in.readString();
            return slip;
        }

        @Override
        public Slip[] newArray(int size) {
            return new Slip[size];
        }
    };
}
