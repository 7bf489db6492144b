//! A network laid out for the event loop. The plan does not change during a run.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy. A span is a stretch of a run, such as 500 customers. The projection turns counters into the output columns
//! of the measures. The event loop has a plain form for simple networks, and a detailed form for any. A period is that
//! of a repeating timetable, and a timer is an entry of the future event list.

pub mod cells;
pub mod choices;
mod followed;
pub mod stations;
pub mod timers;

use super::controls::{ControlPlan, accepted_by, first_version};
use super::fast_loop::accepted;
use super::hooks::plans::ModulePlans;
pub use super::places::NONE;
use super::places::{Place, Places};
use super::plain_loop;
use super::ties::plan::TiePlan;
use crate::config::{AtHorizon, ControlsVersion};
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::engines::slot_controls::SlotControls;
use crate::engines::timeline::Timeline;
use crate::models::network::{Cell, Counters, Station};
use crate::models::{FarStarts, Network};
use crate::random::{Sampler, SimdLevel};
use cells::CellPlan;
use followed::Followed;
use stations::{StationPlan, stations_and_places};
use timers::Timers;

/// The clock is reset once it reaches this many times the shortest mean time, so that the shortest times keep eight
/// digits.
const LARGEST_CLOCK: f64 = 1e8;
/// Where fixed times lie on a grid, the clock is reset after this many steps, so that a step stays far above rounding.
const MOST_STEPS_ON_CLOCK: f64 = 1e10;

/// From `analysis.controls_version = 2` on, the control variates read every copy of a station at both ends of each span.
/// With more copies than this, that would take longer than the events of a pilot run.
const MOST_COPIES_WITH_CONTROLS: usize = 1000;

pub struct Plan {
    pub network: Network,
    /// Whether the detailed form of the loop is needed.
    pub is_detailed: bool,
    /// Whether the fast loop takes the ordinary events.
    pub is_fast: bool,
    /// The first copy of each station, and then all the other copies.
    pub stations: Vec<StationPlan>,
    pub cells: Vec<CellPlan>,
    pub places: Vec<Place>,
    /// The cells with arrivals from outside, and the samplers of their gaps.
    pub sources: Vec<(u32, Sampler)>,
    /// For each stream of arrivals: the number of its source, and the place where its jobs come.
    pub arrival_streams: Vec<(u32, u32)>,
    pub timers: Timers,
    /// How simultaneous events are treated.
    pub ties: TiePlan,

    pub modules: ModulePlans,

    /// Where shifts change, as fractions of the period in rising order. The last is its end.
    pub shift_changes: Vec<(usize, usize)>,
    /// Whether any router leads to a blocking station.
    pub has_routers_before_blocking: bool,
    /// Whether the detailed loop must search for deadlocks. The plain loop checks whenever a job is blocked.
    pub can_deadlock: bool,
    /// Whether a rule of routing needs what the stations have done.
    pub keeps_histories: bool,
    /// Whether a join waits for only some of a forked job's tasks. The others can then pile up, even in a closed
    /// network.
    pub has_quorum: bool,
    /// The initial jobs of the replications that start far from the usual state, to test the warm-up.
    pub far_starts: FarStarts,
    /// Whether its sources start at a random point between two arrivals.
    pub ages_sources: bool,

    /// How the sums behind the measures are numbered.
    pub counters: Counters,
    pub projection: Projection,
    /// The counters whose single values are needed.
    pub followed: Followed,
    pub timeline: Option<Timeline>,
    /// What becomes of the jobs that are inside at the horizon. `None` without a horizon, or if no measure is a mean
    /// over jobs.
    pub at_horizon: Option<AtHorizon>,
    /// Whether jobs that came during a warm-up must be kept out of the means over the horizon.
    pub leaves_out_warmup: bool,
    /// The control variates. They are empty in a run without any, or with those of the first version.
    pub controls: ControlPlan,
    /// The control variates of the slots of a period.
    pub slot_controls: Option<SlotControls>,
    /// The control variates of `analysis.controls_version = 1`.
    pub first_controls: Option<first_version::Controls>,

