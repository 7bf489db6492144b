//! What a replication must remember for the detailed loop. In a plain one it is all empty.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

use super::in_service::InService;
use super::plan::{NONE, Plan};
use crate::models::network::{Cell, Discipline};
use crate::random::{Feed, State, Stream};

/// The times of a breakdown, in the order of their samplers and feeds.
pub const UP: usize = 0;
pub const REPAIR: usize = 1;

/// Each kind of draw has substreams of its own, above those of the plain loop.
const KIND_SHIFT: u32 = 26;

#[derive(Clone, Copy)]
pub enum Draw {
    Patience = 1,
    /// For balking, and for the way on after a setback.
    Chance,
    BatchSize,
    Up,
    Repair,
    /// How long the servers have been in use at the start.
    Age,
    /// For a service that depends on the load, and for service in random order.
    ByLoad,
    Order,
    /// For the numbers of copies, and for the times that they draw again.
    Splitting,
    /// Among jobs that tie.
    Lots,
    /// For a map or mmpp among the services by load.
    BurstsByLoad,
    /// For the choices and the seeds of forced inputs.
    Forcing = 16,
}

#[derive(Default, Serialize, Deserialize)]
pub struct StateDetails {
    /// By the record of a job.
    pub visits: Vec<Visit>,
    /// By copy of a station.
    pub crews: Vec<Crew>,
    /// By place.
    pub sharing: Vec<Sharing>,
    pub feeds: Feeds,
    /// By cell: its candidates, in the order that the last draw of choices left them.
    pub shuffled: Vec<Vec<u32>>,
    /// The bits of a time, and the job that gives up then. An entry stays when its job is served in time.
    pub deadlines: BinaryHeap<Reverse<(u64, u32)>>,
    /// By region.
    pub gates: Vec<Gate>,
    pub ledger: Ledger,
    /// Stations that will start batches when all else at this moment has happened.
    pub gathering: Vec<u32>,
    /// Stations that may have room for blocked jobs. It is empty between events.
    pub freed: Vec<u32>,
    /// The next change of shift, and its time.
    pub change: usize,
    pub next_change: f64,
    /// The slot that time is in.
    pub slot: u32,
    /// Of the horizon.
    pub passed: f64,
    /// A replication is never saved past its horizon until it has finished.
    #[serde(skip)]
    pub is_past_horizon: bool,
    /// By place, in a network that shares by weight.
    #[serde(default)]
    pub shares: Vec<Share>,
    /// By line, in a network with a discipline that picks.
    #[serde(default)]
    pub rankings: Vec<Ranking>,
    /// By place, for the rules of routing that remember.
    #[serde(default)]
    pub histories: Vec<History>,
    /// By place, for the later copies of a station that routes in turn.
    #[serde(default)]
    pub turns: Vec<usize>,
}

/// The rest of a job's record.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Visit {
    /// The one before it in its line.
    pub previous: u32,
    /// The next in its batch.
    pub follower: u32,
    pub server: u32,
    /// The slots in which it came to this station, and entered the network or began its passage.
    pub slot: u32,
    pub entry_slot: u32,
    /// Whether it has been in any station or line.
    pub has_entered: bool,
    /// False for a job that was at its station from the start.
    pub was_offered: bool,
    pub has_begun: bool,
    pub deadline: f64,
    /// Under processor sharing, its crew's `lost` when it came.
    pub lost_before: f64,
    /// A bit for each region that it is in.
    pub regions: u64,
    /// In a [`Ranking`]: its ticket, or where it stands among the unordered.
    #[serde(default)]
    pub rank: u64,
    /// For a forked job: whether a quorum has let it go on.
    #[serde(default)]
    pub has_gone_on: bool,
    /// The service that it had before it was last interrupted.
    #[serde(default)]
    pub served: f64,
}

/// The servers of one station.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Crew {
    pub on_shift: u32,
    /// Those that hold jobs or are under repair.
    pub occupied: u32,
    pub down: u32,
    /// As last counted: those on shift, and those that stay on after it.
    pub present: u32,
    /// Only where they are told apart, with the free ones, longest free first, and those that are off duty.
    pub servers: Vec<Server>,
    pub free: VecDeque<u32>,
    pub off_duty: Vec<u32>,
    /// The service that a job gets in a unit of time.
    pub rate: f64,
    /// The share of time that a job loses to sharing, and that share's integral since the station was last idle.
    pub losing: f64,
    pub lost: f64,
    /// The inlets whose arrivals wait for room, oldest first.
    #[serde(default)]
    pub paused: VecDeque<u32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Server {
    /// The first job of the service in hand.
    pub job: u32,
    /// Jobs in service and blocked ones.
    pub holds: u32,
    pub is_down: bool,
    /// While it does not age: its time left to failure.
    pub life: f64,
}

