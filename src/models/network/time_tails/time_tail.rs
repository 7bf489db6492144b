//! Reads a measure such as `cpu.wait.gt10` as the tail of a time, and says whether splitting can estimate it.
//!
//! A cell is one class of jobs at one station.

use crate::models::graph::reachable;
use crate::models::measure_name::{MeasureKind, MeasureName, Statistic};
use crate::models::network::counters::Owner;
use crate::models::network::feature_set::{Feature, Features};
use crate::models::network::parts::{Network, Station, UNLIMITED};
use crate::models::network::scope::NetworkMeasure;
use crate::random::Law;

/// The features for which the importance function knows what work is ahead of a job.
const ACCEPTS: Features = Features::of(&[
    Feature::Classes,
    Feature::ClassSwitching,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::Routers,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::Dropping,
    Feature::Priority,
    Feature::PreemptivePriority,
    Feature::ArrivalBatches,
    Feature::GeneralArrivals,
    Feature::CorrelatedArrivals,
    Feature::GeneralServices,
    Feature::Ties,
]);
/// The cost of the importance function grows with the square of the cells.
const MOST_CELLS: usize = 64;
/// The cost of tabulating a service grows with the cube of its phases.
const MOST_PHASES: usize = 32;
/// With a longer tail than these give, one service makes so many jobs late that the estimate is too skewed.
const MOST_LOGNORMAL_SIGMA: f64 = 1.01;
const LEAST_WEIBULL_SHAPE: f64 = 0.5;
/// Services that vary less than this (as a squared coefficient of variation) keep the spacing of their jobs. A burst
/// at the next station is then settled before the importance function sees it, which matters where a station has more
/// than so many servers, of which more than so many are busy.
const LEAST_VARIATION: f64 = 0.8;
const MOST_REGULAR_SERVERS: u32 = 8;
const MOST_REGULAR_WORK: f64 = 2.0;

/// The fraction of some jobs whose wait or response exceeds a limit.
pub struct TimeTail {
    pub limit: f64,
    /// Whether the time is a response, and not a wait.
    pub counts_service: bool,
    /// For a time in the whole network: by the class in which jobs enter, whether they are measured. It is `None` for
    /// one visit to a station.
    pub origins: Option<Vec<bool>>,
    /// By cell: whether a job there can be one that is measured.
    pub cells: Vec<bool>,
}

impl Network {
    /// `None` unless `name` is the tail of the wait or response of a station or of the system.
    pub fn time_tail(&self, measure: &NetworkMeasure, name: &MeasureName) -> Option<TimeTail> {
        let (Statistic::Tail(limit), MeasureKind::Wait | MeasureKind::Response) =
            (name.statistic(), name.kind())
        else {
            return None;
        };
        let mut cells = vec![false; self.cells.len()];
        let mut origins = None;
        for &(counter, _) in &measure.sum {
            match self.counters().owner(counter) {
                Owner::Cell(cell) => cells[cell] = true,
                Owner::Class(class) => {
                    origins.get_or_insert_with(|| vec![false; self.classes.len()])[class] = true
                }
                Owner::Region(..) | Owner::Other => return None,
            }
        }
        if let Some(origins) = &origins {
            let starts = (0..cells.len()).filter(|&cell| origins[self.cells[cell].class]);
            let sources = starts.filter(|&cell| self.cells[cell].arrival.is_some());
            cells = reachable(cells.len(), self.edges(), sources);
        }
        Some(TimeTail {
            limit,
            counts_service: name.kind() == MeasureKind::Response,
            origins,
            cells,
        })
    }

    /// What the network has that rules out splitting for the tail of a time, as a noun phrase.
    pub fn obstacle_to_time_tails(&self) -> Option<String> {
        if let Some(feature) = self.features().without(ACCEPTS).iter().next() {
            return Some(feature.name().into());
        }
        if self.cells.len() > MOST_CELLS {
            return Some(format!(
                "more than {MOST_CELLS} pairs of a class and a station"
            ));
        }
        let flows = self.flows();
        let mut stations = self.stations.iter();
        stations.find_map(|station| self.obstacle_at(station, &flows).map(String::from))
    }

    fn obstacle_at(&self, station: &Station, flows: &[f64]) -> Option<&'static str> {
        let cells = self.cells_at(station);
        let has_priorities = cells
            .windows(2)
            .any(|pair| self.priority_of(&pair[0]) != self.priority_of(&pair[1]));
        let leads_on = cells.iter().any(|cell| !cell.routes.is_empty());
        let has_several = station.servers > 1 && station.servers != UNLIMITED;
        if station.capacity != UNLIMITED && (has_priorities || leads_on) {
            return Some("a capacity at a station with priorities or with routes to others");
        }
        if has_priorities && station.discipline.preempts() && has_several {
            return Some("preemption at a station with several servers");
        }
        let regular_work: f64 = (cells.iter().zip(&flows[station.cells.clone()]))
            .filter(|(cell, _)| !cell.routes.is_empty() && cell.service.scv() < LEAST_VARIATION)
            .map(|(cell, flow)| flow * cell.service.mean())
            .sum();
        if station.servers > MOST_REGULAR_SERVERS && regular_work > MOST_REGULAR_WORK {
            return Some("many servers with regular services before another station");
        }
        cells.iter().find_map(|cell| obstacle_in(&cell.service))
    }
}

fn obstacle_in(service: &Law) -> Option<&'static str> {
    const LONG_TAIL: &str = "a service with a very long tail";
    const MANY_PHASES: &str = "a service with very many phases";
    match service {
        Law::Pareto { .. } => Some(LONG_TAIL),
        Law::Lognormal { sigma, .. } if *sigma > MOST_LOGNORMAL_SIGMA => Some(LONG_TAIL),
        Law::Weibull { shape, .. } if *shape < LEAST_WEIBULL_SHAPE => Some(LONG_TAIL),
        Law::Coxian { rates, .. } if rates.len() > MOST_PHASES => Some(MANY_PHASES),
        Law::Phases(phases) if phases.initial().len() > MOST_PHASES => Some(MANY_PHASES),
        _ => None,
    }
}
