//! Forward selection of control variates: chooses a few of many candidates for each measure, one at a time,
//! while each explains more than chance would.
//!
//! A row holds the totals of one stretch of output: a measure's sum Y and weight τ, and the controls C. The rows
//! are dealt into folds for cross-fitting, and each fold's coefficients come from the other folds.

use fearless_simd::prelude::*;

use super::products::Strips;
use crate::random::SimdLevel;
use crate::random::simd::{Kernel, LANES, Vector};

/// A control is taken if it explains this many times the residual variance of a row.
const PENALTY: f64 = 5.0;
/// The most controls for one measure. More would cost more time than they save.
const MOST_CHOSEN: usize = 240;
/// The fewest rows for each chosen control. With fewer, the noise of the fit would undo the gain.
const FEWEST_ROWS_PER_CONTROL: usize = 4;
/// A control with less than this fraction of its square left by the chosen ones is collinear with them.
const COLLINEAR: f64 = 1e-9;
/// A control whose sum of squares comes from fewer rows than this would be fitted to those alone.
const FEWEST_EFFECTIVE_ROWS: f64 = 8.0;
/// The largest mean of a usable control, in standard errors. One with a larger mean has not yet met the rare
/// events that make its mean zero, and would pass for the measure itself and explain it away.
const LARGEST_MEAN: f64 = 4.5;
/// The chosen controls must leave this fraction of the weights' sum of squares unexplained. Controls that can mimic
/// τ did not average zero in these rows.
const LEAST_UNEXPLAINED: f64 = 0.5;

/// A control's number and its coefficient.
pub type Terms = Vec<(usize, f64)>;

/// One measure's totals in each row.
pub struct Response {
    pub sums: Vec<f64>,
    pub weights: Vec<f64>,
}

/// The controls' totals in some rows, which are dealt into folds.
pub struct Candidates {
    /// The number of each control that varies and is finite, and the factor that makes its sum of squares 1.
    usable: Terms,
    folds: Vec<Fold>,
    /// The inner products of the controls, over all folds.
    products: Vec<f64>,
}

/// The rows of one fold, and the controls' values and inner products in them.
struct Fold {
    rows: Vec<usize>,
    /// For each control, whether it is large in enough of the rows outside this fold.
    has_enough_rows: Vec<bool>,
    table: Strips,
    products: Vec<f64>,
}

