//! Works out which features a queueing network has, so that each specialised engine or solver can tell whether
//! it applies. A cell is one class of jobs at one station.
//!
//! feature_set.rs says what each feature means. Every struct is taken apart with no `..`, so a new field does not
//! compile until it is classified here. A field that is bound to `_` is a name, follows from other fields, or is a
//! number that every engine and solver must read anyway.

use super::feature_set::Feature::*;
use super::feature_set::Features;
use super::parts::{
    Admission, Breakdown, Cell, Class, Discipline, Diversion, Kind, Network, Region, Rule, Split,
    Station, UNLIMITED, WhenFull,
};
use crate::random::Law;

/// The features that a station has only if some job reaches it.
const NEED_VISITS: Features = Features::CLASSIC_DISCIPLINES.and(&[
    Routers,
    Forks,
    SeveralServers,
    InfiniteServers,
    Dropping,
    Blocking,
]);

impl Network {
    pub fn features(&self) -> Features {
        let Network {
            stations,
            classes,
            cells: _,
            chains,
            regions,
            period,
            blocks_at_destination,
        } = self;
        let is_closed = chains.iter().any(|chain| chain.population.is_some());
        let of_stations = stations.iter().map(|station| self.features_at(station));
        let of_regions = regions.iter().map(of_region);
        of_stations.chain(of_regions).collect::<Features>()
            | of_classes(classes)
            | Features::flagged([
                (ClosedChain, is_closed),
                (Period, period.is_some()),
                (BlockingAtDestination, *blocks_at_destination),
                (Ties, self.can_have_ties()),
            ])
    }

    /// The features of one station, of its jobs and of the regions that it lies in.
    pub fn features_at(&self, station: &Station) -> Features {
        let Station {
            name: _,
            kind,
            copies,
            servers,
            shifts,
            capacity,
            when_full,
            discipline,
            by_priority,
            shares_by_class: _,
            breakdown,
            batch,
            speed,
            cells,
            regions: _,
        } = station;
        let of_cells = self.cells_at(station).iter().map(|cell| self.of_cell(cell));
        let features = of_cells
            .chain(self.regions_of(station).map(of_region))
            .chain(breakdown.iter().map(of_breakdown))
            .collect::<Features>()
            | of_kind(*kind, *servers)
            | of_room(*capacity, *when_full)
            | of_discipline(*discipline)
            | Features::flagged([
                (Classes, cells.len() > 1),
                (Copies, *copies > 1),
                (Shifts, !shifts.is_empty()),
                (ByPriority, *by_priority),
                (Weights, self.shares_by_weight(station)),
                (ServiceBatches, batch.is_some()),
                (Speed, !speed.is_empty()),
            ]);
        match cells.is_empty() {
            true => features.without(NEED_VISITS),
            false => features,
        }
    }

    fn of_cell(&self, cell: &Cell) -> Features {
        let Cell {
            station: _,
            class,
            // `of_times` classifies the distributions of these two.
            arrival: _,
            service: _,
            rates,
            arrival_batch,
            service_by_load,
            // The station's discipline says whether these two count.
            priority: _,
            weight: _,
            patience,
            balking,
            diversions,
            routes,
            exit,
            rule,
            choices,
            routing_by_load,
            routes_by_own_load: _,
            split,
            quorum,
            initial,
            copies: _,
            ends_passage: _,
            tasks: _,
            fork: _,
            entered_from_outside: _,
            leads_to_blocking: _,
            entered_from_inside: _,
            follows_a_fork: _,
            chain: _,
        } = cell;
        let switches = |to: usize| self.cells[to].class != *class;
        let flags = Features::flagged([
            (ClassSwitching, cell.onward().any(switches)),
            (InitialJobs, *initial > 0),
            (VaryingRates, !rates.is_empty()),
            (ArrivalBatches, arrival_batch.is_some()),
            (ServiceByLoad, !service_by_load.is_empty()),
            (Patience, patience.is_some()),
            (Balking, !balking.is_empty()),
            (Overflow, diversions.iter().any(leads_on)),
            (Routing, !routes.is_empty()),
            (Branching, routes.len() + usize::from(*exit > 0.0) > 1),
            (Choices, choices.is_some()),
            (RoutingByLoad, !routing_by_load.is_empty()),
            (Quorums, quorum.is_some()),
        ]);
        flags | of_rule(*rule) | self.of_times(cell) | split.iter().map(of_split).collect()
    }

