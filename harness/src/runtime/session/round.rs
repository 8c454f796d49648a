//! Runs orders side by side where they share no peer, to the same effect as one after another.
//!
//! Each peer gets its orders in their order, one at a time, so all that the tap records of it belongs to one call.

use std::time::{Duration, Instant};

use super::exchange::{Exchange, Line};
use super::heard::Heard;
use super::{Observation, Order, Script};
use crate::base::error::Result;
use crate::runtime::peer::{self, Link};
use crate::runtime::world::World;

struct Round<'a> {
    world: &'a World,
    line: Line<'a>,
    orders: &'a [Order<'a>],
    /// Places in `orders`, ascending.
    waiting: Vec<usize>,
    running: Vec<(usize, Exchange)>,
    /// By place. It is cut off behind one that has gone wrong.
    ended: Vec<Option<Exchange>>,
}

/// What came of the orders, up to and including the first mishap. Any later one may have seen its wreck.
pub fn run(
    world: &World,
    links: &mut [Link],
    orders: &[Order],
    script: Script,
    timeout: Duration,
) -> Result<Vec<Observation>> {
    let (waiting, ended) = ((0..orders.len()).collect(), orders.iter().map(|_| None).collect());
    let line = Line { links, script, heard: Heard::default() };
    let mut round = Round { world, line, orders, waiting, running: Vec::new(), ended };
    round.start_the_free(timeout);
    while !round.running.is_empty() {
        if round.advance()? {
            round.start_the_free(timeout);
        }
    }
    let Round { ended, mut line, .. } = round;
    Ok(ended.into_iter().flatten().map(|exchange| exchange.finish(world, &mut line)).collect())
}

impl Round<'_> {
    fn start_the_free(&mut self, timeout: Duration) {
        let mut is_claimed: Vec<_> = (0..self.line.links.len()).map(|link| self.is_in_use(link)).collect();
        let deadline = Instant::now() + timeout;
        self.waiting.retain(|&place| {
            let order = &self.orders[place];
            let peers = [Some(order.client), order.server];
            let must_wait = peers.iter().flatten().any(|peer| is_claimed[peer.0]);
            peers.iter().flatten().for_each(|peer| is_claimed[peer.0] = true);
            if !must_wait {
                self.running.push((place, Exchange::start(&mut self.line, order, deadline)));
            }
            must_wait
        });
    }

    fn is_in_use(&self, link: usize) -> bool {
        self.running.iter().any(|(_, exchange)| exchange.uses(link))
    }

    /// Waits for news, and says whether that ended any exchange.
    fn advance(&mut self) -> Result<bool> {
        let now = Instant::now();
        self.wait(now);
        let mut may_end = false;
        for (_, exchange) in &mut self.running {
            may_end |= exchange.listen(&mut self.line) || exchange.is_late(now);
        }
        if !may_end {
            return Ok(false);
        }
        self.read_tap()?;
        let settled = self.running.extract_if(.., |(_, exchange)| exchange.settle(&mut self.line, now));
        let mut has_ended = false;
        for (place, exchange) in settled {
            if exchange.has_gone_wrong() {
                self.ended.truncate(place + 1);
            }
            if let Some(slot) = self.ended.get_mut(place) {
                *slot = Some(exchange);
            }
            has_ended = true;
        }
        self.running.retain(|(place, _)| *place < self.ended.len());
        self.waiting.retain(|place| *place < self.ended.len());
        Ok(has_ended)
    }

    fn wait(&mut self, now: Instant) {
        let Self { running, line, .. } = self;
        let deadline = running.iter().map(|(_, exchange)| exchange.wakes_at(now)).min().unwrap_or(now);
        let is_used = |link: usize| running.iter().any(|(_, exchange)| exchange.uses(link));
        let used = line.links.iter_mut().enumerate().filter(|(link, _)| is_used(*link));
        peer::wait(&mut Vec::from_iter(used.map(|(_, link)| link)), deadline);
    }

    fn read_tap(&mut self) -> Result<()> {
        for record in self.world.drain_tap()? {
            if let Some(link) = self.line.links.iter().position(|link| link.process.pid == record.pid)
                && let Some((_, exchange)) = self.running.iter_mut().find(|(_, exchange)| exchange.uses(link))
            {
                exchange.overhear(link, record);
            }
        }
        Ok(())
    }
}
