//! The random numbers that only the detailed form of the event loop draws.
//!
//! A cell is one class at one station. A feed is a buffered stream of random variates.

use serde::{Deserialize, Serialize};

use crate::engines::events::breakdowns::state::BreakdownFeeds;
use crate::engines::events::patience::state::PatienceFeeds;
use crate::engines::events::plan::Plan;
use crate::engines::events::substreams::Draw;
use crate::models::network::{Cell, Discipline};
use crate::random::{Feed, State, Stream};

/// A feed exists only where it is used. All the identical copies of a station draw from the same feeds.
#[derive(Default, Serialize, Deserialize)]
pub struct Feeds {
    pub patience: PatienceFeeds,
    /// By cell: uniforms for balking, and for the route of a job that leaves unserved.
    pub chance: Vec<Option<Box<Feed>>>,
    pub batch_size: Vec<Option<Box<Feed>>>,
    pub breakdowns: BreakdownFeeds,
    /// By cell: for services that depend on the load. Several distributions share the stream, so nothing can be drawn
    /// ahead.
    #[serde(default)]
    pub by_load: Vec<Option<State>>,
    /// One stream for each service by load that is a Markovian arrival process, since the stream's position holds the
    /// phase.
    #[serde(default)]
    pub bursts_by_load: Vec<State>,
    /// By station of the network: for service in random order.
    #[serde(default)]
    pub order: Vec<Option<Box<Feed>>>,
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
        let by_load = |cell: &Cell| {
            (!cell.service_by_load.is_empty())
                .then(|| Draw::ByLoad.substream(stream, cell.station, cell.class))
        };
        let order = |index: usize| {
            (network.stations[index].discipline == Discipline::Random)
                .then(|| Box::new(Draw::Order.feed(stream, index, 0)))
        };
        let bursts = plan
            .cells
            .iter()
            .flat_map(|cell| &cell.bursts_by_load)
            .flatten();
        let bursts = 0..bursts.max().map_or(0, |last| last + 1);
        Feeds {
            bursts_by_load: bursts
                .map(|index| Draw::BurstsByLoad.substream(stream, index, 0))
                .collect(),
            by_load: network.cells.iter().map(by_load).collect(),
            order: (0..network.stations.len()).map(order).collect(),
            patience: PatienceFeeds::new(network, stream),
            chance: by_cell(Draw::Chance, |cell| {
                !cell.balking.is_empty() || cell.diverted_to().next().is_some()
            }),
            batch_size: by_cell(Draw::BatchSize, |cell| cell.arrival_batch.is_some()),
            breakdowns: BreakdownFeeds::new(network, stream),
        }
    }
}
