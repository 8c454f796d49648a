//! Carries out orders side by side where they share no peer, to the same effect as one after another.
//!
//! Each peer gets its orders in their order, one at a time, so all that is recorded of it belongs to one order.

use std::time::{Duration, Instant};

use super::exchange::{Exchange, Order};
use super::running::{PeerId, Running, Script};
use super::series::{Series, Undivided};
use crate::base::error::Result;

/// What came of the orders, up to and including the first that went wrong. Later ones are discarded,
/// because that may have affected them.
pub fn run(
    running: &mut Running,
    orders: &[Order],
    series: Option<&Series>,
    script: Script,
    timeout: Duration,
) -> Result<Vec<Undivided>> {
    // All three go by places in `orders`.
    let mut waiting: Vec<_> = (0..orders.len()).collect();
    let mut started: Vec<(usize, Exchange)> = Vec::new();
    let mut ended: Vec<Option<Exchange>> = orders.iter().map(|_| None).collect();
    let is_used =
        |started: &[(usize, Exchange)], peer| started.iter().any(|(_, exchange)| exchange.uses(peer));
    while !waiting.is_empty() || !started.is_empty() {
        let mut is_claimed: Vec<_> =
            (0..running.peers.len()).map(|peer| is_used(&started, PeerId(peer))).collect();
        waiting.retain(|&place| {
            let peers = [Some(orders[place].client), orders[place].server];
            let must_wait = peers.iter().flatten().any(|peer| is_claimed[peer.0]);
            peers.iter().flatten().for_each(|peer| is_claimed[peer.0] = true);
            if !must_wait {
                started.push((place, Exchange::start(running, &orders[place], series, timeout)));
            }
            must_wait
        });
        let now = loop {
            // Waiting on the channels instead would wake the harness for each message.
            let quiet_time = started.iter().map(|(_, exchange)| exchange.quiet_time(running)).min();
            std::thread::sleep(quiet_time.unwrap_or_default());
            let now = Instant::now();
            let wake_at =
                started.iter().map(|(_, exchange)| exchange.wakes_at(running, now)).min().unwrap_or(now);
            running.listen(|peer| is_used(&started, peer), wake_at, script);
            let mut asked = started.iter_mut().map(|(_, exchange)| exchange.may_be_over(running, now));
            if asked.try_fold(false, |any, may| may.map(|may| any || may))? {
                break now;
            }
        };
        running.read_tap()?;
        for (place, mut exchange) in std::mem::take(&mut started) {
            if !exchange.end_if_over(running, now, script)? {
                started.push((place, exchange));
            } else if place < ended.len() {
                ended.truncate(if exchange.has_gone_wrong() { place + 1 } else { ended.len() });
                ended[place] = Some(exchange);
            }
        }
        started.retain(|(place, _)| *place < ended.len());
        waiting.retain(|place| *place < ended.len());
    }
    let observations = ended.into_iter().flatten().map(|exchange| exchange.finish(running)).collect();
    running.forget();
    Ok(observations)
}
