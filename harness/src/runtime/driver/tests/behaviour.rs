//! Single rules of `binder.c`, and its error for each kind of malformed input.

use super::*;

/// A context manager and a client, of one looper each.
struct Pair {
    binder: Binder<File>,
    server: ThreadId,
    client: ThreadId,
    file: File,
}

impl Pair {
    fn new() -> Self {
        let mut binder = Binder::new();
        let [server, client] = [1, 2].map(|pid| {
            let proc = open(&mut binder, pid);
            binder.add_thread(proc)
        });
        become_manager(&mut binder, server);
        let mut pair = Self { binder, server, client, file: File::default() };
        for thread in [server, client] {
            pair.run(thread, commands().add(BC_ENTER_LOOPER, Record::default()));
        }
        pair
    }

    fn run(&mut self, thread: ThreadId, commands: Commands) -> Answer<File> {
        write_read(&mut self.binder, thread, commands, false);
        self.binder.next_answer().unwrap()
    }

    fn read(&mut self, thread: ThreadId) -> Answer<File> {
        self.run(thread, commands())
    }

    fn call(&mut self, code: u32, flags: u32, objects: &[FlatObject], padding: usize) -> Vec<u32> {
        let payload = payload(objects, padding, &self.file);
        codes(&self.run(self.client, commands().send(BC_TRANSACTION, 0, code, flags, Some(payload))))
    }
}

fn codes(answer: &Answer<File>) -> Vec<u32> {
    returns(answer).into_iter().map(|(command, _)| command).collect()
}

#[test]
fn a_malformed_transaction_fails_and_leaves_nothing_behind() {
    type Spoil = fn(&mut Payload<File>);
    let spoilers: [(&str, Spoil); 9] = [
        ("an offset that is not aligned", |payload| payload.offsets[8] += 2),
        ("an offset beyond the data", |payload| payload.offsets[15] = 0xff),
        ("objects that overlap", |payload| payload.offsets[8] = 0),
        ("a part of an offset", |payload| payload.offsets.truncate(12)),
        ("an object cut short", |payload| payload.data.truncate(71)),
        ("an unknown type", |payload| payload.data[24] = 0),
        ("a handle that is not held", |payload| {
            payload.data[24..28].copy_from_slice(&TYPE_HANDLE.to_le_bytes())
        }),
        ("one pointer with two cookies", |payload| payload.data[40] = 1),
        ("a descriptor that is not open", |payload| payload.files.clear()),
    ];
    for (mistake, spoil) in spoilers {
        let mut pair = Pair::new();
        let mut sent =
            payload(&[object(TYPE_BINDER, 8), object(TYPE_BINDER, 8), object(TYPE_FD, 3)], 0, &pair.file);
        spoil(&mut sent);
        let answer = pair.run(pair.client, commands().send(BC_TRANSACTION, 0, 1, 0, Some(sent)));
        assert_eq!(codes(&answer), [BR_FAILED_REPLY], "{mistake}");
        assert_eq!(pair.read(pair.server).error, Some(Errno::AGAIN), "{mistake}");
        assert_eq!((pair.binder.nodes.all.len(), Rc::strong_count(&pair.file)), (1, 1), "{mistake}");
    }
}

#[test]
fn a_malformed_command_stops_the_write_there() {
    let mut pair = Pair::new();
    let good = || commands().on_handle(BC_INCREFS, 0);
    let unknown = pair.run(pair.client, good().on_handle(0x4004_63ff, 0));
    assert_eq!((unknown.error, unknown.written), (Some(Errno::INVAL), 8));
    let cut_short = pair.run(pair.client, good().on_handle(BC_FREE_BUFFER, 0));
    assert_eq!((cut_short.error, cut_short.written), (Some(Errno::FAULT), 8));
    assert_eq!(
        pair.run(pair.server, good()).error,
        Some(Errno::INVAL),
        "the manager takes no handle to itself"
    );
}

#[test]
fn calls_out_of_turn_fail() {
    let mut pair = Pair::new();
    let file = File::default();
    let send = |command, handle| commands().send(command, handle, 1, 0, Some(payload(&[], 0, &file)));
    assert_eq!(codes(&pair.run(pair.client, send(BC_REPLY, 0))), [BR_FAILED_REPLY]);
    assert_eq!(codes(&pair.run(pair.client, send(BC_TRANSACTION, 9))), [BR_FAILED_REPLY]);
    assert_eq!(codes(&pair.run(pair.server, send(BC_TRANSACTION, 0))), [BR_FAILED_REPLY]);
    assert!(pair.call(1, 0, &[], 0).is_empty());
    assert_eq!(pair.call(2, 0, &[], 0), [BR_TRANSACTION_COMPLETE, BR_FAILED_REPLY]);
}

#[test]
fn a_call_may_fill_the_buffer_and_a_oneway_call_half() {
    for (flags, room) in [(0, MAPPING_SIZE), (TF_ONE_WAY, MAPPING_SIZE / 2)] {
        let mut pair = Pair::new();
        assert_eq!(pair.call(1, flags, &[], room + 1), [BR_FAILED_REPLY]);
        pair.call(1, flags, &[], room);
        assert_eq!(pair.read(pair.server).delivery.unwrap().bytes.len(), room);
    }
}

