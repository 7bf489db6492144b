//! What the detailed loop needs of each cell: its samplers, its ways on and its copies.

use super::places::{NONE, Places};
use crate::models::Network;
use crate::models::network::{Cell, Rule, Split};
use crate::random::{Law, Sampler, SimdLevel, thresholds};

/// A random choice among cells, with [`NONE`] for the way out.
pub struct Branches {
    pub targets: Vec<u32>,
    pub thresholds: Vec<f64>,
}

/// A random whole number.
pub struct Count {
    pub values: Vec<f64>,
    pub thresholds: Vec<f64>,
}

pub struct RandomSplit {
    pub tasks: Vec<Count>,
    pub choose: Option<Count>,
}

pub struct CellDetails {
    pub copies: u32,
    second_copy: u32,
    /// From one copy's place to the next one's.
    stride: u32,
    /// Under a rule of routing, or at a fork that chooses copies: every place that a job can be sent to.
    pub candidates: Vec<u32>,
    pub patience: Option<Sampler>,
    pub arrival_batch: Option<Sampler>,
    pub diversions: [Branches; 3],
    pub routing_by_load: Vec<Branches>,
    pub service_by_load: Vec<Sampler>,
    /// For each of those laws that is a map or mmpp, the number of its stream.
    pub bursts_by_load: Vec<Option<usize>>,
    /// At a fork whose tasks are left to chance.
    pub split: Option<RandomSplit>,
    /// With varying rates: how much of a steady stream's time has passed at the start of each part, and at the end.
    pub operational_times: Vec<f64>,
}

impl Branches {
    pub fn new(routes: &[(usize, f64)], exit: f64) -> Branches {
        let mut routes: Vec<(u32, f64)> = routes.iter().map(|&(to, p)| (to as u32, p)).collect();
        if exit > 0.0 {
            routes.push((NONE, exit));
        }
        Branches {
            targets: routes.iter().map(|route| route.0).collect(),
            thresholds: thresholds(routes.iter().map(|route| route.1)),
        }
    }
}

impl Count {
    fn new(law: &Law) -> Count {
        match law {
            Law::Empirical {
                values,
                probabilities,
            } => Count {
                values: values.clone(),
                thresholds: thresholds(probabilities.iter().copied()),
            },
            fixed => Count {
                values: vec![fixed.mean()],
                thresholds: Vec::new(),
            },
        }
    }
}

impl RandomSplit {
    fn new(split: &Split) -> Option<RandomSplit> {
        split.fixed_tasks().is_none().then(|| RandomSplit {
            tasks: split.tasks.iter().map(Count::new).collect(),
            choose: split.choose.as_ref().map(Count::new),
        })
    }
}

impl CellDetails {
    fn new(
        network: &Network,
        (index, cell): (usize, &Cell),
        places: &Places,
        simd: SimdLevel,
    ) -> CellDetails {
        let part = network.period.unwrap_or(0.0) / cell.rates.len() as f64;
        let mean_gap = cell.arrival.as_ref().map_or(0.0, |law| law.mean());
        let mut passed = 0.0;
        let ends = cell.rates.iter().map(|rate| {
            passed += part * rate * mean_gap;
            passed
        });
        CellDetails {
            copies: cell.copies,
            second_copy: places.second_copies[index],
            stride: network.station_of(index).cells.len() as u32,
            candidates: Vec::new(),
            patience: cell.patience.as_ref().map(|law| Sampler::new(law, simd)),
            arrival_batch: cell
                .arrival_batch
                .as_ref()
                .map(|law| Sampler::new(law, simd)),
            diversions: cell
                .diversions
                .each_ref()
                .map(|own| Branches::new(&own.routes, own.exit)),
            routing_by_load: cell
                .routing_by_load
                .iter()
                .map(|own| Branches::new(&own.routes, own.exit))
                .collect(),
            service_by_load: cell
                .service_by_load
                .iter()
                .map(|law| Sampler::new(law, simd))
                .collect(),
            bursts_by_load: Vec::new(),
            split: cell.split.as_ref().and_then(RandomSplit::new),
            operational_times: [0.0].into_iter().chain(ends).collect(),
        }
    }

    /// The place of `cell`, which these are the details of, at one copy.
    #[inline(always)]
    pub fn place(&self, cell: u32, copy: u32) -> u32 {
        if copy == 0 {
            cell
        } else {
            self.second_copy + (copy - 1) * self.stride
        }
    }
}

pub fn cells(network: &Network, places: &Places, simd: SimdLevel) -> Vec<CellDetails> {
    let details = |own| CellDetails::new(network, own, places, simd);
    let mut cells: Vec<CellDetails> = network.cells.iter().enumerate().map(details).collect();
    for (index, cell) in network.cells.iter().enumerate().filter(|own| {
        own.1.rule != Rule::Probabilistic || own.1.split.as_ref().is_some_and(Split::chooses_copies)
    }) {
        let all_copies = |&(to, _): &(usize, f64)| {
            let target = &cells[to];
            (0..target.copies).map(move |copy| target.place(to as u32, copy))
        };
        cells[index].candidates = cell.routes.iter().flat_map(all_copies).collect();
    }
    let mut numbers = 0..;
    for (details, cell) in cells.iter_mut().zip(&network.cells) {
        let laws = cell.service_by_load.iter();
        details.bursts_by_load = laws
            .map(|law| law.is_correlated().then(|| numbers.next()).flatten())
            .collect();
    }
    cells
}
