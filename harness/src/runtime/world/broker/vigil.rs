//! Keeps the broker awake for a moment after each request, since the next is mostly on its way.
//!
//! Waking a core that has gone to sleep costs more than all the work of a call.

use std::time::{Duration, Instant};

/// About as long as a peer takes to wake and answer.
const WATCH: Duration = Duration::from_micros(80);
/// A yield that takes longer gave the core to other work. A sleeper would have been let in ahead of that.
const SLOW_YIELD: Duration = Duration::from_micros(200);
/// After a slow yield there is no vigil for this many times as long, which bounds what a busy machine loses.
const REST_FACTOR: u32 = 50;
const LONGEST_REST: Duration = Duration::from_secs(1);

pub struct Vigil {
    last_request: Instant,
    rests_until: Instant,
}

impl Vigil {
    pub fn new(now: Instant) -> Self {
        Self { last_request: now, rests_until: now }
    }

    pub fn is_kept(&self, now: Instant) -> bool {
        now >= self.rests_until && now < self.last_request + WATCH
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
            self.rests_until = start + taken + LONGEST_REST.min(taken * REST_FACTOR);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_ends_when_requests_stop_and_rests_on_a_busy_machine() {
        let start = Instant::now();
        let (mut vigil, after) = (Vigil::new(start), |micros| start + Duration::from_micros(micros));
        vigil.note_yield(start, Duration::from_micros(5));
        assert!(vigil.is_kept(after(10)) && !vigil.is_kept(after(100)));
        vigil.note_yield(start, Duration::from_millis(3));
        for (micros, is_kept) in [(4000, false), (100_000, false), (200_000, true)] {
            vigil.note_request(after(micros));
            assert_eq!(vigil.is_kept(after(micros)), is_kept);
        }
    }
}
