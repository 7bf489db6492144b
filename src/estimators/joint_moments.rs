//! The moments, across replications, of one measure's running sums and weights at chosen points of a run (the
//! checkpoints).
//!
//! They are enough to analyse a run again with a longer warm-up or fewer checkpoints, or to pool two runs.

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::checkpoints::Checkpoints;
use crate::stats::Moments;

/// The variables are Y − `shift`·τ at each checkpoint, and then τ at each, for the sum Y and its weight τ.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct JointMoments {
    pub replications: f64,
    /// A value near the mean. Taking it out keeps the digits of the covariance.
    pub shift: f64,
    pub mean: Vec<f64>,
    /// The covariance matrix, row by row, with the divisor `replications` − 1.
    pub covariance: Vec<f64>,
}

impl JointMoments {
    pub fn new(joint: Moments, shift: f64) -> JointMoments {
        JointMoments {
            replications: joint.count,
            shift,
            mean: joint.mean.data.into(),
            covariance: joint.covariance.data.into(),
        }
    }

    /// Builds the moments from those of the shifted sums alone, where every replication has the same `weights`.
    pub fn with_fixed_weights(sums: Moments, weights: &[f64], shift: f64) -> JointMoments {
        let variables = 2 * weights.len();
        let joint = Moments {
            count: sums.count,
            mean: [sums.mean.as_slice(), weights].concat().into(),
            covariance: sums.covariance.resize(variables, variables, 0.0),
        };
        JointMoments::new(joint, shift)
    }

    /// Builds the moments from running means. It takes the weights as fixed, since the means' covariance does
    /// not tell how they vary.
    pub fn from_checkpoints(data: &Checkpoints) -> JointMoments {
        let weights = &data.weights;
        let sums = Moments {
            count: data.replications,
            mean: data.means.component_mul(weights),
            covariance: data
                .covariance
                .component_mul(&(weights * weights.transpose())),
        };
        JointMoments::with_fixed_weights(sums, weights.as_slice(), 0.0)
    }

    /// Builds the moments from `totals`, which has for each replication its sums at the `checkpoints` and then
    /// its weights.
    pub fn from_totals(totals: &[f64], checkpoints: usize) -> JointMoments {
        let variables = 2 * checkpoints;
        let mut values = DMatrix::from_column_slice(variables, totals.len() / variables, totals);
        let overall = values.row(checkpoints - 1).sum() / values.row(variables - 1).sum();
        let shift = if overall.is_finite() { overall } else { 0.0 };
        let (mut sums, weights) = values.rows_range_pair_mut(..checkpoints, checkpoints..);
        sums -= weights * shift;
        let mean = values.column_mean();
        for mut replication in values.column_iter_mut() {
            replication -= &mean;
        }
        let count = values.ncols() as f64;
        let covariance = DMatrix::from_fn(variables, variables, |i, j| {
            values.row(i).dot(&values.row(j)) / (count - 1.0)
        });
        let joint = Moments {
            count,
            mean,
            covariance,
        };
        JointMoments::new(joint, shift)
    }

    fn moments(&self) -> Moments {
        let variables = self.mean.len();
        Moments {
            count: self.replications,
            mean: DVector::from_column_slice(&self.mean),
            covariance: DMatrix::from_column_slice(variables, variables, &self.covariance),
        }
    }

    pub fn checkpoints(&self) -> Checkpoints {
        let mut data = Checkpoints::with_random_weights(&self.moments());
        data.means.add_scalar_mut(self.shift);
        data
    }

    /// Whether every replication has the same weight at the last checkpoint.
    pub fn has_fixed_weight(&self) -> bool {
        self.covariance.last() == Some(&0.0)
    }

    /// The weight of all the replications at the last checkpoint.
    pub fn total_weight(&self) -> f64 {
        self.replications * self.mean[self.mean.len() - 1]
    }

