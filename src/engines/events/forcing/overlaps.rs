//! Two rare inputs, such as long jobs or failures, close together. An excursion is a copy of a replication in which one
//! has been made to happen. The replication itself, the main path, runs without them.
//!
//! A rare job waits longest behind another rare job. That is too seldom to be left to chance, and yet can make up most
//! of its mean wait. So the excursion runs with no second occurrence, and one copy of it is given one. What the copy
//! adds to the rest of the excursion counts with the chance that the next occurrence comes just there.

use super::excursion::Excursion;
use crate::engines::layout::{EVENTS, counts_work};
use crate::error::Result;
use crate::models::network::{Drawn, Trigger};

/// The point at which an excursion is copied.
struct CopyPoint<'a> {
    copy: Excursion<'a>,
    input: usize,
    /// The excursion's totals up to this point, and the occurrences that were expected by then.
    totals: Vec<f64>,
    expected_before: f64,
}

impl<'a> Excursion<'a> {
    /// Makes the input at `forced` happen, and returns totals whose mean allows for further occurrences.
    pub fn run_with_overlap(mut self, forced: usize) -> Result<Vec<f64>> {
        // The main path's network lacks the rare routes. So to force one, the excursion keeps the network that has them
        // until the route has been taken.
        let needs_its_route = matches!(
            self.plans.inputs[forced].trigger,
            Trigger::Route { .. }
                | Trigger::Draw {
                    of: Drawn::Tasks { .. },
                    ..
                }
        );
        if !needs_its_route {
            self.plan = &self.plans.main;
        }
        self.force(forced)?;
        self.bursts_due.fill(f64::INFINITY);
        let mut chosen: Option<CopyPoint<'a>> = None;
        let mut expected = vec![0.0; self.plans.inputs.len()];
        let mut check = |excursion: &mut Excursion<'a>| {
            if excursion.forced_draws.is_empty() {
                excursion.plan = &excursion.plans.main;
            }
            excursion.update_totals()?;
            excursion.choose_copy_point(&mut expected, &mut chosen);
            Ok(())
        };
        self.recover(&mut check)?;
        check(&mut self)?;
        let Some(point) = chosen else {
            return Ok(self.totals);
        };
        // The hazard over the whole excursion, times the chance that nothing came before the chosen point.
        let weight = expected.iter().sum::<f64>() * libm::exp(-point.expected_before);
        let of_copy = point.copy.run(point.input)?;
        let total = |(column, (without_second, (before, copy))): (usize, (&f64, (&f64, f64)))| {
            // The events and customers count the effort of simulating, and take no weight.
            match counts_work(column) {
                true => without_second + copy,
                false => without_second + weight * (copy - (without_second - before)),
            }
        };
        let parts = self.totals.iter().zip(point.totals.iter().zip(of_copy));
        Ok(parts.enumerate().map(total).collect())
    }

    /// Brings the `expected` occurrences of each input up to now. One pair of an input and an interval between checks
    /// is `chosen`, in proportion to its expected occurrences (reservoir sampling). A regular input, such as a
    /// scheduled job, cannot come by chance and is left out.
    fn choose_copy_point(&mut self, expected: &mut [f64], chosen: &mut Option<CopyPoint<'a>>) {
        let plans = self.plans;
        for (index, input) in plans
            .inputs
            .iter()
            .enumerate()
            .filter(|(_, input)| !input.is_regular)
        {
            let so_far = input.expected.occurrences(&self.totals);
            let added = so_far - std::mem::replace(&mut expected[index], so_far);
            let in_all: f64 = expected.iter().sum();
            if self.uniform() * in_all < added {
                let seed = self.uniform();
                let events_left = self.most_events - self.totals[EVENTS];
                let mut copy =
                    Excursion::new(plans, self.usual_range, &self.state, seed, events_left);
                copy.forced_draws = self
                    .forced_draws
                    .iter()
                    .map(|forced_draws| forced_draws.rest())
                    .collect();
                *chosen = Some(CopyPoint {
                    copy,
                    input: index,
                    totals: self.totals.clone(),
                    expected_before: in_all - added / 2.0,
                });
            }
        }
    }
}
