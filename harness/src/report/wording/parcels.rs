//! What a parcel's bytes show on their own: how they depart from the AIDL, and the catalogued differences.

use crate::base::text::counted;
use crate::rules::{Misfit, Mistake, Rule, Scalar};

const PADDING: &str = "every value is filled up to a multiple of 4 bytes, with zeros";
const STATUS_HEADER: &str = "a reply starts with 0 for success: call writeNoException, or Status::writeToParcel, before writing the result";
const SHIFTED: &str = "or an earlier value has the wrong size";

pub fn misfit(field: &str, misfit: &Misfit) -> String {
    let bytes = |count: &usize| counted(*count, "byte");
    let only = |left: &usize| match left {
        0 => "none is left".to_owned(),
        1 => "only 1 is left".to_owned(),
        _ => format!("only {left} are left"),
    };
    let token = |fault: &str| format!("the token {fault}, so the server refuses it: use writeInterfaceToken");
    match misfit {
        Misfit::Assumed(made) => mistake(field, *made),
        Misfit::NoToken { expected } => format!(
            "the request does not start with an interface token, so the server refuses it: call \
             writeInterfaceToken(\"{expected}\") first"
        ),
        Misfit::BareDescriptor => token("is only the descriptor, as writeString16 writes it"),
        Misfit::NewerToken { has_header, api } => {
            let (of, word) =
                if *has_header { ("11 or later", "the \"SYST\" header") } else { ("10", "the work source") };
            token(&format!("is of Android {of}: it has {word}, which API level {api} lacks"))
        }
        Misfit::OldToken { lacks_header: false, .. } => token("is of Android 9: it lacks the work source"),
        Misfit::OldToken { has_work_source: true, .. } => {
            token("is of Android 10: it lacks the \"SYST\" header")
        }
        Misfit::OldToken { .. } => token("is of Android 9: it lacks the work source and the \"SYST\" header"),
        Misfit::TokenHeader(header) => format!(
            "the token's header is \"{}\", where the server expects \"SYST\" as a little-endian word: use \
             writeInterfaceToken",
            header.escape_ascii()
        ),
        Misfit::Descriptor { sent, expected } => {
            let has_same_name = sent.rsplit('.').next() == expected.rsplit('.').next();
            let cause = if has_same_name { ": the package is part of the descriptor" } else { "" };
            format!("the token names {sent:?}, but the server accepts only {expected:?}{cause}")
        }
        Misfit::NoStatus(Some(word)) => {
            format!("the reply starts with {word}, which is no status: {STATUS_HEADER}")
        }
        Misfit::NoStatus(None) => format!("the reply has no room for a status: {STATUS_HEADER}"),
        Misfit::LeftOver(left) => {
            format!(
                "{} left over after `{field}`: something was written that the method does not have",
                bytes(left)
            )
        }
        Misfit::EndsEarly { part, needed, left, is_nested } => {
            let whole = if *is_nested { "what holds it" } else { "the parcel" };
            let what =
                if part.is_empty() { format!("`{field}`") } else { format!("the {part} of `{field}`") };
            match left {
                0 => format!("{whole} ends before {what}: it was not written"),
                _ => format!("{what} takes {}, but {whole} has only {left} left", bytes(needed)),
            }
        }
        Misfit::CountTooLarge { count, needed, left } => format!(
            "`{field}` has length {count}, which takes at least {}, but {}: the parcel is cut short, or this word \
             is not the length",
            bytes(needed),
            only(left)
        ),
        Misfit::NegativeCount(count) => format!(
            "`{field}` has length {count}, and only -1, for null, may be negative: the length was left out, {SHIFTED}"
        ),
        Misfit::NegativeOutLength(length) => format!("the `out` array `{field}` has length {length}"),
        Misfit::SizeTooSmall => {
            format!("the size of `{field}` is too small to be one: it was left out, or not filled in")
        }
        Misfit::SizeTooLarge { size, left } => {
            format!("the size of `{field}` promises {}, but {}", bytes(size), only(left))
        }
        Misfit::PaddingMissing(count) => format!("`{field}` lacks {} of padding: {PADDING}", bytes(count)),
        Misfit::PaddingNotZero(padding) => {
            format!("`{field}` is padded with {}: {PADDING}", hex::encode(padding))
        }
        Misfit::Unterminated { length } => format!(
            "`{field}` does not end in a zero where its length of {length} says, so libbinder reads it as null: the \
             length is wrong, or this is not a string"
        ),
        Misfit::UnknownFields(count) => format!(
            "`{field}` holds {} more than its fields take: it was written from a newer version of its type, or its \
             size is wrong",
            bytes(count)
        ),
        Misfit::MissingField { owner, name } => format!(
            "`{owner}` ends before `{name}`, which a reader leaves at its default: it was written from an older \
             version of its type, or its size is wrong"
        ),
        Misfit::TooDeep(most) => {
            format!("values are nested more than {most} deep, which is as far as they are followed")
        }
        Misfit::Null { is_interface } => format!(
            "`{field}` is null but not @nullable: only Java {}readers take that",
            if *is_interface { "and NDK " } else { "" }
        ),
        Misfit::NullMarker(marker) => format!(
            "`{field}` starts with {marker}, where a parcelable has 1, or 0 for null: the marker was left out, \
             {SHIFTED}"
        ),
        Misfit::OutOfRange { scalar, word, read } => {
            let cause = match (scalar, word) {
                (Scalar::Byte, 128..=255) => {
                    "it was written unsigned or as a single byte, not with writeByte"
                }
                _ => "it was written as a wider type, or the values are in another order",
            };
            let (kind, read) = (name(*scalar), read.brief());
            format!("`{field}` is {kind}, but its word holds {word}, which is read as {read}: {cause}")
        }
        Misfit::FixedLength { length, fixed } => {
            format!("`{field}` has length {length}, but its type fixes {fixed}")
        }
        Misfit::UnionTag { tag, members } => format!(
            "`{field}` has tag {tag}, but the union has {members} members, counted from 0: it was written from a \
             newer version of the union, or this word is not the tag"
        ),
        Misfit::NotAnObject { word, is_file } => {
            let (what, writer) = if *is_file {
                ("a file descriptor", "writeFileDescriptor")
            } else {
                ("a binder", "writeStrongBinder")
            };
            format!(
                "`{field}` is {what}, but {word:#x} does not start one: it was not written with {writer}, {SHIFTED}"
            )
        }
        Misfit::BinderStability { level, wants_version: true, .. } => format!(
            "`{field}` has the stability {level:#x}, which Android 12 refuses: it wants a version in the low byte and \
             the level in the high one, as in 0xc000001"
        ),
        Misfit::BinderStability { level, is_null, .. } => format!(
            "`{field}` has the stability {level:#x}, which libbinder refuses for {}: it was left out, or written as \
             Android 12 does",
            if *is_null { "a null binder" } else { "a binder" }
        ),
        Misfit::HolderStability { level, owner, is_vintf } => {
            let (is, wanted) = if *is_vintf { ("is", 1) } else { ("is not", 0) };
            format!(
                "`{field}` has the stability {level}, but {owner} {is} @VintfStability, so readers want {wanted}"
            )
        }
        Misfit::UnlistedObject => {
            format!("`{field}` is not in the parcel's table of objects, so the driver does not translate it")
        }
        Misfit::ValueKind(tag) => format!("`{field}` is of kind {tag}, which Parcel.writeValue never writes"),
        Misfit::BundleMagic(magic) => {
            format!("`{field}` is a bundle, but {magic:#x} is not a bundle's magic number")
        }
    }
}

