//! What a replication must remember for the detailed loop. In a plain one it is all empty.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use serde::{Deserialize, Serialize};

use super::plan::{NONE, Plan};
use crate::models::network::Cell;
use crate::random::{Feed, Stream};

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
}

/// The servers of one station.
#[derive(Default, Serialize, Deserialize)]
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

/// Only those that are used. The copies of a station draw from the same ones.
#[derive(Default, Serialize, Deserialize)]
pub struct Feeds {
    /// By cell.
    pub patience: Vec<Option<Box<Feed>>>,
    pub chance: Vec<Option<Box<Feed>>>,
    pub batch_size: Vec<Option<Box<Feed>>>,
    /// By station of the network: for times up, and for repairs.
    pub breakdowns: Vec<Option<Box<[Feed; 2]>>>,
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
    pub fn feed(self, stream: &Stream, station: usize, class: usize) -> Feed {
        Feed::new(
            stream.substream(
                (self as u64) << KIND_SHIFT | (class as u64) << 16 | (station as u64) << 2,
            ),
        )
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
        Feeds {
            patience: by_cell(Draw::Patience, |cell| cell.patience.is_some()),
            chance: by_cell(Draw::Chance, |cell| {
                !cell.balking.is_empty() || cell.diverted_to().next().is_some()
            }),
            batch_size: by_cell(Draw::BatchSize, |cell| cell.arrival_batch.is_some()),
            breakdowns: (0..network.stations.len()).map(of_station).collect(),
        }
    }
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
            next_change: f64::INFINITY,
            slot: NONE,
            ..StateDetails::default()
        }
    }

    /// Moves every time back by `now`. The calendar keeps its own.
    pub fn shift_back(&mut self, now: f64) {
        self.visits
            .iter_mut()
            .for_each(|visit| visit.deadline -= now);
        let earlier = |Reverse((bits, job))| Reverse(((f64::from_bits(bits) - now).to_bits(), job));
        self.deadlines = std::mem::take(&mut self.deadlines)
            .into_iter()
            .map(earlier)
            .collect();
        for entry in self.gates.iter_mut().flat_map(|gate| &mut gate.entries) {
            entry.arrived -= now;
        }
        self.ledger.since -= now;
        self.ledger
            .gauges
            .iter_mut()
            .flatten()
            .for_each(|gauge| gauge.since -= now);
    }
}
