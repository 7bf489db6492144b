//! Tabulates the Chernoff bounds on the chance that a job is late, and evaluates them for the jobs that are present.
//!
//! A job is measured if its time counts in the estimate, and late if that time exceeds the limit. For any tilt θ > 0,
//! ln P(late) ≤ θ·(time so far − limit) + a term for each job present. There is one such bound for each way of being
//! late, such as a long queue at one bottleneck. Each is kept at several tilts, of which the best is taken.
//!
//! A distance is minus the logarithm of a bound. A cell is one class of jobs at one station. At several servers, the
//! work left over is what the other servers still hold when a job's service begins, so it does not delay that job.

use std::ops::{Add, AddAssign, Sub};

use super::bottleneck::Setting;
use super::service_tail::{Age, ServiceTail};
use super::terms::{JobTerms, Term, Terms, Way, Ways};
use super::time_tail::TimeTail;
use crate::models::network::importance::{Potential, distance_with_help};
use crate::models::network::parts::Network;

/// The tilts of a bound, as multiples of the best one for a job that has yet to come. The multiples above 1 hold only
/// for jobs that are present, since the queue ahead of a later one can still grow.
const TILTS: [f64; 8] = [0.2, 0.45, 0.7, 0.87, 1.0, 1.25, 1.8, 4.0];
const BEST_TILT: usize = 4;
/// A term is cut off this far above the point where it alone would make a job late. Sums then keep their digits.
const CUT_OFF_MARGIN: f64 = 1e3;
/// At several servers, a multiple m of the best tilt is used only if the term for the work left over grows by at most
/// m times this.
const MOST_CURVATURE: f64 = 1.5;
/// The lower limit of `usual_distance`, by which other distances are divided.
const LEAST_DISTANCE: f64 = 1.0;
/// The importance is read at most this often in the longest mean service.
const MOST_READINGS: f64 = 64.0;

/// One number for each of [`TILTS`]. They need few digits, and eight of `f32` are quick to add.
#[derive(Clone, Copy)]
struct ByTilt([f32; TILTS.len()]);

/// A job as the importance function sees it. It must not see how long a service will be, which each copy of a path
/// draws again.
struct JobPresent {
    /// Twice its cell, plus one if it is in service.
    kind: usize,
    service: Age,
    /// Its time so far less the limit, if it is measured.
    excess: Option<f32>,
}

/// The jobs of a state, station by station. At each, those in service come first, and then the others in their turn.
#[derive(Default)]
pub struct JobsPresent {
    jobs: Vec<JobPresent>,
    /// Where each station's jobs end.
    ends: Vec<usize>,
    has_late_job: bool,
}

/// The terms of one kind of job. The lists are by the age of its service.
struct JobTable {
    behind: ByTilt,
    /// What it adds beyond `behind` if it is ahead of the measured job, and if it is that job.
    ahead: Vec<ByTilt>,
    own: Option<Vec<ByTilt>>,
}

struct Bound {
    tilts: ByTilt,
    /// By [`JobPresent::kind`].
    tables: Vec<JobTable>,
    /// Whether a job behind the measured one can ever delay it.
    counts_those_behind: bool,
    /// The bound's terms with no job present.
    empty: ByTilt,
    /// What a job adds that has yet to come.
    newcomer: ByTilt,
    /// The stations by their number of steps to the bottleneck, which comes first.
    stages: Vec<Vec<usize>>,
    has_bottleneck: bool,
    upstream: Vec<(usize, Potential)>,
}

/// The importance function for the tail of a wait or a response.
pub struct TimeImportance {
    pub tail: TimeTail,
    /// The distance from the usual state to a late job.
    pub usual_distance: f64,
    /// While a service lasts, the chance of a late job can grow by a factor of about e in this time.
    pub reading_interval: f64,
    services: Vec<ServiceTail>,
    bounds: Vec<Bound>,
}

impl ByTilt {
    const ZERO: ByTilt = ByTilt([0.0; TILTS.len()]);
    const LEAST: ByTilt = ByTilt([f32::NEG_INFINITY; TILTS.len()]);

    fn from_fn(value: impl Fn(usize) -> f64) -> ByTilt {
        ByTilt(std::array::from_fn(|tilt| value(tilt) as f32))
    }

    #[inline(always)]
    fn zip(self, other: ByTilt, join: impl Fn(f32, f32) -> f32) -> ByTilt {
        ByTilt(std::array::from_fn(|at| join(self.0[at], other.0[at])))
    }

    #[inline(always)]
    fn times(self, factor: f32) -> ByTilt {
        self.zip(self, |value, _| value * factor)
    }

    #[inline(always)]
    fn max(self, other: ByTilt) -> ByTilt {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    /// The distance that the best of these logarithms of bounds gives.
    #[inline(always)]
    fn distance(self) -> f64 {
        let least = |a: f32, b: f32| if a < b { a } else { b };
        f64::from(-self.0.into_iter().fold(f32::INFINITY, least))
    }
}

impl Add for ByTilt {
    type Output = ByTilt;

