//! The networks that get controls.

use crate::models::network::{Feature, Features};

/// Each innovation must be independent of all that the controls know when they note it, and Poisson arrivals must never rest.
pub const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES
    .union(Features::WAYS_ON)
    .and(&[
        Feature::Classes,
        Feature::ClosedChain,
        Feature::InitialJobs,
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
        Feature::Patience,
        Feature::Balking,
        Feature::ArrivalBatches,
        Feature::ServiceBatches,
        Feature::Speed,
        Feature::Breakdowns,
        Feature::BusyBreakdowns,
        Feature::Regions,
        Feature::RegionLines,
        Feature::RegionClasses,
        Feature::GeneralArrivals,
        Feature::GeneralServices,
        Feature::Ties,
        Feature::Period,
        Feature::Shifts,
        Feature::VaryingRates,
    ]);
