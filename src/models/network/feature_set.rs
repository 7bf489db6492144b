//! The features that a queueing network can have, and sets of them. A faster engine or an exact solver declares
//! the set that it accepts.

use std::fmt;
use std::ops::BitOr;

macro_rules! features {
    ($($(#[$doc:meta])* $feature:ident = $name:literal,)*) => {
        /// A way in which a network differs from one M/M/1 queue.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Feature {
            $($(#[$doc])* $feature,)*
        }

        impl Feature {
            pub const ALL: &[Feature] = &[$(Feature::$feature,)*];

            /// The feature's name, as `check --json` lists it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Feature::$feature => $name,)*
                }
            }
        }
    };
}

features! {
    Classes = "classes",
    ClassSwitching = "class_switching",
    ClosedChain = "closed_chain",
    InitialJobs = "initial_jobs",
    /// Served jobs go on to a station.
    Routing = "routing",
    /// Served jobs have several ways on, of which leaving may be one.
    Branching = "branching",
    RoundRobin = "round_robin",
    ShortestQueue = "shortest_queue",
    /// The shortest queue is sought among a few that are picked at random.
    Choices = "choices",
    /// A routing rule goes by what the stations have done so far.
    RoutingByHistory = "routing_by_history",
    RoutingByLoad = "routing_by_load",
    Routers = "routers",
    /// Forks, with their joins.
    Forks = "forks",
    RandomForks = "random_forks",
    /// A join waits for only some of a job's tasks.
    Quorums = "quorums",
    /// A station stands for several identical ones.
    Copies = "copies",
    SeveralServers = "several_servers",
    InfiniteServers = "infinite_servers",
    Dropping = "dropping",
    Blocking = "blocking",
    /// A blocked job takes room at the station that it waits for.
    BlockingAtDestination = "blocking_at_destination",
    /// A full station holds up its arrivals from outside.
    Pausing = "pausing",
    /// An arrival at a full station displaces a job of lower priority.
    PushOut = "push_out",
    Lcfs = "lcfs",
    PreemptiveLcfs = "preemptive_lcfs",
    Priority = "priority",
    PreemptivePriority = "preemptive_priority",
    /// Priorities that go before another discipline.
    ByPriority = "by_priority",
    RandomOrder = "random_order",
    /// Shortest or longest first.
    OrderByService = "order_by_service",
    ProcessorSharing = "processor_sharing",
    /// Processor sharing in unequal parts.
    Weights = "weights",
    Patience = "patience",
    Balking = "balking",
    /// Jobs that leave a station unserved go on to another.
    Overflow = "overflow",
    ArrivalBatches = "arrival_batches",
    ServiceBatches = "service_batches",
    /// The servers' speed depends on the number of jobs present.
    Speed = "speed",
    ServiceByLoad = "service_by_load",
    /// Servers that age whenever they are on duty.
    Breakdowns = "breakdowns",
    /// Servers that age only while they work.
    BusyBreakdowns = "busy_breakdowns",
    /// A timetable that repeats, for `Shifts` of servers or `VaryingRates` of arrivals.
    Period = "period",
    Shifts = "shifts",
    VaryingRates = "varying_rates",
    /// Sets of stations with a joint capacity.
    Regions = "regions",
    /// Jobs wait outside a full region.
    RegionLines = "region_lines",
    /// A region has sizes, capacities or priorities by class.
    RegionClasses = "region_classes",
    /// Interarrival times that are not exponential.
    GeneralArrivals = "general_arrivals",
    /// Services at a queue that are not exponential.
    GeneralServices = "general_services",
    /// Interarrival times from a Markovian arrival process (`map` or `mmpp`).
    CorrelatedArrivals = "correlated_arrivals",
    /// Any other times from a Markovian arrival process.
    CorrelatedTimes = "correlated_times",
    HeavyTails = "heavy_tails",
    /// Fixed or listed times can make separate events fall in one instant.
    Ties = "ties",
}

/// A set of features. Each specialised engine or solver has a constant one, `ACCEPTS`, and serves only a network
/// whose features lie within it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Features(u64);

impl Features {
    pub const NONE: Features = Features(0);

    /// The features that only say where a job goes once it has left a station.
    pub const WAYS_ON: Features = Features::of(&[
        Feature::ClassSwitching,
        Feature::Routing,
        Feature::Branching,
        Feature::RoundRobin,
        Feature::ShortestQueue,
        Feature::Choices,
        Feature::RoutingByHistory,
        Feature::RoutingByLoad,
        Feature::Overflow,
    ]);

    /// The disciplines that take jobs from an end of the line, or give all the same share.
    pub const CLASSIC_DISCIPLINES: Features = Features::of(&[
        Feature::Lcfs,
        Feature::PreemptiveLcfs,
        Feature::Priority,
        Feature::PreemptivePriority,
        Feature::ProcessorSharing,
    ]);

    pub const fn of(features: &[Feature]) -> Features {
        Features::NONE.and(features)
    }

    pub const fn and(self, features: &[Feature]) -> Features {
        match features {
            [] => self,
            [first, rest @ ..] => Features(self.0 | 1 << *first as u32).and(rest),
        }
    }

    pub const fn union(self, other: Features) -> Features {
        Features(self.0 | other.0)
    }

    pub fn without(self, other: Features) -> Features {
        Features(self.0 & !other.0)
    }

    /// The features whose flags are true.
    pub fn flagged<const N: usize>(flags: [(Feature, bool); N]) -> Features {
        let bit =
            |(feature, is_set): (Feature, bool)| Features(u64::from(is_set) << feature as u32);
        flags.into_iter().map(bit).collect()
    }

    pub fn has(self, feature: Feature) -> bool {
        self.0 >> feature as u32 & 1 == 1
    }

    pub fn are_within(self, accepted: Features) -> bool {
        self.without(accepted) == Features::NONE
    }

    pub fn iter(self) -> impl Iterator<Item = Feature> {
        let all = Feature::ALL.iter().copied();
        all.filter(move |&feature| self.has(feature))
    }
}

const _: () = assert!(Feature::ALL.len() <= u64::BITS as usize);

impl BitOr for Features {
    type Output = Features;

    fn bitor(self, other: Features) -> Features {
        self.union(other)
    }
}

impl FromIterator<Features> for Features {
    fn from_iter<I: IntoIterator<Item = Features>>(sets: I) -> Features {
        sets.into_iter().fold(Features::NONE, Features::union)
    }
}

impl fmt::Debug for Features {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_set().entries(self.iter()).finish()
    }
}
