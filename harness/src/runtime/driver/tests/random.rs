//! Seeded random use of the driver: by processes that behave as libbinder does, and by ones that do anything.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Frame {
    Awaits(u32),
    Serves(u32),
}

struct UserThread {
    proc: ProcId,
    frames: Vec<Frame>,
    sleeps: bool,
}

#[derive(Default)]
struct UserProc {
    /// One entry for each strong reference that it has taken.
    handles: Vec<u32>,
    buffers: Vec<u64>,
    /// Commands that it owes the driver.
    due: Commands,
    /// Requests to acquire an object, less requests to release it, by command and pointer.
    held: BTreeMap<(u32, u64), i32>,
}

struct System {
    binder: Binder<File>,
    file: File,
    random: Rng,
    procs: BTreeMap<ProcId, UserProc>,
    threads: BTreeMap<ThreadId, UserThread>,
    serial: u32,
    seen: BTreeMap<u32, usize>,
}

impl System {
    fn new(seed: u64) -> Self {
        let mut system = Self {
            binder: Binder::new(),
            file: File::default(),
            random: Rng::with_seed(seed),
            procs: BTreeMap::new(),
            threads: BTreeMap::new(),
            serial: 0,
            seen: BTreeMap::new(),
        };
        let manager = system.add_proc();
        become_manager(&mut system.binder, manager);
        for _ in 0..3 {
            system.add_proc();
        }
        system
    }

    fn add_proc(&mut self) -> ThreadId {
        self.serial += 1;
        let proc = open(&mut self.binder, self.serial.cast_signed());
        self.procs.insert(proc, UserProc::default());
        self.add_thread(proc)
    }

    fn add_thread(&mut self, proc: ProcId) -> ThreadId {
        let thread = self.binder.add_thread(proc);
        self.threads.insert(thread, UserThread { proc, frames: Vec::new(), sleeps: false });
        self.run(thread, commands().add(BC_ENTER_LOOPER, Record::default()), false);
        thread
    }

    fn awake(&self) -> Vec<ThreadId> {
        self.threads.iter().filter(|(_, thread)| !thread.sleeps).map(|(&id, _)| id).collect()
    }

    fn user(&mut self, thread: ThreadId) -> (&mut UserThread, &mut UserProc) {
        let thread = self.threads.get_mut(&thread).unwrap();
        let proc = self.procs.get_mut(&thread.proc).unwrap();
        (thread, proc)
    }

    fn run(&mut self, thread: ThreadId, commands: Commands, blocking: bool) {
        self.user(thread).0.sleeps = true;
        write_read(&mut self.binder, thread, commands, blocking);
        self.take_answers();
    }

    fn take_answers(&mut self) {
        while let Some(answer) = self.binder.next_answer() {
            assert!(std::mem::take(&mut self.user(answer.thread).0.sleeps), "an answer to no ioctl");
            assert!(matches!(answer.error, None | Some(Errno::AGAIN)));
            for (command, argument) in returns(&answer) {
                *self.seen.entry(command).or_default() += 1;
                self.take_return(&answer, command, argument);
            }
        }
        invariants::check(&self.binder);
    }

    fn take_return(&mut self, answer: &Answer<File>, command: u32, argument: &[u8]) {
        let (thread, proc) = self.user(answer.thread);
        let mut due = std::mem::take(&mut proc.due);
        let pointer = Fields(argument).u64().unwrap_or_default();
        match command {
            BR_TRANSACTION | BR_REPLY => {
                let got = received(answer);
                if command == BR_REPLY {
                    assert_eq!(thread.frames.pop(), Some(Frame::Awaits(got.code)), "a reply to another call");
                } else if got.flags & TF_ONE_WAY == 0 {
                    thread.frames.push(Frame::Serves(got.code));
                }
                for object in got.objects.iter().filter(|object| object.kind == TYPE_HANDLE) {
                    proc.handles.push(object.value as u32);
                    due = due.on_handle(BC_ACQUIRE, object.value as u32);
                }
                proc.buffers.push(got.buffer);
            }
            // Unless a blocking call is waiting, this command is about the one-way call just made.
            BR_DEAD_REPLY | BR_FAILED_REPLY => {
                _ = thread.frames.pop_if(|frame| matches!(frame, Frame::Awaits(_)))
            }
            BR_INCREFS | BR_ACQUIRE => {
                let count = proc.held.entry((command, pointer)).or_default();
                assert_eq!(std::mem::replace(count, 1), 0, "asked twice to hold an object");
                let done = if command == BR_INCREFS { BC_INCREFS_DONE } else { BC_ACQUIRE_DONE };
                due = due.add(done, Record(argument.to_vec()));
            }
            BR_DECREFS | BR_RELEASE => {
                let asked_by = if command == BR_DECREFS { BR_INCREFS } else { BR_ACQUIRE };
                assert_eq!(
                    proc.held.remove(&(asked_by, pointer)),
                    Some(1),
                    "asked to let go of what is not held"
                );
            }
            BR_DEAD_BINDER => due = due.on_pointer(BC_DEAD_BINDER_DONE, pointer),
            _ => {}
        }
        proc.due = due;
    }

