//! Prepares a Markovian network of one class for the vectorised loop, and holds the state of one replication.
//! With one class, a cell is a station.

use serde::{Deserialize, Serialize};

use super::controls;
use super::origin::Origin;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::network::{Feature, Features, UNLIMITED};
use crate::models::{FarStarts, Network, Unit};
use crate::random::{Law, Sampler, SimdLevel, State};

/// A step costs time for every route, so beyond this many the event engine is faster.
const MOST_ROUTES: usize = 128;

/// The features under which the numbers of jobs at the stations form a Markov chain by themselves.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES.and(&[
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::Dropping,
]);

/// Where the control variates are in a row of totals.
pub struct ControlColumns {
    pub first: usize,
    /// The pairs of stations whose product of queue lengths gives a control, as indices into the origins.
    pub pairs: Vec<(usize, usize)>,
}

/// The engine for a Markovian network of one class.
pub struct Markov {
    pub network: Network,
    /// Where jobs can move from: the outside world first, and then each station.
    pub origins: Vec<Origin>,
    /// Whether any station has a finite capacity.
    pub has_limits: bool,
    pub controls: Option<ControlColumns>,
    /// The jobs at each station at the start of a regeneration cycle.
    pub regeneration: Vec<u32>,
    pub exponential: Sampler,
    pub uniform: Sampler,
    /// Turns the network's running sums into the columns of the measures.
    pub projection: Projection,
    pub events_per: Box<dyn Fn(Unit) -> f64 + Sync>,
    pub most_jobs: u64,
    /// Other initial states for every second replication, in the runs that test the warm-up.
    pub far_starts: FarStarts,
    pub simd: SimdLevel,
}

/// The saved state of one replication.
#[derive(Clone, Serialize, Deserialize)]
pub struct Replication {
    /// The random streams for the holding times, and for the choice of event.
    pub streams: [State; 2],
    /// The jobs at each station, after an entry of 1 for the outside world.
    pub jobs: Vec<f64>,
    /// How much of the next holding time has already been counted.
    pub spent: f64,
}

impl Markov {
    pub fn accepts(network: &Network) -> bool {
        network.features().are_within(ACCEPTS) && Markov::routes(network) <= MOST_ROUTES
    }

    fn routes(network: &Network) -> usize {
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
        let cells = network.cells.len();
        let mut projection = Projection::new(network, request.measures);
        let used = projection.used(network);
        let mut origins = vec![Origin::outside(network)];
        origins.extend((0..cells).map(|cell| Origin::of_cell(network, cell, &used)));
        let controls = request.controls.map(|_| {
            let pairs = controls::pairs(cells);
            let columns = projection.layout.add_controls(cells + pairs.len());
            ControlColumns {
                first: columns.start,
                pairs,
            }
        });
        let regeneration = match request.regeneration {
            Some(given) => given.to_vec(),
            None if request.cycles => network.likeliest_state(),
            None => Vec::new(),
        };
        Markov {
            network: network.clone(),
            origins,
            has_limits: network
                .stations
                .iter()
                .any(|station| station.capacity != UNLIMITED),
            controls,
            regeneration,
            exponential: Sampler::new(&Law::Exponential { mean: 1.0 }, request.simd),
            uniform: Sampler::uniform(request.simd),
            projection,
            events_per: Box::new(network.events_per()),
            most_jobs: request.most_jobs,
            far_starts: request.far_starts.clone(),
            simd: request.simd,
        }
    }
}