/// The jobs of one place that share its servers, and how many of them count as waiting.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Sharing {
    pub jobs: u32,
    pub waiting: f64,
}

/// The jobs of one place that share by weight. Each gets the same, so they have one service clock.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Share {
    pub jobs: InService,
    pub clock: f64,
    /// As in [`Crew`].
    pub rate: f64,
    pub losing: f64,
    pub lost: f64,
}

/// The jobs of one line, as a discipline picks among them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Ranking {
    /// A key that rises with a job's turn, its ticket, and the job.
    pub ordered: BTreeSet<(u64, u64, u32)>,
    pub tickets: u64,
    pub unordered: Vec<u32>,
}

/// Sums over the jobs that have been served at one place since the start.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct History {
    pub jobs: f64,
    pub response: f64,
    pub service: f64,
}

/// Only those that are used. The copies of a station draw from the same ones.
#[derive(Default, Serialize, Deserialize)]
pub struct Feeds {
    /// By cell.
    pub patience: Vec<Option<Box<Feed>>>,
    pub chance: Vec<Option<Box<Feed>>>,
    pub batch_size: Vec<Option<Box<Feed>>>,
    /// By station of the network: for times up, and for repairs.
    pub breakdowns: Vec<Option<Box<[Feed; 2]>>>,
    /// By cell. Its laws take turns, so nothing can be drawn ahead.
    #[serde(default)]
    pub by_load: Vec<Option<State>>,
    /// A map or mmpp among those laws keeps its phase in the position of its stream, so it has one of its own.
    #[serde(default)]
    pub bursts_by_load: Vec<State>,
    /// By station of the network.
    #[serde(default)]
    pub order: Vec<Option<Box<Feed>>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Gate {
    pub inside: u32,
    /// Jobs outside, oldest first, and the places that they are bound for.
    pub line: VecDeque<(u32, u32)>,
    /// By the record of a job that is inside or in line.
    pub entries: Vec<Entry>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Entry {
    pub arrived: f64,
    pub wait: f64,
    pub slot: u32,
    #[serde(default)]
    pub class: u32,
}

/// The counters. A time integral is its sum, plus its level times the time from `since`.
#[derive(Default, Serialize, Deserialize)]
pub struct Ledger {
    pub sums: Vec<f64>,
    pub levels: Vec<f64>,
    pub since: f64,
    /// For each length that is followed, and each copy.
    pub gauges: Vec<Vec<Gauge>>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Gauge {
    pub level: f64,
    pub since: f64,
}

impl Visit {
    pub fn new(entry_slot: u32) -> Visit {
        Visit {
            previous: NONE,
            follower: NONE,
            server: NONE,
            slot: NONE,
            entry_slot,
            has_entered: false,
            was_offered: true,
            has_begun: false,
            deadline: f64::INFINITY,
            lost_before: 0.0,
            regions: 0,
            rank: 0,
            has_gone_on: false,
            served: 0.0,
        }
    }
}

impl Server {
    pub const NEW: Server = Server {
        job: NONE,
        holds: 0,
        is_down: false,
        life: 0.0,
    };
}

impl Draw {
    /// Substreams go by station and class, so that similar networks share their random numbers.
    fn substream(self, stream: &Stream, station: usize, class: usize) -> State {
        stream.substream((self as u64) << KIND_SHIFT | (class as u64) << 16 | (station as u64) << 2)
    }

    pub fn feed(self, stream: &Stream, station: usize, class: usize) -> Feed {
        Feed::new(self.substream(stream, station, class))
    }
}

impl Feeds {
    pub fn new(plan: &Plan, stream: &Stream) -> Feeds {
        let network = &plan.network;
        let by_cell = |draw: Draw, is_used: fn(&Cell) -> bool| {
            let cells = network.cells.iter();
            cells
                .map(|cell| {
                    is_used(cell).then(|| Box::new(draw.feed(stream, cell.station, cell.class)))
                })
                .collect()
        };
        let of_station = |index: usize| {
            let feeds =
                || Box::new([Draw::Up, Draw::Repair].map(|draw| draw.feed(stream, index, 0)));
            network.stations[index].breakdown.is_some().then(feeds)
        };
        let by_load = |cell: &Cell| {
            (!cell.service_by_load.is_empty())
                .then(|| Draw::ByLoad.substream(stream, cell.station, cell.class))
        };
        let order = |index: usize| {
            (network.stations[index].discipline == Discipline::Random)
                .then(|| Box::new(Draw::Order.feed(stream, index, 0)))
        };
        let bursts = plan
            .details
            .cells
            .iter()
            .flat_map(|own| &own.bursts_by_load)
            .flatten();
        let bursts = 0..bursts.max().map_or(0, |last| last + 1);
        Feeds {
            bursts_by_load: bursts
                .map(|index| Draw::BurstsByLoad.substream(stream, index, 0))
                .collect(),
            by_load: network.cells.iter().map(by_load).collect(),
            order: (0..network.stations.len()).map(order).collect(),
            patience: by_cell(Draw::Patience, |cell| cell.patience.is_some()),
            chance: by_cell(Draw::Chance, |cell| {
                !cell.balking.is_empty() || cell.diverted_to().next().is_some()
            }),
            batch_size: by_cell(Draw::BatchSize, |cell| cell.arrival_batch.is_some()),
            breakdowns: (0..network.stations.len()).map(of_station).collect(),
        }
    }
}

fn blanks<T: Default>(count: usize, are_needed: bool) -> Vec<T> {
    std::iter::repeat_with(T::default)
        .take(if are_needed { count } else { 0 })
        .collect()
}

impl StateDetails {
    pub fn new(plan: &Plan, stream: &Stream) -> StateDetails {
        if !plan.is_detailed {
            return StateDetails::default();
        }
        let details = &plan.details;
        let crew = |index: usize| {
            let station = &plan.network.stations[index];
            let on_shift = station.shifts.first().copied().unwrap_or(station.servers);
            Crew {
                on_shift,
                rate: 1.0,
                ..Crew::default()
            }
        };
        let shuffled = plan.network.cells.iter().zip(&details.cells);
        let gauges = plan.projection.lengths.iter();
        StateDetails {
            crews: details
                .stations
                .iter()
                .map(|station| crew(station.index))
                .collect(),
            sharing: vec![Sharing::default(); plan.places.len()],
            feeds: Feeds::new(plan, stream),
            shuffled: shuffled
                .map(|(cell, own)| cell.choices.map_or(Vec::new(), |_| own.candidates.clone()))
                .collect(),
            gates: vec![Gate::default(); plan.network.regions.len()],
            ledger: Ledger {
                sums: vec![0.0; details.counters.count],
                levels: vec![0.0; details.counters.count],
                since: 0.0,
                gauges: gauges
                    .map(|(length, _)| vec![Gauge::default(); length.copies as usize])
                    .collect(),
            },
            shares: blanks(
                plan.places.len(),
                details.stations.iter().any(|own| own.is_weighted),
            ),
            rankings: blanks(plan.lines, details.stations.iter().any(|own| own.picks)),
            histories: blanks(plan.places.len(), details.keeps_histories),
            next_change: f64::INFINITY,
            slot: NONE,
            ..StateDetails::default()
        }
    }

    /// Moves every time back by `now`. The calendar keeps its own.
    pub fn shift_back(&mut self, now: f64) {
        self.visits
            .iter_mut()
            .for_each(|visit| visit.deadline = (visit.deadline - now).max(0.0));
        let earlier =
            |Reverse((bits, job))| Reverse(((f64::from_bits(bits) - now).max(0.0).to_bits(), job));
        self.deadlines = std::mem::take(&mut self.deadlines)
            .into_iter()
            .map(earlier)
            .collect();
        for entry in self.gates.iter_mut().flat_map(|gate| &mut gate.entries) {
            entry.arrived -= now;
        }
        for share in &mut self.shares {
            share.jobs.shift_back(std::mem::take(&mut share.clock));
        }
        self.ledger.since -= now;
        self.ledger
            .gauges
            .iter_mut()
            .flatten()
            .for_each(|gauge| gauge.since -= now);
    }
}
