//! Detects recorded replications (tracks) that are correlated with their neighbours, as when the rows of a matrix are
//! really time steps. The finding is a doubt: a coded warning on the estimates.

use super::batches;
use super::values::dot;
use crate::estimators::{Doubt, NO_VARIATION};
use crate::input::{MatrixSeries, Selection, Series};
use crate::models::{Entry, Recording};
use crate::stats::quantiles::t_tails;

/// With fewer replications, too few pairs of them are not neighbours.
const FEWEST_REPLICATIONS: usize = 6;
/// The replications are compared by their means, and then in up to this many batches, which tells more when they are
/// few.
const MOST_BATCHES: usize = 64;
/// The level of each of the two one-sided tests.
const FALSE_ALARMS: f64 = 0.002;
/// A smaller correlation understates the error by under 5%.
const HARMFUL_CORRELATION: f64 = 0.05;

pub fn doubt(series: &Series, selection: &Selection) -> Option<Doubt> {
    let recording = &series.recording;
    if recording.used_tracks().count() < FEWEST_REPLICATIONS {
        return None;
    }
    let counts = [1, MOST_BATCHES.min(recording.longest() as usize)];
    let correlation = counts
        .into_iter()
        .find_map(|count| correlation(recording, count))?;
    let remedy = match (series.matrix, &selection.replication_column) {
        (Some(MatrixSeries::Rows), _) => {
            "If each row of the matrix is a step, give --series columns".into()
        }
        (Some(MatrixSeries::Columns), _) => {
            "If each column of the matrix is a step, give --series rows".into()
        }
        (None, Some(column)) => format!(
            "If {column:?} numbers the steps or the parts of a run, give --replication-column the column \
             that numbers the runs, or leave that flag out"
        ),
        (None, None) => "If they are parts of one run, join them in one file".into(),
    };
    let message = format!(
        "the replications are not independent: each has a correlation of {correlation:.2} with the next, so the \
         interval is too narrow. {remedy}"
    );
    Some(Doubt::new(Doubt::CORRELATED_REPLICATIONS, message))
}

/// The correlation between neighbouring replications, each cut into `count` batches, if it is harmful and beyond
/// chance.
fn correlation(recording: &Recording, count: usize) -> Option<f64> {
    let is_in_time = recording.is_in_time();
    let all_batches = || {
        let tracks = recording.used_tracks();
        tracks.map(|track| batches::of(track, count, is_in_time))
    };
    // A transient that all the replications share is no dependence.
    let mut path = vec![Entry::default(); count];
    all_batches().for_each(|track_batches| batches::add_to(&mut path, &track_batches));
    let mut squares = 0.0;
    let mut products = Vec::new();
    let mut previous: Option<Vec<f64>> = None;
    for track_batches in all_batches() {
        let residuals: Vec<f64> = track_batches.iter().zip(&path).map(residual).collect();
        squares += dot(&residuals, &residuals);
        products.extend(previous.map(|previous| dot(&previous, &residuals)));
        previous = Some(residuals);
    }
    // Each pair's own product sets the scale of the test, so that one pair of spikes cannot decide it.
    let pairs = products.len() as f64;
    let mean = products.iter().sum::<f64>() / pairs;
    let spread: f64 = products
        .iter()
        .map(|product| (product - mean).powi(2))
        .sum();
    let error = (spread / (pairs * (pairs - 1.0))).sqrt();
    let correlation = mean * (pairs + 1.0) / squares;
    let is_significant = t_tails(mean / error, pairs - 1.0) < 2.0 * FALSE_ALARMS;
    (correlation > HARMFUL_CORRELATION && is_significant).then_some(correlation.min(1.0))
}

/// A batch's sum, less what the mean of that batch over all replications would give.
fn residual((batch, of_all): (&Entry, &Entry)) -> f64 {
    let residual = batch.sum - of_all.sum * (batch.weight / of_all.weight);
    match residual.abs() > NO_VARIATION * batch.sum.abs() {
        true => residual,
        false => 0.0,
    }
}
