//! Tests whether replications from two kinds of start have forgotten them, and finds how soon the given start
//! settles.
//!
//! Half of the replications start as the config says (near), and half from overdispersed states (far).
//!
//! The last two thirds of every replication, or else the last half, are taken as steady. They must span several relaxation
//! times, and the replications' means over them must be close, as in the nested R̂ of Margossian et al.
//! One that is stuck in a mode of its own fails both tests.

use crate::estimators::series::batches;

/// The fewest batches. With fewer, a correlation over several of them says nothing.
pub const FEWEST_BATCHES: usize = 48;
/// The fewest batches where each is a whole period of a timetable, such as a day. Most models forget nearly all
/// within one.
pub const FEWEST_PERIODS: usize = 4;
/// The relaxation times that the steady part must span. Over 16 replications, that gives the relaxation time to
/// about 20%.
const STEADY_RELAXATIONS: f64 = 8.0;
/// The largest fraction of the variance that may lie between the replications' means. It averages 0.22 over 8
/// relaxation times.
const MOST_BETWEEN: f64 = 0.35;
/// Even independent batches put the fraction 1/n of the variance between the means of n. With few batches, this
/// multiple of that is allowed.
const MOST_OVER_INDEPENDENT: f64 = 1.8;
/// The variance between the replications' means may be at most this many times what their quarters imply. Over 8
/// relaxation times the ratio is about 1.5.
const MOST_EXCESS: f64 = 5.0;
/// Below this fraction of the variance, an excess between the replications' means is too small to matter.
const LEAST_BETWEEN: f64 = 0.02;
/// The near and the far replications differ if their means are at least this many standard errors apart, and also
/// `LARGE_GAP` standard deviations of a batch.
const SIGNIFICANT: f64 = 4.0;
const LARGE_GAP: f64 = 0.2;
/// A mean path has settled once it is this near the steady mean, in standard deviations of a batch.
const SETTLED: f64 = 0.5;
/// A single path has arrived once it is this near the steady mean, in the same units.
const ARRIVED: f64 = 1.0;
/// A median of the paths that is this far from the steady mean, in the same units, is not off by chance.
const OUTLIER: f64 = 2.0;
/// The correlation after one relaxation time, 1/e.
const FORGOTTEN: f64 = 0.368;
/// Averaging over a batch delays the fall of the correlation by this fraction of a batch.
const BATCH_DELAY: f64 = 0.43;
/// The most that is added to a small correlation for its error. A few periods would otherwise always seem to depend
/// on each other. The pilot run measures the correlation again, from more of them.
const LARGEST_MARGIN: f64 = 0.05;
/// Paths whose times of arrival vary by this fraction of their mean are waiting for a rare event, and not just
/// draining.
const DISPERSED: f64 = 0.5;
/// Residuals below this fraction of the largest batch are rounding.
const CONSTANT: f64 = 1e-11;
/// A run that is too short grows by a factor from this to `MOST_GROWTH`, and aims at `MARGIN` times what seems
/// needed.
const LEAST_GROWTH: f64 = 1.25;
const MOST_GROWTH: f64 = 3.0;
const MARGIN: f64 = 1.1;

/// The batches of one measure in one replication.
pub struct Path {
    pub is_far: bool,
    pub sums: Vec<f64>,
    pub weights: Vec<f64>,
}

/// Whether the two kinds of start agree. All times are in batches.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Meeting {
    Met {
        /// The time until the given start is within half a standard deviation of the steady mean.
        transient: f64,
        relaxation: f64,
        /// How long far starts linger in a mode that the given start may seldom reach.
        slow_time_scale: f64,
    },
    /// The starts do not agree yet. The number is the factor by which to lengthen the run.
    Apart(f64),
}

/// Each path's batches, less the steady mean.
struct Residuals {
    near: Vec<Vec<f64>>,
    far: Vec<Vec<f64>>,
    /// The first steady batch.
    steady: usize,
    /// The standard deviation of a steady batch, or the rounding error if that is larger.
    sd: f64,
    is_constant: bool,
}

/// Compares the replications of one measure. `paths` must include two or more from the given start.
pub fn meeting(paths: &[Path], fewest_batches: usize) -> Meeting {
    let length = paths[0].sums.len();
    if length < fewest_batches {
        let growth = fewest_batches as f64 / length as f64;
        return Meeting::Apart(growth.clamp(LEAST_GROWTH, MOST_GROWTH));
    }
    let after = |fraction: usize| meeting_after(paths, length / fraction);
    match after(3) {
        // The far starts of a large network can take long to drain, and then the last half may do.
        apart @ Meeting::Apart(_) => Some(after(2)).filter(Meeting::is_met).unwrap_or(apart),
        met => met,
    }
}

