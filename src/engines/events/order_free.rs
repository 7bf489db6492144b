//! The networks in which the order of the events of an instant changes no mean, so that the loop need not see to it.

use crate::models::network::{Feature, Features};

/// Like jobs, served in order of arrival at stations without a limit. No route looks at the state.
pub const ACCEPTS: Features = Features::of(&[
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::Routers,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::CorrelatedArrivals,
    Feature::CorrelatedTimes,
    Feature::HeavyTails,
    Feature::Ties,
]);
