//! What the jobs of a network add to the time of one job at a bottleneck, as cumulants: ln E[exp(tilt·time)].
//!
//! A bottleneck is one waiting line of one station. The other stations are taken to pass jobs on at once. A round is
//! one of the measured job's visits to the bottleneck. A cell is one class of jobs at one station.

use super::service_tail::{ServiceTail, UNBOUNDED, log_sum};
use super::time_tail::TimeTail;
use crate::models::network::parts::{Cell, Kind, Network, Station, UNLIMITED};

/// A fixed point is sought in at most this many sweeps over the cells, and to this relative change.
const MOST_SWEEPS: usize = 300;
const SETTLED: f64 = 1e-5;
/// A job's cumulant is cut off here before it is exponentiated.
const LARGEST_EXPONENT: f64 = 200.0;
/// A tilt is sought between these multiples of a service rate, by bisection of its logarithm.
const LEAST_TILT: f64 = 1e-7;
const MOST_TILT: f64 = 1e4;
const BISECTIONS: u32 = 14;
/// A service matters up to this multiple of the limit, for each server. It may have begun long before the job came.
const LONGEST_SERVICE: f64 = 2.0;

/// The network and the measure, with the tables that all bottlenecks share.
pub struct Setting<'a> {
    pub network: &'a Network,
    pub tail: &'a TimeTail,
    /// The service and the arrival rate of each cell.
    pub services: Vec<ServiceTail>,
    pub flows: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Bottleneck {
    pub station: usize,
    pub priority: u64,
}

/// How the jobs of a cell stand to those in the bottleneck's line.
#[derive(Clone, Copy, PartialEq)]
pub enum Standing {
    MoreUrgent,
    InLine,
    LessUrgent,
    Elsewhere,
}

/// The cumulants for a measured job that has a certain number of rounds to go. The lists are by cell.
pub struct Round {
    /// The tilt of the bottleneck's work. It allows for the jobs that come meanwhile, and that get ahead.
    pub work_tilt: f64,
    /// What a job adds if it is ahead of the measured job, and if it is behind.
    pub ahead: Vec<f64>,
    pub behind: Vec<f64>,
    /// The tilt of the measured job's own service, and what it adds after that service.
    pub own_tilts: Vec<f64>,
    pub after_own: Vec<f64>,
    /// What the measured job's services add together, with the logarithm of the chance of so many rounds or more.
    pub own: Vec<f64>,
}

/// The greatest tilt that `is_allowed`, for services of about this `mean`.
pub fn greatest_tilt(mean: f64, is_allowed: impl Fn(f64) -> bool) -> f64 {
    let mut below = LEAST_TILT / mean;
    let mut above = MOST_TILT / mean;
    for _ in 0..BISECTIONS {
        let middle = (below * above).sqrt();
        match is_allowed(middle) {
            true => below = middle,
            false => above = middle,
        }
    }
    below
}