#[test]
fn a_oneway_call_waits_until_the_one_before_is_freed() {
    let mut pair = Pair::new();
    for code in [1, 2] {
        assert_eq!(pair.call(code, TF_ONE_WAY, &[], 4), [BR_TRANSACTION_COMPLETE]);
    }
    let first = received(&pair.read(pair.server));
    assert_eq!((first.code, first.sender_pid), (1, 0));
    assert_eq!(pair.read(pair.server).error, Some(Errno::AGAIN));
    assert_eq!(received(&pair.run(pair.server, commands().on_pointer(BC_FREE_BUFFER, first.buffer))).code, 2);
}

#[test]
fn a_nested_call_goes_to_the_waiting_thread_and_its_object_returns_to_its_owner() {
    let mut pair = Pair::new();
    let idle = pair.binder.add_thread(pair.binder.threads[pair.client].proc);
    pair.run(idle, commands().add(BC_ENTER_LOOPER, Record::default()));
    write_read(&mut pair.binder, idle, commands(), true);
    pair.call(1, 0, &[object(TYPE_BINDER, 0x88)], 0);
    let call = received(&pair.read(pair.server));
    assert_eq!((call.sender_pid, call.objects[0].kind, call.objects[0].value), (2, TYPE_HANDLE, 1));
    let back = Some(payload(&call.objects, 0, &pair.file));
    pair.run(pair.server, commands().send(BC_TRANSACTION, 1, 2, 0, back));
    let nested = pair.read(pair.client);
    assert_eq!(codes(&nested), [BR_INCREFS, BR_ACQUIRE, BR_TRANSACTION_COMPLETE, BR_TRANSACTION]);
    let own = received(&nested).objects[0];
    assert_eq!((own.kind, own.value), (TYPE_BINDER, 0x88));
}

#[test]
fn a_reply_with_a_file_that_the_caller_refuses_fails_the_call() {
    let mut pair = Pair::new();
    pair.call(1, 0, &[], 0);
    pair.read(pair.server);
    let reply = commands().send(BC_REPLY, 0, 0, 0, Some(payload(&[object(TYPE_FD, 3)], 0, &pair.file)));
    assert_eq!(codes(&pair.run(pair.server, reply)), [BR_TRANSACTION_COMPLETE]);
    assert_eq!(codes(&pair.read(pair.client)), [BR_TRANSACTION_COMPLETE, BR_FAILED_REPLY]);
}

#[test]
fn a_posted_reply_leaves_nothing_to_read_even_if_it_fails() {
    for (size, outcome) in [(4, BR_REPLY), (MAPPING_SIZE + 1, BR_FAILED_REPLY)] {
        let mut pair = Pair::new();
        pair.call(1, 0, &[], 0);
        pair.read(pair.server);
        assert!(pair.binder.awaits_reply(pair.server));
        let reply = commands().send(BC_REPLY, 0, 0, 0, Some(payload(&[], size, &pair.file)));
        pair.binder.post_commands(pair.server, &reply.bytes.0, reply.payloads);
        assert_eq!(pair.read(pair.server).error, Some(Errno::AGAIN));
        assert_eq!(codes(&pair.read(pair.client)), [BR_TRANSACTION_COMPLETE, outcome]);
    }
}

#[test]
fn a_death_in_mid_call_ends_the_call_and_is_announced() {
    let mut pair = Pair::new();
    pair.run(pair.client, commands().on_handle(BC_ACQUIRE, 0).on_death(BC_REQUEST_DEATH_NOTIFICATION, 0, 77));
    pair.call(1, 0, &[], 0);
    pair.read(pair.server);
    pair.binder.release(pair.binder.threads[pair.server].proc);
    assert_eq!(codes(&pair.read(pair.client)), [BR_TRANSACTION_COMPLETE, BR_DEAD_REPLY]);
    assert_eq!(returns(&pair.read(pair.client)), [(BR_DEAD_BINDER, &77_u64.to_le_bytes()[..])]);
}

#[test]
fn one_looper_at_a_time_is_asked_for_up_to_the_limit() {
    let mut pair = Pair::new();
    pair.binder
        .ioctl(pair.server, Request::Control { command: BINDER_SET_MAX_THREADS, argument: &[1, 0, 0, 0] });
    pair.binder.next_answer();
    pair.call(1, TF_ONE_WAY, &[], 0);
    assert_eq!(codes(&pair.read(pair.server)), [BR_SPAWN_LOOPER, BR_TRANSACTION]);
    let looper = pair.binder.add_thread(pair.binder.threads[pair.server].proc);
    pair.call(2, 0, &[], 0);
    assert_eq!(
        codes(&pair.run(looper, commands().add(BC_REGISTER_LOOPER, Record::default()))),
        [BR_TRANSACTION]
    );
}

#[test]
fn a_call_has_the_user_id_that_its_sender_had_when_it_was_sent() {
    let mut pair = Pair::new();
    let payload = Payload { sender_euid: 10123, ..payload(&[], 0, &pair.file) };
    pair.run(pair.client, commands().send(BC_TRANSACTION, 0, 1, 0, Some(payload)));
    assert_eq!(received(&pair.read(pair.server)).sender_euid, 10123);
}
