//! Defines the measures of a network that are estimated only on request: rates, residence times, and the times of whole
//! jobs, as against the tasks that a fork splits them into.
//!
//! Each is a ratio of sums of counters. A cell is one class of jobs at one station. A passage is one trip of a closed
//! job from its reference station back to it. To offer a measure is to add it to a `Scope`, and the final `false` of
//! each says that it is not a default.

use std::collections::HashSet;

use super::counters::{CellCounter, ClassCounter, JobCounter, Terms};
use super::parts::{Kind, Network, Station};
use super::scope::Scope;
use crate::models::measure_name::MeasureName;

impl Network {
    /// Whether any of the measures needs a [`JobCounter`].
    pub fn follows_whole_jobs(&self, names: &[MeasureName]) -> bool {
        let counters = self.counters();
        let needs_one = |terms: &Terms| terms.iter().any(|term| counters.is_of_whole_jobs(term.0));
        let asked: HashSet<_> = names.iter().map(MeasureName::base).collect();
        self.measures()
            .iter()
            .any(|measure| needs_one(&measure.sum) && asked.contains(measure.name.as_str()))
    }

    fn job_terms(&self, cells: &[usize], counter: JobCounter) -> Terms {
        let counters = self.counters();
        cells
            .iter()
            .map(|&cell| (counters.job(cell, counter), 1.0))
            .collect()
    }

    /// The completed jobs or passages of all the classes that the jobs of `cell` can belong to.
    pub(super) fn completions_of_chain(&self, cell: usize) -> Terms {
        self.completions(self.chains[self.cells[cell].chain].classes.iter().copied())
    }

    pub(super) fn completions(&self, classes: impl IntoIterator<Item = usize>) -> Terms {
        let term = |class| (self.class_counter(class, ClassCounter::Completed), 1.0);
        classes.into_iter().map(term).collect()
    }

    pub(super) fn offer_flows(&self, scope: &mut Scope, station: &Station) {
        use CellCounter::*;
        let cells = scope.cells.clone();
        // A station may stand for several identical copies. Its rates and residence time are those of one.
        let per_copy = 1.0 / f64::from(station.copies);
        for (name, counter) in [
            ("arrival_rate", Offered),
            ("drop_rate", Dropped),
            ("abandonment_rate", Abandoned),
            ("balking_rate", Balked),
        ] {
            scope.over_time(name, self.terms(&cells, counter, per_copy), false);
        }
        let completions = match scope.prefix == station.label() {
            true => self.completions(0..self.classes.len()),
            false => self.completions_of_chain(cells[0]),
        };
        scope.per_job(
            "residence",
            self.terms(&cells, Response, per_copy),
            completions,
            false,
        );
        let of_jobs = |counter| self.job_terms(&cells, counter);
        if station.kind == Kind::Fork {
            scope.over_time("forked", of_jobs(JobCounter::Forked), false);
            scope.per_job(
                "join_time",
                of_jobs(JobCounter::JoinTime),
                of_jobs(JobCounter::Joined),
                false,
            );
        }
        if cells.iter().any(|&cell| self.can_finish(cell)) {
            scope.per_job(
                "served_response",
                of_jobs(JobCounter::FinishedTime),
                of_jobs(JobCounter::Finished),
                false,
            );
        }
    }

    /// Whether a served job can leave the network from `cell`, or end a passage there.
    fn can_finish(&self, cell: usize) -> bool {
        self.cells[cell].exit > 0.0 || self.cells[cell].ends_passage
    }

    /// Offers the measures of the whole system. `jobs`, `served_throughput` and `served_response` go by the class that
    /// a job has now, and the rates by the class in which it entered.
    pub(super) fn offer_whole_jobs(&self, scope: &mut Scope, classes: &[usize]) {
        let cells = scope.cells.clone();
        let is_whole = |cell: &usize| self.cells[*cell].fork.is_none();
        let whole: Vec<usize> = cells.iter().copied().filter(is_whole).collect();
        let forks = Vec::from_iter(
            whole
                .iter()
                .copied()
                .filter(|&cell| self.cells[cell].split.is_some()),
        );
        let jobs = [
            self.terms(&whole, CellCounter::Number, 1.0),
            self.terms(&whole, CellCounter::OutsideRegion, 1.0),
            self.job_terms(&forks, JobCounter::Forked),
        ];
        if !whole.is_empty() {
            scope.over_time("jobs", jobs.concat(), false);
        }
        if cells.iter().any(|&cell| self.can_finish(cell)) {
            let finished = self.job_terms(&cells, JobCounter::Finished);
            scope.over_time("served_throughput", finished.clone(), false);
            scope.per_job(
                "served_response",
                self.job_terms(&cells, JobCounter::FinishedTime),
                finished,
                false,
            );
        }
        if cells.iter().any(|&cell| self.cells[cell].arrival.is_some()) {
            for (name, counter) in [
                ("arrival_rate", ClassCounter::Offered),
                ("drop_rate", ClassCounter::Lost),
                ("abandonment_rate", ClassCounter::Abandoned),
                ("balking_rate", ClassCounter::Balked),
            ] {
                let term = |&class: &usize| (self.class_counter(class, counter), 1.0);
                scope.over_time(name, classes.iter().map(term).collect(), false);
            }
        }
    }
}