    pub uniform: Sampler,
    #[cfg(target_arch = "x86_64")]
    pub avx2: Option<fearless_simd::x86::Avx2>,
    /// The jobs that the network may gain, and may hold, before the run fails as overloaded.
    pub most_growth: u64,
    pub most_jobs: usize,
    /// Past this time, all times are moved back to zero, so that short services keep their digits.
    pub largest_clock: f64,
}

impl Plan {
    pub fn new(network: &Network, request: &Request) -> Plan {
        Plan::for_a_loop(network, request, false)
    }

    /// A plan for the detailed loop, whether the network needs that loop or not.
    pub fn detailed(network: &Network, request: &Request) -> Plan {
        Plan::for_a_loop(network, request, true)
    }

    fn for_a_loop(network: &Network, request: &Request, wants_details: bool) -> Plan {
        let files_jobs = request.at_horizon != AtHorizon::Cut;
        let projection = Projection::of_request(network, request, files_jobs);
        Plan::with_projection(network, request, projection, wants_details)
    }

    /// A plan whose output columns are those of `projection`, which may belong to another network with the same cells.
    pub fn with_projection(
        network: &Network,
        request: &Request,
        mut projection: Projection,
        wants_details: bool,
    ) -> Plan {
        let (stations, places) = stations_and_places(network);
        let cells = cells::cells(network, &places, request.simd);
        let sources = sources(network, request.simd);
        let arrival_streams = places.arrival_streams(network);
        let initial: u64 = network.cells.iter().map(Cell::initial_jobs).sum();
        let (controls, first_controls) = controls(network, request, &places, &mut projection);
        let is_detailed = wants_details || !plain_loop::serves(network, request, &projection);
        let first_other_timer = stations.len() + arrival_streams.len();
        let modules = ModulePlans::new(network, &places, first_other_timer, request.simd);
        let renewing = renewing_timer(network, &sources, stations.len());
        let at_horizon = at_horizon(request, &projection);
        let has_blocking = network.stations.iter().any(Station::blocks);
        Plan {
            network: network.clone(),
            is_detailed,
            is_fast: first_controls.is_none()
                && accepted::serves(network, &projection, is_detailed),
            timers: Timers::new(first_other_timer, &modules, renewing, is_detailed),
            can_deadlock: is_detailed && (has_blocking || modules.can_hold_jobs_up()),
            modules,
            shift_changes: shift_changes(network),
            has_routers_before_blocking: cells.iter().any(|cell| cell.is_router_before_blocking),

            keeps_histories: network.cells.iter().any(|cell| cell.rule.remembers()),
            has_quorum: network.cells.iter().any(|cell| cell.quorum.is_some()),
            far_starts: request.far_starts.clone(),
            ages_sources: request.ages_sources,
            counters: network.counters(),
            followed: Followed::new(network, request, &mut projection),
            slot_controls: slot_controls(&controls, request, &mut projection),
            ties: TiePlan::new(network, &projection),
            timeline: Timeline::of(request),
            at_horizon,
            leaves_out_warmup: request.warmup.is_some()
                && at_horizon.is_some_and(|rule| rule != AtHorizon::Cut),
            projection,
            controls,
            first_controls,
            stations,
            cells,
            places: places.all,
            sources,
            arrival_streams,
            uniform: Sampler::uniform(request.simd),
            #[cfg(target_arch = "x86_64")]
            avx2: request.simd.avx2(),
            most_growth: request.most_jobs,
            most_jobs: (initial + request.most_jobs) as usize,
            largest_clock: largest_clock(network),
        }
    }

    /// The number of waiting lines at all the stations.
    pub fn line_count(&self) -> usize {
        self.stations
            .last()
            .map_or(0, |last| last.lines.end as usize)
    }

