//! What the plain form of the event loop can simulate.

use crate::config::AtHorizon;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::Network;
use crate::models::network::{CellCounter, Feature, Features};

/// Steady servers, and jobs that come one by one at a steady rate and stay until they are served.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES.and(&[
    Feature::Classes,
    Feature::ClassSwitching,
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::RoundRobin,
    Feature::ShortestQueue,
    Feature::Routers,
    Feature::Forks,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::Dropping,
    Feature::Blocking,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::CorrelatedArrivals,
    Feature::CorrelatedTimes,
    Feature::HeavyTails,
    Feature::Ties,
]);

/// Whether the plain loop can simulate `network` and make all the measures of `request`.
pub fn serves(network: &Network, request: &Request, projection: &Projection) -> bool {
    let has_service_level =
        |cell| projection.follows_jobs_of(network.cell_counter(cell, CellCounter::FirstWait));
    network.features().are_within(ACCEPTS)
        && request.slots == 0
        && (request.at_horizon == AtHorizon::Cut || !projection.has_means_over_jobs)
        && !network.follows_whole_jobs(request.measures)
        && projection.lengths.is_empty()
        && !(0..network.cells.len()).any(has_service_level)
}
