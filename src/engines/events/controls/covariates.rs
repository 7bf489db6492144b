//! The covariates of a station: the functions of its state by which the control variates multiply the random inputs.
//!
//! No covariate may depend on a time that has been drawn but has not yet had any effect: the service of a job that
//! waits, a patience, or the next event of a Poisson stream. The controls treat those as still unknown.
//!
//! A cell is one class at one station. The identical copies of a station count as separate stations here.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::snapshot::{Covariate, Snapshot, Trend};
use super::sums::Sums;
use crate::engines::events::breakdowns::plan::BreakdownPlan;
use crate::engines::events::event_list::EventList;
use crate::engines::events::plan::stations::StationPlan;
use crate::engines::events::state::records::StationState;
use crate::engines::events::state::servers::ServerPool;
use crate::models::Network;
use crate::models::network::{Cell, Kind, Station, UNLIMITED};

/// What a station's [`Covariate::Timer`] shows: the first of these that applies.
#[derive(Clone, Copy, PartialEq)]
enum Timer {
    /// The time that its repairs still take.
    Repairs,
    /// The time until the next arrival of a stream that is not Poisson, with that stream's entry in the future event
    /// list. With bursts, the outlook of their phase is added.
    Arrival(usize),
    /// The time until the next of several services ends.
    NextEnd,
    Nothing,
}

/// How one station's covariates are found.
pub struct Observer {
    /// The numbers of its trends in a small network. It has none if jobs take no time here, and a second one for
    /// [`Covariate::Blocked`] if it has [`Covariate::RankSum`] too.
    pub trends: Range<usize>,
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

fn holds_jobs(station: &Station) -> bool {
    station.kind == Kind::Queue && !station.cells.is_empty()
}

impl Observer {
    /// The observer of the copy `index` of `station`. `arrivals` is the event list's entry for a stream that is not
    /// Poisson.
    pub fn new(
        network: &Network,
        (index, station): (usize, &Station),
        (first_trend, load): (usize, f64),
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
        let needs_two = station.cells.len() > 1 && network.can_be_blocked(station);
        let trends = usize::from(holds_jobs(station)) * (1 + usize::from(needs_two));
        Observer {
            trends: first_trend..first_trend + trends,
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

    pub fn holds_jobs(&self) -> bool {
        !self.trends.is_empty()
    }

    /// The trend and the lane that hold `covariate`.
    pub fn position_of(&self, covariate: Covariate) -> (usize, usize) {
        match covariate {
            Covariate::Blocked => (self.trends.end - 1, covariate.lane()),
            _ => (self.trends.start, covariate.lane()),
        }
    }

    /// Tells `sums` how the station stands after a change. A small network records all the covariates, and a large one
    /// only the jobs.
    #[inline(always)]
    pub fn note(
        &self,
        sums: &mut Sums,
        now: f64,
        station: &StationState,
        event_list: &EventList,
        status: impl FnOnce() -> ServerStatus,
    ) {
        if !sums.has_trends() {
            return sums.set_jobs(self.index, now, f64::from(station.present));
        }
        let mut snapshot = self.snapshot(station, event_list, status());
        match self.trends.end - self.trends.start {
            1 => {}
            0 => return,
            _ => {
                let blocked = std::mem::take(&mut snapshot.blocked);
                sums.set_trend(
                    self.trends.start + 1,
                    now,
                    Trend::of(Snapshot {
                        blocked,
                        ..Snapshot::default()
                    }),
                );
            }
        }
        sums.set_trend(self.trends.start, now, Trend::of(snapshot));
    }

    #[inline(always)]
    pub fn snapshot(
        &self,
        station: &StationState,
        event_list: &EventList,
        status: ServerStatus,
    ) -> Snapshot {
        let servers = self.servers.min(status.on_shift);
        let serving = f64::from(station.serving.len() as u32);
        let mut work = station.serving.sum_of_ends();
        let mut drain = serving;
        // The station changes from one event to the next, so a branch on its kind of timer would be mispredicted.
        let shows_next_end = (self.timer == Timer::NextEnd) & !station.serving.is_empty();
        let next_end =
            select_unpredictable(shows_next_end, station.serving.next_end().to_bits(), 0);
        let (mut timer, mut timer_rate) = match (self.timer, status.down) {
            (Timer::Arrival(timer), _) => (event_list.time_of(timer) + station.outlook, 1.0),
            (_, 0) => (f64::from_bits(next_end), f64::from(shows_next_end)),
            (_, down) => (status.repairs_end, f64::from(down)),
        };
        if let Some(rate) = status.rate {
            // The services end on a clock that reads `offset` + t·`rate` at the time t.
            let offset = station.shared_clock - station.shared_until * rate;
            work -= serving * offset;
            drain *= rate;
            if shows_next_end {
                timer -= offset;
                timer_rate = rate;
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
    on_shift: u32,
    down: u32,
    /// The sum of the times at which the repairs end.
    repairs_end: f64,
    /// The speed at which services progress, if it can differ from that of time.
    rate: Option<f64>,
}

impl ServerStatus {
    /// The status in the detailed loop of the copy `index` of a station, which has this `pool`.
    #[inline(always)]
    pub fn of_pool(
        rules: &StationPlan,
        (index, pool): (usize, &ServerPool),
        breakdowns: &BreakdownPlan,
        event_list: &EventList,
    ) -> ServerStatus {
        ServerStatus {
            on_shift: pool.on_shift,
            down: pool.down,
            repairs_end: match pool.down {
                0 => 0.0,
                _ => breakdowns.repair_ends(index, pool, event_list).sum(),
            },
            rate: rules.has_variable_speed.then_some(pool.rate),
        }
    }

    #[inline(always)]
    pub fn of_constant_servers(rules: &StationPlan, station: &StationState) -> ServerStatus {
        ServerStatus {
            on_shift: UNLIMITED,
            down: 0,
            repairs_end: 0.0,
            rate: rules
                .is_shared
                .then(|| 1.0 / station.slowdown(rules.servers)),
        }
    }
}
