//! The random inputs of a network, and how the control variates measure the innovation in each: its value less its
//! mean. An `Amount` is a drawn time or size, and a `Hazard` counts events that come at a constant rate. `Products`
//! lists the functions of the state that an innovation is multiplied by, as the `Scheme` chooses them.
//!
//! A station may have several identical copies. A cell is one class of jobs at one station, and a place is a cell at
//! one copy.

use super::bursts::Bursts;
use super::innovations::{Amount, Hazard};
use super::scheme::{Perturbation, Products, RouteOutcome, Scheme, Stations};
use super::sums::Sums;
use crate::engines::events::breakdowns::controls::BreakdownInputs;
use crate::engines::events::patience::controls::PatienceInputs;
use crate::engines::events::state::records::StationState;
use crate::models::network::{Cell, Kind, Rule};
use crate::random::{Feed, Law, Sampler};

/// A routing choice with more outcomes than this moves any one station too little to be worth a control.
const MOST_OUTCOMES: usize = 64;

#[derive(Default)]
pub struct PlaceInputs {
    pub service: Amount,
    /// The count of arrivals, where they are Poisson at a constant rate.
    pub arrival: Hazard,
    /// The times between arrivals of any other kind, where they are independent.
    gap: Amount,
    bursts: Option<Bursts>,
    pub batch: Amount,
    pub patience: PatienceInputs,
    pub balking: Products,
}

#[derive(Default)]
pub struct Inputs {
    pub places: Vec<PlaceInputs>,
    /// By copy of a station.
    pub breakdowns: Vec<BreakdownInputs>,
    /// By cell, and by the branch that is drawn there.
    pub routes: Vec<Vec<Products>>,
}

impl PlaceInputs {
    fn new(stations: &Stations, place: usize, scheme: &mut dyn Scheme) -> PlaceInputs {
        let cell = &stations.network.cells[stations.places.all[place].cell as usize];
        let brings = |jobs: f64| Perturbation::Jobs { place, jobs };
        let batch = cell.arrival_batch.as_ref().map_or(1.0, Law::mean);
        let steady = cell.arrival.as_ref().filter(|_| cell.rates.is_empty());
        let gaps = cell
            .arrival
            .as_ref()
            .filter(|_| !steady.is_some_and(Law::is_exponential));
        let may_balk = cell
            .balking
            .iter()
            .any(|&chance| 0.0 < chance && chance < 1.0);
        // Each further unit of time between arrivals keeps this many jobs away.
        let longer_gap = brings(-batch / gaps.map_or(1.0, Law::mean));
        PlaceInputs {
            service: Amount::new(Some(&cell.service), Perturbation::Service { place }, scheme),
            arrival: Hazard::new(steady, brings(batch), scheme),
            gap: Amount::new(gaps.filter(|law| !law.is_correlated()), longer_gap, scheme),
            bursts: Bursts::new(gaps, longer_gap, scheme),
            batch: Amount::new(cell.arrival_batch.as_ref(), brings(1.0), scheme),
            patience: PatienceInputs::new(cell, place, stations.version, scheme),
            balking: if may_balk {
                scheme.products(brings(-1.0))
            } else {
                Products::default()
            },
        }
    }

    /// An arrival has come to `station`. Draws the time until the next.
    #[inline(always)]
    pub fn draw_gap(
        &self,
        (feed, sampler): (&mut Feed, &Sampler),
        station: &mut StationState,
        sums: &mut Sums,
        now: f64,
    ) -> f64 {
        let gap;
        if let Some(bursts) = &self.bursts {
            (gap, station.outlook) = bursts.draw(feed, sampler, sums, now);
        } else {
            gap = feed.draw(sampler);
            sums.add(&self.arrival.products, now, 1.0);
            self.gap.note(sums, now, gap);
        }
        gap
    }
}

impl Inputs {
    /// A job has taken the route `branch` from `cell`.
    #[inline(always)]
    pub fn note_route(&self, sums: &mut Sums, now: f64, cell: usize, branch: usize) {
        if let Some(products) = self.routes.get(cell).and_then(|routes| routes.get(branch)) {
            sums.add(products, now, 1.0);
        }
    }

    pub fn new(stations: &Stations, scheme: &mut dyn Scheme) -> Inputs {
        let places = 0..stations.places.all.len();
        let cells = stations.network.cells.iter().enumerate();
        Inputs {
            places: places
                .map(|place| PlaceInputs::new(stations, place, scheme))
                .collect(),
            breakdowns: (0..stations.observers.len())
                .map(|station| BreakdownInputs::new(stations, station, scheme))
                .collect(),
            routes: cells
                .map(
                    |(index, cell)| match stations.network.station_of(index).kind {
                        Kind::Fork => Vec::new(),
                        _ => routes(index, cell, scheme),
                    },
                )
                .collect(),
        }
    }

    /// Whether any events come at a constant rate.
    pub fn have_hazards(&self) -> bool {
        let of_places = self
            .places
            .iter()
            .flat_map(|place| [&place.arrival, place.patience.hazard()]);
        of_places
            .chain(self.breakdowns.iter().map(BreakdownInputs::hazard))
            .any(|hazard| !hazard.products.is_empty())
    }
}

/// The products to add when a job takes each of the cell's routes, and then the way out. It is empty where nothing is
/// left to chance.
fn routes(index: usize, cell: &Cell, scheme: &mut dyn Scheme) -> Vec<Products> {
    let stays = 1.0 - cell.exit;
    let is_drawn = cell.rule == Rule::Probabilistic;
    let mut outcomes: Vec<RouteOutcome> = match is_drawn {
        true => (cell.routes.iter())
            .map(|&(to, probability)| RouteOutcome {
                probability,
                cells: vec![(to, 1.0)],
            })
            .collect(),
        // A rule picks the route, so chance decides only whether the job leaves.
        false => Vec::from_iter((!cell.routes.is_empty()).then(|| {
            RouteOutcome {
                probability: stays,
                cells: cell
                    .routes
                    .iter()
                    .map(|&(to, probability)| (to, probability / stays))
                    .collect(),
            }
        })),
    };
    outcomes.extend((cell.exit > 0.0).then(|| RouteOutcome {
        probability: cell.exit,
        cells: Vec::new(),
    }));
    if !(2..=MOST_OUTCOMES).contains(&outcomes.len()) || !cell.routing_by_load.is_empty() {
        return Vec::new();
    }
    let mut products = scheme.routes(index, &outcomes);
    if !is_drawn {
        products.splice(..1, vec![products[0].clone(); cell.routes.len()]);
    }
    products
}
