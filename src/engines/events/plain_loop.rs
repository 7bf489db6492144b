//! The event loop has a fast, plain form and a general, detailed one. This file says what the plain form can simulate.
//!
//! A cell is one class at one station. The projection turns counters into the output columns of the measures.

use crate::config::AtHorizon;
use crate::engines::projection::Projection;
use crate::engines::request::Request;
use crate::models::Network;
use crate::models::network::{CellCounter, Feature};

/// Whether the plain loop simulates `feature`. Every feature is named, so a new one does not compile until the
/// engine has a home for it.
fn accepts(feature: Feature) -> bool {
    use Feature::*;
    match feature {
        // Servers that are always there, and jobs that come one by one at a steady rate and stay until they are served.
        Classes | ClassSwitching | ClosedChain | InitialJobs | Routing | Branching | RoundRobin
        | ShortestQueue | Routers | Forks | SeveralServers | InfiniteServers | Dropping
        | Blocking | Lcfs | PreemptiveLcfs | Priority | PreemptivePriority | ProcessorSharing
        | GeneralArrivals | GeneralServices | CorrelatedArrivals | CorrelatedTimes | HeavyTails
        | Ties => true,
        // The files in detailed/ simulate these.
        Choices
        | RoutingByHistory
        | RoutingByLoad
        | RandomForks
        | Quorums
        | Copies
        | BlockingAtDestination
        | Pausing
        | PushOut
        | ByPriority
        | RandomOrder
        | OrderByService
        | Weights
        | Balking
        | Overflow
        | ArrivalBatches
        | ServiceBatches
        | Speed
        | ServiceByLoad
        | Period
        | Shifts
        | VaryingRates => false,
        // The modules that hooks/ calls simulate these.
        Patience | Breakdowns | BusyBreakdowns | Regions | RegionLines | RegionClasses => false,
    }
}

/// Whether the plain loop can simulate `network` and make all the measures of `request`.
pub fn serves(network: &Network, request: &Request, projection: &Projection) -> bool {
    // A service level needs each job's wait until its service first begins.
    let has_service_level =
        |cell| projection.follows_jobs_of(network.cell_counter(cell, CellCounter::FirstWait));
    // The plain loop gives no estimates by time slot, follows no job past a horizon, has no measures of a job as a
    // whole (such as its time from fork to join), and records no distribution of a queue length.
    network.features().iter().all(accepts)
        && request.slots == 0
        && (request.at_horizon == AtHorizon::Cut || !projection.has_means_over_jobs)
        && !network.follows_whole_jobs(request.measures)
        && projection.lengths.is_empty()
        && !(0..network.cells.len()).any(has_service_level)
}
