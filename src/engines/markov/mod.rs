//! Exponential single-class networks as a Markov chain on the queue lengths, one replication to a lane.
//!
//! No job is followed, so times per job come from Little's law: area over departures.

mod column;
mod controls;
mod event;
mod kernel;
mod moves;

use serde::{Deserialize, Serialize};

use super::projection::{Projection, overflow};
use crate::engines::engine::{Engine, Ensemble};
use crate::engines::engine::{restore_states, save_states};
use crate::engines::layout::{CUSTOMERS, EVENTS, Layout, TIME, Totals};
use crate::engines::request::Request;
use crate::error::Result;
use crate::models::network::{CellCounter, ClassCounter, UNLIMITED};
use crate::models::{Network, Span, Unit};
use crate::random::{Law, Sampler, SimdLevel, State, Stream};
use kernel::{Advance, Pack};
use moves::{Move, Place};

/// A step costs time for every route, so beyond this many the event engine is faster.
pub const MOST_ROUTES: usize = 128;

pub struct Markov {
    network: Network,
    /// The outside world first, as a station that is always busy; then each cell.
    origins: Vec<Origin>,
    has_limits: bool,
    /// Their first column, and the pairs of origins among them.
    controls: Option<(usize, Vec<(usize, usize)>)>,
    /// The jobs in each cell at the start of a cycle.
    regeneration: Vec<u32>,
    exponential: Sampler,
    uniform: Sampler,
    projection: Projection,
    events_per: Box<dyn Fn(Unit) -> f64 + Sync>,
    most_jobs: u64,
    simd: SimdLevel,
}

#[repr(align(64))]
struct Origin {
    place: Place,
    servers: f64,
    /// Of one server.
    rate: f64,
    routes: Vec<Route>,
    counts_number: bool,
    counts_busy: bool,
    counts_departures: bool,
}

#[repr(align(64))]
struct Route {
    /// The rate of one server along the routes before this one.
    offset: f64,
    rate: f64,
    /// An index into the origins, or one past them for the way out.
    target: usize,
    capacity: f64,
    admitted: Move,
    refused: Move,
}

#[derive(Clone, Serialize, Deserialize)]
struct Replication {
    /// For holding times, and for the choice of event.
    streams: [State; 2],
    /// By origin.
    jobs: Vec<f64>,
    /// How much of the next holding time an earlier span has counted.
    spent: f64,
}

struct Replications<'a> {
    engine: &'a Markov,
    replications: Vec<Replication>,
}

impl Origin {
    /// With one server's rate to each cell, and no counters. `None` is the outside world.
    fn new(
        network: &Network,
        cell: Option<usize>,
        rates: impl Iterator<Item = (Option<usize>, f64)>,
    ) -> Origin {
        let index = cell.map_or(0, |cell| cell + 1);
        let mut total = 0.0;
        let passages = u8::from(cell.is_some_and(|cell| network.cells[cell].ends_passage));
        let route = |(to, rate): (Option<usize>, f64)| {
            let offset = total;
            let target = 1 + to.unwrap_or(network.cells.len());
            total += rate;
            let capacity = to
                .map(|to| network.station_of(to).capacity)
                .filter(|&capacity| capacity != UNLIMITED);
            Route {
                offset,
                rate,
                target,
                capacity: capacity.map_or(f64::INFINITY, f64::from),
                admitted: Move::admitted(index, target, passages + u8::from(to.is_none())),
                refused: Move::refused(index, target, passages + 1),
            }
        };
        let routes = rates.filter(|(_, rate)| *rate > 0.0).map(route).collect();
        let servers = cell.map_or(1.0, |cell| network.station_of(cell).servers.into());
        Origin {
            place: Place::new(index),
            servers,
            rate: total,
            routes,
            counts_number: false,
            counts_busy: false,
            counts_departures: false,
        }
    }
}

impl Markov {
    pub fn routes(network: &Network) -> usize {
        network
            .cells
            .iter()
            .map(|cell| {
                cell.routes.len()
                    + usize::from(cell.exit > 0.0)
                    + usize::from(cell.arrival.is_some())
            })
            .sum()
    }

    pub fn new(network: &Network, request: &Request) -> Markov {
        let mut projection = Projection::new(network, request.measures);
        let used = projection.used(network);
        let arrivals = network
            .cells
            .iter()
            .enumerate()
            .map(|(index, cell)| (Some(index), cell.arrival_rate()));
        let mut origins = vec![Origin::new(network, None, arrivals)];
        for (index, cell) in network.cells.iter().enumerate() {
            let onward = cell
                .routes
                .iter()
                .map(|&(to, p)| (Some(to), p))
                .chain([(None, cell.exit)]);
            let uses = |counter| used[network.cell_counter(index, counter)];
            let system_uses = |counter| used[network.class_counter(0, counter)];
            let waits = uses(CellCounter::Wait) || system_uses(ClassCounter::Wait);
            origins.push(Origin {
                counts_number: waits
                    || uses(CellCounter::Number)
                    || uses(CellCounter::Response)
                    || system_uses(ClassCounter::Response),
                counts_busy: waits || uses(CellCounter::Busy),
                counts_departures: uses(CellCounter::Departures) || uses(CellCounter::Offered),
                ..Origin::new(
                    network,
                    Some(index),
                    onward.map(|(to, p)| (to, p / cell.service.mean())),
                )
            });
        }
        let pairs = controls::pairs(network.cells.len());
        let likeliest = || {
            if request.cycles {
                network.likeliest_state()
            } else {
                Vec::new()
            }
        };
        Markov {
            controls: request.controls.then(|| {
                (
                    projection
                        .layout
                        .add_controls(network.cells.len() + pairs.len())
                        .start,
                    pairs,
                )
            }),
            regeneration: request.regeneration.map_or_else(likeliest, Vec::from),
            network: network.clone(),
            origins,
            has_limits: network
                .stations
                .iter()
                .any(|station| station.capacity != UNLIMITED),
            exponential: Sampler::new(&Law::Exponential { mean: 1.0 }, request.simd),
            uniform: Sampler::uniform(request.simd),
            projection,
            events_per: Box::new(network.events_per()),
            most_jobs: request.most_jobs,
            simd: request.simd,
        }
    }

