//! One size in a speed-up study: the repeated runs of one config on one number of processors, taken together.

use serde::Serialize;

use super::mean::{Mean, Sample};
use super::run::{Run, serial_fraction};
use crate::results::Timings;
use crate::text::distinct;

/// The figures of one size. They are means over its runs, and speed-ups are against the smallest size.
#[derive(Debug, Clone, Serialize)]
pub struct Size {
    pub ranks: u64,
    pub threads: u64,
    pub processors: u64,
    pub runs: u64,
    pub replications: f64,
    /// All the events of a run.
    pub work: f64,
    /// The events of the extra runs that only checked the warm-up.
    pub twin_events: f64,
    pub seconds: Mean,
    pub speedup: Mean,
    pub efficiency: Mean,
    pub serial_fraction: f64,
    pub seconds_to_precision: Mean,
    pub speedup_to_precision: Mean,
    pub timings: Timings,
    pub half_width: f64,
    pub predicted_half_width: f64,
    /// The codes of the reasons to distrust any estimate of any run.
    pub doubts: Vec<String>,
}

struct Repeats<'a>(Vec<&'a Run<'a>>);

impl Repeats<'_> {
    fn sample(&self, value: impl Fn(&Run) -> f64) -> Sample {
        Sample(self.0.iter().map(|run| value(run)).collect())
    }

    fn average(&self, value: impl Fn(&Run) -> f64) -> f64 {
        self.sample(value).average()
    }

    /// How many times smaller the `cost` of these runs is than that of `base`. For the base itself that is 1, with no
    /// error.
    fn gain(&self, base: &Repeats, cost: impl Fn(&Run) -> f64) -> Mean {
        let gain = base.sample(&cost).over(&self.sample(&cost));
        match std::ptr::eq(self, base) {
            true => Mean::bare(gain.estimate),
            false => gain,
        }
    }

    fn doubts(&self) -> Vec<String> {
        let results = self.0.iter().map(|run| run.results);
        let estimates =
            results.flat_map(|results| results.estimates.iter().chain(&results.differences));
        distinct(
            estimates.flat_map(|estimate| estimate.doubts.clone()),
            usize::MAX,
        )
    }
}

impl Size {
    /// Groups `runs` into sizes, in their order. The first run is the smallest.
    pub(super) fn all(runs: &[Run]) -> Vec<Size> {
        let mut groups: Vec<Repeats> = Vec::new();
        for run in runs {
            match groups
                .iter_mut()
                .find(|group| run.is_a_repeat_of(group.0[0]))
            {
                Some(group) => group.0.push(run),
                None => groups.push(Repeats(vec![run])),
            }
        }
        groups
            .iter()
            .map(|repeats| Size::new(repeats, &groups[0]))
            .collect()
    }

    fn new(repeats: &Repeats, base: &Repeats) -> Size {
        let (first, smallest) = (repeats.0[0], base.0[0]);
        let times = first.processors() as f64 / smallest.processors() as f64;
        let speedup = repeats.gain(base, |run| run.seconds_per_event());
        let to_precision = |run: &Run| run.seconds_to_precision(smallest);
        let replications = |group: &Repeats| group.average(|run| run.results.replications as f64);
        let half_width = |group: &Repeats| group.average(|run| run.half_width());
        let timings = repeats.0.iter().map(|run| run.results.timings);
        let total = timings.fold(Timings::default(), Timings::plus);
        Size {
            ranks: first.results.provenance.ranks,
            threads: first.results.provenance.threads,
            processors: first.processors(),
            runs: repeats.0.len() as u64,
            replications: replications(repeats),
            work: repeats.average(|run| run.results.work as f64),
            twin_events: repeats.average(|run| run.results.twin_events as f64),
            seconds: repeats.sample(|run| run.results.seconds).mean(),
            speedup,
            efficiency: speedup.divided_by(times),
            serial_fraction: serial_fraction(speedup.estimate, times),
            seconds_to_precision: repeats.sample(to_precision).mean(),
            speedup_to_precision: repeats.gain(base, to_precision),
            timings: total.times(1.0 / repeats.0.len() as f64),
            half_width: half_width(repeats),
            predicted_half_width: half_width(base)
                * (replications(base) / replications(repeats)).sqrt(),
            doubts: repeats.doubts(),
        }
    }
}
