//! The networks that get control variates.

use crate::config::ControlsVersion;
use crate::models::network::{Feature, Features};

/// A feature belongs here if each of its random inputs, less its mean, is independent of the state that the control
/// variates multiply it by. It must also never interrupt a Poisson stream of arrivals.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES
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

pub fn accepted_by(version: ControlsVersion) -> Features {
    match version {
        ControlsVersion::First | ControlsVersion::Second => ACCEPTS,
        ControlsVersion::Third => ACCEPTS.and(&[Feature::CorrelatedArrivals]),
    }
}
