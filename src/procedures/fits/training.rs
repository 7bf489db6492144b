//! Fits the coefficients of each measure's control variates to the pilot run.
//!
//! The pilot is cut into folds, and each fold gets coefficients that were fitted to the others. The fit is to its
//! `fine` rows, each of which holds the totals of a short stretch of one replication. In a comparison, the base is
//! the first scenario.

use std::collections::BTreeMap;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::pilot_rows::PilotRows;
use crate::engines::{Histogram, Layout, Measure, Quantile};
use crate::estimators::auto::controls::Regression;
use crate::estimators::auto::quantile;
use crate::estimators::auto::selection::{Candidates, Response, Terms};

/// The controls' columns and coefficients: for each fold of the pilot, and last for the replications of later rounds.
pub type ByFold = Vec<Terms>;

/// The coefficients of every measure. An entry is `None` where there are no controls, or they could not be fitted.
#[derive(Serialize, Deserialize)]
pub struct Coefficients {
    /// The length of the pilot's replications when the fit was made.
    pub pilot_length: f64,
    /// Measures that met this relative or this absolute precision without controls may have been left out. Both are
    /// zero if none was.
    pub precisions: [f64; 2],
    pub of_measures: Vec<Option<ByFold>>,
    /// For each measure, the coefficients for its difference from the first scenario's.
    pub of_differences: Vec<Option<ByFold>>,
}

impl Coefficients {
    /// Fits the measures whose index `is_wanted`. Each scenario has `per_scenario` measures.
    pub fn new(
        layout: &Layout,
        pilot: &PilotRows,
        pilot_length: f64,
        per_scenario: usize,
        is_wanted: &dyn Fn(usize) -> bool,
    ) -> Coefficients {
        let count = layout.measures.len();
        let mut found = Coefficients {
            pilot_length,
            precisions: [0.0; 2],
            of_measures: vec![None; count],
            of_differences: vec![None; count],
        };
        for ((start, end), mut indices) in by_controls(layout, is_wanted) {
            let measures = |indices: &[usize]| {
                indices
                    .iter()
                    .map(|&index| &layout.measures[index])
                    .collect::<Vec<_>>()
            };
            let responses: Vec<Response> = measures(&indices)
                .into_iter()
                .map(|measure| response(pilot, measure))
                .collect();
            let fits = match layout.has_candidates() {
                true => chosen(pilot, &each_alone(start..end), &responses),
                false => regressed(pilot, start..end, &responses),
            };
            indices
                .iter()
                .zip(fits)
                .for_each(|(&index, fit)| found.of_measures[index] = fit);

            indices.retain(|&index| {
                index >= per_scenario && layout.measures[index].quantile.is_none()
            });
            if layout.has_candidates() && !indices.is_empty() {
                let bases: Vec<usize> = indices.iter().map(|index| index % per_scenario).collect();
                let fits = of_differences(pilot, &measures(&indices), &measures(&bases));
                indices
                    .iter()
                    .zip(fits)
                    .for_each(|(&index, fit)| found.of_differences[index] = fit);
            }
        }
        found
    }
}

/// The wanted measures that have each range of control columns.
fn by_controls(
    layout: &Layout,
    is_wanted: &dyn Fn(usize) -> bool,
) -> BTreeMap<(usize, usize), Vec<usize>> {
    let mut found: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (index, Measure { controls, .. }) in layout.measures.iter().enumerate() {
        if !controls.is_empty() && is_wanted(index) {
            found
                .entry((controls.start, controls.end))
                .or_default()
                .push(index);
        }
    }
    found
}

/// The values that a measure's controls must explain. For a quantile, the count of values beyond it stands in
/// for the sum.
fn response(pilot: &PilotRows, measure: &Measure) -> Response {
    let rows = pilot.fine.rows();
    let (sums, weights) = match &measure.quantile {
        Some(
            wanted @ Quantile {
                bins: Histogram::OfTimes(bins),
                ..
            },
        ) => {
            let counts: Vec<&[f64]> = rows.map(|row| wanted.counts_in(row)).collect();
            quantile::beyond_and_all(&counts, bins, wanted.probability)
        }
        _ => rows
            .map(|row| (row[measure.sum], row[measure.weight]))
            .unzip(),
    };
    Response { sums, weights }
}

