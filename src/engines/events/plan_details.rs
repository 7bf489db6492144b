//! What the detailed loop needs beyond the plain plan. It does not change during a run.

use std::ops::Range;

use super::places::Places;
use super::plain_loop;
use super::plan_cells::{CellDetails, cells};
use crate::config::AtHorizon;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::engines::slots::Slots;
use crate::models::network::{
    CellCounter, Counters, Discipline, ServiceBatch, Station, UNLIMITED, WhenFull,
};
use crate::models::{Network, Span};
use crate::random::Sampler;

pub struct Details {
    pub counters: Counters,
    /// For each copy of each station.
    pub stations: Vec<StationDetails>,
    pub cells: Vec<CellDetails>,
    /// For each station of the network: the samplers of its times up and of its repairs.
    pub breakdowns: Vec<Option<[Sampler; 2]>>,
    /// For each timer of arrivals: its source, and the place where they come.
    pub inlets: Vec<(u32, u32)>,
    pub timers: Timers,
    /// For each timer of a server that can fail: its station.
    pub stations_of_servers: Vec<u32>,
    /// Where shifts change, as fractions of the period in rising order. The last is its end.
    pub changes: Vec<(usize, usize)>,
    /// A bit for each region that has a line.
    pub gated: u64,
    pub can_deadlock: bool,
    pub blocks_at_destination: bool,
    /// Whether a rule of routing needs what the stations have done.
    pub keeps_histories: bool,
    /// Whether tasks can outlive their job, and so pile up in a closed network.
    pub has_quorum: bool,
    /// By counter: whether its single values are wanted, and the lengths that it is part of.
    pub is_followed: Vec<bool>,
    pub lengths_of: Vec<Vec<u32>>,
    pub slots: Option<(Slots, Projection)>,
    pub horizon: Option<Span>,
}

/// The timers of stations come first, and then those of arrivals. Of equal times, the lowest timer goes first.
pub struct Timers {
    pub first_server: usize,
    /// Starts batches, once all else at that moment has happened.
    pub batches: usize,
    pub deadlines: usize,
    pub count: usize,
}

pub struct StationDetails {
    /// The network's station that it is a copy of.
    pub index: usize,
    pub places: Range<u32>,
    pub regions: u64,
    pub is_shared: bool,
    pub is_weighted: bool,
    /// Whether the next job can come from the middle of a line.
    pub picks: bool,
    pub pauses: bool,
    /// Whether any of its services is drawn only when it begins.
    pub draws_by_load: bool,
    pub preempts: bool,
    pub pushes_out: bool,
    /// Whether its service clock can run at another rate than time.
    pub is_paced: bool,
    pub batch: Option<ServiceBatch>,
    /// Whether its servers are told apart.
    pub has_records: bool,
    /// If they can fail: the timer of the first, and whether they age only at work.
    pub failing: Option<(usize, bool)>,
    pub has_shifts: bool,
    /// Whether a measure needs the servers that are present.
    pub counts_servers: bool,
}

impl StationDetails {
    /// The timer of one of its servers, where they can fail.
    pub fn timer_of(&self, server: usize) -> usize {
        self.failing.map_or(0, |(first_timer, _)| first_timer) + server
    }

    fn new(
        network: &Network,
        (index, first_place): (usize, u32),
        first_timer: usize,
    ) -> StationDetails {
        let station = &network.stations[index];
        let is_shared = station.discipline == Discipline::ProcessorSharing;
        let is_weighted = network.shares_by_weight(station);

        StationDetails {
            index,
            places: first_place..first_place + station.cells.len() as u32,
            regions: station.regions,
            is_shared,
            is_weighted,
            picks: station.discipline.picks(),
            pauses: station.pauses(),
            draws_by_load: network
                .cells_at(station)
                .iter()
                .any(|cell| !cell.service_by_load.is_empty()),
            preempts: station.discipline.preempts(),
            pushes_out: station.when_full == WhenFull::PushOut,
            is_paced: !is_weighted && (is_shared || !station.speed.is_empty()),
            batch: station.batch,
            has_records: station.batch.is_some() || station.breakdown.is_some(),
            failing: station
                .breakdown
                .as_ref()
                .map(|own| (first_timer, own.only_when_busy)),
            has_shifts: !station.shifts.is_empty(),
            counts_servers: network.period.is_some() && station.servers != UNLIMITED,
        }
    }
}

