//! The covariates of a station: the functions of its state by which the control variates multiply the random inputs.
//!
//! No covariate may depend on a time that has been drawn but has not yet had any effect: the service of a job that
//! waits, a patience, or the next event of a Poisson stream. The controls treat those as still unknown.
//!
//! A cell is one class at one station. The identical copies of a station count as separate stations here.

use super::snapshot::{Covariate, Snapshot};
use super::sums::Sums;
use crate::engines::events::breakdowns::plan::BreakdownPlan;
use crate::engines::events::event_list::EventList;
use crate::engines::events::plan::stations::StationPlan;
use crate::engines::events::state::records::StationState;
use crate::models::Network;
use crate::models::network::{Cell, Discipline, Kind, Station, UNLIMITED};

/// What a station's [`Covariate::Timer`] shows: the first of these that applies.
#[derive(Clone, Copy, PartialEq)]
enum Timer {
    /// The time that its repairs still take.
    Repairs,
    /// The time until the next arrival of a stream that is not Poisson, with that stream's entry in the future event
    /// list.
    Arrival(usize),
    /// The time until the next of several services ends.
    NextEnd,
    Nothing,
}

/// How one station's covariates are found.
pub struct Observer {
    /// Its number among the stations that hold jobs. `None` where jobs take no time, so that there is nothing to see.
    pub simd_lane: Option<usize>,
    /// The covariates that mean anything at this station.
    pub covariates: Vec<Covariate>,

    /// A rough share of the time for which its servers are busy, below 1.
    pub load: f64,
    /// The number of servers, or zero where there is no limit, so that all jobs count as the queue.
    servers: u32,
    /// The number of the station, counting all copies.
    index: usize,
    timer: Timer,
}

/// The rank of a class at a station: what one job adds to [`Covariate::RankSum`] while it is there, and while it waits.
/// Whole numbers leave no rounding behind.
#[derive(Clone, Copy, Default)]
pub struct ClassRank {
    pub present: f64,
    pub waiting: f64,
}

impl ClassRank {
    /// Under priorities the waiting jobs rank by urgency. Otherwise all jobs rank by their mean service.
    pub fn of(network: &Network, index: usize) -> ClassRank {
        let cell = &network.cells[index];
        let station = network.station_of(index);
        let others = network.cells_at(station);
        let priority = |cell: &Cell| network.priority_of(cell);
        if others.iter().any(|other| priority(other) != priority(cell)) {
            return ClassRank {
                present: 0.0,
                waiting: others
                    .iter()
                    .filter(|other| priority(other) > priority(cell))
                    .count() as f64,
            };
        }
        let rank = |cell: &Cell| (cell.service.mean(), cell.class);
        ClassRank {
            present: others
                .iter()
                .filter(|other| rank(other) < rank(cell))
                .count() as f64,
            waiting: 0.0,
        }
    }
}

pub fn holds_jobs(station: &Station) -> bool {
    station.kind == Kind::Queue && !station.cells.is_empty()
}

impl Observer {
    /// The observer of the copy `index` of `station`. `arrivals` is the event list's entry for a stream that is not
    /// Poisson.
    pub fn new(
        network: &Network,
        (index, station): (usize, &Station),
        (simd_lane, load): (Option<usize>, f64),
        arrivals: Option<usize>,
    ) -> Observer {
        let servers = if station.servers == UNLIMITED {
            0
        } else {
            station.servers
        };
        let timer = match arrivals {
            _ if BreakdownPlan::applies_to(station) => Timer::Repairs,
            Some(timer) => Timer::Arrival(timer),
            None if station.servers > 1 => Timer::NextEnd,
            None => Timer::Nothing,
        };
        let queues = station.capacity > servers || !station.has_steady_servers();

        let covariates = [
            (Covariate::Idle, servers > 0),
            (Covariate::Queue, queues),
            (Covariate::IdleSquared, servers > 1),
            (Covariate::QueueSquared, station.capacity > servers + 1),
            (Covariate::Work, true),
            (Covariate::WorkByExcess, queues || servers > 1),
            (Covariate::RankSum, station.cells.len() > 1),
            (Covariate::Blocked, network.can_be_blocked(station)),
            (Covariate::Timer, timer != Timer::Nothing),
        ];
        Observer {
            simd_lane,
            load,

            covariates: covariates
                .into_iter()
                .filter_map(|(covariate, applies)| applies.then_some(covariate))
                .collect(),
            servers,
            index,
            timer,
        }
    }

    /// Tells `sums` how the station stands after a change. A small network, whose stations are kept in SIMD groups,
    /// records all the covariates. A large one records only the jobs.
    #[inline(always)]
    pub fn note(
        &self,
        sums: &mut Sums,
        now: f64,
        station: &StationState,
        event_list: &EventList,
        status: impl FnOnce() -> ServerStatus,
    ) {
        if !sums.has_simd_groups() {
            sums.set_jobs(self.index, now, f64::from(station.present));
        } else if let Some(simd_lane) = self.simd_lane {
            sums.set_snapshot(simd_lane, self.snapshot(station, event_list, status()));
        }
    }

    #[inline(always)]
    pub fn snapshot(
        &self,
        station: &StationState,
        event_list: &EventList,
        status: ServerStatus,
    ) -> Snapshot<f64> {
        let servers = self.servers.min(status.on_shift);
        let serving = f64::from(station.serving.len() as u32);
        let mut work = station.serving.sum_of_ends();
        let mut drain = serving;
        let (mut timer, mut timer_rate) = match self.timer {
            Timer::Repairs => (status.repairs_end, f64::from(status.down)),
            Timer::Arrival(timer) => (event_list.time_of(timer), 1.0),
            Timer::NextEnd if serving > 0.0 => (station.serving.next_end(), 1.0),
            _ => (0.0, 0.0),
        };
        if let Some(rate) = status.rate {
            // The services end on a clock that reads `offset` + t·`rate` at the time t.
            let offset = station.shared_clock - station.shared_until * rate;
            work -= serving * offset;
            drain *= rate;
            if self.timer == Timer::NextEnd {
                timer -= timer_rate * offset;
                timer_rate *= rate;
            }
        }
        Snapshot {
            excess: (i64::from(station.present) + i64::from(status.down) - i64::from(servers))
                as f64,
            work,
            drain,
            rank_sum: station.rank_sum,
            blocked: f64::from(station.blocked.len() as u32),
            timer,
            timer_rate,
        }
    }
}

/// How a station's servers work at present.
#[derive(Clone, Copy)]
pub struct ServerStatus {
    pub(super) on_shift: u32,
    pub(super) down: u32,
    /// The sum of the times at which the repairs end.
    pub(super) repairs_end: f64,
    /// The speed at which services progress, if it can differ from that of time.
    pub(super) rate: Option<f64>,
}

impl ServerStatus {
    #[inline(always)]
    pub fn of_constant_servers(rules: &StationPlan, station: &StationState) -> ServerStatus {
        let is_shared = rules.discipline == Discipline::ProcessorSharing;
        ServerStatus {
            on_shift: UNLIMITED,
            down: 0,
            repairs_end: 0.0,
            rate: is_shared.then(|| 1.0 / station.slowdown(rules.servers)),
        }
    }
}
