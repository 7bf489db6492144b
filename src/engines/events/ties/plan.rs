//! Whether a network's events can fall in one instant, and whether their order then matters.

use crate::engines::projection::Projection;
use crate::engines::rounding;
use crate::models::Network;
use crate::models::network::{Feature, Features};

/// The features with which the order of simultaneous events changes no mean: one class, served in order of arrival at
/// stations without a limit, on routes that do not look at the state.
const ORDER_FREE: Features = Features::of(&[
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

pub struct TiePlan {
    /// Whether separate events can fall in one instant.
    pub can_occur: bool,
    /// Whether the events of an instant are put in order, because their order can change an answer.
    pub are_ordered: bool,
    /// Times that differ by this share of the clock are one instant.
    pub rounding: f64,
    /// The step of which all the fixed times are multiples, if there is one.
    pub time_step: Option<f64>,
}

impl TiePlan {
    pub fn new(network: &Network, projection: &Projection) -> TiePlan {
        let features = network.features();
        // The order can still change the quantiles and tails, which probes record.
        let is_order_free = features.are_within(ORDER_FREE) && !projection.has_probes();
        TiePlan {
            can_occur: features.has(Feature::Ties),
            are_ordered: features.has(Feature::Ties) && !is_order_free,
            rounding: rounding::share_of_clock(network),
            time_step: network.time_step(),
        }
    }
}
