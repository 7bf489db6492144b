//! Fits the coefficients of a few control variates by least squares.
//!
//! In each batch, a measure has a sum Y and a weight τ, and the controls have totals C whose steady-state mean
//! is zero.

use nalgebra::{DMatrix, DVector};

/// Directions of the controls' correlation matrix with less than this fraction of its largest eigenvalue are collinear.
const COLLINEAR: f64 = 1e-11;
/// The fewest batches for each control. With fewer, the noise of the fit would undo the gain.
const FEWEST_ROWS_PER_CONTROL: usize = 3;
/// The most iterations of the eigenvalue solver, far more than a matrix of this size needs.
const MOST_SWEEPS: usize = 10_000;
/// The controls must leave this fraction of the weights' sum of squares unexplained. Controls that can mimic τ did
/// not average zero in these batches.
const LEAST_UNEXPLAINED: f64 = 0.5;

/// The controls' totals in some batches, ready to have any measure regressed on them.
pub struct Regression {
    /// Orthonormal columns that span the controls, one row to a batch.
    basis: DMatrix<f64>,
    /// The map from coordinates in `basis` to the controls' coefficients.
    coefficients: DMatrix<f64>,
}

impl Regression {
    /// Takes one row of `controls` for each batch. Returns `None` if there is nothing to regress on, or too few
    /// rows.
    pub fn new(mut controls: DMatrix<f64>) -> Option<Regression> {
        let (rows, count) = controls.shape();
        let are_finite = controls.iter().all(|value| value.is_finite());
        if count == 0 || rows < FEWEST_ROWS_PER_CONTROL * count || !are_finite {
            return None;
        }
        let norms: Vec<f64> = controls.column_iter().map(|column| column.norm()).collect();
        let scales: Vec<f64> = norms
            .iter()
            .map(|&norm| if norm > 0.0 { 1.0 / norm } else { 0.0 })
            .collect();
        controls
            .column_iter_mut()
            .zip(&scales)
            .for_each(|(mut column, scale)| column *= *scale);
        // The product is formed column by column, since the library's matrix product rounds differently on each
        // processor.
        let eigen = DMatrix::from_fn(count, count, |i, j| {
            controls.column(i).dot(&controls.column(j))
        })
        .try_symmetric_eigen(f64::EPSILON, MOST_SWEEPS)?;
        let kept = (0..count)
            .filter(|&index| eigen.eigenvalues[index] > COLLINEAR * eigen.eigenvalues.max());
        let directions: Vec<DVector<f64>> = kept
            .map(|index| eigen.eigenvectors.column(index) / eigen.eigenvalues[index].sqrt())
            .collect();
        (!directions.is_empty()).then(|| Regression {
            basis: DMatrix::from_columns(
                &directions
                    .iter()
                    .map(|direction| &controls * direction)
                    .collect::<Vec<_>>(),
            ),
            coefficients: DMatrix::from_fn(count, directions.len(), |control, index| {
                directions[index][control] * scales[control]
            }),
        })
    }

    /// Returns β in Y ≈ ατ + βC, or `None` if the controls can mimic τ, as when a state was never visited.
    pub fn fit(&self, sums: &DVector<f64>, weights: &DVector<f64>) -> Option<DVector<f64>> {
        let residuals = sums - weights * (sums.sum() / weights.sum());
        let explained = self.basis.tr_mul(&residuals);
        let mimic = self.basis.tr_mul(weights);
        let unexplained = weights.norm_squared() - mimic.norm_squared();
        let shift = (weights.dot(&residuals) - mimic.dot(&explained)) / unexplained;
        (unexplained > LEAST_UNEXPLAINED * weights.norm_squared())
            .then(|| &self.coefficients * (explained - mimic * shift))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    #[test]
    fn collinear_controls_still_give_the_exact_fit() {
        let mut noise = uniforms(3).map(|u| u - 0.5);
        let a = DVector::from_iterator(90, noise.by_ref().take(90));
        let b = DVector::from_iterator(90, noise.by_ref().take(90));
        let controls = DMatrix::from_columns(&[a.clone(), &b * 1e6, &a + &b, DVector::zeros(90)]);
        let weights = DVector::from_iterator(90, noise.take(90).map(|u| 2.0 + u));
        let sums = &weights * 7.0 + a * 3.0 - b;
        let beta = Regression::new(controls.clone())
            .unwrap()
            .fit(&sums, &weights)
            .unwrap();
        assert!((sums - controls * beta - weights * 7.0).amax() < 1e-10);
    }
}
