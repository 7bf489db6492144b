//! Searches a model for congestion that sustains itself, such as a storm of retries. A run from the given start may take
//! very long to fall into such a state, and look settled until then.
//!
//! One place that draws times has its draws stretched or shrunk until far more processes are alive than usual. It is
//! then let go, and the number should come back down. The random numbers are fixed.

use super::build::Unobserved;
use super::code::Variate;
use super::machine::{Limits, Machine, Until};
use super::program::Program;
use super::sources::Sources;
use super::state::State;
use crate::random::{SimdLevel, Streams};

/// The live processes are counted after every so many events.
const EVENTS_IN_A_STEP: u64 = 100;
/// The steps of the undisturbed run, which show the usual number of live processes, and the most steps of a disturbance.
const USUAL_STEPS: usize = 200;
/// Draws are multiplied by each of these in turn: short gaps between arrivals, or long services, make congestion.
const FACTORS: [f64; 2] = [0.1, 10.0];
/// A disturbance ends once the live processes are this many times the usual most, and so many more.
const CONGESTED_FACTOR: u64 = 4;
const CONGESTED_MARGIN: u64 = 200;
/// The steps in which the congestion must clear, or at least be clearing.
const RECOVERY_STEPS: usize = 2000;
/// It is clearing if the last quarter of those steps has at most this fraction of the processes of the second quarter.
const CLEARING_FRACTION: f64 = 0.8;
/// Only the places that draw most often are disturbed, to bound the time.
const MOST_PLACES: usize = 12;
/// The limit on a trial's live processes.
const MOST_PROCESSES: u64 = 1_000_000;

/// Congestion that did not clear.
#[derive(Debug, Clone)]
pub struct LastingCongestion {
    /// The line whose draws were disturbed.
    pub line: usize,
    /// The most live processes of the undisturbed run, and their number at the end of the disturbed one.
    pub usual: u64,
    pub lasting: u64,
}

#[derive(Clone)]
struct Path<'a> {
    program: &'a Program,
    state: State,
    sources: Sources,
}

impl Path<'_> {
    /// The live processes after each of at most `steps` steps, until `is_done` with one. `None` if the model fails.
    fn run(&mut self, steps: usize, is_done: impl Fn(u64) -> bool) -> Option<Vec<u64>> {
        let limits = Limits {
            processes: MOST_PROCESSES,
            simd: SimdLevel::fastest(),
        };
        let observer = &mut Unobserved;
        let mut machine = Machine::new(
            self.program,
            limits,
            &mut self.state,
            &mut self.sources,
            observer,
        );
        let mut counts = Vec::new();
        while counts.len() < steps && !counts.last().is_some_and(|&live| is_done(live)) {
            let events = machine.state.counts.events + EVENTS_IN_A_STEP;
            machine
                .run(Until {
                    events,
                    ..Until::NEVER
                })
                .ok()?;
            counts.push(machine.state.counts.live);
        }
        Some(counts)
    }

    /// The live processes that are left after the draws of `site` have been multiplied by `factor` for a while, if they
    /// stay above the `usual` number.
    fn lasting_after(mut self, site: u32, factor: f64, usual: u64) -> Option<u64> {
        let code = &self.program.code;
        let is_congested = |live: u64| live >= CONGESTED_FACTOR * usual + CONGESTED_MARGIN;
        self.sources.scale(code, site, factor);
        self.run(USUAL_STEPS, is_congested)?;
        self.sources.scale(code, site, 1.0);
        // A model that was still filling is no evidence, so the number must stay well above the usual most.
        let has_cleared = |live: u64| live <= 2 * usual;
        let counts = self.run(RECOVERY_STEPS, has_cleared)?;
        let last = counts.last().copied().filter(|&live| !has_cleared(live))?;
        let quarter = |index: usize| {
            counts
                .chunks(RECOVERY_STEPS / 4)
                .nth(index)
                .map_or(0, |part| part.iter().sum::<u64>())
        };
        (quarter(3) as f64 > CLEARING_FRACTION * quarter(1) as f64).then_some(last)
    }
}

/// The first congestion that is found not to clear.
pub fn lasting_congestion(program: &Program) -> Option<LastingCongestion> {
    let code = &program.code;
    let stream = Streams::first_of_no_run();
    let mut path = Path {
        program,
        state: State::new(code),
        sources: Sources::new(code, &stream),
    };
    let usual = path.run(USUAL_STEPS, |_| false)?.into_iter().max()?;
    let draws_times = |&site: &usize| {
        matches!(
            code.sites[site].variate,
            Variate::Family(..) | Variate::Input(_) | Variate::NextArrival
        )
    };
    let draws = |site: usize| {
        path.sources.sites[site]
            .as_ref()
            .map_or(0, |source| source.draws)
    };
    let mut sites = Vec::from_iter(
        (0..code.sites.len())
            .filter(draws_times)
            .filter(|&site| draws(site) > 0),
    );
    sites.sort_by_key(|&site| std::cmp::Reverse(draws(site)));
    let disturbances = sites
        .into_iter()
        .take(MOST_PLACES)
        .flat_map(|site| FACTORS.map(|factor| (site, factor)));
    let (site, lasting) = disturbances.into_iter().find_map(|(site, factor)| {
        Some((
            site,
            path.clone().lasting_after(site as u32, factor, usual)?,
        ))
    })?;
    // The same may happen with no disturbance, as in a large system that fills slowly. The run then sees it by itself.
    let undisturbed = path.run(RECOVERY_STEPS, |_| false)?.into_iter().max()?;
    (lasting > 2 * undisturbed).then(|| LastingCongestion {
        line: program.source.line(code.sites[site].place),
        usual: undisturbed,
        lasting,
    })
}
