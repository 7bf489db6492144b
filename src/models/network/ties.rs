//! Finds whether separate events of a network can fall in one instant, and the grid of times on which they do.
//!
//! An atom is a value that a distribution takes with positive probability. A cell is one class of jobs at one station.
//! A station's `copies` are the identical stations that it stands for.

use super::parts::{Cell, Discipline, Kind, Network, Station};
use crate::random::Law;

/// Times whose ratio is this near a fraction are taken to be in that ratio.
const ROUNDING: f64 = 1e-14;
/// A grid has at most this many steps in the shortest fixed time.
const MOST_STEPS: f64 = 1e6;

fn has_atoms(law: &&Law) -> bool {
    !law.atoms().is_empty()
}

impl Network {
    fn services_with_atoms(&self, station: &Station) -> usize {
        let cells = self.cells_at(station).iter();
        cells.flat_map(Cell::services).filter(has_atoms).count()
    }

    /// How many of the network's distributions of times have an atom. The zeros of routers, forks and joins do not
    /// count.
    pub fn times_with_atoms(&self) -> usize {
        let timeless = self
            .stations
            .iter()
            .filter(|station| station.kind != Kind::Queue);
        let zeros: usize = timeless
            .map(|station| self.services_with_atoms(station))
            .sum();
        self.times().filter(has_atoms).count() - zeros
    }

    /// Whether separate events can fall in one instant. The fixed services of one server alone make no ties, if
    /// its work begins at random times.
    pub(super) fn can_have_ties(&self) -> bool {
        let atomic = self.times_with_atoms();
        let is_lone_server = |station: &Station| {
            (station.servers, station.copies) == (1, 1)
                && station.discipline != Discipline::ProcessorSharing
                && self.services_with_atoms(station) == atomic
        };
        atomic > 0 && (self.keeps_a_timetable() || !self.stations.iter().any(is_lone_server))
    }

    /// Whether events can come at fixed times from the start.
    fn keeps_a_timetable(&self) -> bool {
        let is_timed =
            |cell: &Cell| cell.initial > 0 || cell.arrival.iter().any(|law| has_atoms(&law));
        let mut breakdowns = self.stations.iter().flat_map(|station| &station.breakdown);
        self.period.is_some()
            || self.cells.iter().any(is_timed)
            || breakdowns.any(|breakdown| has_atoms(&&breakdown.up))
    }

    /// The longest time of which all fixed times are multiples, if events can come at such multiples from the start.
    pub fn time_step(&self) -> Option<f64> {
        if !self.keeps_a_timetable() {
            return None;
        }
        // The `period`, after which the timetable repeats, is divided into equal shifts.
        let shifts = self
            .stations
            .iter()
            .map(|station| station.shifts.len().max(1));
        let shifts = shifts.filter_map(|parts| Some(self.period? / parts as f64));
        let atoms = self.times().flat_map(Law::atoms).copied();
        common_divisor(&Vec::from_iter(
            atoms.filter(|&time| time > 0.0).chain(shifts),
        ))
    }
}

fn common_divisor(times: &[f64]) -> Option<f64> {
    let shortest = times.iter().copied().reduce(f64::min)?;
    let mut steps = 1.0;
    for time in times {
        steps *= denominator(time / shortest * steps, MOST_STEPS / steps)?;
    }
    Some(shortest / steps)
}

/// The least whole number up to `most` that makes `ratio` whole, from its continued fraction.
fn denominator(ratio: f64, most: f64) -> Option<f64> {
    let mut rest = ratio;
    let mut before = 0.0;
    let mut candidate = 1.0;
    while candidate <= most {
        let product = ratio * candidate;
        if (product - product.round()).abs() <= ROUNDING * product {
            return Some(candidate);
        }
        rest = 1.0 / rest.fract();
        (before, candidate) = (candidate, rest.floor() * candidate + before);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_divides_decimals_and_thirds_and_not_square_roots() {
        for (times, step) in [
            (&[0.1, 0.3, 1440.0][..], 0.1),
            (&[0.07, 0.11], 0.01),
            (&[6.0, 10.0, 15.0], 1.0),
            (&[1.0 / 3.0, 0.5], 1.0 / 6.0),
            (&[3.0 * 0.1, 7.0 * 0.1], 0.1),
        ] {
            let found = common_divisor(times).unwrap();
            assert!((found / step - 1.0).abs() < 1e-15, "{times:?}: {found}");
        }
        assert_eq!(common_divisor(&[1.0, 2f64.sqrt()]), None);
    }
}