/// Fits a few controls by least squares, and uses them all.
fn regressed(
    pilot: &PilotRows,
    controls: Range<usize>,
    responses: &[Response],
) -> Vec<Option<ByFold>> {
    let outside = |fold: usize| {
        let rows: Vec<usize> = (0..pilot.fine.rows().len())
            .filter(|&row| pilot.fold_of(row) != fold)
            .collect();
        let entry =
            |row: usize, control: usize| pilot.fine.row(rows[row])[controls.start + control];
        Some((
            Regression::new(DMatrix::from_fn(rows.len(), controls.len(), entry))?,
            rows,
        ))
    };
    let regressions: Option<Vec<_>> = (0..=pilot.folds).map(outside).collect();
    let fit = |response: &Response, (regression, rows): &(Regression, Vec<usize>)| {
        let part = |values: &[f64]| {
            DVector::from_iterator(rows.len(), rows.iter().map(|&row| values[row]))
        };
        let betas = regression.fit(&part(&response.sums), &part(&response.weights))?;
        Some(controls.clone().zip(betas.iter().copied()).collect())
    };
    let of_response = |response| {
        regressions
            .as_ref()?
            .iter()
            .map(|regression| fit(response, regression))
            .collect()
    };
    responses.iter().map(of_response).collect()
}

/// A candidate control: one column, or the difference of two.
#[derive(Clone, Copy)]
struct Candidate {
    column: usize,
    less: Option<usize>,
}

fn each_alone(columns: Range<usize>) -> Vec<Candidate> {
    columns
        .map(|column| Candidate { column, less: None })
        .collect()
}

/// Fits many candidate controls, and selects some for each response.
fn chosen(
    pilot: &PilotRows,
    candidates: &[Candidate],
    responses: &[Response],
) -> Vec<Option<ByFold>> {
    let mut folds = vec![Vec::new(); pilot.folds];
    (0..pilot.fine.rows().len()).for_each(|row| folds[pilot.fold_of(row)].push(row));
    let rows: Vec<&[f64]> = pilot.fine.rows().collect();
    let entry = |row: usize, candidate: usize| {
        let Candidate { column, less } = candidates[candidate];
        rows[row][column] - less.map_or(0.0, |less| rows[row][less])
    };
    let Some(table) = Candidates::new(&folds, candidates.len(), entry) else {
        return vec![None; responses.len()];
    };
    let in_columns = |terms: Terms| {
        let of_term = |(candidate, beta): (usize, f64)| {
            let Candidate { column, less } = candidates[candidate];
            [(column, beta)]
                .into_iter()
                .chain(less.map(|less| (less, -beta)))
        };
        terms.into_iter().flat_map(of_term).collect()
    };
    let complete = |fits: Vec<Terms>| with_their_mean(fits.into_iter().map(in_columns).collect());
    table
        .fit(responses)
        .into_iter()
        .map(|fits| fits.map(complete))
        .collect()
}

/// Appends the fit for later rounds: the mean of the folds' fits, in which controls that were chosen by
/// chance count for little.
fn with_their_mean(mut fits: ByFold) -> ByFold {
    let mut mean = BTreeMap::new();
    for &(column, beta) in fits.iter().flatten() {
        *mean.entry(column).or_insert(0.0) += beta / fits.len() as f64;
    }
    fits.push(mean.into_iter().collect());
    fits
}

/// Fits the differences between two scenarios. Common random numbers cancel much of their errors, so what is
/// left needs a fit of its own.
fn of_differences(
    pilot: &PilotRows,
    measures: &[&Measure],
    bases: &[&Measure],
) -> Vec<Option<ByFold>> {
    let of_scenario = measures[0].controls.clone();
    let of_base = bases[0].controls.clone();
    let mut candidates = each_alone(of_scenario.clone());
    // Similar networks have matching controls, which tell the most by how they differ.
    if of_scenario.len() == of_base.len() {
        candidates
            .iter_mut()
            .zip(of_base.clone())
            .for_each(|(candidate, base)| candidate.less = Some(base));
    }
    candidates.extend(each_alone(of_base));
    let difference = |(measure, base): (&&Measure, &&Measure)| {
        let [scenario, base] = [measure, base].map(|measure| response(pilot, measure));
        let [sum, weight, base_weight] = [&scenario.sums, &scenario.weights, &base.weights]
            .map(|values| values.iter().sum::<f64>());
        // On the scale of the base's sums, so that its weights serve the difference too.
        let residual = |row: usize| {
            (scenario.sums[row] - sum / weight * scenario.weights[row]) * base_weight / weight
        };
        Response {
            sums: base
                .sums
                .iter()
                .enumerate()
                .map(|(row, base)| residual(row) - base)
                .collect(),
            weights: base.weights,
        }
    };
    chosen(
        pilot,
        &candidates,
        &measures
            .iter()
            .zip(bases)
            .map(difference)
            .collect::<Vec<_>>(),
    )
}