impl Candidates {
    /// `folds` lists the rows of each fold, and `entry` gives the value in a row of one of `count` controls.
    pub fn new(
        folds: &[Vec<usize>],
        count: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> Option<Candidates> {
        let powers_in = |rows: &Vec<usize>| sums_of_powers(rows, count, &entry);
        let powers: Vec<Vec<[f64; 2]>> = folds.iter().map(powers_in).collect();
        let scale = |control: usize| {
            1.0 / powers
                .iter()
                .map(|fold| fold[control][0])
                .sum::<f64>()
                .sqrt()
        };
        let usable: Terms = (0..count)
            .map(|control| (control, scale(control)))
            .filter(|term| term.1.is_normal())
            .collect();
        if usable.is_empty() || folds.iter().any(Vec::is_empty) {
            return None;
        }
        let fold = |(index, rows): (usize, &Vec<usize>)| {
            // A test that saw the fold's own rows would drop a control just where those hold its rare large values, which is a bias.
            let has_enough_rows = |&(control, _): &(usize, f64)| {
                let others = || {
                    powers
                        .iter()
                        .enumerate()
                        .filter(|&(other, _)| other != index)
                        .map(|(_, of_fold)| of_fold[control])
                };
                let [squares, fourths] =
                    [0, 1].map(|power| others().map(|sums| sums[power]).sum::<f64>());
                squares * squares >= FEWEST_EFFECTIVE_ROWS * fourths
            };
            let scaled =
                |row: usize, column: usize| entry(rows[row], usable[column].0) * usable[column].1;
            let table = Strips::new(rows.len(), usable.len(), scaled);
            Fold {
                rows: rows.clone(),
                has_enough_rows: usable.iter().map(has_enough_rows).collect(),
                products: table.squared(),
                table,
            }
        };
        let folds: Vec<Fold> = folds.iter().enumerate().map(fold).collect();
        let products = total(folds.iter().map(|fold| &fold.products));
        Some(Candidates {
            usable,
            folds,
            products,
        })
    }

    /// For each response and each fold, β in Y ≈ ατ + βC from the rows outside that fold.
    pub fn fit(&self, responses: &[Response]) -> Vec<Option<Vec<Terms>>> {
        let rows = self.folds.iter().map(|fold| fold.rows.len()).sum();
        // Column 0 is all ones. Each response then has two: its residuals, and its weights.
        let mut columns = vec![vec![1.0; rows]];
        for Response { sums, weights } in responses {
            let mean = sums.iter().sum::<f64>() / weights.iter().sum::<f64>();
            columns.push(
                sums.iter()
                    .zip(weights)
                    .map(|(sum, weight)| sum - mean * weight)
                    .collect(),
            );
            columns.push(weights.clone());
        }
        let of_fold = |fold: &Fold| {
            let entry = |row: usize, column: usize| columns[column][fold.rows[row]];
            Strips::new(fold.rows.len(), columns.len(), entry).times(&fold.table)
        };
        let by_fold: Vec<Vec<f64>> = self.folds.iter().map(of_fold).collect();
        let width = self.folds[0].table.width();
        let fit = |response: usize, left_out: usize| {
            let is_used = |fold: &usize| *fold != left_out;
            let used = || (0..self.folds.len()).filter(is_used);
            let [residuals, weights] = [1 + 2 * response, 2 + 2 * response];
            let with_controls =
                |column: usize| total(used().map(|fold| &by_fold[fold][column * width..][..width]));
            let rows = || used().flat_map(|fold| &self.folds[fold].rows);
            let product =
                |a: usize, b: usize| rows().map(|&row| columns[a][row] * columns[b][row]).sum();
            let terms = SimdLevel::fastest().run(ForwardSelection {
                products: [&self.products, &self.folds[left_out].products],
                has_enough_rows: &self.folds[left_out].has_enough_rows,
                rows: rows().count(),
                residuals: with_controls(residuals),
                weights: with_controls(weights),
                ones: with_controls(0),
                residual_square: product(residuals, residuals),
                weight_square: product(weights, weights),
                cross_product: product(residuals, weights),
            })?;
            let unscaled = |(column, beta): (usize, f64)| {
                (self.usable[column].0, beta * self.usable[column].1)
            };
            Some(terms.into_iter().map(unscaled).collect())
        };
        let of_response = |response| {
            (0..self.folds.len())
                .map(|fold| fit(response, fold))
                .collect()
        };
        (0..responses.len()).map(of_response).collect()
    }
}

/// For each of `count` controls, the sums over `rows` of its squares and of its fourth powers.
fn sums_of_powers(
    rows: &[usize],
    count: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> Vec<[f64; 2]> {
    let mut powers = vec![[0.0; 2]; count];
    for &row in rows {
        for (control, [squares, fourths]) in powers.iter_mut().enumerate() {
            let square = entry(row, control).powi(2);
            *squares += square;
            *fourths += square * square;
        }
    }
    powers
}

fn total(mut parts: impl Iterator<Item = impl AsRef<[f64]>>) -> Vec<f64> {
    let mut total = parts
        .next()
        .map_or(Vec::new(), |first| first.as_ref().to_vec());
    for part in parts {
        total
            .iter_mut()
            .zip(part.as_ref())
            .for_each(|(sum, value)| *sum += value);
    }
    total
}

/// Forward selection, by a Cholesky factorisation that pivots on the control that explains the most.
struct ForwardSelection<'a> {
    /// The inner products of the controls over all rows, and over the rows that are left out.
    products: [&'a [f64]; 2],
    has_enough_rows: &'a [bool],
    rows: usize,
    /// The inner products of the controls with the residuals. The next fields are their products with the
    /// weights and with a column of ones, and the products of the residuals and the weights. As the selection
    /// goes on, all of them lose what the chosen controls explain.
    residuals: Vec<f64>,
    weights: Vec<f64>,
    ones: Vec<f64>,
    residual_square: f64,
    weight_square: f64,
    cross_product: f64,
}

/// What a chosen control adds to the earlier ones, scaled to a square of one.
struct Direction {
    control: usize,
    /// The direction's inner products with each control. The next fields are those with the residuals and the
    /// weights.
    products: Vec<f64>,
    residual: f64,
    weight: f64,
}

impl ForwardSelection<'_> {
    /// Centres the residuals on the α that these rows give with the `chosen` controls. With any other α, the search
    /// would take controls that only imitate the gap between the two. The α of all rows would also let the fold
    /// that is left out sway the fit.
    #[inline(always)]
    fn centre(&mut self, chosen: &mut [Direction]) {
        let shift = self.cross_product / self.weight_square;
        for direction in chosen {
            direction.residual -= shift * direction.weight;
        }
        for (residual, weight) in self.residuals.iter_mut().zip(&self.weights) {
            *residual -= shift * weight;
        }
        self.residual_square -= shift * self.cross_product;
        self.cross_product = 0.0;
    }

    #[inline(always)]
    fn best(&self, squares: &[f64], chosen: usize) -> Option<usize> {
        let mut most = PENALTY * self.residual_square.max(0.0) / (self.rows - chosen) as f64;
        let mut best = None;
        for (control, (&square, residual)) in squares.iter().zip(&self.residuals).enumerate() {
            if residual * residual > most * square
                && square > COLLINEAR
                && self.has_enough_rows[control]
                && self.ones[control].powi(2) < LARGEST_MEAN * LARGEST_MEAN * square
            {
                most = residual * residual / square;
                best = Some(control);
            }
        }
        best
    }

    #[inline(always)]
    fn take<S: Simd>(
        &mut self,
        simd: S,
        control: usize,
        squares: &mut [f64],
        earlier: &[Direction],
    ) -> Direction {
        let width = squares.len();
        let [all, left_out] = self
            .products
            .map(|products| &products[control * width..][..width]);
        let mut products: Vec<f64> = all
            .iter()
            .zip(left_out)
            .map(|(all, in_fold)| all - in_fold)
            .collect();
        for direction in earlier {
            subtract(
                simd,
                &mut products,
                direction.products[control],
                &direction.products,
            );
        }
        let norm = squares[control].sqrt();
        products
            .iter_mut()
            .for_each(|product| *product *= 1.0 / norm);
        products[control] = norm;
        squares
            .iter_mut()
            .zip(&products)
            .for_each(|(square, product)| *square -= product * product);
        let [residual, weight, one] =
            [&self.residuals, &self.weights, &self.ones].map(|products| products[control] / norm);
        subtract(simd, &mut self.residuals, residual, &products);
        subtract(simd, &mut self.weights, weight, &products);
        subtract(simd, &mut self.ones, one, &products);
        self.residual_square -= residual * residual;
        self.weight_square -= weight * weight;
        self.cross_product -= residual * weight;
        Direction {
            control,
            products,
            residual,
            weight,
        }
    }
}

impl Kernel for ForwardSelection<'_> {
    type Output = Option<Terms>;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Option<Terms> {
        let width = self.ones.len();
        let diagonal = |control: usize| control * (width + 1);
        let square = |control: usize| {
            self.products[0][diagonal(control)] - self.products[1][diagonal(control)]
        };
        let mut squares: Vec<f64> = (0..width).map(square).collect();
        let least_weight_square = LEAST_UNEXPLAINED * self.weight_square;
        let mut chosen: Vec<Direction> = Vec::new();
        self.centre(&mut chosen);
        while chosen.len() < MOST_CHOSEN.min(self.rows / FEWEST_ROWS_PER_CONTROL)
            && let Some(control) = self.best(&squares, chosen.len())
        {
            let direction = self.take(simd, control, &mut squares, &chosen);
            chosen.push(direction);
            self.centre(&mut chosen);
        }
        let leaves_enough = self.weight_square > least_weight_square;
        if !leaves_enough {
            return None;
        }
        let mut terms = Terms::new();
        for direction in chosen.iter().rev() {
            let of_later: f64 = terms
                .iter()
                .map(|&(later, beta)| beta * direction.products[later])
                .sum();
            let remaining = direction.residual - of_later;
            terms.push((
                direction.control,
                remaining / direction.products[direction.control],
            ));
        }
        Some(terms)
    }
}

