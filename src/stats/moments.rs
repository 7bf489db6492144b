//! Means and covariances of several variables, accumulated in exact sums.
//!
//! Observations are added in groups, called blocks. A block contributes its cross-products about its own mean, plus the
//! unrounded product of its means. The grand mean is removed in 106-bit arithmetic, so a large offset costs no digits.

use nalgebra::{DMatrix, DVector};

use super::exact_sum::ExactSum;

/// The sample moments of independent vectors.
#[derive(Debug, Clone)]
pub struct Moments {
    pub count: f64,
    pub mean: DVector<f64>,
    /// The sample covariance, with the divisor `count` − 1.
    pub covariance: DMatrix<f64>,
}

impl Moments {
    /// How many sums hold the moments of this many variables: the count, the totals, and a triangle of products.
    pub const fn size(variables: usize) -> usize {
        1 + variables + variables * (variables + 1) / 2
    }

    /// Adds a block, given as `count` values of each variable in turn. The values are overwritten.
    pub fn add_block(sums: &mut [ExactSum], values: &mut [f64], count: usize) {
        let n = count as f64;
        let means: Vec<f64> = values.chunks_exact_mut(count).map(centre).collect();
        let (totals, products) = sums.split_at_mut(1 + means.len());
        totals[0].add(n);
        let mut products = products.iter_mut();
        for (i, row) in values.chunks_exact(count).enumerate() {
            let total = n * means[i];
            let rounding = n.mul_add(means[i], -total);
            totals[1 + i].add(total);
            totals[1 + i].add(rounding);
            for ((other, &mean), sum) in values
                .chunks_exact(count)
                .zip(&means[..=i])
                .zip(&mut products)
            {
                sum.add(dot(row, other));
                sum.add_product(total, mean);
                sum.add(rounding * mean);
            }
        }
    }

    pub fn from_sums(sums: &[ExactSum], variables: usize) -> Moments {
        let count = sums[0].value();
        let totals: Vec<_> = sums[1..=variables]
            .iter()
            .map(ExactSum::wide_value)
            .collect();
        let mut covariance = DMatrix::zeros(variables, variables);
        let pairs = (0..variables).flat_map(|i| (0..=i).map(move |j| (i, j)));
        for ((i, j), sum) in pairs.zip(&sums[1 + variables..]) {
            let centred = (sum.wide_value() - totals[i] * totals[j] / count).hi() / (count - 1.0);
            covariance[(i, j)] = centred;
            covariance[(j, i)] = centred;
        }
        let mean =
            DVector::from_iterator(variables, totals.iter().map(|&total| (total / count).hi()));
        Moments {
            count,
            mean,
            covariance,
        }
    }

    /// The moments of both samples together, by the update of Chan, Golub and LeVeque.
    pub fn pooled(&self, other: &Moments) -> Moments {
        let count = self.count + other.count;
        let gap = &other.mean - &self.mean;
        let squares = &self.covariance * (self.count - 1.0)
            + &other.covariance * (other.count - 1.0)
            + &gap * gap.transpose() * (self.count * other.count / count);
        Moments {
            count,
            mean: &self.mean + gap * (other.count / count),
            covariance: squares / (count - 1.0),
        }
    }
}

/// Subtracts the mean and returns it. Equal values become exact zeros.
fn centre(values: &mut [f64]) -> f64 {
    let first = values[0];
    let mean = first + values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    mean
}

/// A dot product with eight running sums in a fixed order, so that the loop vectorises without changing its result.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_chunks, a_rest) = a.as_chunks::<8>();
    let (b_chunks, b_rest) = b.as_chunks::<8>();
    let mut partial = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        partial = std::array::from_fn(|l| partial[l] + a[l] * b[l]);
    }
    partial.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    #[test]
    fn blocks_give_the_two_pass_covariance_even_far_from_zero() {
        let x: Vec<f64> = uniforms(1).take(1000).collect();
        let y: Vec<f64> = uniforms(2)
            .zip(&x)
            .map(|(noise, x)| 3.0 * x + noise)
            .collect();
        let mean = |v: &[f64]| v.iter().sum::<f64>() / 1000.0;
        let x_mean = mean(&x);
        let y_mean = mean(&y);
        let expected = x
            .iter()
            .zip(&y)
            .map(|(x, y)| (x - x_mean) * (y - y_mean))
            .sum::<f64>()
            / 999.0;
        for (offset, block, tolerance) in [(0.0, 64, 1e-14), (0.0, 1, 1e-14), (1e9, 37, 1e-7)] {
            let mut sums = vec![ExactSum::default(); Moments::size(2)];
            for (x, y) in x.chunks(block).zip(y.chunks(block)) {
                let mut values: Vec<f64> = x.iter().chain(y).map(|value| value + offset).collect();
                Moments::add_block(&mut sums, &mut values, x.len());
            }
            let moments = Moments::from_sums(&sums, 2);
            assert_eq!(moments.count, 1000.0);
            assert!((moments.mean[1] - offset - y_mean).abs() < 10.0 * tolerance);
            assert!((moments.covariance[(0, 1)] - expected).abs() < tolerance);
        }
    }
}