fn mistake(field: &str, mistake: Mistake) -> String {
    let width = |scalar: Scalar| {
        let written = if scalar.width() == 4 { 8 } else { 4 };
        format!("seems to be written in {written} bytes, but {} takes {}", name(scalar), scalar.width())
    };
    match mistake {
        Mistake::OtherWidth(scalar) => format!("`{field}` {}", width(scalar)),
        Mistake::OtherElementWidth(scalar) => format!("each element of `{field}` {}", width(scalar)),
        Mistake::Packed { .. } => {
            format!(
                "`{field}` seems to be written as it is in memory, but a boolean, byte or char takes 4 bytes"
            )
        }
        Mistake::PackedArray => {
            format!("`{field}` seems to be packed, but each boolean or char in it takes 4 bytes")
        }
        Mistake::UnpackedBytes => {
            format!(
                "each byte of `{field}` seems to be written in 4, but they are packed: use writeByteArray"
            )
        }
        Mistake::Unpadded => format!("`{field}` seems to lack its padding: {PADDING}"),
        Mistake::Utf8 => {
            format!("`{field}` seems to be written as UTF-8, but strings are UTF-16, @utf8InCpp ones too")
        }
        Mistake::NoNullMarker => {
            format!(
                "`{field}` seems to lack the 1 that says it is not null: writeToParcel leaves that to its caller"
            )
        }
        Mistake::NoSize => format!("`{field}` seems to lack the size that starts a structured parcelable"),
        Mistake::NoOutLength => {
            format!(
                "the length of the `out` array `{field}` seems to be left out: the server sizes the array by it"
            )
        }
        Mistake::NoStatus => format!("the status header seems to be left out: {STATUS_HEADER}"),
    }
}