impl Details {
    pub fn are_needed(network: &Network, request: &Request, projection: &Projection) -> bool {
        let has_service_level =
            |cell| projection.follows_jobs_of(network.cell_counter(cell, CellCounter::FirstWait));
        !network.features().are_within(plain_loop::ACCEPTS)
            || request.slots > 0
            || request.at_horizon != AtHorizon::Cut && projection.has_means_over_jobs
            || network.follows_whole_jobs(request.measures)
            || !projection.lengths.is_empty()
            || (0..network.cells.len()).any(has_service_level)
    }

    /// For the plain loop, which has so many `timers`.
    pub fn without_any(network: &Network, timers: usize) -> Details {
        Details {
            counters: network.counters(),
            stations: Vec::new(),
            cells: Vec::new(),
            breakdowns: Vec::new(),
            inlets: Vec::new(),
            timers: Timers {
                first_server: timers,
                batches: timers,
                deadlines: timers,
                count: timers,
            },
            stations_of_servers: Vec::new(),
            changes: Vec::new(),
            gated: 0,
            can_deadlock: false,
            blocks_at_destination: network.blocks_at_destination,
            keeps_histories: network.cells.iter().any(|cell| cell.rule.remembers()),
            has_quorum: network.cells.iter().any(|cell| cell.quorum.is_some()),
            is_followed: Vec::new(),
            lengths_of: Vec::new(),
            slots: None,
            horizon: None,
        }
    }

    /// Adds the slots' columns to `projection`.
    pub fn new(
        network: &Network,
        request: &Request,
        places: &Places,
        projection: &mut Projection,
    ) -> Details {
        let cells = cells(network, places, request.simd);
        let inlets = places.inlets(network);
        let first_server = places.of_stations.len() + inlets.len();
        let mut details = Details::without_any(network, first_server);
        for (copy, &own) in (0..).zip(&places.of_stations) {
            let station = StationDetails::new(
                network,
                own,
                first_server + details.stations_of_servers.len(),
            );
            let servers = station
                .failing
                .map_or(0, |_| network.stations[own.0].servers);
            details
                .stations_of_servers
                .extend((0..servers).map(|_| copy));
            details.stations.push(station);
        }
        let batches = first_server + details.stations_of_servers.len();
        details.add_slots(network, request, projection);
        details.follow(projection);
        let samplers = |station: &Station| {
            let breakdown = station.breakdown.as_ref()?;
            Some([&breakdown.up, &breakdown.repair].map(|law| Sampler::new(law, request.simd)))
        };
        let gates = network
            .regions
            .iter()
            .enumerate()
            .filter(|own| own.1.has_line());
        Details {
            cells,
            inlets,
            breakdowns: network.stations.iter().map(samplers).collect(),
            timers: Timers {
                first_server,
                batches,
                deadlines: batches + 1,
                count: batches + 2,
            },
            changes: changes(network),
            gated: gates.map(|(region, _)| 1 << region).sum(),
            can_deadlock: !network.regions.is_empty()
                || network.stations.iter().any(Station::blocks),
            horizon: request.horizon,
            ..details
        }
    }

    fn add_slots(&mut self, network: &Network, request: &Request, whole: &mut Projection) {
        if request.slots > 0 {
            let of_one = Projection::filing_jobs(network, request.measures);
            self.slots = Some((
                Slots::add_to(&mut whole.layout, &of_one.layout, request.slots),
                of_one,
            ));
        }
    }

    fn follow(&mut self, whole: &Projection) {
        let in_slots = |counter| {
            self.slots
                .as_ref()
                .is_some_and(|(_, own)| own.follows_jobs_of(counter))
        };
        let counters = 0..self.counters.count;
        self.is_followed = counters
            .map(|counter| whole.follows_jobs_of(counter) || in_slots(counter))
            .collect();
        self.lengths_of = vec![Vec::new(); self.counters.count];
        for (index, (length, _)) in (0..).zip(&whole.lengths) {
            for &counter in &length.counters {
                self.lengths_of[counter].push(index);
                self.is_followed[counter] = true;
            }
        }
    }
}

fn changes(network: &Network) -> Vec<(usize, usize)> {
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
