//! Makes the broker spin for a moment after each request, since the next one usually follows at once.
//!
//! Waking a core that has gone to sleep costs more than all the work of a call. While only two threads call each
//! other, they spin too. More would keep those that have work from the cores.

use std::time::{Duration, Instant};

use super::server::Token;

/// How long to spin: about as long as a peer takes to wake and answer.
const SPIN_TIME: Duration = Duration::from_micros(80);
/// A yield that takes longer gave the core to other work. On such a busy machine, a sleeping thread runs sooner.
const SLOW_YIELD: Duration = Duration::from_micros(200);
/// After a slow yield, spinning stops for this many times its length, which bounds the time lost on a busy machine.
const BACK_OFF_FACTOR: u32 = 50;
const LONGEST_BACK_OFF: Duration = Duration::from_secs(1);
/// After how many answers in a row to the same two threads the others are taken to be idle.
const LONG_STREAK: u32 = 16;

pub struct SpinWait {
    last_request: Instant,
    disabled_until: Instant,
    /// The last two threads that were answered, the latest first, and how many answers they have had since any other.
    answered: [Token; 2],
    streak: u32,
}

impl SpinWait {
    pub fn new(now: Instant) -> Self {
        Self { last_request: now, disabled_until: now, answered: [0; 2], streak: 0 }
    }

    pub fn should_spin(&self, now: Instant) -> bool {
        now >= self.disabled_until && now < self.last_request + SPIN_TIME
    }

    pub fn note_request(&mut self, now: Instant) {
        self.last_request = now;
    }

    pub fn note_answer(&mut self, thread: Token) {
        self.streak = if self.answered.contains(&thread) { self.streak.saturating_add(1) } else { 0 };
        if self.answered[0] != thread {
            self.answered = [thread, self.answered[0]];
        }
    }

    /// The two threads that have had the driver to themselves lately, if there are such.
    pub fn busy_pair(&self) -> Option<[Token; 2]> {
        (self.streak >= LONG_STREAK).then_some(self.answered)
    }

    /// Lets any other thread have the core first.
    pub fn pause(&mut self) {
        let start = Instant::now();
        std::thread::yield_now();
        self.note_yield(start, start.elapsed());
    }

    fn note_yield(&mut self, start: Instant, taken: Duration) {
        if taken > SLOW_YIELD {
            self.disabled_until = start + taken + LONGEST_BACK_OFF.min(taken * BACK_OFF_FACTOR);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_ends_when_requests_stop_and_backs_off_on_a_busy_machine() {
        let start = Instant::now();
        let (mut spin_wait, after) = (SpinWait::new(start), |micros| start + Duration::from_micros(micros));
        spin_wait.note_yield(start, Duration::from_micros(5));
        assert!(spin_wait.should_spin(after(10)) && !spin_wait.should_spin(after(100)));
        spin_wait.note_yield(start, Duration::from_millis(3));
        for (micros, should_spin) in [(4000, false), (100_000, false), (200_000, true)] {
            spin_wait.note_request(after(micros));
            assert_eq!(spin_wait.should_spin(after(micros)), should_spin);
        }
    }

    #[test]
    fn threads_spin_only_while_two_have_the_driver_to_themselves() {
        let mut spin_wait = SpinWait::new(Instant::now());
        [7, 8, 8].repeat(10).into_iter().for_each(|thread| spin_wait.note_answer(thread));
        assert_eq!(spin_wait.busy_pair(), Some([8, 7]));
        for thread in [9, 7, 8].repeat(10) {
            spin_wait.note_answer(thread);
            assert_eq!(spin_wait.busy_pair(), None);
        }
    }
}
