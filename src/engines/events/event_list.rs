//! The future event list: the time of the next event of each station and source, in a tournament tree.
//!
//! Each entry is a numbered timer. Changing one replays its matches of four, up to a top level of at most eight entries.
//! The earliest of those is found when it is asked for. No step has a branch to mispredict.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

/// A time as its bits, which order as non-negative doubles do, and the timer that it belongs to.
type Entry = (u64, u64);

/// The entries of one match.
const GROUP: usize = 4;
/// The nodes before this one are on the top level or above it.
const BELOW_THE_TOP: usize = 16;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EventList {
    /// Laid out as a binary tree whose second half holds the timers. Only every second level is kept up to date.
    nodes: Vec<Entry>,
}

/// An entry as one number, which is compared with no branch to mispredict.
#[inline(always)]
fn key((time, timer): Entry) -> u128 {
    u128::from(time) << 64 | u128::from(timer)
}

#[inline(always)]
fn earlier(first: Entry, second: Entry) -> Entry {
    let (first, second) = (key(first), key(second));
    let least = select_unpredictable(second < first, second, first);
    ((least >> 64) as u64, least as u64)
}

#[inline(always)]
fn winner([a, b, c, d]: [Entry; GROUP]) -> Entry {
    earlier(earlier(a, b), earlier(c, d))
}

impl EventList {
    pub fn new(timers: usize) -> EventList {
        EventList {
            nodes: vec![(f64::INFINITY.to_bits(), 0); 2 * timers.next_power_of_two()],
        }
    }

    /// The time and the timer of the next event. Of equal times, the lowest timer goes first.
    #[inline(always)]
    pub fn earliest(&self) -> (f64, usize) {
        let (time, timer) = match self.nodes.as_chunks::<GROUP>().0 {
            [_, four] => winner(*four),
            groups @ [_, four, first, second, ..] => match groups.len().trailing_zeros() % 2 {
                0 => earlier(winner(*first), winner(*second)),
                _ => winner(*four),
            },
            [[_, _, first, second]] => earlier(*first, *second),
            _ => self.nodes[1],
        };
        (f64::from_bits(time), timer as usize)
    }

    /// The earliest time of all the timers except `timer`.
    #[inline(always)]
    pub fn earliest_but(&self, timer: usize) -> f64 {
        let mut node = self.nodes.len() / 2 + timer;
        let mut earliest = f64::INFINITY.to_bits();
        while node >= BELOW_THE_TOP {
            let group = &self.nodes.as_chunks::<GROUP>().0[node / GROUP];
            for other in 1..GROUP {
                earliest = earliest.min(group[(node ^ other) % GROUP].0);
            }
            node /= GROUP;
        }
        for other in 1..1 << node.ilog2() {
            earliest = earliest.min(self.nodes[node ^ other].0);
        }
        f64::from_bits(earliest)
    }

    #[inline(always)]
    pub fn set(&mut self, timer: usize, time: f64) {
        let nodes = &mut self.nodes[..];
        let mut node = nodes.len() / 2 + timer;
        nodes[node] = (time.to_bits(), timer as u64);
        while node >= BELOW_THE_TOP {
            node /= GROUP;
            nodes[node] = winner(nodes.as_chunks().0[node]);
        }
    }

    /// Sets a timer whose time has often not changed.
    #[inline(always)]
    pub fn update(&mut self, timer: usize, time: f64) {
        if self.nodes.len() <= BELOW_THE_TOP || time != self.time_of(timer) {
            self.set(timer, time);
        }
    }

    #[inline(always)]
    pub fn time_of(&self, timer: usize) -> f64 {
        f64::from_bits(self.nodes[self.nodes.len() / 2 + timer].0)
    }

    pub fn take_times_of(&mut self, other: &EventList) {
        self.nodes.copy_from_slice(&other.nodes);
    }

    /// Moves every timer back by `time`. One that rounding would make negative becomes zero.
    pub fn shift_back(&mut self, time: f64) {
        self.nodes
            .iter_mut()
            .for_each(|(bits, _)| *bits = (f64::from_bits(*bits) - time).max(0.0).to_bits());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn the_next_event_is_the_earliest_and_then_the_lowest_timer(
            count in 1..140usize,
            changes in prop::collection::vec((0..140usize, 0..6u8), 1..80),
        ) {
            let mut event_list = EventList::new(count);
            let mut times = vec![u8::MAX; count];
            for (timer, time) in changes {
                event_list.update(timer % count, time.into());
                times[timer % count] = time;
                let (time, timer) = times.iter().copied().zip(0..).min().unwrap();
                prop_assert_eq!(event_list.earliest(), (time.into(), timer));
                let others = (0..count).filter(|&other| other != timer).map(|other| event_list.time_of(other));
                prop_assert_eq!(event_list.earliest_but(timer), others.fold(f64::INFINITY, f64::min));
            }
        }
    }
}
