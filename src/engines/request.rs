//! What a study asks of an engine.

use crate::config::{AtHorizon, ControlsVersion};
use crate::models::{FarStarts, MeasureName, Span};
use crate::random::SimdLevel;

/// What an engine is asked to provide.
#[derive(Debug, Clone)]
pub struct Request<'a> {
    pub measures: &'a [MeasureName],
    /// More means of a process model, which only show whether it has settled. They come last, and have no slots.
    pub watched: &'a [MeasureName],
    pub simd: SimdLevel,
    /// Whether arrivals and services must be drawn from separate streams, as lengths in time and common random numbers
    /// need.
    pub separate_sources: bool,
    /// Whether the config gives the length or the warm-up in time.
    pub has_length_in_time: bool,
    /// Whether the event engine is wanted even where a faster one would do.
    pub force_events: bool,
    /// Whether each job must be followed. Little's law holds only in the long run, and only for means.
    pub follow_jobs: bool,
    /// Whether there are too few replications to fill a SIMD vector.
    pub few_replications: bool,
    /// How many jobs a network may gain before it counts as overloaded.
    pub most_jobs: u64,
    /// The set of control variates to record, if any.
    pub controls: Option<ControlsVersion>,
    /// Whether lengths will be given in regeneration cycles.
    pub cycles: bool,
    /// The state that begins a cycle, if one was given: the jobs of each class at each station, or a chain's
    /// state.
    pub regeneration: Option<&'a [u32]>,
    /// Other initial states for every second replication, in the runs that test the warm-up. Otherwise it is empty.
    pub far_starts: FarStarts,
    /// Whether sources start at a random point of an interarrival time, as the method `auto` needs where a source's
    /// arrivals are regular and rare.
    pub ages_sources: bool,
    /// The horizon, if the run is a terminating one.
    pub horizon: Option<Span>,
    /// What is simulated before the horizon, in its unit.
    pub warmup: Option<Span>,
    /// What becomes of the jobs that are still inside at the horizon.
    pub at_horizon: AtHorizon,
    /// The number of equal parts of the horizon, or else of a timetable's period, that get separate estimates.
    pub slots: usize,
}

#[cfg(test)]
impl<'a> Request<'a> {
    pub(super) fn of(measures: &'a [MeasureName], simd: SimdLevel) -> Self {
        let (force_events, follow_jobs, few_replications, cycles) = Default::default();
        Request {
            measures,
            watched: &[],
            simd,
            separate_sources: true,
            has_length_in_time: false,
            force_events,
            follow_jobs,
            few_replications,
            most_jobs: 200_000,
            controls: None,
            cycles,
            regeneration: None,
            far_starts: FarStarts::default(),
            ages_sources: false,
            horizon: None,
            warmup: None,
            at_horizon: AtHorizon::Cut,
            slots: 0,
        }
    }
}
