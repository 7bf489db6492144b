//! The future event list: the time of the next event of each station and source, in a tournament tree.
//!
//! Each entry is a numbered timer. Changing one replays its matches up to the root, with no branch to mispredict.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};

/// A time as its bits, which order as non-negative doubles do, and the timer that it belongs to.
type Entry = (u64, u64);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct EventList {
    /// The root is at 1, and the timers fill the second half.
    nodes: Vec<Entry>,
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
        (f64::from_bits(self.nodes[1].0), self.nodes[1].1 as usize)
    }

    /// The earliest time of all the timers except `timer`.
    #[inline(always)]
    pub fn earliest_but(&self, timer: usize) -> f64 {
        let mask = self.nodes.len() - 1;
        let mut node = self.nodes.len() / 2 + timer;
        let mut earliest = f64::INFINITY.to_bits();
        while node > 1 {
            earliest = earliest.min(self.nodes[(node ^ 1) & mask].0);
            node /= 2;
        }
        f64::from_bits(earliest)
    }

    #[inline(always)]
    pub fn set(&mut self, timer: usize, time: f64) {
        let nodes = &mut self.nodes[..];
        let mut winner = (time.to_bits(), timer as u64);
        let mut node = nodes.len() / 2 + timer;
        // The mask changes nothing, but spares the checks of bounds.
        assert!(node < nodes.len());
        let mask = nodes.len() - 1;
        while node > 1 {
            nodes[node & mask] = winner;
            let rival = nodes[(node ^ 1) & mask];
            let loses = rival.0 < winner.0 + (node & 1) as u64;
            winner = (
                select_unpredictable(loses, rival.0, winner.0),
                select_unpredictable(loses, rival.1, winner.1),
            );
            node /= 2;
        }
        nodes[1] = winner;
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
        fn the_root_is_the_earliest_and_then_the_lowest_timer(changes in prop::collection::vec((0..11usize, 0..6u8), 1..80)) {
        let mut event_list = EventList::new(11);
        let mut times = [u8::MAX; 11];
            for (timer, time) in changes {
                event_list.set(timer, time.into());
                times[timer] = time;
                let (time, timer) = times.into_iter().zip(0..).min().unwrap();
                prop_assert_eq!(event_list.earliest(), (time.into(), timer));
                let others = (0..11).filter(|&other| other != timer).map(|other| event_list.time_of(other));
                prop_assert_eq!(event_list.earliest_but(timer), others.fold(f64::INFINITY, f64::min));
            }
        }
    }
}
