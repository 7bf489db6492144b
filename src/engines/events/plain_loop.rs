//! What the plain form of the event loop can simulate.

use crate::models::network::{Feature, Features};

/// Steady servers, and jobs that come one by one at a steady rate and stay until they are served.
pub const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES.and(&[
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