    #[inline(always)]
    fn add(self, other: ByTilt) -> ByTilt {
        self.zip(other, |a, b| a + b)
    }
}

impl Sub for ByTilt {
    type Output = ByTilt;

    #[inline(always)]
    fn sub(self, other: ByTilt) -> ByTilt {
        self.zip(other, |a, b| a - b)
    }
}

impl AddAssign for ByTilt {
    #[inline(always)]
    fn add_assign(&mut self, other: ByTilt) {
        *self = *self + other;
    }
}

#[inline(always)]
fn at_age(table: &[ByTilt], age: Age) -> ByTilt {
    let before = table[age.knot];
    match age.fraction == 0.0 {
        true => before,
        false => before + (table[age.knot + 1] - before).times(age.fraction),
    }
}

impl JobsPresent {
    pub fn clear(&mut self) {
        self.jobs.clear();
        self.ends.clear();
        self.has_late_job = false;
    }

    /// Adds a job that has had so much `service` at its `cell`. A job that is measured has a `time` so far.
    #[inline(always)]
    pub fn add(
        &mut self,
        importance: &TimeImportance,
        (cell, is_in_service): (usize, bool),
        service: f64,
        time: Option<f64>,
    ) {
        let excess = time.map(|time| (time - importance.tail.limit) as f32);
        self.has_late_job |= excess > Some(0.0);
        self.jobs.push(JobPresent {
            kind: 2 * cell + usize::from(is_in_service),
            service: importance.services[cell].locate(service),
            excess,
        });
    }

    pub fn end_station(&mut self) {
        self.ends.push(self.jobs.len());
    }

    #[inline(always)]
    fn at(&self, station: usize) -> &[JobPresent] {
        let start = station.checked_sub(1).map_or(0, |last| self.ends[last]);
        &self.jobs[start..self.ends[station]]
    }
}

impl JobTable {
    /// `terms` and `cut_offs` are by tilt.
    fn new(service: &ServiceTail, terms: &[&JobTerms], cut_offs: &[f64]) -> JobTable {
        let behind = ByTilt::from_fn(|tilt| terms[tilt].behind.min(cut_offs[tilt]));
        let tabulated = |terms: Vec<Term>| {
            let cumulants = terms.iter().map(|term| service.cumulants_by_age(term.tilt));
            let cumulants = Vec::from_iter(cumulants);
            let value = |tilt: usize, knot: usize| {
                (cumulants[tilt][knot] + terms[tilt].constant).min(cut_offs[tilt])
            };
            (0..cumulants[0].len())
                .map(|knot| ByTilt::from_fn(|tilt| value(tilt, knot)) - behind)
                .collect()
        };
        let own: Option<Vec<Term>> = terms.iter().map(|terms| terms.own).collect();
        JobTable {
            behind,
            ahead: tabulated(terms.iter().map(|terms| terms.ahead).collect()),
            own: own.map(tabulated),
        }
    }
}

/// The stations in groups, by their fewest steps to `bottleneck`. Those that never lead there are left out.
fn stages_before(network: &Network, bottleneck: usize) -> Vec<Vec<usize>> {
    let station = |cell: usize| network.cells[cell].station;
    let mut is_new = vec![true; network.stations.len()];
    is_new[bottleneck] = false;
    let earlier = |stage: &Vec<usize>| {
        let into_stage = (network.edges()).filter(|edge| stage.contains(&station(edge.1)));
        let mut earlier = Vec::from_iter(into_stage.map(|edge| station(edge.0)));
        earlier.retain(|&station| std::mem::take(&mut is_new[station]));
        Some(earlier).filter(|earlier| !earlier.is_empty())
    };
    std::iter::successors(Some(vec![bottleneck]), earlier).collect()
}

impl Bound {
    fn new(ways: &Ways, way: &Way) -> Bound {
        let Setting { network, tail, .. } = ways.setting;
        let tilts = TILTS.map(|multiple| multiple * way.tilt);
        let terms: [Terms; TILTS.len()] = tilts.map(|tilt| ways.terms(way, tilt));
        let most_left_over =
            |tilt: usize| MOST_CURVATURE * TILTS[tilt] * terms[BEST_TILT].left_over;
        let cut_offs: [f64; TILTS.len()] = std::array::from_fn(|tilt| {
            tilts[tilt] * tail.limit + most_left_over(tilt) + CUT_OFF_MARGIN
        });
        let table = |kind: usize| {
            let of_kind = terms.each_ref().map(|at| &at.jobs[kind / 2][kind % 2]);
            JobTable::new(&ways.setting.services[kind / 2], &of_kind, &cut_offs)
        };
        let tables = Vec::from_iter((0..2 * network.cells.len()).map(table));
        Bound {
            tilts: ByTilt::from_fn(|tilt| tilts[tilt]),
            counts_those_behind: tables.iter().any(|table| table.behind.0[0] > 0.0),
            tables,
            empty: ByTilt::from_fn(|tilt| match terms[tilt].left_over {
                work if tilt > BEST_TILT && work > most_left_over(tilt) => cut_offs[tilt],
                work => -work,
            }),
            newcomer: ByTilt::from_fn(|tilt| match tilt > BEST_TILT {
                true => f64::INFINITY,
                false => terms[tilt].newcomer - tilts[tilt] * tail.limit,
            }),
            stages: match way.bottleneck {
                Some(line) => stages_before(network, line.station),
                None => vec![(0..network.stations.len()).collect()],
            },
            has_bottleneck: way.bottleneck.is_some(),
            upstream: ways.upstream(way),
        }
    }

