//! The state machine alone. AOSP's tests of the whole driver are in `world`.

mod behaviour;
mod invariants;
mod random;

use std::rc::Rc;

use super::abi::*;
use super::*;

/// Stands for an open file. Its reference count shows whether the driver still holds it.
type File = Rc<()>;

const BASE: u64 = 0x7000_0000;
const MAPPING_SIZE: usize = 4096;

/// What a process writes in one `ioctl`.
#[derive(Default)]
struct Commands {
    bytes: Record,
    payloads: VecDeque<Option<Payload<File>>>,
}

impl Commands {
    fn add(mut self, command: u32, argument: Record) -> Self {
        self.bytes = self.bytes.u32(command).bytes(&argument.0);
        self
    }

    fn on_handle(self, command: u32, handle: u32) -> Self {
        self.add(command, Record::default().u32(handle))
    }

    fn on_pointer(self, command: u32, pointer: u64) -> Self {
        self.add(command, Record::default().u64(pointer))
    }

    fn on_death(self, command: u32, handle: u32, cookie: u64) -> Self {
        self.add(command, Record::default().u32(handle).u64(cookie))
    }

    fn send(
        mut self,
        command: u32,
        handle: u32,
        code: u32,
        flags: u32,
        payload: Option<Payload<File>>,
    ) -> Self {
        self.payloads.push_back(payload);
        self.add(command, Record::default().u64(handle.into()).u64(0).u32(code).u32(flags).bytes(&[0; 40]))
    }
}

fn commands() -> Commands {
    Commands::default()
}

fn object(kind: u32, value: u64) -> FlatObject {
    FlatObject { kind, flags: FLAT_BINDER_FLAG_ACCEPTS_FDS, value, cookie: 0 }
}

/// The objects, and then `padding` bytes. Each descriptor among them names `file`.
fn payload(objects: &[FlatObject], padding: usize, file: &File) -> Payload<File> {
    let places = (0..).step_by(FlatObject::SIZE).zip(objects);
    Payload {
        data: objects.iter().flat_map(|object| object.bytes()).chain(vec![0; padding]).collect(),
        offsets: places.clone().flat_map(|(place, _)| (place as u64).to_le_bytes()).collect(),
        files: places
            .filter(|(_, object)| object.kind == TYPE_FD)
            .map(|(place, _)| (place, file.clone()))
            .collect(),
        sender_euid: 1000,
    }
}

/// A process with a receive buffer.
fn open(binder: &mut Binder<File>, pid: i32) -> ProcId {
    let proc = binder.open(pid);
    binder.map(proc, BASE, MAPPING_SIZE);
    proc
}

fn become_manager(binder: &mut Binder<File>, thread: ThreadId) {
    let argument = &object(TYPE_BINDER, 0).bytes();
    binder.ioctl(thread, Request::Control { command: BINDER_SET_CONTEXT_MGR_EXT, argument });
    assert_eq!(binder.next_answer().unwrap().error, None);
}

fn write_read(binder: &mut Binder<File>, thread: ThreadId, commands: Commands, blocking: bool) {
    let read = Some(Read { room: 256, resumed: false, blocking });
    binder
        .ioctl(thread, Request::WriteRead { commands: &commands.bytes.0, payloads: commands.payloads, read });
}

/// Each `BR_` command with its argument, but for `BR_NOOP`.
fn returns(answer: &Answer<File>) -> Vec<(u32, &[u8])> {
    let mut rest = Fields(&answer.output);
    let all = std::iter::from_fn(|| {
        rest.u32().map(|command| (command, rest.bytes(argument_size(command)).unwrap()))
    });
    all.filter(|(command, _)| *command != BR_NOOP).collect()
}

/// `binder_transaction_data`, and what it points to.
struct Received {
    code: u32,
    flags: u32,
    sender_pid: u32,
    sender_euid: u32,
    buffer: u64,
    objects: Vec<FlatObject>,
}

fn received(answer: &Answer<File>) -> Received {
    let (mut fields, bytes) =
        (Fields(&returns(answer).last().unwrap().1[16..]), &answer.delivery.as_ref().unwrap().bytes);
    let [code, flags, sender_pid, sender_euid] = [(); 4].map(|()| fields.u32().unwrap());
    let [_data_size, offsets_size, buffer, offsets] = [(); 4].map(|()| fields.u64().unwrap());
    let mut offsets = Fields(&bytes[(offsets - buffer) as usize..][..offsets_size as usize]);
    let objects = std::iter::from_fn(|| FlatObject::parse(&bytes[offsets.u64()? as usize..])).collect();
    Received { code, flags, sender_pid, sender_euid, buffer, objects }
}
