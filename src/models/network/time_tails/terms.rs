//! Lists the ways in which a job can be late, and the terms of each one's Chernoff bound at any tilt.
//!
//! A way is a bottleneck, which is one waiting line, with the number of rounds that the job makes through it. A
//! response has one more way, with no bottleneck, in which the job's own services are long. A distance is minus the
//! logarithm of a probability. A cell is one class of jobs at one station.

use super::bottleneck::{Bottleneck, Round, Setting, Standing, greatest_tilt};
use super::service_tail::{UNBOUNDED, log_sum};
use crate::models::network::importance::Potential;
use crate::models::network::parts::Station;

/// The numbers of rounds that are tried grow by this factor, up to the most.
const ROUNDS_GROWTH: f64 = 1.4;
const MOST_ROUNDS: u32 = 1000;
/// No more rounds are tried once the distance is this much more than with fewer.
const FURTHEST_ROUNDS: f64 = 4.0;
/// A bound is still improving if it is no worse at this multiple of the tilt.
const TILT_STEP: f64 = 1.005;
/// The potentials upstream are tabulated for a queue of at most this many jobs at the bottleneck.
const MOST_JOBS: f64 = 1e5;

pub struct Way {
    pub bottleneck: Option<Bottleneck>,
    pub rounds: u32,
    /// The tilt that gives the least bound for a job that has yet to come, and the distance that it gives.
    pub tilt: f64,
    pub distance: f64,
}

/// The cumulant of what is left of a job's service at this `tilt`, plus a constant.
#[derive(Clone, Copy)]
pub struct Term {
    pub tilt: f64,
    pub constant: f64,
}

/// What one job adds to a bound: while it is behind the measured job, ahead of it, or is that job.
pub struct JobTerms {
    pub behind: f64,
    pub ahead: Term,
    pub own: Option<Term>,
}

/// The terms of one way at one tilt.
pub struct Terms {
    /// By cell: for a job that waits, and for one in service.
    pub jobs: Vec<[JobTerms; 2]>,
    /// What a job adds that joins the bottleneck's line.
    pub newcomer: f64,
    /// What the other servers still have to do when the measured job's service begins.
    pub left_over: f64,
}

/// A [`Setting`], with the [decay](Setting::decay) of the whole queue at each station.
pub struct Ways<'a> {
    pub setting: Setting<'a>,
    decays: Vec<f64>,
}

fn constant(constant: f64) -> Term {
    Term {
        tilt: 0.0,
        constant,
    }
}

