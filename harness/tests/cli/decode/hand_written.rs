//! `decode` runs the reader of a hand-written Java class.

use crate::support::{Run, folder_with, run_in};

const TAG: &str = "package shop; import android.os.*;
    public class Tag implements Parcelable {
        String name; long cents;
        public int describeContents() { return 0; }
        public void writeToParcel(Parcel out, int flags) { out.writeString(name); out.writeLong(cents); }
        public static final Creator<Tag> CREATOR = new Creator<Tag>() {
            public Tag createFromParcel(Parcel in) {
                Tag it = new Tag();
                it.name = in.readString();
                it.cents = in.readLong();
                if (it.cents < 0) throw new IllegalArgumentException(\"no debts\");
                return it;
            }
            public Tag[] newArray(int size) { return new Tag[size]; }
        };
    }";
/// Behind their null markers: "A" for 7 cents, and "B" for 9.
const TAGS: [&str; 2] =
    ["01000000 01000000 41000000 07000000 00000000", "01000000 01000000 42000000 09000000 00000000"];

fn decode(reply: &str) -> Run {
    let folder = folder_with(&[
        ("aidl/shop/IShop.aidl", "package shop; interface IShop { shop.Tag[] tags(); }"),
        ("aidl/shop/Tag.aidl", "package shop; parcelable Tag;"),
        ("java/shop/Tag.java", TAG),
    ]);
    run_in(folder.path(), "decode", &["aidl", "--interface=IShop", "--code=1", "--reply", reply])
}

#[test]
fn each_value_is_labelled_by_its_fields_and_what_follows_it_is_checked() {
    let reply = format!("00000000 02000000 {}", TAGS.join(" "));
    let shown = decode(&reply).exits(0).stdout;
    let has_line = |parts: [&str; 2]| shown.lines().any(|line| parts.iter().all(|part| line.contains(part)));
    assert!(has_line(["result[0].name", "\"A\""]) && has_line(["result[1].name", "\"B\""]), "{shown}");
    assert!(has_line(["result[1].cents", "9  (readLong, Tag.java:10)"]), "{shown}");
    assert!(!shown.contains("not checked"), "{shown}");

    let run = decode(&format!("{reply} 05000000")).exits(1);
    assert_eq!(run.report["transactions"][0]["findings"][0]["rule"], "too-many-bytes", "{}", run.stdout);
}

#[test]
fn bytes_that_the_reader_refuses_are_not_called_checked() {
    let debt = TAGS[0].replace("07000000 00000000", "ffffffff ffffffff");
    for (value, why) in [(debt.as_str(), "no debts"), (&TAGS[0][..26], "reads past the end")] {
        let shown = decode(&format!("00000000 01000000 {value}")).exits(0).stdout;
        assert!(shown.contains("the reader of shop.Tag does not take the bytes at offset 12"), "{shown}");
        assert!(shown.contains(why) && shown.contains("is not checked"), "{shown}");
    }
}
