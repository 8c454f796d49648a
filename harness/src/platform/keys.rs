//! Debian's archive keys, for a machine whose own keyring is missing or too old.
//!
//! They are downloaded without a signature, and only those whose fingerprints are pinned here are kept.

use std::process::Command;

use sha1::{Digest, Sha1};

use super::apt::{self, Lists, Packages, Suite};
use super::toolchain::Toolchain;
use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{files, progress, tool};

/// The "Debian Archive Automatic Signing Key" of Debian 12 and of Debian 13, each followed by its signing subkey.
const FINGERPRINTS: &[&str] = &[
    "B8B80B5B623EAB6AD8775C45B7C5D7D6350947F8",
    "4CB50190207B4758A3F73A796ED0E7B82643E131",
    "04B54C3CDCA79751B16BC6B5225629DF75B188BD",
    "B8E5F13176D2A7A75220028078DBA3BC47EF2265",
];

/// Trixie is signed by a pinned key for as long as it is in the archive.
pub const KEYRING_PACKAGE: Packages = Packages {
    name: "keyring",
    suite: Suite::Trixie,
    with_dependencies: &[],
    alone: &["debian-archive-keyring"],
};

// The types of OpenPGP packets (RFC 4880, section 4.3).
const SIGNATURE: u8 = 2;
const PUBLIC_KEY: u8 = 6;
const USER_ID: u8 = 13;
const PUBLIC_SUBKEY: u8 = 14;

impl Toolchain {
    /// A keyring of the pinned keys.
    pub(super) fn pinned_keys(&self) -> Result<Vec<u8>> {
        const FILE: &str = "debian.gpg";
        let key = Key::default().with(FINGERPRINTS.join(" "));
        let folder = self.cache.entry(Area::Toolchain, "debian-keys", &key, |folder| {
            let _step = progress::step("Downloading Debian's keys");
            let mirror = self.debian_mirror()?;
            let keys = only_pinned(&unverified_keys(&mirror.0)?, FINGERPRINTS);
            if keys.is_empty() {
                return Err(Error::environment(format!(
                    "the debian-archive-keyring at {} has none of Debian's keys\n  Set {} to another mirror.",
                    mirror.0,
                    apt::MIRROR
                )));
            }
            tool::write(&folder.join(FILE), keys)
        })?;
        tool::read(&folder.join(FILE))
    }
}

/// All the keyrings in the mirror's package, one after the other.
fn unverified_keys(mirror: &str) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir().context(|| "create a temporary folder".into())?;
    let (lists, downloads) =
        (Lists::in_folder(&scratch.path().join("apt")), scratch.path().join("downloads"));
    let output = lists.update(mirror, KEYRING_PACKAGE.suite, None)?;
    if !output.status.success() {
        return Err(apt::failure("find Debian's keys", apt::MIRROR, &output));
    }
    lists.download(&KEYRING_PACKAGE, &downloads)?;
    // Nothing vouches for this package, so its files go to standard output and never to paths of its choosing.
    let script =
        r#"dpkg-deb --fsys-tarfile "$0" | tar -xO --wildcards '*/keyrings/*.gpg' '*/keyrings/*.pgp'"#;
    let mut read = Command::new("sh");
    Ok(tool::attempt(read.args(["-c", script]).args(files::with_extension(&downloads, "deb")))?.stdout)
}

/// The keys and subkeys that have one of `fingerprints`, with their user ids and signatures. All else is dropped,
/// above all the "trust" packets in which GnuPG notes that a signature need not be checked again.
fn only_pinned(mut keyring: &[u8], fingerprints: &[&str]) -> Vec<u8> {
    let (mut kept, mut is_in_pinned_key, mut is_keeping) = (Vec::new(), false, false);
    while let Some((kind, body)) = take_packet(&mut keyring) {
        let is_pinned = || fingerprint(body).is_some_and(|found| fingerprints.contains(&&*found));
        match kind {
            PUBLIC_KEY => (is_in_pinned_key, is_keeping) = (is_pinned(), is_pinned()),
            PUBLIC_SUBKEY => is_keeping = is_in_pinned_key && is_pinned(),
            SIGNATURE | USER_ID => {}
            _ => continue,
        }
        if let (true, Ok(length)) = (is_keeping, u16::try_from(body.len())) {
            // The old form of header, with a length of two bytes.
            kept.push(0x81 | kind << 2);
            kept.extend(length.to_be_bytes());
            kept.extend(body);
        }
    }
    kept
}

/// The type and the body of the next packet (RFC 4880, section 4.2). None at the end, and for a malformed one.
fn take_packet<'a>(bytes: &mut &'a [u8]) -> Option<(u8, &'a [u8])> {
    let mut number = |width: usize| {
        Some(bytes.split_off(..width)?.iter().fold(0, |number, byte| number << 8 | usize::from(*byte)))
    };
    let header = u8::try_from(number(1)?).ok()?;
    let (kind, length) = match header {
        0x80..0xc0 if header & 3 < 3 => (header >> 2 & 0xf, number(1 << (header & 3))?),
        0xc0.. => match number(1)? {
            first @ 0..192 => (header & 0x3f, first),
            first @ 192..224 => (header & 0x3f, ((first - 192) << 8) + number(1)? + 192),
            255 => (header & 0x3f, number(4)?),
            _ => return None,
        },
        _ => return None,
    };
    Some((kind, bytes.split_off(..length)?))
}

/// That of a version 4 key (RFC 4880, section 12.2).
fn fingerprint(key: &[u8]) -> Option<String> {
    let length = u16::try_from(key.len()).ok()?.to_be_bytes();
    Some(hex::encode_upper(Sha1::digest([&[0x99], &length[..], key].concat())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn packets(mut keyring: &[u8]) -> Vec<(u8, &[u8])> {
        std::iter::from_fn(|| take_packet(&mut keyring)).collect()
    }

    #[test]
    fn only_pinned_keys_are_kept_whatever_is_put_among_them() {
        const SECRET_KEY: u8 = 5;
        const TRUST: u8 = 12;
        let offered: &[(u8, &[u8], bool)] = &[
            (PUBLIC_KEY, b"other", false),
            (USER_ID, b"Debian", false),
            (PUBLIC_SUBKEY, b"subkey", false),
            (PUBLIC_KEY, b"key", true),
            (USER_ID, b"Debian", true),
            (TRUST, b"checked", false),
            (SECRET_KEY, b"other", false),
            (PUBLIC_SUBKEY, b"other", false),
            (SIGNATURE, b"of the other", false),
            (PUBLIC_SUBKEY, b"subkey", true),
            (SIGNATURE, b"of the subkey", true),
        ];
        let packet = |(kind, body, _): &(u8, &[u8], bool)| [&[0xc0 | kind, body.len() as u8], *body].concat();
        let pinned = [&b"key"[..], b"subkey"].map(|key| fingerprint(key).unwrap());
        let kept = only_pinned(&Vec::from_iter(offered.iter().flat_map(packet)), &[&pinned[0], &pinned[1]]);
        let expected = offered.iter().filter(|each| each.2).map(|(kind, body, _)| (*kind, *body));
        assert_eq!(packets(&kept), Vec::from_iter(expected));
    }

    #[test]
    fn random_bytes_hold_no_pinned_key() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let bytes = Vec::from_iter((0..random.usize(..64)).map(|_| random.u8(..)));
            assert_eq!(only_pinned(&bytes, FINGERPRINTS), [0; 0]);
        }
    }
}
