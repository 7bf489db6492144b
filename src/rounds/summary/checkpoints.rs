//! Accumulates, over replications, the moments of each measure's running totals at chosen points of a run
//! (the checkpoints), and the moments of its final average.
//!
//! A measure is the ratio of a sum to a weight, such as waits to customers. Its `shift` is a value near its mean,
//! which is taken out to keep the digits of the variance.

use serde::{Deserialize, Serialize};

use super::batches::running_totals;
use crate::engines::{Layout, Measure, Totals};
use crate::estimators::JointMoments;
use crate::models::Unit;
use crate::stats::{ExactSum, Moments};

/// Where the checkpoints are. `ends` has the number of batches up to each.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CheckpointSums {
    pub unit: Unit,
    pub ends: Vec<usize>,
    /// How far each checkpoint is from the end of the warm-up, in `unit`.
    pub offsets: Vec<f64>,
}

impl CheckpointSums {
    pub fn size(&self, layout: &Layout) -> usize {
        layout
            .measures
            .iter()
            .map(|measure| self.size_of(measure))
            .sum()
    }

    /// How many variables a measure has: its sum at each checkpoint, and its weight too where that is random.
    fn variables(&self, measure: &Measure) -> usize {
        self.offsets.len()
            * if measure.has_fixed_weight(self.unit) {
                1
            } else {
                2
            }
    }

    fn size_of(&self, measure: &Measure) -> usize {
        Moments::size(1) + Moments::size(self.variables(measure))
    }

    pub fn add(&self, layout: &Layout, series: &[Totals], mut sums: &mut [ExactSum]) {
        let replications = series[0].rows().len();
        let mut values = Vec::new();
        let mut averages = Vec::new();
        for measure in &layout.measures {
            let measure_sums = sums
                .split_off_mut(..self.size_of(measure))
                .expect("sized by the same layout");
            let (average_sums, checkpoint_sums) = measure_sums.split_at_mut(Moments::size(1));
            values.clear();
            running_totals(series, &self.ends, measure.sum, &mut values);
            running_totals(series, &self.ends, measure.weight, &mut values);
            let (ys, weights) = values.split_at_mut(self.ends.len() * replications);

            let last = ys.len() - replications;
            let finals = ys[last..].iter().zip(&weights[last..]);
            averages.clear();
            averages.extend(
                finals
                    .filter(|(_, weight)| **weight > 0.0)
                    .map(|(y, weight)| y / weight),
            );
            let observed = averages.len();
            if observed > 0 {
                Moments::add_block(average_sums, &mut averages, observed);
            }

            for (y, weight) in ys.iter_mut().zip(&*weights) {
                *y -= measure.shift * weight;
            }
            let variables = &mut values[..self.variables(measure) * replications];
            Moments::add_block(checkpoint_sums, variables, replications);
        }
    }

    /// Reads, for each measure, the moments of the replications' averages and the moments at the checkpoints.
    pub fn read(&self, layout: &Layout, mut sums: &[ExactSum]) -> Vec<(Moments, JointMoments)> {
        let read = |measure: &Measure| {
            let measure_sums = sums
                .split_off(..self.size_of(measure))
                .expect("sized by the same layout");
            let moments =
                Moments::from_sums(&measure_sums[Moments::size(1)..], self.variables(measure));
            let joint = match measure.has_fixed_weight(self.unit) {
                true => JointMoments::with_fixed_weights(moments, &self.offsets, measure.shift),
                false => JointMoments::new(moments, measure.shift),
            };
            (Moments::from_sums(measure_sums, 1), joint)
        };
        layout.measures.iter().map(read).collect()
    }
}
