//! Works out the capacity of a station's servers under shifts, breakdowns, batches and speeds, and checks those
//! settings. A cell is one class of jobs at one station.
//!
//! Shifts divide the network's period, the length of its repeating timetable, into equal parts. A station's copies are
//! the identical stations that it stands for. `speed[n - 1]` is the factor on each server's rate with n jobs present,
//! and the last entry holds beyond.

use super::parts::{Breakdown, Cell, Discipline, Network, Station, UNLIMITED};
use crate::error::{Result, require};
use crate::random::Law;

/// The most servers that can break down. Each has a timer in every replication.
const MOST_SERVERS_THAT_FAIL: u64 = 100_000;

impl Breakdown {
    /// The mean time from one failure to the next, on a server that never rests.
    pub fn cycle(&self) -> f64 {
        self.up.mean() + self.repair.mean()
    }
}

impl Station {
    /// The mean number of servers over the period.
    pub fn mean_servers(&self) -> f64 {
        match self.shifts.len() {
            0 => self.servers.into(),
            parts => {
                self.shifts
                    .iter()
                    .map(|&count| f64::from(count))
                    .sum::<f64>()
                    / parts as f64
            }
        }
    }

    /// The station's speed when work piles up. A limit on the jobs present may keep the queue short of the last entry,
    /// so the best speed is then taken, as an upper bound.
    fn speed_under_load(&self) -> f64 {
        match self.speed.last() {
            None => 1.0,
            Some(&last) if self.capacity == UNLIMITED && self.regions == 0 => last,
            Some(_) => self.best_speed(),
        }
    }

    pub fn best_speed(&self) -> f64 {
        self.speed.iter().copied().reduce(f64::max).unwrap_or(1.0)
    }

    /// The work that one server can do in a unit of time.
    pub fn work_rate_of_one(&self) -> f64 {
        let available = self
            .breakdown
            .as_ref()
            .map_or(1.0, |breakdown| breakdown.up.mean() / breakdown.cycle());
        let at_once = self.batch.map_or(1.0, |batch| f64::from(batch.max));
        available * at_once * self.speed_under_load()
    }

    /// The work that all the station's copies can do in a unit of time.
    pub fn work_rate(&self) -> f64 {
        self.mean_servers() * self.work_rate_of_one() * f64::from(self.copies)
    }
}

impl Network {
    /// [`Station::work_rate`], with what servers do after their shifts to finish the jobs in hand.
    pub(super) fn work_rate_with_overtime(&self, station: &Station) -> f64 {
        let has_overtime =
            station.discipline != Discipline::ProcessorSharing && station.servers != UNLIMITED;
        let Some(period) = self.period.filter(|_| has_overtime) else {
            return station.work_rate();
        };
        let residual = |law: &Law| law.mean() * ((1.0 + law.scv()) / 2.0).max(1.0);
        let services = self
            .cells_at(station)
            .iter()
            .map(|cell| residual(&cell.service));
        let longest = services.fold(0.0, f64::max) / station.speed_under_load();
        // A shift falls from `before` servers to `after`. With `busy` still at work, the next one finishes in 1/busy of
        // a service, and for that long `busy - after` servers work overtime.
        let overtime = |(&before, &after): (&u32, &u32)| -> f64 {
            (after + 1..=before)
                .map(|busy| f64::from(busy - after) / f64::from(busy))
                .sum()
        };
        let changes = station
            .shifts
            .iter()
            .zip(station.shifts.iter().cycle().skip(1));
        let extra = longest * changes.map(overtime).sum::<f64>() / period;
        let servers = (station.mean_servers() + extra).min(station.servers.into());
        servers * station.work_rate_of_one() * f64::from(station.copies)
    }

    /// The closed jobs that can be at `station` at once, or `None` if there is no such bound.
    pub(super) fn most_visitors(&self, station: &Station) -> Option<u64> {
        self.population_of(station.cells.clone())
    }
}

pub fn check(network: &Network) -> Result<()> {
    let mut that_fail = 0;
    for station in &network.stations {
        let located =
            |error: crate::error::Error| error.at(format_args!("station {:?}", station.name));
        check_batch(network, station).map_err(located)?;
        check_order(network, station).map_err(located)?;
        if station.breakdown.is_some() {
            require!(
                station.servers != UNLIMITED,
                "station {:?}: breakdown needs a finite number of servers",
                station.name
            );
            that_fail += u64::from(station.servers) * u64::from(station.copies);
        }
    }
    require!(
        that_fail <= MOST_SERVERS_THAT_FAIL,
        "{that_fail} servers can break down, and the limit is {MOST_SERVERS_THAT_FAIL}"
    );
    Ok(())
}

fn check_order(network: &Network, station: &Station) -> Result<()> {
    use Discipline::*;
    let cells = network.cells_at(station);
    require!(
        !station.by_priority || !matches!(station.discipline, PreemptiveLcfs | ProcessorSharing),
        "by_priority does not go with preemptive_lcfs or ps"
    );
    require!(
        !station.discipline.looks_at_services()
            || cells.iter().all(|cell| cell.service_by_load.is_empty()),
        "service_by_load is drawn when a service begins, so the discipline cannot go by it"
    );
    let is_per_copy = |cell: &Cell| {
        let is_bursty = cell
            .arrival
            .iter()
            .chain([&cell.service])
            .any(Law::is_correlated);
        is_bursty || cell.routes_by_own_load
    };
    require!(
        station.copies == 1 || !cells.iter().any(is_per_copy),
        "copies go neither with map or mmpp times, nor with routing_load = \"class\". Give bursty arrivals to a router"
    );
    Ok(())
}

fn check_batch(network: &Network, station: &Station) -> Result<()> {
    let Some(batch) = station.batch.filter(|_| !station.cells.is_empty()) else {
        return Ok(());
    };
    require!(
        matches!(
            station.discipline,
            Discipline::Fcfs | Discipline::Lcfs | Discipline::Priority
        ),
        "service_batch does not go with a discipline that shares or preempts, or that picks its job; use fcfs, lcfs or priority"
    );
    let min = batch.min;
    require!(
        min <= station.capacity,
        "service_batch.min is {min}, but the capacity is {}, so no batch would ever start",
        station.capacity
    );
    // Between a fork and its join one job is several tasks, so a limit on jobs does not limit a batch.
    let whole_jobs = network
        .cells_at(station)
        .iter()
        .all(|cell| cell.tasks == 1.0);
    for region in network.regions_of(station).filter(|_| whole_jobs) {
        require!(
            min <= region.capacity,
            "service_batch.min is {min}, but region {:?} holds only {}, so no batch would ever start",
            region.name,
            region.capacity
        );
    }
    let visitors = network
        .most_visitors(station)
        .filter(|_| whole_jobs)
        .unwrap_or(u64::MAX);
    require!(
        u64::from(min) <= visitors,
        "service_batch.min is {min}, but only {visitors} jobs circulate, so no batch would ever start"
    );
    Ok(())
}
