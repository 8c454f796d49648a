//! Debian's kernel in QEMU. The guest has the host's files as its root, and starts supervisors when asked.

mod image;
pub mod streams;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::process::Command;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use self::image::Image;
use super::process::{Process, Supervisor};
use super::tools::{Tools, kernel_tool};
use super::{Launch, lock, sockets};
use crate::base::cache::Key;
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::platform::Toolchain;
use crate::platform::debian::{DebianRoot, Packages, Suite};
use crate::runtime::driver::abi::Record;

const QEMU: Packages =
    Packages { name: "qemu", suite: Suite::Bookworm, with_dependencies: &["qemu-system-x86"], alone: &[] };

/// servicemanager asks for each caller's security context, and without SELinux the kernel fails every call to it.
const KERNEL_ARGUMENTS: &str = "console=ttyS0 quiet panic=-1 mitigations=off security=selinux \
                                cryptomgr.notests no_timer_check";

#[derive(Clone, Copy)]
struct Accelerator {
    name: &'static str,
    processor: &'static str,
    boot_limit: Duration,
}

const KVM: Accelerator = Accelerator { name: "kvm", processor: "host", boot_limit: Duration::from_secs(8) };

/// Nehalem has no AVX. Emulating AVX is slower than running code that does without it.
const EMULATION: Accelerator =
    Accelerator { name: "tcg", processor: "Nehalem", boot_limit: Duration::from_secs(300) };

pub struct Machine {
    /// `cpp/world/vm_host.c`, with QEMU as its child.
    host: Mutex<Process>,
}

impl Machine {
    /// The machine that this process has running, or a new one. It runs until every toolchain that used it is dropped.
    pub fn get(toolchain: &Toolchain) -> Result<Arc<Self>> {
        static RUNNING: Mutex<Weak<Machine>> = Mutex::new(Weak::new());
        let kept = toolchain.once(|| {
            let mut running = lock(&RUNNING);
            let machine = running
                .upgrade()
                .map_or_else(|| BootFiles::get(toolchain)?.boot(toolchain).map(Arc::new), Ok)?;
            *running = Arc::downgrade(&machine);
            Ok(machine)
        })?;
        Ok(Arc::clone(&kept))
    }

    /// Does in the guest what [`Supervisor::start`] does here. The streams have to be sockets.
    pub fn start_supervisor(&self, command: &Command, streams: &[BorrowedFd]) -> Result<Supervisor> {
        let host = lock(&self.host);
        let start = || -> io::Result<Supervisor> {
            let (socket, far_end) = UnixStream::pair()?;
            let message = start_message(command)?;
            let size = Record::default().size(message.len()).0;
            sockets::send(&host.channel, &size, &[&[far_end.as_fd()], streams].concat())?;
            UnixStream::from(host.channel.try_clone()?).write_all(&message)?;
            Ok(Supervisor::remote(socket))
        };
        start().map_err(|cause| {
            Error::environment(format!("the virtual machine has stopped ({cause}):\n{}", host.last_output()))
        })
    }
}

/// `struct start` of `cpp/world/relay.h`, and its strings.
fn start_message(command: &Command) -> io::Result<Vec<u8>> {
    let mut environment: BTreeMap<_, _> = std::env::vars_os().collect();
    environment.extend(command.get_envs().filter_map(|(name, value)| Some((name.into(), value?.into()))));
    let environment = environment.into_iter().map(|(name, value)| [name, value].join("=".as_ref()));
    let arguments = std::iter::once(command.get_program()).chain(command.get_args()).map(OsString::from);
    let strings = std::iter::once(std::env::current_dir()?.into()).chain(arguments).chain(environment);
    let header = Record::default().u32(0).u32(0).size(1 + command.get_args().len());
    Ok(strings.fold(header, |message, string| message.bytes(string.as_bytes()).bytes(&[0])).0)
}

/// The programs and files that a boot needs.
struct BootFiles {
    qemu: DebianRoot,
    image: Image,
}

impl BootFiles {
    fn get(toolchain: &Toolchain) -> Result<Self> {
        let guest = kernel_tool(toolchain, "vm-guest")?;
        let (qemu, image) =
            crate::base::tool::both(|| toolchain.debian(&QEMU), || Image::get(toolchain, &guest))?;
        Ok(Self { qemu, image })
    }

    /// `/dev/kvm` can exist while every guest hangs on it. So KVM is tried once, and the result kept for this host
    /// boot.
    fn boot(&self, toolchain: &Toolchain) -> Result<Machine> {
        let _step = progress::step("Booting the virtual machine");
        let mut tried = None;
        if File::options().read(true).write(true).open("/dev/kvm").is_ok() {
            let key = Key::default().with(fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_default());
            let works = toolchain.cache.remember("kvm", &key, || {
                tried = self.boot_on(toolchain, KVM).ok();
                Ok(tried.is_some())
            })?;
            if works && tried.is_none() {
                tried = self.boot_on(toolchain, KVM).ok();
            }
        }
        tried.map_or_else(|| self.boot_on(toolchain, EMULATION), Ok)
    }

    fn boot_on(&self, toolchain: &Toolchain, accelerator: Accelerator) -> Result<Machine> {
        progress::detail(|| format!("Booting with {}", accelerator.name));
        let root = &self.qemu.folder;
        let cores = crate::base::tool::cores();
        let cores = (cores / 2).clamp(1, 8);
        let mut qemu = self.qemu.command("usr/bin/qemu-system-x86_64");
        qemu.args(["-nodefaults", "-no-user-config", "-no-reboot", "-display", "none", "-m", "4096"]);
        qemu.args(["-accel", accelerator.name, "-cpu", accelerator.processor, "-smp", &cores.to_string()]);
        qemu.arg("-L").arg(root.join("usr/share/qemu")).arg("-L").arg(root.join("usr/share/seabios"));
        qemu.arg("-kernel").arg(&self.image.kernel).arg("-initrd").arg(&self.image.ram_disk);
        qemu.args(["-append", KERNEL_ARGUMENTS, "-serial", "file:/dev/stderr"]);
        qemu.args(["-chardev", "stdio,id=port,signal=off", "-device", "virtio-serial-pci,max_ports=2"]);
        qemu.args(["-device", "virtserialport,chardev=port"]);
        for tag in ["live", "cached"] {
            qemu.arg("-virtfs")
                .arg(format!("local,path=/,mount_tag={tag},security_model=none,multidevs=remap"));
        }
        let launch = Launch {
            program: kernel_tool(toolchain, "vm-host")?,
            args: std::iter::once(qemu.get_program()).chain(qemu.get_args()).map(OsString::from).collect(),
            env: vec![("QEMU_MODULE_DIR".into(), root.join("usr/lib/x86_64-linux-gnu/qemu").into())],
        };
        let command = Tools::get(toolchain)?.supervisor_command(&launch, None);
        let mut host = Process::start(&launch, |streams| Supervisor::start(command, streams))?;
        if !host.is_ready_within(accelerator.boot_limit) {
            let (end, output) = (host.stop(), host.last_output());
            return Err(Error::environment(format!(
                "the virtual machine did not boot. QEMU {end}:\n{output}"
            )));
        }
        Ok(Machine { host: Mutex::new(host) })
    }
}