impl Meeting {
    fn is_met(&self) -> bool {
        matches!(self, Meeting::Met { .. })
    }
}

/// Compares the replications, with their batches from number `steady` on taken as steady.
fn meeting_after(paths: &[Path], steady: usize) -> Meeting {
    let length = paths[0].sums.len();
    let Some(residuals) = Residuals::new(paths, steady) else {
        return Meeting::Apart(MOST_GROWTH);
    };
    let steady_batches = (length - residuals.steady) as f64;
    let relaxation = if residuals.is_constant {
        0.0
    } else {
        residuals.relaxation()
    };
    let need = STEADY_RELAXATIONS * relaxation / steady_batches;
    if need > 1.0 {
        return Meeting::Apart((MARGIN * need).clamp(LEAST_GROWTH, MOST_GROWTH));
    }
    let transient = residuals.transient();
    let arrivals: Vec<f64> = residuals
        .far
        .iter()
        .map(|path| residuals.arrival(path) as f64)
        .collect();
    let late = transient > residuals.steady || mean(&arrivals) > residuals.steady as f64;
    if late || !residuals.is_constant && residuals.means_differ() {
        return Meeting::Apart(LEAST_GROWTH * LEAST_GROWTH);
    }
    // Noise alone spreads the arrivals by about one batch.
    let spread = (variance(&arrivals) - 1.0).max(0.0).sqrt();
    let lingers = spread > DISPERSED * mean(&arrivals);
    Meeting::Met {
        transient: transient as f64,
        relaxation,
        slow_time_scale: if lingers { spread / 2.0 } else { 0.0 },
    }
}

impl Residuals {
    /// Returns `None` if nothing was observed in the steady part.
    fn new(paths: &[Path], steady: usize) -> Option<Residuals> {
        let total = |part: fn(&Path) -> &Vec<f64>| -> f64 {
            paths.iter().flat_map(|path| &part(path)[steady..]).sum()
        };
        let level = total(|path| &path.sums) / total(|path| &path.weights);
        let of_start = |far: bool| -> Vec<Vec<f64>> {
            let residuals = |path: &Path| {
                let batches = path.sums.iter().zip(&path.weights);
                batches.map(|(sum, weight)| sum - level * weight).collect()
            };
            paths
                .iter()
                .filter(|path| path.is_far == far)
                .map(residuals)
                .collect()
        };
        let mut residuals = Residuals {
            near: of_start(false),
            far: of_start(true),
            steady,
            sd: 0.0,
            is_constant: false,
        };
        let sums = paths.iter().flat_map(|path| &path.sums);
        let rounding = CONSTANT * sums.map(|sum| sum.abs()).fold(0.0, f64::max);
        let sd = residuals.covariance(0).sqrt();
        residuals.is_constant = sd <= rounding;
        residuals.sd = sd.max(rounding);
        level.is_finite().then_some(residuals)
    }

    fn steady_parts(&self) -> impl Iterator<Item = &[f64]> {
        self.near
            .iter()
            .chain(&self.far)
            .map(|path| &path[self.steady..])
    }

    fn covariance(&self, lag: usize) -> f64 {
        let of_part = |part: &[f64]| {
            let products = part.iter().zip(&part[lag..]).map(|(a, b)| a * b);
            products.sum::<f64>() / (part.len() - lag) as f64
        };
        mean(&self.steady_parts().map(of_part).collect::<Vec<_>>())
    }

    /// The lag at which the correlation falls to 1/e, or half the steady part if it never does.
    fn relaxation(&self) -> f64 {
        let length = self.near[0].len() - self.steady;
        let correlation = |lag: usize| self.covariance(lag) / (self.sd * self.sd);
        let mut previous = correlation(1);
        if previous < FORGOTTEN {
            // Batches longer than T have the correlation T/(2(1 − T)). One standard error is added.
            let pairs = length * self.steady_parts().count();
            let bound = previous.max(0.0) + (1.0 / (pairs as f64).sqrt()).min(LARGEST_MARGIN);
            return 2.0 * bound / (1.0 + 2.0 * bound);
        }
        for lag in 2..length / 2 {
            let current = correlation(lag);
            if current < FORGOTTEN {
                return lag as f64 - (FORGOTTEN - current) / (previous - current) - BATCH_DELAY;
            }
            previous = current;
        }
        (length / 2) as f64
    }