    fn some_handle(&mut self, thread: ThreadId) -> u32 {
        let handles = &self.procs[&self.threads[&thread].proc].handles;
        self.random.choice(handles.iter().copied().chain([0]).collect::<Vec<_>>()).unwrap()
    }

    fn some_payload(&mut self, thread: ThreadId) -> Option<Payload<File>> {
        let objects: Vec<_> = (0..self.random.usize(..3))
            .map(|_| match self.random.u8(..8) {
                0 => object(TYPE_FD, 5),
                1 => object(TYPE_WEAK_BINDER, self.random.u64(1..4)),
                2..5 => object(TYPE_BINDER, self.random.u64(1..4)),
                _ => object(TYPE_HANDLE, self.some_handle(thread).into()),
            })
            .collect();
        let padding = if self.random.u8(..12) == 0 { 1900 } else { self.random.usize(..40) };
        Some(payload(&objects, padding, &self.file))
    }

    fn step(&mut self) {
        let any = self.random.choice(self.threads.keys().copied().collect::<Vec<_>>()).unwrap();
        let proc = self.threads[&any].proc;
        match (self.random.u8(..100), self.random.choice(self.awake())) {
            (0, _) if self.procs.keys().next() != Some(&proc) => {
                self.binder.release(proc);
                self.procs.remove(&proc);
                self.threads.retain(|_, thread| thread.proc != proc);
                self.take_answers();
                self.add_proc();
            }
            (1, _) => {
                self.binder.remove_thread(any);
                self.threads.remove(&any);
                self.take_answers();
                self.add_thread(proc);
            }
            (2, _) | (_, None) => _ = self.add_thread(proc),
            (_, Some(thread)) => self.act(thread),
        }
    }

    fn act(&mut self, id: ThreadId) {
        let (choice, handle, payload) = (self.random.u8(..12), self.some_handle(id), self.some_payload(id));
        self.serial += 1;
        let code = self.serial;
        let (thread, proc) = self.user(id);
        let mut due = std::mem::take(&mut proc.due);
        if choice % 2 == 0 {
            due = proc.buffers.drain(..).fold(due, |due, buffer| due.on_pointer(BC_FREE_BUFFER, buffer));
        }
        let commands = match (thread.frames.last().copied(), choice) {
            (Some(Frame::Awaits(_)), _) => return self.run(id, due, true),
            (Some(Frame::Serves(code)), 5..) => {
                thread.frames.pop();
                due.send(BC_REPLY, 0, code, 0, payload)
            }
            (_, 0..3) => {
                thread.frames.push(Frame::Awaits(code));
                due.send(BC_TRANSACTION, handle, code, TF_ACCEPT_FDS, payload)
            }
            (_, 3) => due.send(BC_TRANSACTION, handle, code, TF_ONE_WAY, payload),
            (_, 4 | 5) => due.on_death(BC_REQUEST_DEATH_NOTIFICATION, handle, handle.into()),
            (_, 6) => due.on_death(BC_CLEAR_DEATH_NOTIFICATION, handle, handle.into()),
            (_, 7) => {
                proc.handles.pop().into_iter().fold(due, |due, handle| due.on_handle(BC_RELEASE, handle))
            }
            _ => return self.run(id, due, choice == 8),
        };
        self.run(id, commands, false);
    }

    /// Every process answers what it was asked, and gives back all that it has.
    fn wind_down(&mut self) {
        let mut quiet_rounds = 0;
        while quiet_rounds < 2 {
            let before = self.seen.clone();
            // A fresh thread, since all the others may be waiting for one another.
            self.procs
                .keys()
                .copied()
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|proc| _ = self.add_thread(proc));
            while let Some(id) = self.awake().pop() {
                let empty = Some(payload(&[], 0, &self.file));
                let (thread, proc) = self.user(id);
                let mut due = std::mem::take(&mut proc.due);
                due = proc.buffers.drain(..).fold(due, |due, buffer| due.on_pointer(BC_FREE_BUFFER, buffer));
                due = proc.handles.drain(..).fold(due, |due, handle| due.on_handle(BC_RELEASE, handle));
                if let Some(Frame::Serves(code)) =
                    thread.frames.pop_if(|frame| matches!(frame, Frame::Serves(_)))
                {
                    due = due.send(BC_REPLY, 0, code, 0, empty);
                }
                self.run(id, due, true);
            }
            quiet_rounds = if self.seen == before { quiet_rounds + 1 } else { 0 };
        }
    }
}

