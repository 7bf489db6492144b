//! Cuts a recorded series in time into stretches of any duration, wherever its recorded changes fall.
//!
//! An entry holds the time integral (`sum`) and the duration (`weight`) of some neighbouring values.

use serde::{Deserialize, Serialize};

use super::recording::Entry;

/// A moment in one replication, counted from its start.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct TimeCursor {
    time: f64,
    /// The entry that holds at `time`.
    entry: usize,
    entry_start: f64,
}

impl TimeCursor {
    /// Moves on to `time`, and returns the totals on the way. An entry that spans either end counts in part.
    pub fn advance_to(&mut self, time: f64, entries: &[Entry]) -> Entry {
        let mut totals = Entry::default();
        while let Some(entry) = entries.get(self.entry) {
            let entry_end = self.entry_start + entry.weight;
            let reached = entry_end.min(time);
            let share = match self.time == self.entry_start && reached == entry_end {
                true => 1.0,
                false => (reached - self.time) / (entry_end - self.entry_start),
            };
            totals.sum += share * entry.sum;
            totals.weight += share * entry.weight;
            self.time = reached;
            if reached < entry_end {
                break;
            }
            self.entry += 1;
            self.entry_start = entry_end;
        }
        totals
    }

    /// How many entries have ended.
    pub fn entries_passed(&self) -> usize {
        self.entry
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_is_shared_among_the_stretches_that_it_spans() {
        let entries =
            [(2.0, 1.0), (9.0, 0.0), (5.0, 4.0), (1.0, 1.0)].map(|(value, weight)| Entry {
                sum: value * weight,
                weight,
            });
        let mut cursor = TimeCursor::default();
        let sums = [2.0, 2.0, 3.0, f64::INFINITY].map(|time| cursor.advance_to(time, &entries).sum);
        assert_eq!(sums, [7.0, 0.0, 5.0, 11.0]);
    }
}