fn name(scalar: Scalar) -> String {
    format!("{} {scalar:?}", if scalar == Scalar::Int { "an" } else { "a" }).to_lowercase()
}

pub fn difference(rule: Rule, field: &str, detail: &str) -> String {
    match rule {
        Rule::JavaAddsAppOpsFlag => "the call has the flag 0x2, which Java adds".into(),
        Rule::RsbinderAlwaysClearsBuffer => {
            "the call has FLAG_CLEAR_BUF without @SensitiveData, as all of rsbinder's do".into()
        }
        Rule::TokenOfAnotherPartition => {
            format!("the token's header is {detail}, and a server on the system side takes only SYST")
        }
        Rule::NullForNonNull => {
            format!(
                "`{field}` is null but not @nullable: this reader took it, and others would refuse the call"
            )
        }
        Rule::NullExceptionMessage => "the message is null, where a native server writes an empty one".into(),
        Rule::JavaSendsStackTrace => "the exception has a stack trace".into(),
        Rule::JavaReplyHasHeader if field == crate::parcel::names::APP_OPS => {
            "the reply starts with noted app ops, which only a Java caller can read".into()
        }
        Rule::JavaReplyHasHeader => "the reply starts with StrictMode's header".into(),
        Rule::ReliablePipeLosesItsChannel => {
            format!("`{field}` has a channel for errors, which a native reader detaches")
        }
        Rule::ObjectFlagsOfAnotherRelease => format!("`{field}` has the object flags {detail}"),
        Rule::IgnoredWordDiffers => format!("the token's strict-mode word is {detail}, which servers ignore"),
        Rule::NullAsHandleZero => format!(
            "`{field}` is the handle 0, which is servicemanager and not null: write null as BINDER_TYPE_BINDER with \
             the pointer 0"
        ),
        Rule::RsbinderNullBinderFlags => format!("the null binder `{field}` has the flags 0"),
        Rule::JavaNamesNestedTypeDifferently => {
            format!("`{field}` holds {detail}, a name that only Java knows")
        }
        Rule::LoneSurrogate => {
            format!("`{field}` holds half of a surrogate pair, which only Java and C++'s String16 keep")
        }
        Rule::JavaExceptionHasNoCode => {
            "the server lacks this method, or is in Java and threw an exception that has \
                                         no wire code. A Java caller may see success"
                .into()
        }
        Rule::BinderOfAnotherInterface => {
            "the server may have been given a binder of another interface".into()
        }
        Rule::StatusChangesOnTheWay => {
            "ndk and rust turn a status that they have no name for into UNKNOWN_ERROR".into()
        }
        Rule::JavaFieldsStartNull => "the new end finds the field null, though it is not @nullable".into(),
        other => other.entry().what.trim().to_owned(),
    }
}
