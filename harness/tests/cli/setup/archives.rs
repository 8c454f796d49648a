//! Finding Debian's archive, trusting it, and choosing an `aidl` from it.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use assert_cmd::assert::OutputAssertExt;
use tempfile::TempDir;

use super::{User, fails_with};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/harness/tests/fixtures/archive.sh");

/// An apt archive in a local folder, signed by a key of its own.
struct Archive(TempDir);

impl Archive {
    fn new() -> Self {
        let archive = Self(TempDir::new().unwrap());
        archive.script(&["key"]);
        archive
    }

    fn script(&self, args: &[&str]) {
        Command::new(SCRIPT).current_dir(&self.0).args(args).assert().success();
    }

    /// Makes `suite`, with one package that has one file.
    fn publish(&self, suite: &str, package: &str, version: &str, (path, contents): (&str, &[u8])) {
        fs::write(self.0.path().join("contents"), contents).unwrap();
        self.script(&["suite", suite, package, version, path]);
    }

    fn keyring(&self) -> PathBuf {
        self.0.path().join("keyring.gpg")
    }

    fn user(&self) -> User {
        User { home: TempDir::new().unwrap(), mirror: format!("file:{}", self.0.path().display()) }
    }
}

/// The Debian mirror that this machine uses.
fn real_mirror() -> String {
    std::env::var("AIDL_INTEROP_DEBIAN_MIRROR").unwrap_or_else(|_| {
        let mut apt = Command::new("apt-get");
        let output = apt.args(["indextargets", "--format", "$(REPO_URI)", "Label: Debian"]).output().unwrap();
        let mirrors = String::from_utf8(output.stdout).unwrap();
        mirrors.lines().next().expect("run `apt-get update`").to_owned()
    })
}

/// `setup` on a machine whose apt has only `archive`, as Ubuntu's suites, and that has no list of mirrors installed.
fn setup_on_ubuntu(user: &User, archive: &Archive) -> Command {
    let (home, keyring) = (user.home.path(), archive.keyring());
    let source = |suite| format!("deb [signed-by={}] {} {suite} main\n", keyring.display(), user.mirror);
    fs::write(home.join("sources.list"), ["jammy", "jammy-updates"].map(source).concat()).unwrap();
    fs::create_dir_all(home.join("lists/partial")).unwrap();
    let settings = [
        ("Etc::SourceList", "sources.list"),
        ("Etc::SourceParts", "none"),
        ("State::Lists", "lists"),
        ("Cache", ""),
    ];
    let settings = settings.map(|(name, path)| format!("Dir::{name} \"{}\";\n", home.join(path).display()));
    let configuration = home.join("apt.conf");
    let no_hooks = "#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n";
    fs::write(&configuration, settings.concat() + no_hooks).unwrap();
    Command::new("apt-get").arg("-c").arg(&configuration).arg("update").assert().success();

    let mut setup = user.setup("cpp");
    setup
        .env_remove("AIDL_INTEROP_DEBIAN_MIRROR")
        .env("APT_CONFIG", configuration)
        .env("XDG_DATA_DIRS", home);
    setup
}

#[test]
#[ignore = "slow tier"]
fn ubuntu_finds_debians_archive_and_keys_by_itself() {
    let (ubuntu, list) = (Archive::new(), format!("Suite: sid\nBaseURI: {}\n", real_mirror()));
    for suite in ["jammy", "jammy-updates"] {
        let file = ("usr/share/python-apt/templates/Debian.info", list.as_bytes());
        ubuntu.publish(suite, "python-apt-common", suite.len().to_string().as_str(), file);
    }
    let user = ubuntu.user();
    let mut setup = setup_on_ubuntu(&user, &ubuntu);
    // This keyring, like one of 2021, has none of the keys that sign Debian today. With no compiler, nothing is built.
    setup.env("AIDL_INTEROP_DEBIAN_KEYRING", ubuntu.keyring()).env("CXX", "false");
    let output = setup.output().unwrap();
    let (table, said) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(table.contains("installed  Debian's aidl "), "{table}{said}");
    assert!(said.contains("Downloading Debian's keys"), "{said}");
}

#[test]
#[ignore = "slow tier"]
fn an_installed_list_names_the_mirror_and_its_absence_is_explained() {
    let ubuntu = Archive::new();
    ["jammy", "jammy-updates"].iter().for_each(|suite| ubuntu.publish(suite, suite, "1", ("file", b"")));
    let user = ubuntu.user();
    let mut setup = setup_on_ubuntu(&user, &ubuntu);
    fails_with(&mut setup, &["no Debian mirror", "python-apt-common", "AIDL_INTEROP_DEBIAN_MIRROR"]);

    let templates = user.home.path().join("python-apt/templates");
    fs::create_dir_all(&templates).unwrap();
    fs::write(templates.join("Debian.info"), format!("BaseURI: {}/listed/\n", user.mirror)).unwrap();
    fails_with(&mut setup, &["/listed/pool/main/a/android-platform-tools"]);
}

#[test]
#[ignore = "slow tier"]
fn a_mirror_cannot_bring_its_own_keys() {
    let archive = Archive::new();
    let keys = fs::read(archive.keyring()).unwrap();
    archive.publish("trixie", "debian-archive-keyring", "1", ("usr/share/keyrings/debian.gpg", &keys));
    archive.publish("sid", "aidl", "1", ("file", b""));
    let user = archive.user();
    fails_with(&mut user.setup("cpp"), &["has none of Debian's keys"]);
    assert_eq!(user.downloads(), [""; 0]);
}

#[test]
#[ignore = "slow tier"]
fn the_closest_aidl_is_taken_once_the_tested_package_is_gone() {
    let archive = Archive::new();
    let chosen_with = |forky: &str| {
        archive.publish("sid", "aidl", "1:16.0.0+r2-1", ("file", b""));
        archive.publish("forky", "aidl", forky, ("file", b""));
        let user = archive.user();
        // Set-up fails later, since this archive has nothing else.
        user.setup("cpp").env("AIDL_INTEROP_DEBIAN_KEYRING", archive.keyring()).assert().code(3);
        let [download] = &user.downloads()[..] else { panic!("{:?}", user.downloads()) };
        let files = fs::read_dir(user.home.path().join("cache/toolchain").join(download)).unwrap();
        let names = files.map(|file| file.unwrap().file_name().into_string().unwrap());
        Vec::from_iter(names.filter(|name| !name.starts_with('.')))
    };
    assert_eq!(chosen_with("1:14.0.0+r75-1+b1"), ["aidl_1%3a14.0.0+r75-1+b1_all.deb"]);
    assert_eq!(chosen_with("1:15.0.0+r1-1"), ["aidl_1%3a16.0.0+r2-1_all.deb"]);
}