impl<'a> Ways<'a> {
    pub fn new(setting: Setting<'a>) -> Ways<'a> {
        let decay = |station: &Station| {
            let lines = station.cells.clone().filter_map(|at| setting.line_of(at));
            let last = lines.max_by_key(|line| line.priority);
            last.map_or(0.0, |line| setting.decay(line))
        };
        Ways {
            decays: setting.network.stations.iter().map(decay).collect(),
            setting,
        }
    }

    pub fn all(&self) -> Vec<Way> {
        let setting = &self.setting;
        let measured = || setting.cells().filter(|&cell| setting.tail.cells[cell]);
        let mut lines = Vec::from_iter(measured().filter_map(|cell| setting.line_of(cell)));
        lines.sort_by_key(|line| (line.station, line.priority));
        lines.dedup();
        let mut ways = Vec::from_iter(lines.into_iter().flat_map(|line| self.through(line)));
        let means = measured().map(|cell| setting.network.cells[cell].service.mean());
        let longest = means.fold(0.0, f64::max);
        if setting.tail.counts_service && longest > 0.0 {
            let distance = |tilt: f64| {
                tilt * setting.tail.limit - self.newcomer(None, &setting.without_rounds(tilt))
            };
            ways.push(best_way(None, 0, longest, distance));
        }
        ways
    }

    /// The ways with one round through `line`, and with more for as long as they are likely enough.
    fn through(&self, line: Bottleneck) -> Vec<Way> {
        let setting = &self.setting;
        let decay = setting.decay(line);
        let mean_gap = setting.mean_gap(setting.station(line));
        let mut ways: Vec<Way> = Vec::new();
        let mut rounds = 1;
        while rounds <= MOST_ROUNDS {
            let distance = |tilt: f64| self.distance(line, rounds, decay, tilt);
            let way = best_way(Some(line), rounds, mean_gap, distance);
            let is_far = |fewer: &Way| way.distance > fewer.distance + FURTHEST_ROUNDS;
            if !way.distance.is_finite() || ways.iter().any(is_far) {
                break;
            }
            ways.push(way);
            rounds = (ROUNDS_GROWTH * f64::from(rounds)).ceil() as u32;
        }
        ways
    }

    /// The distance that `tilt` gives for a job that has yet to come. The queue has time to grow before that, and so
    /// counts as full if its jobs add more than its `decay` takes away.
    fn distance(&self, line: Bottleneck, rounds: u32, decay: f64, tilt: f64) -> f64 {
        let setting = &self.setting;
        let station = setting.station(line);
        let round = setting.with_rounds(line, rounds, tilt);
        let excess = (setting.per_job(line, &round.ahead) - decay).max(0.0);
        let holds_up = |&cell: &usize| {
            setting.standing(line, cell) == Standing::LessUrgent && !station.discipline.preempts()
        };
        let less_urgent = (station.cells.clone().filter(holds_up))
            .map(|cell| setting.services[cell].cumulant(round.work_tilt))
            .fold(0.0, f64::max);
        tilt * setting.tail.limit
            - self.newcomer(Some(line), &round)
            - f64::from(station.capacity) * excess
            - less_urgent
    }

    /// What a new job's own services add, with the logarithm of the share of the arrivals that are measured.
    fn newcomer(&self, line: Option<Bottleneck>, round: &Round) -> f64 {
        let setting = &self.setting;
        let rate = |cell: usize| match &setting.tail.origins {
            Some(origins) => {
                let cell = &setting.network.cells[cell];
                cell.arrival_rate() * f64::from(origins[cell.class])
            }
            None => setting.flows[cell] * f64::from(setting.tail.cells[cell]),
        };
        let all = match line {
            Some(line) => setting.flow(setting.served_first(line)),
            None => setting.cells().map(rate).sum(),
        };
        (setting.cells())
            .map(|cell| libm::log(rate(cell) / all) + round.own[cell])
            .fold(f64::NEG_INFINITY, log_sum)
    }

    fn round(&self, way: &Way, tilt: f64) -> Round {
        match way.bottleneck {
            Some(line) => self.setting.with_rounds(line, way.rounds, tilt),
            None => self.setting.without_rounds(tilt),
        }
    }

    pub fn terms(&self, way: &Way, tilt: f64) -> Terms {
        let round = self.round(way, tilt);
        let bypassing = way
            .bottleneck
            .map_or(Vec::new(), |line| self.shares_bypassing(line));
        let of_job = |cell: usize, is_served: bool| {
            let (behind, ahead) = match way.bottleneck {
                None => (0.0, constant(0.0)),
                Some(line) if self.setting.standing(line, cell) == Standing::Elsewhere => {
                    self.elsewhere(cell, is_served, &round, tilt * bypassing[cell])
                }
                Some(line) => self.at_the_station(line, cell, is_served, &round),
            };
            let own = Term {
                tilt: round.own_tilts[cell],
                constant: round.after_own[cell],
            };
            let has_finished_waiting = way.bottleneck.is_some_and(|line| {
                let is_in_line = self.setting.standing(line, cell) == Standing::InLine;
                is_in_line && is_served && way.rounds == 1 && !self.setting.is_preempted(line)
            });
            JobTerms {
                behind,
                ahead,
                own: (own.constant.is_finite() && !has_finished_waiting).then_some(own),
            }
        };
        let of_cell = |cell: usize| [of_job(cell, false), of_job(cell, true)];
        Terms {
            jobs: self.setting.cells().map(of_cell).collect(),
            newcomer: self.newcomer(way.bottleneck, &round),
            left_over: (way.bottleneck).map_or(0.0, |line| self.left_over(line, round.work_tilt)),
        }
    }

    /// What a job at the bottleneck's station adds, behind the measured job and ahead of it.
    fn at_the_station(
        &self,
        line: Bottleneck,
        cell: usize,
        is_served: bool,
        round: &Round,
    ) -> (f64, Term) {
        let setting = &self.setting;
        let work = |constant: f64| Term {
            tilt: round.work_tilt,
            constant,
        };
        let holds_up = is_served && !setting.station(line).discipline.preempts();
        let ahead = match setting.standing(line, cell) {
            Standing::LessUrgent if holds_up => work(0.0),
            Standing::LessUrgent => constant(0.0),
            _ => work(setting.onward(cell, &round.behind, 0.0)),
        };
        (round.behind[cell], ahead)
    }

    /// What a job at another station adds, behind the measured job and ahead of it. Its service there has the tilt
    /// `bypass_tilt`, for the work that reaches the bottleneck by other routes meanwhile.
    fn elsewhere(
        &self,
        cell: usize,
        is_served: bool,
        round: &Round,
        bypass_tilt: f64,
    ) -> (f64, Term) {
        let index = self.setting.network.cells[cell].station;
        let servers = self.setting.network.stations[index].servers;
        // A slow station cannot pass its jobs on at once, so they are worth no more than they are rare.
        let decay = self.decays[index];
        let behind = round.behind[cell].min(decay);
        if is_served {
            // The measured job's own service there takes the place of these.
            let behind = behind * f64::from(servers == 1);
            return (behind, constant(behind));
        }
        let delay = self.setting.services[cell].cumulant(bypass_tilt / f64::from(servers));
        (behind, constant(round.ahead[cell] + delay.min(decay)))
    }

    /// For each cell, the share of the arrivals at `line` that do not come through the cell's station.
    fn shares_bypassing(&self, line: Bottleneck) -> Vec<f64> {
        let setting = &self.setting;
        let reaches = setting.fixed_point(f64::NEG_INFINITY, |cell, values| {
            match setting.standing(line, cell) {
                Standing::MoreUrgent | Standing::InLine => 0.0,
                _ => setting.onward(cell, values, f64::NEG_INFINITY),
            }
        });
        let all = setting.flow(setting.served_first(line));
        let share = |cell: usize| {
            let cells = setting.network.station_of(cell).cells.clone();
            let through = cells.map(|cell| setting.flows[cell] * libm::exp(reaches[cell]));
            (1.0 - through.sum::<f64>() / all).max(0.0)
        };
        setting.cells().map(share).collect()
    }

    /// The cumulant of the work that all servers but one have left at a random time.
    fn left_over(&self, line: Bottleneck, tilt: f64) -> f64 {
        let setting = &self.setting;
        let station = setting.station(line);
        if station.servers == 1 {
            return 0.0;
        }
        let of_cell = |cell: usize| {
            let cumulant = setting.services[cell].cumulant(tilt).max(0.0);
            libm::log(-setting.flows[cell] * libm::expm1(-cumulant)) + cumulant
        };
        let all = (station.cells.clone().map(of_cell)).fold(f64::NEG_INFINITY, log_sum);
        let of_one = all - libm::log(tilt * setting.work(station.cells.clone()));
        f64::from(station.servers - 1) * of_one.max(0.0)
    }

    /// The stations whose queues make a long one at the bottleneck likelier, with the potentials of their jobs.
    pub fn upstream(&self, way: &Way) -> Vec<(usize, Potential)> {
        let Some(line) = way.bottleneck.filter(|_| way.rounds == 1) else {
            return Vec::new();
        };
        let setting = &self.setting;
        let rise = setting.per_job(line, &self.round(way, way.tilt).ahead);
        let jobs = (setting.tail.limit / setting.mean_gap(setting.station(line))).min(MOST_JOBS);
        let size = jobs as u64 + u64::from(setting.station(line).servers);
        let cells = setting.served_first(line).collect();
        setting.network.potentials_upstream(cells, size, rise)
    }
}

/// The way with the tilt at which `distance` is greatest, for services of about this `mean`.
fn best_way(
    bottleneck: Option<Bottleneck>,
    rounds: u32,
    mean: f64,
    distance: impl Fn(f64) -> f64,
) -> Way {
    let tilt = greatest_tilt(mean, |tilt| {
        let further = distance(TILT_STEP * tilt);
        further > -UNBOUNDED / 2.0 && further >= distance(tilt)
    });
    Way {
        bottleneck,
        rounds,
        tilt,
        distance: distance(tilt),
    }
}