    /// The places, in the order in which they get their initial jobs. Where simultaneous events are put in order, the
    /// more urgent jobs go first.
    pub fn places_at_the_start(&self) -> Vec<u32> {
        let mut places = Vec::from_iter(0..self.places.len() as u32);
        if self.ties.are_ordered {
            places.sort_by_key(|&place| self.places[place as usize].line);
        }
        places
    }

    /// Whether the jobs that are inside at the horizon count in the measures of the whole run.
    pub fn follows_past_horizon(&self) -> bool {
        self.at_horizon.is_some_and(|rule| rule != AtHorizon::Cut)
    }
}

fn at_horizon(request: &Request, projection: &Projection) -> Option<AtHorizon> {
    (request.horizon.is_some() && projection.has_means_over_jobs).then_some(request.at_horizon)
}

fn sources(network: &Network, simd: SimdLevel) -> Vec<(u32, Sampler)> {
    let source =
        |(index, cell): (u32, &Cell)| Some((index, Sampler::new(cell.arrival.as_ref()?, simd)));
    (0..).zip(&network.cells).filter_map(source).collect()
}

/// The timer of the source that ends regenerative cycles. The timers of the `sources` follow those of so many
/// `stations`.
fn renewing_timer(network: &Network, sources: &[(u32, Sampler)], stations: usize) -> usize {
    let source = |cell| sources.iter().position(|source| source.0 as usize == cell);
    network
        .renewing_cell()
        .and_then(source)
        .map_or(usize::MAX, |source| stations + source)
}

/// The control variates of the later versions and of the first. It adds their columns to `projection`.
fn controls(
    network: &Network,
    request: &Request,
    places: &Places,
    projection: &mut Projection,
) -> (ControlPlan, Option<first_version::Controls>) {
    let has_many_copies =
        places.of_stations.len() > network.stations.len() + MOST_COPIES_WITH_CONTROLS;
    let serves = |&version: &ControlsVersion| {
        network
            .features()
            .are_within(accepted_by(if has_many_copies {
                ControlsVersion::First
            } else {
                version
            }))
    };
    match request.controls.filter(serves) {
        None => (ControlPlan::default(), None),
        Some(version) if version >= ControlsVersion::Second && !has_many_copies => (
            ControlPlan::new(network, places, (version, request), projection).unwrap_or_default(),
            None,
        ),
        // The first version holds only in steady state.
        Some(_) if request.horizon.is_some() => (ControlPlan::default(), None),
        Some(_) => (
            ControlPlan::default(),
            first_version::Controls::new(network, &mut projection.layout),
        ),
    }
}

fn slot_controls(
    controls: &ControlPlan,
    request: &Request,
    projection: &mut Projection,
) -> Option<SlotControls> {
    // A checkpoint of an earlier version lacks these columns, and the slots of a horizon get theirs outside the engine.
    if request.controls < Some(ControlsVersion::Third) || request.horizon.is_some() {
        return None;
    }
    SlotControls::new(
        controls.columns_of_inputs(),
        request.slots,
        &mut projection.layout,
    )
}

/// The time at which the clock is reset to zero. In a periodic model it shows the time of day.
fn largest_clock(network: &Network) -> f64 {
    let means = network
        .times()
        .map(|law| law.mean())
        .filter(|&mean| mean > 0.0);
    let by_step = network
        .time_step()
        .map_or(f64::INFINITY, |step| MOST_STEPS_ON_CLOCK * step);
    let by_means = LARGEST_CLOCK * means.fold(f64::INFINITY, f64::min);
    network.period.map_or(by_means.min(by_step), f64::next_down)
}

fn shift_changes(network: &Network) -> Vec<(usize, usize)> {
    let mut changes = Vec::from_iter(network.period.map(|_| (1, 1)));
    for shifts in network.stations.iter().map(|station| &station.shifts) {
        let differs = |&part: &usize| shifts[part] != shifts[part - 1];
        changes.extend(
            (1..shifts.len())
                .filter(differs)
                .map(|part| (part, shifts.len())),
        );
    }
    changes.sort_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1)));
    changes.dedup_by(|a, b| a.0 * b.1 == b.0 * a.1);
    changes
}
