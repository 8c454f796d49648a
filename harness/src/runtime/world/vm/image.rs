//! What the virtual machine boots: Debian's kernel, and a RAM disk with its modules and busybox.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::base::cache::{Area, Key};
use crate::base::error::{Context, Error, Result};
use crate::base::{assets, progress, tool};
use crate::platform::Toolchain;
use crate::platform::debian::{Packages, Suite};

const KERNEL: Packages = Packages {
    name: "linux",
    suite: Suite::Bookworm,
    with_dependencies: &[],
    alone: &["?reverse-depends(?exact-name(linux-image-amd64))", "busybox-static"],
};

/// In load order: each module comes after those that it needs.
const MODULES: &[&str] = &[
    "virtio_ring",
    "virtio",
    "virtio_pci_modern_dev",
    "virtio_pci_legacy_dev",
    "virtio_pci",
    "virtio_console",
    "netfs",
    "fscache",
    "9pnet",
    "9pnet_virtio",
    "9p",
    "binder_linux",
];

pub struct Image {
    pub kernel: PathBuf,
    pub ram_disk: PathBuf,
}

impl Image {
    /// `agent` is the program, by its path on the host, that the guest runs once it has booted.
    pub fn get(toolchain: &Toolchain, agent: &Path) -> Result<Self> {
        let files = unpack_kernel(toolchain)?;
        let (init, settings) = (assets::get("harness/assets/vm/init")?, settings(toolchain, agent)?);
        let key = Key::default().with_entry(&files).with(&init).with(&settings);
        let folder = toolchain.cache.entry(Area::Toolchain, "ram-disk", &key, |folder| {
            let read = |name: &str| fs::read(files.join(name)).context(|| format!("read the guest's {name}"));
            let mut disk = Cpio::default();
            for name in ["bin", "modules", "host", "cached"] {
                disk.add(name, Cpio::FOLDER, &[]);
            }
            disk.add("init", Cpio::PROGRAM, &init);
            disk.add("settings", Cpio::PROGRAM, &settings);
            disk.add("bin/busybox", Cpio::PROGRAM, &read("busybox")?);
            for (order, module) in MODULES.iter().enumerate() {
                let file = format!("{module}.ko");
                disk.add(&format!("modules/{order:02}-{file}"), Cpio::PROGRAM, &read(&file)?);
            }
            disk.add("TRAILER!!!", 0, &[]);
            tool::write(&folder.join("ram-disk"), disk.0)
        })?;
        Ok(Self { kernel: files.join("vmlinuz"), ram_disk: folder.join("ram-disk") })
    }
}

/// Unpacks the few files that the guest needs, out of some 400 MB, into one folder.
fn unpack_kernel(toolchain: &Toolchain) -> Result<PathBuf> {
    let archives = toolchain.debian_archives(&KERNEL)?;
    let key = archives.iter().fold(Key::default(), |key, archive| key.with_entry(archive));
    toolchain.cache.entry(Area::Toolchain, "linux", &key.with(MODULES.join(" ")), |folder| {
        let _step = progress::step("Unpacking the kernel");
        let modules = MODULES.iter().map(|module| format!("*/{module}.ko"));
        let kernel = modules.chain(["./boot/vmlinuz-*".into()]).collect();
        for (package, wanted) in [("linux-image-", kernel), ("busybox-static_", vec!["./bin/busybox".into()])]
        {
            let is_it = |path: &&PathBuf| {
                path.file_name().is_some_and(|name| name.as_bytes().starts_with(package.as_bytes()))
            };
            let archive = archives.iter().find(is_it);
            let archive =
                archive.ok_or_else(|| Error::environment(format!("Debian gave no {package}* package")))?;
            let mut unpack = Command::new("sh");
            let script = r#"dpkg-deb --fsys-tarfile "$0" | tar -xf - --no-same-owner --wildcards "$@""#;
            unpack.current_dir(folder).args(["-c", script]).arg(archive);
            unpack.arg("--transform=s,.*/,,;s,^vmlinuz-.*,vmlinuz,");
            tool::run(unpack.args::<_, String>(wanted))?;
        }
        Ok(())
    })
}

/// The shell variables that `init` reads.
fn settings(toolchain: &Toolchain, agent: &Path) -> Result<Vec<u8>> {
    let others = rustix::process::getgroups().context(|| "list the user's groups".into())?;
    let groups =
        std::iter::once(rustix::process::getegid()).chain(others).map(|group| group.as_raw().to_string());
    let user = rustix::process::geteuid().as_raw();
    let mut text =
        format!("user={user}\ngroups='{}'\nagent=", groups.collect::<Vec<_>>().join(" ")).into_bytes();
    text.extend(quoted(agent));
    text.extend(b"\nset --");
    let builds = toolchain.cache.area(Area::Builds);
    fs::create_dir_all(&builds).context(|| format!("create {}", builds.display()))?;
    for folder in [PathBuf::from("/usr"), toolchain.cache.area(Area::Toolchain), builds] {
        text.push(b' ');
        text.extend(quoted(&folder.canonicalize().context(|| format!("resolve {}", folder.display()))?));
    }
    Ok(text)
}

fn quoted(path: &Path) -> Vec<u8> {
    let parts: Vec<_> = path.as_os_str().as_bytes().split(|&byte| byte == b'\'').collect();
    [b"'", parts.join(&br"'\''"[..]).as_slice(), b"'"].concat()
}

/// An archive in the format of the kernel's `Documentation/driver-api/early-userspace/buffer-format.rst`.
#[derive(Default)]
struct Cpio(Vec<u8>);

impl Cpio {
    const FOLDER: usize = 0o040_755;
    const PROGRAM: usize = 0o100_755;

    fn add(&mut self, name: &str, mode: usize, contents: &[u8]) {
        let fields = [0, mode, 0, 0, 1, 0, contents.len(), 0, 0, 0, 0, name.len() + 1, 0];
        let header = format!("070701{}{name}\0", fields.map(|field| format!("{field:08x}")).concat());
        for part in [header.as_bytes(), contents] {
            self.0.extend(part);
            self.0.resize(self.0.len().next_multiple_of(4), 0);
        }
    }
}
