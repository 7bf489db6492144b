//! The two layouts of a network whose slow inputs, such as a rare long job or a failure, are made to happen.
//!
//! The main path runs without those inputs. An excursion is a copy of it in which one is forced.
//!
//! A cell is one class at one station. The projection turns counters into the output columns of the measures.

use super::expected::Expected;
use crate::engines::events::plan::Plan;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::Network;
use crate::models::network::{Drawn, Feature, Features, SlowInput, Timing, Trigger};
use crate::random::{Law, SimdLevel};

/// The features with which inputs can be forced. A repeating timetable ties an input to the time of day. Arrivals that
/// wait outside a full station, routing by history and correlated services each have a memory that an excursion would
/// not carry on.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES.and(&[
    Feature::Classes,
    Feature::ClassSwitching,
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::RoundRobin,
    Feature::ShortestQueue,
    Feature::Choices,
    Feature::RoutingByLoad,
    Feature::Routers,
    Feature::Forks,
    Feature::RandomForks,
    Feature::Quorums,
    Feature::Copies,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::Dropping,
    Feature::Blocking,
    Feature::BlockingAtDestination,
    Feature::PushOut,
    Feature::ByPriority,
    Feature::RandomOrder,
    Feature::OrderByService,
    Feature::Weights,
    Feature::Patience,
    Feature::Balking,
    Feature::Overflow,
    Feature::ArrivalBatches,
    Feature::ServiceBatches,
    Feature::Speed,
    Feature::ServiceByLoad,
    Feature::Breakdowns,
    Feature::BusyBreakdowns,
    Feature::Regions,
    Feature::RegionLines,
    Feature::RegionClasses,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::CorrelatedArrivals,
    Feature::HeavyTails,
    Feature::Ties,
]);

pub fn can_force(network: &Network) -> bool {
    network.features().are_within(ACCEPTS)
}

/// Whether `input` comes at times of its own, so that it does not happen again by chance within an excursion.
pub fn is_regular(input: &SlowInput) -> bool {
    input.timing != Timing::Memoryless
}

/// A histogram of times reaches from 2⁻⁸ to 2¹⁶ times the longest mean service. A rare job's service is shortened by
/// this factor for that purpose, so that the ordinary times still fall into it.
const RARE_SERVICE_IN_HISTOGRAMS: f64 = 1.0 / 256.0;

/// `network`, with the services shortened that the `main` path never sees.
fn for_histograms(network: &Network, main: &Network) -> Network {
    let mut shortened = network.clone();
    for (cell, is_visited) in shortened.cells.iter_mut().zip(main.visited_cells()) {
        if !is_visited {
            let value = cell.service.mean() * RARE_SERVICE_IN_HISTOGRAMS;
            cell.service = Law::Deterministic { value };
        }
    }
    shortened
}

pub struct Input {
    pub trigger: Trigger,
    pub is_regular: bool,
    /// How often it should have happened in a run with given totals.
    pub expected: Expected,
}

pub struct Plans {
    /// The network as the config gives it.
    pub network: Network,
    /// The network without any of the slow inputs.
    pub main: Plan,
    /// The network with the slow inputs that can happen again by chance. Bursts, the rare phases of a Markovian arrival
    /// process, are left out: their times between arrivals are always forced.
    pub excursion: Plan,
    pub inputs: Vec<Input>,
    pub simd: SimdLevel,
}

impl Plans {
    /// Lays out both networks. An input with no trigger, which is the way to force it, is left in both.
    pub fn new(network: &Network, inputs: &[SlowInput], request: &Request) -> Plans {
        let triggered = || {
            inputs
                .iter()
                .filter_map(|input| Some((input.trigger.as_ref()?, is_regular(input))))
        };
        let main = network.without(triggered().map(|(trigger, _)| trigger));
        let is_forced = |&(trigger, is_regular): &(&Trigger, bool)| {
            is_regular || matches!(trigger, Trigger::Burst { .. })
        };
        let in_excursions =
            network.without(triggered().filter(is_forced).map(|(trigger, _)| trigger));

        // Both plans fill the columns of the whole network's measures.
        let mut projection = Projection::new(&for_histograms(network, &main), request.measures);
        let input = |(trigger, is_regular): (&Trigger, bool)| Input {
            trigger: trigger.clone(),
            is_regular,
            expected: Expected::new(trigger, network, &main, &mut projection),
        };
        let inputs = triggered().map(input).collect();
        // A control variate would take an input that never happens for a stroke of luck.
        let request = Request {
            controls: None,
            ..request.clone()
        };
        Plans {
            network: network.clone(),
            main: Plan::with_projection(&main, &request, projection.clone(), true),
            excursion: Plan::with_projection(&in_excursions, &request, projection, true),
            inputs,
            simd: request.simd,
        }
    }

    /// Whether an input can lengthen the gap between two arrivals at `cell`.
    pub fn forces_a_gap(&self, cell: usize) -> bool {
        self.inputs.iter().any(|input| match input.trigger {
            Trigger::Draw { of, .. } => of == Drawn::Gap(cell),
            Trigger::Burst { cell: source, .. } => source == cell,
            _ => false,
        })
    }

    pub fn empty_totals(&self) -> Vec<f64> {
        vec![0.0; self.main.projection.layout.columns]
    }
}
