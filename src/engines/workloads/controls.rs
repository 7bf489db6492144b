//! Control variates for a G/G/c queue. Most are sums over customers of an innovation times a feature of the state. The
//! rest are squared innovations less their variances, and the changes of the state over a stretch of the run.
//!
//! An innovation is a random input less its mean. The features come from the servers' workloads when the
//! customer arrives. S is a service time. A gap is a time between arrivals.

use fearless_simd::prelude::*;

use crate::engines::layout::{ControlKind, Layout};
use crate::random::simd::{LANES, Vector};
use crate::random::{Law, exp};

/// This many of the sorted workloads serve as features, and stand for all.
const RANKS: usize = 7;
/// The number of features: those workloads, a constant, whether the customer waits, and the square of its wait.
const FEATURES: usize = RANKS + 3;
/// The number of innovations: in the service time, in a function of it that levels off, and in the gap. Among
/// many servers a long service outlasts the queue that it meets, so its effect levels off too.
const INNOVATIONS: usize = 3;
/// The number of sums: each innovation times each feature, and the squared innovations of the service time and
/// the gap.
const SUMS: usize = INNOVATIONS * FEATURES + 2;
/// The number of controls that are changes from start to end: of the workloads, of their products, and of the
/// cube of the wait.
const CHANGES: usize = RANKS + RANKS * (RANKS + 1) / 2 + 1;

/// The running sums of the controls, in each SIMD lane.
pub type Sums = [[f64; LANES]; SUMS];
pub const ZEROS: Sums = [[0.0; LANES]; SUMS];

/// Where the controls are in a row of totals, and the means that centre them.
pub struct Controls {
    first_column: usize,
    /// The positions, among the sorted workloads, of those that serve as features.
    ranks: [usize; RANKS],
    service: Moments,
    gap: Moments,
    /// The mean of exp(−S/E S).
    mean_decay: f64,
}

struct Moments {
    mean: f64,
    variance: f64,
}

impl Moments {
    fn of(law: &Law) -> Moments {
        Moments {
            mean: law.mean(),
            variance: law.variance(),
        }
    }
}

/// Beyond this many mean service times, exp(−S/E S) is taken as constant. That changes its mean by less than
/// rounding does.
const LONGEST_DECAY: f64 = 40.0;

impl Controls {
    /// Adds the controls' columns to `layout`. Returns `None` where a heavy tail would leave them without a
    /// variance.
    pub fn new(gap: &Law, service: &Law, servers: usize, layout: &mut Layout) -> Option<Controls> {
        // The first few servers to be free decide the next waits, and all of them the later ones.
        let [few, all] = [(servers as f64).sqrt(), servers as f64];
        let ranks = [
            0.0,
            few / 2.0,
            1.5 * few,
            0.3 * all,
            0.55 * all,
            0.8 * all,
            0.96 * all,
        ];
        (gap.admits_controls() && service.admits_controls()).then(|| Controls {
            first_column: layout
                .add_controls_of_kind(ControlKind::Candidates, SUMS + CHANGES)
                .start,
            ranks: ranks.map(|rank| (rank as usize).min(servers - 1)),
            service: Moments::of(service),
            gap: Moments::of(gap),
            mean_decay: 1.0 - service.transform_complement(1.0 / service.mean()),
        })
    }

    /// Adds a customer who comes at `now`, when the servers are `free` at those times.
    #[inline(always)]
    pub fn add<S: Simd>(
        &self,
        simd: S,
        sums: &mut Sums,
        free: &[[f64; LANES]],
        now: Vector<S>,
        [service, gap]: [Vector<S>; 2],
    ) {
        let zero = Vector::splat(simd, 0.0);
        let mut features = [Vector::splat(simd, 1.0); FEATURES];
        for (feature, &rank) in features.iter_mut().zip(&self.ranks) {
            *feature = (Vector::load_array_ref(simd, &free[rank]) - now).max(zero);
        }
        let wait = features[0];
        features[RANKS] = wait.simd_gt(0.0).select(features[RANKS], zero);
        features[RANKS + 1] = wait * wait;

        let decay = exp((service * (-1.0 / self.service.mean)).max(zero - LONGEST_DECAY));
        let innovations = [
            service - self.service.mean,
            decay - self.mean_decay,
            gap - self.gap.mean,
        ];
        let (products, squares) = sums.split_at_mut(INNOVATIONS * FEATURES);
        for (sums, innovation) in products.chunks_exact_mut(FEATURES).zip(innovations) {
            for (sum, feature) in sums.iter_mut().zip(features) {
                (Vector::load_array_ref(simd, sum) + innovation * feature).store_array(sum);
            }
        }
        let squared = [
            (innovations[0], self.service.variance),
            (innovations[2], self.gap.variance),
        ];
        for (sum, (innovation, variance)) in squares.iter_mut().zip(squared) {
            (Vector::load_array_ref(simd, sum) + (innovation * innovation - variance))
                .store_array(sum);
        }
    }

    pub fn report(&self, sums: &Sums, lane: usize, row: &mut [f64]) {
        row[self.first_column..]
            .iter_mut()
            .zip(sums)
            .for_each(|(total, sum)| *total += sum[lane]);
    }

    /// Adds the controls that are changes of the state. Call it with the `sign` −1 before a stretch of
    /// simulation, and with 1 after.
    pub fn note_boundary(&self, workloads: &[f64], sign: f64, row: &mut [f64]) {
        let seen = self.ranks.map(|rank| workloads[rank]);
        let products = (0..RANKS).flat_map(|i| (0..=i).map(move |j| seen[i] * seen[j]));
        let values = seen.into_iter().chain(products).chain([seen[0].powi(3)]);
        row[self.first_column + SUMS..]
            .iter_mut()
            .zip(values)
            .for_each(|(total, value)| *total += sign * value);
    }
}