    /// The network's counters for one lane, which held `before` at the start of the span.
    fn counters(&self, pack: &Pack, lane: usize, before: &[f64], counters: &mut [f64]) {
        let mut number = 0.0;
        let mut waiting = 0.0;
        let mut lost = 0.0;
        for (cell, (slot, before)) in pack.slots.iter().zip(before).skip(1).enumerate() {
            let area = slot.area.get(lane);
            let busy = slot.busy_area.get(lane);
            let departures = slot.departures.get(lane);
            let dropped = slot.dropped.get(lane);
            let mut set =
                |counter, value| counters[self.network.cell_counter(cell, counter)] = value;
            set(CellCounter::Number, area);
            set(CellCounter::Busy, busy);
            set(CellCounter::Departures, departures);
            set(
                CellCounter::Offered,
                departures + dropped + slot.jobs.get(lane) - before,
            );
            set(CellCounter::Dropped, dropped);
            set(CellCounter::Response, area);
            set(CellCounter::Wait, area - busy);
            number += area;
            waiting += area - busy;
            lost += dropped;
        }
        let outside = &pack.slots[0];
        let customers = pack.customers().get(lane);
        let mut set = |counter, value| counters[self.network.class_counter(0, counter)] = value;
        set(ClassCounter::Completed, customers - lost);
        set(ClassCounter::Ended, customers - outside.dropped.get(lane));
        set(ClassCounter::Response, number);
        set(ClassCounter::Wait, waiting);
        set(ClassCounter::Offered, outside.departures.get(lane));
        set(ClassCounter::Lost, lost);
    }

    fn check_growth(&self, replication: &Replication) -> Result<()> {
        let growth = || {
            self.network
                .cells
                .iter()
                .zip(&replication.jobs[1..])
                .map(|(cell, jobs)| jobs - f64::from(cell.initial))
        };
        if growth().sum::<f64>() <= self.most_jobs as f64 {
            return Ok(());
        }
        let longest = growth()
            .enumerate()
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map_or(0, |(cell, _)| cell);
        Err(overflow(
            &self.network.station_of(longest).name,
            self.most_jobs,
        ))
    }
}

impl Engine for Markov {
    fn name(&self) -> &'static str {
        "markov"
    }

    fn layout(&self) -> &Layout {
        &self.projection.layout
    }

    fn lanes(&self) -> usize {
        column::WIDTH
    }

    fn events_per(&self, unit: Unit) -> f64 {
        (self.events_per)(unit)
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let jobs: Vec<f64> = [1.0]
            .into_iter()
            .chain(self.network.cells.iter().map(|cell| cell.initial.into()))
            .collect();
        let start = |stream: &Stream| Replication {
            streams: [stream.substream(0), stream.substream(1)],
            jobs: jobs.clone(),
            spent: 0.0,
        };
        Ok(Box::new(Replications {
            engine: self,
            replications: streams.iter().map(start).collect(),
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Replications {
            engine: self,
            replications: restore_states(self.name(), saved)?,
        }))
    }
}

impl Ensemble for Replications<'_> {
    fn save(&self, out: &mut Vec<u8>) {
        save_states(self.engine.name(), &self.replications, out);
    }

    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        let engine = self.engine;
        let mut rows = totals.rows_mut();
        let mut counters = vec![0.0; engine.network.counters()];
        for group in self.replications.chunks_mut(engine.lanes()) {
            let mut pack = Pack::load(engine, group);
            engine.simd.run(Advance {
                engine,
                pack: &mut pack,
                span,
            })?;
            for (lane, (replication, row)) in group.iter_mut().zip(&mut rows).enumerate() {
                engine.counters(&pack, lane, &replication.jobs, &mut counters);
                engine.projection.add(&counters, row);
                if let (Some(integrals), Some((first, pairs))) = (&pack.integrals, &engine.controls)
                {
                    integrals.report(&engine.origins, pairs, lane, &mut row[*first..]);
                }
                row[EVENTS] += pack.events.get(lane);
                row[CUSTOMERS] += pack.customers().get(lane);
                row[TIME] += if span.unit == Unit::Time {
                    span.amount
                } else {
                    pack.time.get(lane)
                };
                pack.store(lane, replication);
                engine.check_growth(replication)?;
            }
        }
        Ok(())
    }
}
