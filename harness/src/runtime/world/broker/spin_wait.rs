//! Makes the broker spin for a moment after each request, since the next one usually follows at once.
//!
//! Waking a core that has gone to sleep costs more than all the work of a call.

use std::time::{Duration, Instant};

/// How long to spin: about as long as a peer takes to wake and answer.
const SPIN_TIME: Duration = Duration::from_micros(80);
/// A yield that takes longer gave the core to other work. On such a busy machine, a sleeping thread runs sooner.
const SLOW_YIELD: Duration = Duration::from_micros(200);
/// After a slow yield, spinning stops for this many times its length, which bounds the time lost on a busy machine.
const BACK_OFF_FACTOR: u32 = 50;
const LONGEST_BACK_OFF: Duration = Duration::from_secs(1);

pub struct SpinWait {
    last_request: Instant,
    disabled_until: Instant,
}

impl SpinWait {
    pub fn new(now: Instant) -> Self {
        Self { last_request: now, disabled_until: now }
    }

    pub fn should_spin(&self, now: Instant) -> bool {
        now >= self.disabled_until && now < self.last_request + SPIN_TIME
    }

    pub fn note_request(&mut self, now: Instant) {
        self.last_request = now;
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
}
