//! A program that makes calls faster than the tap is read.

use super::*;
use crate::runtime::world::tap::BACKLOG_LIMIT;

const SIZE: usize = 1 << 20;
const CALLS_TO_LIMIT: usize = BACKLOG_LIMIT as usize / SIZE;
const CALLS: usize = CALLS_TO_LIMIT + 4;

/// Starts the program, and returns once it has filled the backlog and is waiting.
fn fill_backlog(world: &World) -> (Process, tempfile::TempDir) {
    world.drain_part_of_tap().unwrap();
    let (flood, folder) = spawn_fixture(world, "flood", &[CALLS, SIZE]);
    channel(&flood).read_exact(&mut [0; CALLS_TO_LIMIT]).unwrap();
    assert!(!flood.is_ready_within(Duration::from_millis(300)), "it made a call past the limit");
    (flood, folder)
}

fn whole_calls(records: Vec<TapRecord>) -> impl Iterator<Item = usize> {
    records.into_iter().filter_map(|record| match record.event {
        TapEvent::Call { code, parcel, .. } if parcel.data.len() == SIZE => Some(code as usize),
        _ => None,
    })
}

fn a_program_waits_for_the_reader_and_no_call_is_lost(driver: Driver) {
    let world = world(driver);
    let (flood, _folder) = fill_backlog(&world);
    let (mut codes, mut is_done) = (Vec::new(), false);
    while !is_done {
        let has_ended = flood.wait(Duration::ZERO).unwrap().is_some();
        let (records, has_more) = world.drain_part_of_tap().unwrap();
        codes.extend(whole_calls(records));
        is_done = has_ended && !has_more;
    }
    assert_eq!(codes, Vec::from_iter(0..CALLS));
}

fn a_reader_that_takes_everything_at_once_never_makes_a_program_wait(driver: Driver) {
    let world = world(driver);
    let (flood, _folder) = fill_backlog(&world);
    assert_eq!(whole_calls(world.drain_tap().unwrap()).next(), Some(0));
    assert_eq!(output_of(&flood).len(), CALLS - CALLS_TO_LIMIT);
    assert_eq!(output_of(&spawn_fixture(&world, "flood", &[CALLS, SIZE]).0).len(), CALLS);
}

on_both_drivers!(
    a_program_waits_for_the_reader_and_no_call_is_lost,
    a_reader_that_takes_everything_at_once_never_makes_a_program_wait
);

#[test]
fn a_program_stops_waiting_when_the_reader_has_gone() {
    let world = world(Driver::Embedded);
    let (flood, _folder) = fill_backlog(&world);
    *lock(&world.tap) = Tap::create().unwrap().0;
    assert_eq!(output_of(&flood).len(), CALLS - CALLS_TO_LIMIT);
}