    /// The moments of the variables that `map` makes of these.
    fn mapped(&self, map: &DMatrix<f64>, shift: f64) -> JointMoments {
        let old = self.moments();
        let joint = Moments {
            count: old.count,
            mean: map * old.mean,
            covariance: map * old.covariance * map.transpose(),
        };
        JointMoments::new(joint, shift)
    }

    /// The totals up to the checkpoints at the places `ends`, less those up to the place `start`.
    pub fn between(&self, start: Option<usize>, ends: &[usize]) -> JointMoments {
        let checkpoints = self.mean.len() / 2;
        let mut map = DMatrix::zeros(2 * ends.len(), 2 * checkpoints);
        for (first_new, first_old) in [(0, 0), (ends.len(), checkpoints)] {
            for (place, end) in ends.iter().enumerate() {
                map[(first_new + place, first_old + end)] = 1.0;
                if let Some(start) = start {
                    map[(first_new + place, first_old + start)] = -1.0;
                }
            }
        }
        self.mapped(&map, self.shift)
    }

    fn shifted_to(&self, shift: f64) -> JointMoments {
        let checkpoints = self.mean.len() / 2;
        let mut map = DMatrix::identity(2 * checkpoints, 2 * checkpoints);
        for place in 0..checkpoints {
            map[(place, checkpoints + place)] = self.shift - shift;
        }
        self.mapped(&map, shift)
    }

    /// The moments of the replications of both.
    pub fn pooled(&self, other: &JointMoments) -> JointMoments {
        // One replication has no covariance, and adds no squares.
        let without_nan = |moments: &JointMoments| match moments.replications > 1.0 {
            true => moments.clone(),
            false => JointMoments {
                covariance: vec![0.0; moments.covariance.len()],
                ..moments.clone()
            },
        };
        let first = without_nan(self).moments();
        let second = without_nan(other).shifted_to(self.shift).moments();
        JointMoments::new(first.pooled(&second), self.shift)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::uniforms;

    const CHECKPOINTS: usize = 4;

    /// Running sums and weights that both vary, about the mean `level`.
    fn totals(seed: u64, replications: usize, level: f64) -> Vec<f64> {
        let mut draws = uniforms(seed);
        let mut totals = Vec::new();
        for _ in 0..replications {
            let mut row = [0.0; 2 * CHECKPOINTS];
            let (mut sum, mut weight) = (0.0, 0.0);
            for place in 0..CHECKPOINTS {
                let added = 1.0 + draws.next().unwrap();
                weight += added;
                sum += added * (level + draws.next().unwrap());
                row[place] = sum;
                row[CHECKPOINTS + place] = weight;
            }
            totals.extend(row);
        }
        totals
    }

    fn assert_alike(found: &JointMoments, expected: &JointMoments) {
        let (found, expected) = (found.checkpoints(), expected.checkpoints());
        assert_eq!(found.replications, expected.replications);
        assert!((found.means - &expected.means).amax() < 1e-12 * expected.means.amax());
        assert!(
            (found.covariance - &expected.covariance).amax() < 1e-9 * expected.covariance.amax()
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn pooling_two_parts_gives_the_whole(seed in 0..1000u64, cut in 1..30usize, level in 0.0..1000.0f64) {
            let all = totals(seed, 30, level);
            let (first, second) = all.split_at(cut * 2 * CHECKPOINTS);
            let of = |totals| JointMoments::from_totals(totals, CHECKPOINTS);
            assert_alike(&of(first).pooled(&of(second)), &of(&all));
        }

        #[test]
        fn a_later_start_subtracts_each_replications_totals(seed in 0..1000u64, level in 0.0..1000.0f64) {
            let all = totals(seed, 30, level);
            let later = |row: &[f64]| [row[1] - row[0], row[3] - row[0], row[5] - row[4], row[7] - row[4]];
            let expected: Vec<f64> = all.chunks(2 * CHECKPOINTS).flat_map(later).collect();
            let found = JointMoments::from_totals(&all, CHECKPOINTS).between(Some(0), &[1, 3]);
            assert_alike(&found, &JointMoments::from_totals(&expected, 2));
        }
    }
}
