//! The networks whose ordinary events the fast loop takes.
//!
//! The projection turns counters into the output columns of the measures. The event loop has a plain form for simple
//! networks, and a detailed form for any.

use crate::engines::projection::Projection;
use crate::models::Network;
use crate::models::network::{Feature, Features};

const IN_BOTH_FORMS: Features = Features::of(&[
    Feature::Classes,
    Feature::ClassSwitching,
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::RoundRobin,
    Feature::ShortestQueue,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::Dropping,
    Feature::Blocking,
    Feature::Priority,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::CorrelatedArrivals,
    Feature::CorrelatedTimes,
    Feature::HeavyTails,
]);

const PLAIN: Features = IN_BOTH_FORMS.and(&[Feature::ProcessorSharing]);

const DETAILED: Features = IN_BOTH_FORMS.and(&[
    Feature::Patience,
    Feature::Balking,
    Feature::Overflow,
    Feature::Period,
    Feature::VaryingRates,
]);

/// Servers that both work in shifts and fail are rotated after every event, so only one of the two is accepted.
const WITH_SHIFTS: Features = DETAILED.and(&[Feature::Shifts]);
const WITH_BREAKDOWNS: Features = DETAILED.and(&[Feature::Breakdowns, Feature::BusyBreakdowns]);

/// Whether the fast loop can simulate `network` and record all that `projection` needs.
pub fn serves(network: &Network, projection: &Projection, is_detailed: bool) -> bool {
    let accepted: &[Features] = match is_detailed {
        true => &[WITH_SHIFTS, WITH_BREAKDOWNS],
        false => &[PLAIN],
    };
    let features = network.features();
    accepted.iter().any(|&set| features.are_within(set)) && projection.lengths.is_empty()
}
