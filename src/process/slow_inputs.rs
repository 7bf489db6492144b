//! Searches a model for slow inputs: long delays and rare outcomes of draws, which a short run would never meet.
//!
//! Two trial runs on fixed random numbers stop now and then, to see which delays are pending. A long delay that ends at
//! the same time in both is taken to be on a schedule.

use std::collections::BTreeMap;

use super::code::Variate;
use super::machine::{Limits, Machine, Until};
use super::observer::{Drawn, Observer, Step};
use super::program::Program;
use super::sources::{Source, Sources};
use super::state::{State, Status};
use crate::random::{SimdLevel, Stream, Streams};

/// A trial stops this many times after time 0, with so many events between.
const STOPS: u64 = 32;
const EVENTS_BETWEEN_STOPS: u64 = 1000;
/// What comes fewer times than this in a trial is slow.
const FEWEST_OCCURRENCES: f64 = 30.0;
/// Two times that differ by no more than this fraction are the same but for rounding.
const SAME_TIME: f64 = 1e-9;
/// The limit on a trial's live processes, and on the events of its first instant.
const MOST_IN_A_TRIAL: u64 = 1_000_000;

/// Something that happens seldom.
#[derive(Debug, Clone)]
pub struct SlowInput {
    /// What it is and where it stands, as in "the delay on line 12".
    pub name: String,
    /// Roughly the time from one occurrence to the next.
    pub interval: f64,
    /// Whether it comes at the same times in every replication.
    pub is_scheduled: bool,
}

/// The pending delays of one line, at the stop where they were the slowest.
#[derive(Clone, Copy, Default)]
struct Delays {
    /// The longest time that was left, over the number of delays.
    interval: f64,
    /// The time at which the longest one at its first stop was to end.
    first_end: f64,
    longest: f64,
}

/// For each place that draws: the sum of the variances of its draws. For `bernoulli` that is about the expected number
/// of its rarer outcomes.
struct Variances(Vec<f64>);

impl Observer for Variances {
    const TRACES: bool = false;
    const SEES_DRAWS: bool = true;

    fn observe(&mut self, _: usize, _: f64, _: u32) {}

    fn hold(&mut self, _: usize, _: f64, _: f64) {}

    fn drawn(&mut self, draw: Drawn, _: &State) {
        self.0[draw.site as usize] += draw.variance;
    }

    fn step(&mut self, _: Step, _: f64) {}
}

struct Trial {
    time: f64,
    /// By line.
    delays: BTreeMap<usize, Delays>,
    /// For each place that draws: the expected number of its rarest outcome, or zero if it has no outcomes to count.
    rarest_outcomes: Vec<f64>,
}

impl Trial {
    /// A trial that fails ends there, and the real run reports the fault.
    fn run(program: &Program, stream: &Stream) -> Trial {
        let code = &program.code;
        let (mut state, mut sources) = (State::new(code), Sources::new(code, stream));
        let mut variances = Variances(vec![0.0; code.sites.len()]);
        let limits = Limits {
            processes: MOST_IN_A_TRIAL,
            simd: SimdLevel::fastest(),
        };
        let mut machine = Machine::new(program, limits, &mut state, &mut sources, &mut variances);
        let mut delays = BTreeMap::new();
        let mut until = Until {
            time: 0.0,
            events: MOST_IN_A_TRIAL,
            ..Until::NEVER
        };
        for _ in 0..=STOPS {
            if machine.run(until).is_err() {
                break;
            }
            note_delays(program, machine.state, &mut delays);
            until = Until {
                events: machine.state.counts.events + EVENTS_BETWEEN_STOPS,
                ..Until::NEVER
            };
        }
        let rarest = |(site, source): (usize, &Option<Box<Source>>)| match (
            &code.sites[site].variate,
            source,
        ) {
            (Variate::Bernoulli | Variate::Poisson, _) => variances.0[site],
            (Variate::Choice, Some(source)) => rarest_choice(source),
            _ => 0.0,
        };
        Trial {
            time: state.now(),
            delays,
            rarest_outcomes: sources.sites.iter().enumerate().map(rarest).collect(),
        }
    }
}

/// The expected number of the least likely outcome of a `choice`, by its latest weights. It is zero without weights.
fn rarest_choice(source: &Source) -> f64 {
    let sums = source
        .prepared
        .as_ref()
        .map_or(&[][..], |prepared| &prepared.sums);
    let weights = sums
        .iter()
        .zip([&0.0].into_iter().chain(sums))
        .map(|(sum, before)| sum - before);
    let least = weights.filter(|&weight| weight > 0.0).reduce(f64::min);
    least
        .zip(sums.last())
        .map_or(0.0, |(least, total)| source.draws as f64 * least / total)
}

fn note_delays(program: &Program, state: &State, by_line: &mut BTreeMap<usize, Delays>) {
    // The longest time that is left at each line, and the number of delays there.
    let mut pending = BTreeMap::<usize, (f64, f64)>::new();
    for (left, process) in state.pending_timers() {
        let place = program.code.places[process.position.pc as usize - 1];
        if let Some(place) =
            place.filter(|_| process.status == Status::Delaying && left.is_finite())
        {
            pending
                .entry(program.source.line(place))
                .or_insert((left, 0.0))
                .1 += 1.0;
        }
    }
    for (line, (left, count)) in pending {
        let delays = by_line.entry(line).or_insert(Delays {
            first_end: state.now() + left,
            ..Delays::default()
        });
        delays.interval = delays.interval.max(left / count);
        delays.longest = delays.longest.max(left);
    }
}

/// The slow inputs of `program`, the slowest first.
pub fn slow_inputs(program: &Program) -> Vec<SlowInput> {
    let mut streams = Streams::of_no_run().starting_at(0);
    let [first, second] =
        [(); 2].map(|()| Trial::run(program, &streams.next().expect("streams never end")));
    let mut found = Vec::new();
    for (line, delays) in first.delays.iter().chain(
        second
            .delays
            .iter()
            .filter(|entry| !first.delays.contains_key(entry.0)),
    ) {
        let other = second
            .delays
            .get(line)
            .filter(|_| first.delays.contains_key(line));
        let is_scheduled = other.is_some_and(|other| {
            (other.first_end - delays.first_end).abs() <= SAME_TIME * delays.first_end
        });
        found.push(SlowInput {
            name: format!("the delay on line {line}"),
            interval: match is_scheduled {
                true => delays.longest,
                false => delays
                    .interval
                    .max(other.map_or(0.0, |other| other.interval)),
            },
            is_scheduled,
        });
    }
    let outcomes = first.rarest_outcomes.iter().zip(&second.rarest_outcomes);
    for (site, (in_first, in_second)) in program.code.sites.iter().zip(outcomes) {
        if in_first + in_second > 0.0 {
            found.push(SlowInput {
                name: format!(
                    "the rare outcome of {} on line {}",
                    site.name,
                    program.source.line(site.place)
                ),
                interval: (first.time + second.time) / (in_first + in_second),
                is_scheduled: false,
            });
        }
    }
    found.retain(|input| input.interval * FEWEST_OCCURRENCES > first.time.max(second.time));
    found.sort_by(|a, b| b.interval.total_cmp(&a.interval));
    found
}
