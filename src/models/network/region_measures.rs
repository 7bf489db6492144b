//! Defines the measures of a region, which is a set of stations with a joint capacity, for all jobs and for each
//! class.
//!
//! Each measure is a ratio of sums of counters. A cell is one class of jobs at one station. To offer a measure is to
//! add it to a `Scope`. For a number of jobs, `follows` names the counters from which its quantiles and tails are
//! taken.

use super::counters::{RegionCounter, Terms};
use super::parts::{Network, UNLIMITED};
use super::scope::{NetworkMeasure, Scope};

impl Network {
    pub(super) fn offer_region(&self, index: usize, measures: &mut Vec<NetworkMeasure>) {
        let region = &self.regions[index];
        let counters = self.counters();
        let mut scope = Scope {
            prefix: region.name.clone(),
            cells: Vec::new(),
            measures,
        };
        let classes = 0..self.classes.len();
        let is_inside = |class: &usize| {
            let mut cells = self.cells.iter();
            cells.any(|cell| cell.class == *class && self.stations[cell.station].is_in(index))
        };
        let inside: Vec<usize> = classes.filter(is_inside).collect();
        let drops = inside.iter().any(|&class| region.drops(class));
        let sum = |counter| vec![(counters.region(index, counter), 1.0)];
        self.offer_in_region(&mut scope, &sum, [true, region.has_line(), drops]);
        if region.capacity != UNLIMITED {
            let places = |&class: &usize| {
                let share = f64::from(region.admissions[class].size) / f64::from(region.capacity);
                (
                    counters.region_by_class(index, class, RegionCounter::Number),
                    share,
                )
            };
            let filled = match region
                .admissions
                .iter()
                .all(|admission| admission.size == 1)
            {
                true => vec![(
                    counters.region(index, RegionCounter::Number),
                    1.0 / f64::from(region.capacity),
                )],
                false => inside.iter().map(places).collect(),
            };
            scope.over_time("utilization", filled, false);
        }

        scope.per_job(
            "residence",
            sum(RegionCounter::Response),
            self.completions(0..self.classes.len()),
            false,
        );
        for &class in inside.iter().filter(|_| !self.classes[0].name.is_empty()) {
            self.offer_for_class(&mut scope, index, class);
        }
    }

    fn offer_for_class(&self, scope: &mut Scope, index: usize, class: usize) {
        let region = &self.regions[index];
        let counters = self.counters();
        scope.prefix = format!("{}.{}", region.name, self.classes[class].name);
        let sum = |counter| vec![(counters.region_by_class(index, class, counter), 1.0)];
        self.offer_in_region(scope, &sum, [false; 3]);
        let mut cells = 0..self.cells.len();
        let is_entry =
            |&cell: &usize| self.cells[cell].class == class && self.station_of(cell).is_in(index);
        let completions = cells
            .find(is_entry)
            .map(|cell| self.completions_of_chain(cell));
        scope.per_job(
            "residence",
            sum(RegionCounter::Response),
            completions.unwrap_or_default(),
            false,
        );
    }

    /// Offers the measures that a region has for any class. The flags say which are estimated by default: `main` the
    /// number, response and throughput, `waits` the wait, and `drops` the loss.
    fn offer_in_region(
        &self,
        scope: &mut Scope,
        sum: &dyn Fn(RegionCounter) -> Terms,
        [main, waits, drops]: [bool; 3],
    ) {
        use RegionCounter::*;
        scope
            .over_time("number", sum(Number), main)
            .follows(sum(Number), 1);
        scope
            .over_time("waiting", sum(Waiting), false)
            .follows(sum(Waiting), 1);
        scope
            .per_job("wait", sum(Wait), sum(Departures), waits)
            .service_level = Some((sum(FirstWait), sum(Offered)));
        scope.per_job("response", sum(Response), sum(Departures), main);
        scope.over_time("throughput", sum(Departures), main);
        scope.per_job("loss", sum(Dropped), sum(Offered), drops);
        scope.over_time("jobs", [sum(Number), sum(Waiting)].concat(), false);
        scope.over_time("arrival_rate", sum(Offered), false);
        scope.over_time("drop_rate", sum(Dropped), false);
    }
}