#[test]
fn every_call_is_answered_once_and_all_is_given_back() {
    let mut seen = BTreeMap::new();
    for seed in 0..40 {
        println!("seed {seed}");
        let mut system = System::new(seed);
        (0..500).for_each(|_| system.step());
        system.wind_down();
        assert!(system.threads.values().all(|thread| thread.frames.is_empty()), "a call was never answered");
        assert!(system.procs.values().all(|proc| proc.held.is_empty()), "an object is held for nobody");
        for proc in system.binder.procs.all.values() {
            assert!(proc.references.is_empty() && proc.mapping.as_ref().unwrap().buffers.is_empty());
        }
        assert_eq!((system.binder.nodes.all.len(), system.binder.calls.all.len()), (1, 0));
        invariants::check_release(&mut system.binder, &system.file);
        seen.extend(system.seen);
    }
    let rare = [BR_DEAD_REPLY, BR_FAILED_REPLY, BR_DECREFS, BR_DEAD_BINDER, BR_CLEAR_DEATH_NOTIFICATION_DONE];
    assert!(rare.iter().all(|command| seen.contains_key(command)), "the sequences are too tame: {seen:x?}");
}

/// Known commands, in any order and with small numbers for arguments, so that many name something real.
fn arbitrary_commands(random: &mut Rng, file: &File) -> Commands {
    const KINDS: [u32; 7] =
        [TYPE_BINDER, TYPE_BINDER, TYPE_WEAK_BINDER, TYPE_HANDLE, TYPE_WEAK_HANDLE, TYPE_FD, 7];
    let mut all = commands();
    for _ in 0..random.usize(..4) {
        let (handle, small) = (random.u32(..3), random.u64(..3));
        all = match random.u8(..12) {
            0..6 => {
                let objects: Vec<_> =
                    (0..small).map(|_| object(random.choice(KINDS).unwrap(), random.u64(..3))).collect();
                let mut payload = payload(&objects, random.usize(..30), file);
                if random.u8(..8) == 0 && !payload.offsets.is_empty() {
                    let index = random.usize(..payload.offsets.len());
                    payload.offsets[index] = random.u8(..);
                }
                let command = random.choice([BC_TRANSACTION, BC_TRANSACTION, BC_REPLY]).unwrap();
                all.send(
                    command,
                    handle,
                    0,
                    random.u32(..) & 0x11,
                    Some(payload).filter(|_| random.u8(..20) > 0),
                )
            }
            6 => all
                .on_handle(random.choice([BC_INCREFS, BC_ACQUIRE, BC_RELEASE, BC_DECREFS]).unwrap(), handle),
            7 => all.add(
                random.choice([BC_INCREFS_DONE, BC_ACQUIRE_DONE]).unwrap(),
                Record::default().u64(small).u64(0),
            ),
            8 => all.on_death(
                random.choice([BC_REQUEST_DEATH_NOTIFICATION, BC_CLEAR_DEATH_NOTIFICATION]).unwrap(),
                handle,
                0,
            ),
            9 => all.on_pointer(BC_DEAD_BINDER_DONE, 0).add(BC_ENTER_LOOPER, Record::default()),
            _ => {
                (0..32).fold(all, |all, slot| all.on_pointer(BC_FREE_BUFFER, BASE + 8 * (slot + 32 * small)))
            }
        };
    }
    if random.u8(..15) == 0 {
        all.bytes.0.truncate(random.usize(..=all.bytes.0.len()));
        all.bytes.0.extend((0..random.usize(..9)).map(|_| random.u8(..)));
    }
    all
}

#[test]
fn no_sequence_of_commands_breaks_the_invariants() {
    for seed in 0..100 {
        println!("seed {seed}");
        let (mut binder, file, mut random) = (Binder::new(), File::default(), Rng::with_seed(seed));
        for pid in 0..400 {
            let awake: Vec<_> =
                binder.threads.all.iter().filter(|(_, thread)| thread.reading.is_none()).collect();
            let thread = random.choice(awake).map(|(&id, _)| id);
            let proc = random.choice(binder.procs.all.keys().copied().collect::<Vec<_>>());
            match (random.u8(..60), proc, thread) {
                _ if binder.procs.all.len() < 3 => drop(open(&mut binder, pid)),
                (0, Some(proc), _) => binder.release(proc),
                (1..5, Some(proc), _) | (_, Some(proc), None) => drop(binder.add_thread(proc)),
                (5, _, Some(thread)) => {
                    binder.ioctl(thread, Request::Control { command: BINDER_THREAD_EXIT, argument: &[] })
                }
                (6..10, _, Some(thread)) => {
                    let argument = &object(TYPE_BINDER, 0).bytes();
                    binder.ioctl(thread, Request::Control { command: BINDER_SET_CONTEXT_MGR_EXT, argument });
                }
                (choice, _, thread) => {
                    let Commands { bytes, payloads } = arbitrary_commands(&mut random, &file);
                    let read =
                        Read { room: random.usize(4..300), resumed: choice == 10, blocking: choice == 11 };
                    let request = Request::WriteRead {
                        commands: &bytes.0,
                        payloads,
                        read: (choice < 50).then_some(read),
                    };
                    binder.ioctl(thread.unwrap(), request);
                }
            }
            while binder.next_answer().is_some() {}
            invariants::check(&binder);
        }
        invariants::check_release(&mut binder, &file);
    }
}