/// Subtracts `factor` times `others` from `values`. Their length must be a multiple of the SIMD lanes.
#[inline(always)]
fn subtract<S: Simd>(simd: S, values: &mut [f64], factor: f64, others: &[f64]) {
    for (value, other) in values
        .as_chunks_mut::<LANES>()
        .0
        .iter_mut()
        .zip(others.as_chunks::<LANES>().0)
    {
        (Vector::load_array_ref(simd, value) - Vector::load_array_ref(simd, other) * factor)
            .store_array(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    const ROWS: usize = 400;

    fn noise(seed: u64, columns: usize) -> Vec<Vec<f64>> {
        let mut draws = uniforms(seed).map(|u| u - 0.5);
        (0..columns)
            .map(|_| draws.by_ref().take(ROWS).collect())
            .collect()
    }

    fn fit(controls: &[Vec<f64>], sums: impl Fn(usize) -> f64) -> Vec<Terms> {
        let folds: Vec<Vec<usize>> = (0..4)
            .map(|fold| (fold..ROWS).step_by(4).collect())
            .collect();
        let candidates = Candidates::new(&folds, controls.len(), |row, control| {
            controls[control][row]
        })
        .unwrap();
        let response = Response {
            sums: (0..ROWS).map(sums).collect(),
            weights: vec![1.0; ROWS],
        };
        candidates.fit(&[response]).remove(0).unwrap()
    }

    fn beta(terms: &Terms, control: usize) -> f64 {
        terms
            .iter()
            .find(|term| term.0 == control)
            .map_or(0.0, |term| term.1)
    }

    #[test]
    fn the_two_that_matter_are_found_among_more_controls_than_rows() {
        let mut controls = noise(3, 601);
        let errors = controls.pop().unwrap();
        controls[20] = controls[17].iter().map(|value| 1e6 * value).collect();
        controls[21].fill(0.0);
        controls[22][5] = f64::NAN;
        for terms in fit(&controls, |row| {
            7.0 + 3.0 * controls[17][row] - controls[500][row] + 0.1 * errors[row]
        }) {
            // A coefficient from 300 rows has the standard error 0.1/√300.
            let tolerance = 5.0 * 0.1 / 300f64.sqrt();
            assert!((beta(&terms, 17) + 1e6 * beta(&terms, 20) - 3.0).abs() < tolerance);
            assert!((beta(&terms, 500) + 1.0).abs() < tolerance);
        }
    }

    #[test]
    fn a_fit_does_not_rest_on_the_rows_that_it_is_for() {
        let controls = noise(4, 3);
        let fits = fit(&controls, |row| {
            2.0 + controls[0][row] * if row % 4 == 1 { 9.0 } else { 1.0 }
        });
        assert!((beta(&fits[1], 0) - 1.0).abs() < 1e-9);
        assert!(beta(&fits[0], 0) > 2.0);
    }

    #[test]
    fn a_huge_value_in_a_fold_does_not_change_the_fit_for_that_fold() {
        let mut controls = noise(6, 3);
        controls[0][2] = 1e3;
        let fits = fit(&controls, |row| 2.0 + controls[0][row]);
        assert!((beta(&fits[2], 0) - 1.0).abs() < 1e-6);
        assert_eq!(beta(&fits[0], 0), 0.0);
    }

    #[test]
    fn a_control_that_has_not_met_its_rare_events_is_left_out() {
        let mut controls = noise(5, 3);
        // It is minus the measure itself, for as long as its jumps have not come.
        controls[1] = controls[1].iter().map(|value| -1.0 - value).collect();
        for terms in fit(&controls, |row| -controls[1][row]) {
            assert_eq!(beta(&terms, 1), 0.0);
        }
    }
}