impl<'a> Setting<'a> {
    pub fn new(network: &'a Network, tail: &'a TimeTail) -> Setting<'a> {
        let service = |cell: &Cell| {
            let servers = match network.stations[cell.station].servers {
                UNLIMITED => 1.0,
                servers => f64::from(servers),
            };
            ServiceTail::new(&cell.service, LONGEST_SERVICE * servers * tail.limit)
        };
        Setting {
            network,
            tail,
            services: network.cells.iter().map(service).collect(),
            flows: network.flows(),
        }
    }

    pub fn cells(&self) -> std::ops::Range<usize> {
        0..self.flows.len()
    }

    pub fn station(&self, bottleneck: Bottleneck) -> &'a Station {
        &self.network.stations[bottleneck.station]
    }

    /// The mean number of servers that the jobs of `cells` keep busy.
    pub fn work(&self, cells: impl Iterator<Item = usize>) -> f64 {
        cells
            .map(|cell| self.flows[cell] * self.network.cells[cell].service.mean())
            .sum()
    }

    pub fn flow(&self, cells: impl Iterator<Item = usize>) -> f64 {
        cells.map(|cell| self.flows[cell]).sum()
    }

    /// The mean time between departures while all servers are busy.
    pub fn mean_gap(&self, station: &Station) -> f64 {
        let cells = station.cells.clone();
        self.work(cells.clone()) / self.flow(cells) / f64::from(station.servers)
    }

    /// The line of `cell`, if jobs ever wait there.
    pub fn line_of(&self, cell: usize) -> Option<Bottleneck> {
        let station = self.network.station_of(cell);
        let has_line = station.kind == Kind::Queue
            && station.servers < station.capacity
            && self.work(station.cells.clone()) > 0.0;
        has_line.then(|| Bottleneck {
            station: self.network.cells[cell].station,
            priority: self.network.priority_of(&self.network.cells[cell]),
        })
    }

    pub fn standing(&self, bottleneck: Bottleneck, cell: usize) -> Standing {
        let cell = &self.network.cells[cell];
        match self.network.priority_of(cell).cmp(&bottleneck.priority) {
            _ if cell.station != bottleneck.station => Standing::Elsewhere,
            std::cmp::Ordering::Less => Standing::MoreUrgent,
            std::cmp::Ordering::Equal => Standing::InLine,
            std::cmp::Ordering::Greater => Standing::LessUrgent,
        }
    }

    /// The cells whose waiting jobs are served before a newcomer to the bottleneck.
    pub fn served_first(&self, bottleneck: Bottleneck) -> impl Iterator<Item = usize> + Clone {
        let cells = self.station(bottleneck).cells.clone();
        cells.filter(move |&cell| self.standing(bottleneck, cell) != Standing::LessUrgent)
    }

    /// The mean of `values` over the jobs of [`Setting::served_first`].
    pub fn per_job(&self, bottleneck: Bottleneck, values: &[f64]) -> f64 {
        let cells = self.served_first(bottleneck);
        let weighted = cells.clone().map(|cell| self.flows[cell] * values[cell]);
        weighted.sum::<f64>() / self.flow(cells)
    }

    /// Whether a service in the bottleneck's line can be interrupted.
    pub fn is_preempted(&self, bottleneck: Bottleneck) -> bool {
        let is_urgent = |cell| self.standing(bottleneck, cell) == Standing::MoreUrgent;
        self.station(bottleneck).discipline.preempts() && self.cells().any(is_urgent)
    }

    /// The values by cell that `update` leaves as they are, sought from `start`.
    pub fn fixed_point(&self, start: f64, update: impl Fn(usize, &[f64]) -> f64) -> Vec<f64> {
        let mut values = vec![start; self.flows.len()];
        for _ in 0..MOST_SWEEPS {
            let mut is_settled = true;
            for cell in self.cells().rev() {
                let new = update(cell, &values).min(UNBOUNDED);
                let old = std::mem::replace(&mut values[cell], new);
                is_settled &= new == old || (new - old).abs() <= SETTLED * new.abs();
            }
            if is_settled {
                break;
            }
        }
        values
    }

    /// The cumulant of a job that leaves `cell`, from the `values` of the cells and that of leaving the network.
    pub fn onward(&self, cell: usize, values: &[f64], on_exit: f64) -> f64 {
        let Cell { routes, exit, .. } = &self.network.cells[cell];
        let ways = routes
            .iter()
            .map(|&(to, chance)| libm::log(chance) + values[to]);
        ways.fold(libm::log(exit.max(0.0)) + on_exit, log_sum)
    }

    /// The cumulant of the arrivals from outside in a unit of time, if each job adds its cell's value. It is exact for
    /// Poisson and for evenly spaced arrivals, and otherwise has the right mean and variance.
    fn inflow(&self, values: &[f64]) -> f64 {
        let of_source = |(cell, value): (&Cell, &f64)| {
            let gaps = cell.arrival.as_ref()?;
            let value = match &cell.arrival_batch {
                Some(batch) => libm::log1p(-batch.transform_complement(-value)),
                None => *value,
            };
            let value = value.min(LARGEST_EXPONENT);
            Some((value + gaps.variability() * (libm::expm1(value) - value)) / gaps.mean())
        };
        let cells = self.network.cells.iter();
        cells.zip(values).filter_map(of_source).sum()
    }

    /// The logarithm of how much rarer a long queue at the bottleneck is with one more job.
    pub fn decay(&self, bottleneck: Bottleneck) -> f64 {
        let station = self.station(bottleneck);
        let all_work = |tilt: f64| {
            let mut here = vec![0.0; self.flows.len()];
            for cell in self.served_first(bottleneck) {
                here[cell] = self.services[cell].cumulant(tilt);
            }
            self.fixed_point(0.0, |cell, values| {
                here[cell] + self.onward(cell, values, 0.0)
            })
        };
        let servers = f64::from(station.servers);
        let drains = |tilt: f64| self.inflow(&all_work(tilt)) <= servers * tilt;
        let tilt = greatest_tilt(servers * self.mean_gap(station), drains);
        self.per_job(bottleneck, &all_work(tilt))
    }

    /// The cumulants of a job that needs no further round, which are those of its own services alone.
    pub fn without_rounds(&self, tilt: f64) -> Round {
        let own_tilt = tilt * f64::from(self.tail.counts_service);
        let whole = Vec::from_iter(self.services.iter().map(|law| law.cumulant(own_tilt)));
        let after = |cell: usize, values: &[f64]| match self.tail.origins {
            Some(_) => self.onward(cell, values, 0.0),
            None => 0.0,
        };
        let own = self.fixed_point(0.0, |cell, values| whole[cell] + after(cell, values));
        let zeros = vec![0.0; own.len()];
        Round {
            work_tilt: 0.0,
            ahead: zeros.clone(),
            behind: zeros,
            own_tilts: vec![own_tilt; own.len()],
            after_own: self.cells().map(|cell| after(cell, &own)).collect(),
            own,
        }
    }

    /// The cumulants with so many `rounds` to go, which must be at least one.
    pub fn with_rounds(&self, bottleneck: Bottleneck, rounds: u32, tilt: f64) -> Round {
        (1..=rounds).fold(self.without_rounds(tilt), |later, to_go| {
            let mut round = self.other_jobs(bottleneck, tilt, &later);
            self.add_own_services(bottleneck, tilt, to_go, &later, &mut round);
            round
        })
    }

    /// What the other jobs add in the round before `later`. A job that is behind now is ahead in the next round.
    fn other_jobs(&self, bottleneck: Bottleneck, tilt: f64, later: &Round) -> Round {
        let servers = f64::from(self.station(bottleneck).servers);
        let work_tilt = |behind: &[f64]| (tilt + self.inflow(behind)) / servers;
        let served = |cell: usize, behind: &[f64]| {
            self.services[cell].cumulant(work_tilt(behind)) + self.onward(cell, behind, 0.0)
        };
        let behind = self.fixed_point(0.0, |cell, values| match self.standing(bottleneck, cell) {
            Standing::MoreUrgent => served(cell, values),
            Standing::InLine => later.ahead[cell],
            Standing::LessUrgent => 0.0,
            Standing::Elsewhere => self.onward(cell, values, 0.0),
        });
        let mut here = vec![0.0; behind.len()];
        for cell in self.served_first(bottleneck) {
            here[cell] = served(cell, &behind);
        }
        let ahead = self.fixed_point(0.0, |cell, values| match self.standing(bottleneck, cell) {
            Standing::Elsewhere => self.onward(cell, values, 0.0),
            _ => here[cell],
        });
        Round {
            work_tilt: work_tilt(&behind),
            ahead,
            behind,
            own_tilts: Vec::new(),
            after_own: Vec::new(),
            own: Vec::new(),
        }
    }

    /// Completes a `round` with what the measured job's own services add, with so many rounds `to_go`.
    fn add_own_services(
        &self,
        bottleneck: Bottleneck,
        tilt: f64,
        to_go: u32,
        later: &Round,
        round: &mut Round,
    ) {
        let plain_tilt = tilt * f64::from(self.tail.counts_service);
        let is_in_line = |cell: usize| self.standing(bottleneck, cell) == Standing::InLine;
        // Jobs that come during the service matter if they can interrupt it, or are ahead in another round.
        let tilt_in_line = match to_go > 1 || self.is_preempted(bottleneck) {
            true => round.work_tilt - (tilt - plain_tilt),
            false => plain_tilt,
        };
        let own_tilt = |cell: usize| match is_in_line(cell) {
            true => tilt_in_line,
            false => plain_tilt,
        };
        let whole = |cell: usize| self.services[cell].cumulant(own_tilt(cell));
        let whole = Vec::from_iter(self.cells().map(whole));
        let after = |cell: usize, values: &[f64]| match (is_in_line(cell), to_go) {
            (true, 1) => later.after_own[cell],
            _ if self.tail.origins.is_none() => f64::NEG_INFINITY,
            (true, _) => self.onward(cell, &later.own, f64::NEG_INFINITY),
            (false, _) => self.onward(cell, values, f64::NEG_INFINITY),
        };
        round.own = self.fixed_point(f64::NEG_INFINITY, |cell, values| {
            whole[cell] + after(cell, values)
        });
        round.own_tilts = self.cells().map(own_tilt).collect();
        round.after_own = self.cells().map(|cell| after(cell, &round.own)).collect();
    }
}