    /// The distance for a job that has yet to come, if the usual number of servers are busy and no job waits.
    fn usual_distance(&self, setting: &Setting, way: &Way) -> f64 {
        // The fraction of the other servers that are usually idle.
        let idle_share = way.bottleneck.map_or(0.0, |line| {
            let station = setting.station(line);
            let others = f64::from(station.servers - 1).max(1.0);
            (1.0 - setting.work(station.cells.clone()).floor() / others).max(0.0)
        });
        (self.empty.times(idle_share as f32) + self.newcomer).distance()
    }

    fn distance(&self, present: &JobsPresent, upstream_weight: f64) -> f64 {
        let mut others = self.empty;
        if self.counts_those_behind {
            for job in &present.jobs {
                others += self.tables[job.kind].behind;
            }
        }
        let mut least = f64::INFINITY;
        for (steps, stage) in self.stages.iter().enumerate() {
            let nearer = others;
            for &station in stage {
                let jobs = present.at(station);
                if !jobs.is_empty() {
                    let (distance, added) = self.at_station(jobs, nearer, steps == 0);
                    least = least.min(distance);
                    others += added;
                }
            }
            if steps == 0 && self.has_bottleneck {
                // Jobs upstream are on their way, and shorten the distance for a job that has yet to come.
                let potentials = self.upstream.iter();
                let help =
                    potentials.map(|(at, potential)| potential.at(present.at(*at).len() as f64));
                let gap = (others + self.newcomer).distance();
                least = least.min(distance_with_help(gap, upstream_weight * help.sum::<f64>()));
            }
        }
        least
    }

    /// The distance of the likeliest late one of a station's `jobs`, at one tilt for all, and what they add for a job that comes after them all. `others` is
    /// what all jobs add if none of these is ahead.
    #[inline(always)]
    fn at_station(
        &self,
        jobs: &[JobPresent],
        others: ByTilt,
        is_bottleneck: bool,
    ) -> (f64, ByTilt) {
        let mut worst = ByTilt::LEAST;
        let mut added = ByTilt::ZERO;
        // A job that waits at the bottleneck has a wait of at least zero to come.
        let floor = match is_bottleneck {
            true => ByTilt::ZERO,
            false => ByTilt::LEAST,
        };
        for job in jobs {
            let table = &self.tables[job.kind];
            if let (Some(excess), Some(own)) = (job.excess, &table.own) {
                let delay = match job.kind % 2 == 1 {
                    true => others,
                    false => (others + added).max(floor),
                };
                worst = worst.max(self.tilts.times(excess) + at_age(own, job.service) + delay);
            }
            added += at_age(&table.ahead, job.service);
        }
        (worst.distance(), added)
    }
}

impl TimeImportance {
    pub fn new(network: &Network, tail: TimeTail) -> TimeImportance {
        let ways = Ways::new(Setting::new(network, &tail));
        let all = ways.all();
        let bounds = Vec::from_iter(all.iter().map(|way| Bound::new(&ways, way)));
        let distances =
            (bounds.iter().zip(&all)).map(|(bound, way)| bound.usual_distance(&ways.setting, way));
        let likeliest = all.iter().min_by(|a, b| a.distance.total_cmp(&b.distance));
        let services = network.cells.iter().map(|cell| &cell.service);
        let means = services.filter(|law| law.is_random()).map(|law| law.mean());
        let shortest_interval = means.fold(0.0, f64::max) / MOST_READINGS;
        TimeImportance {
            usual_distance: distances
                .reduce(f64::min)
                .unwrap_or(0.0)
                .max(LEAST_DISTANCE),
            reading_interval: likeliest
                .map_or(f64::INFINITY, |way| shortest_interval.max(1.0 / way.tilt)),
            services: ways.setting.services,
            bounds,
            tail,
        }
    }

    /// The least distance of any job that is present or has yet to come. For the latter, the potentials of the jobs
    /// upstream have this weight.
    pub fn distance(&self, present: &JobsPresent, upstream_weight: f64) -> f64 {
        if present.has_late_job {
            return 0.0;
        }
        let distances = (self.bounds.iter()).map(|bound| bound.distance(present, upstream_weight));
        distances.fold(self.usual_distance, f64::min)
    }
}