    fn of_times(&self, cell: &Cell) -> Features {
        let is_queue = self.stations[cell.station].kind == Kind::Queue;
        let services = cell.services().filter(|_| is_queue).map(of_service);
        let gaps = cell.arrival.iter().map(of_gap);
        services
            .chain(gaps)
            .chain(cell.patience.iter().map(of_time))
            .collect()
    }
}

fn of_classes(classes: &[Class]) -> Features {
    // A second class is a feature. Its priority and weight count only through the disciplines of the stations.
    let is_second = |class: &Class| {
        let Class {
            name: _,
            priority: _,
            reference: _,
            weight: _,
        } = class;
        Features::of(&[Classes])
    };
    classes.iter().skip(1).map(is_second).collect()
}

fn leads_on(diversion: &Diversion) -> bool {
    !diversion.routes.is_empty()
}

fn of_kind(kind: Kind, servers: u32) -> Features {
    Features::of(match (kind, servers) {
        (Kind::Queue, 1) => &[],
        (Kind::Queue, UNLIMITED) => &[InfiniteServers],
        (Kind::Queue, _) => &[SeveralServers],
        (Kind::Router, _) => &[Routers],
        (Kind::Fork | Kind::Join, _) => &[Forks],
    })
}

fn of_room(capacity: u32, when_full: WhenFull) -> Features {
    Features::of(match (when_full, capacity) {
        (WhenFull::PushOut, _) => &[PushOut],
        (WhenFull::Drop | WhenFull::Block | WhenFull::Pause, UNLIMITED) => &[],
        (WhenFull::Drop, _) => &[Dropping],
        (WhenFull::Block, _) => &[Blocking],
        (WhenFull::Pause, _) => &[Blocking, Pausing],
    })
}

fn of_discipline(discipline: Discipline) -> Features {
    Features::of(match discipline {
        Discipline::Fcfs => &[],
        Discipline::Lcfs => &[Lcfs],
        Discipline::PreemptiveLcfs => &[PreemptiveLcfs],
        Discipline::ProcessorSharing => &[ProcessorSharing],
        Discipline::Priority => &[Priority],
        Discipline::PreemptivePriority => &[PreemptivePriority],
        Discipline::Random => &[RandomOrder],
        Discipline::ShortestFirst | Discipline::LongestFirst => &[OrderByService],
    })
}

fn of_rule(rule: Rule) -> Features {
    Features::of(match rule {
        Rule::Probabilistic => &[],
        Rule::RoundRobin => &[RoundRobin],
        Rule::ShortestQueue => &[ShortestQueue],
        Rule::ShortestResponse | Rule::FastestService | Rule::LeastUtilized => &[RoutingByHistory],
    })
}

fn of_split(split: &Split) -> Features {
    let Split {
        tasks,
        chances,
        choose,
        branches: _,
        join: _,
    } = split;
    let is_random = choose.is_some()
        || chances.iter().any(|&chance| chance != 1.0)
        || tasks.iter().any(Law::is_random);
    Features::flagged([(RandomForks, is_random)])
}

fn of_breakdown(breakdown: &Breakdown) -> Features {
    let Breakdown {
        up,
        repair,
        only_when_busy,
    } = breakdown;
    let clock = [
        (Breakdowns, !only_when_busy),
        (BusyBreakdowns, *only_when_busy),
    ];
    of_time(up) | of_time(repair) | Features::flagged(clock)
}

fn of_region(region: &Region) -> Features {
    let Region {
        name: _,
        stations: _,
        capacity: _,
        admissions,
        by_priority,
    } = region;
    let of_admission = |admission: &Admission| {
        let Admission {
            capacity,
            size,
            waits,
        } = *admission;
        let is_by_class = capacity != UNLIMITED || size != 1 || waits != admissions[0].waits;
        Features::flagged([(RegionLines, waits), (RegionClasses, is_by_class)])
    };
    admissions.iter().map(of_admission).collect::<Features>()
        | Features::flagged([(Regions, true), (RegionClasses, *by_priority)])
}

/// The features of a distribution of the times between arrivals.
fn of_gap(law: &Law) -> Features {
    Features::flagged([
        (GeneralArrivals, !law.is_exponential()),
        (CorrelatedArrivals, law.is_correlated()),
        (HeavyTails, law.has_heavy_tail()),
    ])
}

fn of_service(law: &Law) -> Features {
    of_time(law) | Features::flagged([(GeneralServices, !law.is_exponential())])
}

fn of_time(law: &Law) -> Features {
    Features::flagged([
        (CorrelatedTimes, law.is_correlated()),
        (HeavyTails, law.has_heavy_tail()),
    ])
}
