//! The random inputs of a network, and how the surprise in each is measured.

use super::scheme::{Links, Scheme, Shock, Stations, Way};
use super::tracker::Sums;
use crate::models::network::{Cell, Kind, Rule};
use crate::random::Law;

/// A choice among more ways moves any one station too little to be worth its links.
const MOST_WAYS: usize = 64;

/// A drawn amount. It has two surprises: its distance from the mean, and that of its square from the variance.
#[derive(Default)]
pub struct Amount {
    mean: f64,
    variance: f64,
    links: Links,
    /// `None` for a fixed amount.
    square: Option<(u32, Links)>,
}

/// Events that come at a constant rate to each that is exposed. The surprise is their count less its expectation.
///
/// That is better than the drawn times, since each event meets the state as it is when the event comes.
#[derive(Default)]
pub struct Hazard {
    pub rate: f64,
    pub links: Links,
}

#[derive(Default)]
pub struct PlaceInputs {
    pub service: Amount,
    /// Of Poisson arrivals at a steady rate, and of any others.
    pub arrival: Hazard,
    pub gap: Amount,
    pub batch: Amount,
    /// Only for an exponential patience.
    pub abandonment: Hazard,
    pub balking: Links,
}

#[derive(Default)]
pub struct StationInputs {
    /// For exponential times up, and for any others.
    pub failure: Hazard,
    pub up: Amount,
    pub repair: Amount,
}

#[derive(Default)]
pub struct Inputs {
    pub places: Vec<PlaceInputs>,
    pub stations: Vec<StationInputs>,
    /// By cell, and by the branch that is drawn there.
    pub routes: Vec<Vec<Links>>,
}

impl Amount {
    fn new(law: Option<&Law>, shock: Shock, scheme: &mut dyn Scheme) -> Amount {
        law.filter(|law| law.is_random())
            .map_or_else(Amount::default, |law| Amount {
                mean: law.mean(),
                variance: law.variance(),
                links: scheme.links(shock),
                square: Some(scheme.square(shock)),
            })
    }

    #[inline(always)]
    pub fn note(&self, sums: &mut Sums, now: f64, value: f64) {
        if let Some((square_row, square_links)) = &self.square {
            let surprise = value - self.mean;
            sums.add(&self.links, now, surprise);
            let square = surprise * surprise - self.variance;
            sums.add_alone(*square_row, square);
            sums.add(square_links, now, square);
        }
    }
}

impl Hazard {
    fn new(law: Option<&Law>, shock: Shock, scheme: &mut dyn Scheme) -> Hazard {
        law.filter(|law| law.is_exponential())
            .map_or_else(Hazard::default, |law| Hazard {
                rate: 1.0 / law.mean(),
                links: scheme.links(shock),
            })
    }

    /// So many more are exposed from now on.
    #[inline(always)]
    pub fn expose(&self, sums: &mut Sums, now: f64, more: f64) {
        sums.change_rate(&self.links, now, more * self.rate);
    }
}

impl PlaceInputs {
    fn new(stations: &Stations, place: usize, scheme: &mut dyn Scheme) -> PlaceInputs {
        let cell = &stations.network.cells[stations.places.all[place].cell as usize];
        let brings = |jobs: f64| Shock::Jobs { place, jobs };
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
        PlaceInputs {
            service: Amount::new(Some(&cell.service), Shock::Service { place }, scheme),
            arrival: Hazard::new(steady, brings(batch), scheme),
            gap: Amount::new(gaps, brings(-batch / gaps.map_or(1.0, Law::mean)), scheme),
            batch: Amount::new(cell.arrival_batch.as_ref(), brings(1.0), scheme),
            abandonment: Hazard::new(cell.patience.as_ref(), brings(-1.0), scheme),
            balking: if may_balk {
                scheme.links(brings(-1.0))
            } else {
                Links::default()
            },
        }
    }
}

impl StationInputs {
    fn new(stations: &Stations, station: usize, scheme: &mut dyn Scheme) -> StationInputs {
        let own = &stations.network.stations[stations.original(station)];
        let Some(breakdown) = own.breakdown.as_ref().filter(|_| !own.cells.is_empty()) else {
            return StationInputs::default();
        };
        let takes = |time: f64| Shock::Outage { station, time };
        let repair = breakdown.repair.mean();
        let drawn_up = Some(&breakdown.up).filter(|law| !law.is_exponential());
        StationInputs {
            failure: Hazard::new(Some(&breakdown.up), takes(repair), scheme),
            up: Amount::new(drawn_up, takes(-repair / breakdown.cycle()), scheme),
            repair: Amount::new(Some(&breakdown.repair), takes(1.0), scheme),
        }
    }
}

impl Inputs {
    pub fn new(stations: &Stations, scheme: &mut dyn Scheme) -> Inputs {
        let places = 0..stations.places.all.len();
        let cells = stations.network.cells.iter().enumerate();
        Inputs {
            places: places
                .map(|place| PlaceInputs::new(stations, place, scheme))
                .collect(),
            stations: (0..stations.lenses.len())
                .map(|station| StationInputs::new(stations, station, scheme))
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

    /// Whether any events come at a rate.
    pub fn have_hazards(&self) -> bool {
        let of_places = self
            .places
            .iter()
            .flat_map(|own| [&own.arrival, &own.abandonment]);
        of_places
            .chain(self.stations.iter().map(|own| &own.failure))
            .any(|hazard| !hazard.links.is_empty())
    }
}

/// For each of the cell's routes, and then for the way out. It is empty where nothing is left to chance.
fn routes(index: usize, cell: &Cell, scheme: &mut dyn Scheme) -> Vec<Links> {
    let stays = 1.0 - cell.exit;
    let is_drawn = cell.rule == Rule::Probabilistic;
    let mut ways: Vec<Way> = match is_drawn {
        true => (cell.routes.iter())
            .map(|&(to, probability)| Way {
                probability,
                cells: vec![(to, 1.0)],
            })
            .collect(),
        // A rule picks the route, so chance decides only whether the job leaves.
        false => Vec::from_iter((!cell.routes.is_empty()).then(|| {
            Way {
                probability: stays,
                cells: cell
                    .routes
                    .iter()
                    .map(|&(to, probability)| (to, probability / stays))
                    .collect(),
            }
        })),
    };
    ways.extend((cell.exit > 0.0).then(|| Way {
        probability: cell.exit,
        cells: Vec::new(),
    }));
    if !(2..=MOST_WAYS).contains(&ways.len()) || !cell.routing_by_load.is_empty() {
        return Vec::new();
    }
    let mut links = scheme.routes(index, &ways);
    if !is_drawn {
        links.splice(..1, vec![links[0].clone(); cell.routes.len()]);
    }
    links
}