    /// Whether the replications' steady means differ beyond chance. A slow mode under fast noise shows here, and
    /// not in the correlation.
    fn means_differ(&self) -> bool {
        let means: Vec<f64> = self.steady_parts().map(mean).collect();
        let (near, far) = means.split_at(self.near.len());
        let gap = (mean(far) - mean(near)).abs();
        let error = (variance(near) / near.len() as f64 + variance(far) / far.len() as f64).sqrt();
        let between = variance(&means);
        let share = between / (self.sd * self.sd);
        let unexplained =
            share > LEAST_BETWEEN && between > MOST_EXCESS * self.implied_by_quarters();
        let batches = (self.near[0].len() - self.steady) as f64;
        let most_between = MOST_BETWEEN.max(MOST_OVER_INDEPENDENT / batches);
        share > most_between || unexplained || gap > (SIGNIFICANT * error).max(LARGE_GAP * self.sd)
    }

    /// The variance of a replication's mean, as the variance among its own quarters implies it.
    fn implied_by_quarters(&self) -> f64 {
        let of_part = |part: &[f64]| {
            let count = part.len().min(4);
            variance(&batches(part, count).map(mean).collect::<Vec<_>>()) / count as f64
        };
        mean(&self.steady_parts().map(of_part).collect::<Vec<_>>())
    }

    /// The first batch from `start` on that is within `distance` of the steady mean, or across it.
    fn first_within(path: &[f64], start: usize, distance: f64) -> usize {
        let is_there =
            |&batch: &usize| path[batch].abs() <= distance || path[batch] * path[start] < 0.0;
        (start..path.len()).find(is_there).unwrap_or(path.len())
    }

    fn arrival(&self, path: &[f64]) -> usize {
        Residuals::first_within(path, 0, ARRIVED * self.sd)
    }

    fn transient(&self) -> usize {
        let across =
            |batch: usize| -> Vec<f64> { self.near.iter().map(|path| path[batch]).collect() };
        // An oscillating transient crosses the mean early, but its swings stand out.
        let last_outlier =
            (0..self.steady).rfind(|&batch| median(across(batch)).abs() > OUTLIER * self.sd);
        let first = across(0);
        let error = (variance(&first) / first.len() as f64).sqrt();
        if last_outlier.is_none() && mean(&first).abs() <= SIGNIFICANT * error {
            return 0;
        }
        let mean_path: Vec<f64> = (0..self.near[0].len())
            .map(|batch| mean(&across(batch)))
            .collect();
        Residuals::first_within(&mean_path, last_outlier.unwrap_or(0), SETTLED * self.sd)
    }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    let squares = values.iter().map(|value| (value - centre).powi(2));
    squares.sum::<f64>() / (values.len() as f64 - 1.0)
}

/// The median. Of two middle values, it takes the one nearer zero.
fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    let below = values[(values.len() - 1) / 2];
    let above = values[values.len() / 2];
    if below.abs() < above.abs() {
        below
    } else {
        above
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    /// AR(1) with a relaxation time of 4 batches and a standard deviation of 0.46, plus `level`.
    fn meet(batches: usize, starts: [f64; 2], level: impl Fn(bool, usize) -> f64) -> Meeting {
        let mut noise = uniforms(2);
        let path = |replication: usize| {
            let is_far = replication % 2 == 1;
            let mut value = starts[replication % 2];
            let step = |batch: usize| {
                value = (-0.25f64).exp() * value + noise.next().unwrap() - 0.5;
                value + level(is_far, batch)
            };
            Path {
                is_far,
                sums: (0..batches).map(step).collect(),
                weights: vec![1.0; batches],
            }
        };
        meeting(&(0..16).map(path).collect::<Vec<_>>(), FEWEST_BATCHES)
    }

    #[test]
    fn a_process_that_forgets_gives_its_transient_and_relaxation_time() {
        let Meeting::Met {
            transient,
            relaxation,
            ..
        } = meet(128, [-10.0, 5.0], |_, _| 0.0)
        else {
            panic!("apart")
        };
        // The start falls to 0.23 after 14 batches, give or take 3. T has a standard error of 0.5.
        assert!((8.0..24.0).contains(&transient), "{transient}");
        assert!((2.0..5.5).contains(&relaxation), "{relaxation}");
    }

    #[test]
    fn two_modes_a_faint_offset_and_a_shared_trend_are_all_apart() {
        let is_apart = |meeting| matches!(meeting, Meeting::Apart(_));
        assert!(is_apart(meet(128, [0.0; 2], |far, _| 5.0 * f64::from(far))));
        assert!(is_apart(meet(128, [0.0; 2], |far, _| 0.4 * f64::from(far))));
        assert!(is_apart(meet(128, [0.0; 2], |_, batch| batch as f64 / 20.0)));
    }
}
