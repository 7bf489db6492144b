//! Writes and reads the HDF5 groups `/moments` and `/replications`, from which `analyze` estimates a run again or
//! pools it.
//!
//! A row is one measure of one scenario. Its sample holds the moments of the replications' sums and weights at the
//! checkpoints, which are the times at which running totals were recorded. The points of a sweep may differ in their
//! checkpoints and replications, so shorter rows are padded with NaN.

use hdf5::Group;

use crate::estimators::{JointMoments, gls};
use crate::output::h5;
use crate::output::h5_writer::NewGroup;
use crate::results::{MOST_MOMENTS, Sample};

const MOMENTS: &str = "moments";
const REPLICATIONS: &str = "replications";
const PARTS: [&str; 2] = ["sums", "weights"];

type Scalar = fn(&Sample) -> Option<f64>;

/// The datasets with one number for each row. `shift` is subtracted from the observations to keep sums precise.
const SCALARS: [(&str, Scalar); 6] = [
    ("replications", |sample| Some(sample.moments.replications)),
    ("warmup", |sample| Some(sample.warmup)),
    ("shift", |sample| Some(sample.moments.shift)),
    ("settling_time", |sample| sample.settling_time),
    ("gls_bias", |sample| Some(sample.gls_bias?.value)),
    ("gls_bias_error", |sample| {
        Some(sample.gls_bias?.standard_error)
    }),
];

/// The positions in the file of a row's sums and then its weights, one of each per checkpoint. The file pads both
/// lists to `widest`, the most checkpoints of any row.
fn padded_places(checkpoints: usize, widest: usize) -> Vec<usize> {
    (0..checkpoints)
        .chain(widest..widest + checkpoints)
        .collect()
}

/// Writes the samples of a file that has `rows` rows. There may be fewer samples than rows.
pub fn write(root: &mut NewGroup, samples: &[Option<Sample>], rows: usize) {
    let present: Vec<(usize, &Sample)> = (0..rows)
        .zip(samples)
        .filter_map(|(row, sample)| Some((row, sample.as_ref()?)))
        .collect();
    let Some(widest) = present.iter().map(|(_, sample)| sample.times.len()).max() else {
        return;
    };
    let has_totals = present.iter().any(|(_, sample)| !sample.totals.is_empty());
    if has_totals {
        root.group(REPLICATIONS, |group| {
            write_totals(group, &present, rows, widest)
        });
    }
    // Approximate moments, which take the weights as fixed, are not stored. The reader makes them again from
    // `/checkpoints`.
    let is_exact = present.iter().all(|(_, sample)| !sample.is_approximate);
    // Each row's covariance matrix has (2·widest)² entries.
    if is_exact && (has_totals || rows * 4 * widest * widest <= MOST_MOMENTS) {
        root.group(MOMENTS, |group| {
            write_moments(group, &present, rows, widest)
        });
    }
}

fn write_moments(group: &mut NewGroup, samples: &[(usize, &Sample)], rows: usize, n: usize) {
    for (name, value) in SCALARS {
        let mut values = vec![f64::NAN; rows];
        for &(row, sample) in samples {
            values[row] = value(sample).unwrap_or(f64::NAN);
        }
        group.write(name, &[rows], &values);
    }
    let mut units = vec![""; rows];
    let mut times = vec![f64::NAN; rows * n];
    let mut means = vec![f64::NAN; rows * 2 * n];
    let mut covariances = vec![f64::NAN; rows * 4 * n * n];
    for &(row, sample) in samples {
        units[row] = &sample.unit;
        times[row * n..][..sample.times.len()].copy_from_slice(&sample.times);
        let places = padded_places(sample.times.len(), n);
        let matrix_rows = sample.moments.covariance.chunks_exact(places.len());
        for ((place, &mean), matrix_row) in places.iter().zip(&sample.moments.mean).zip(matrix_rows)
        {
            let variable = row * 2 * n + place;
            means[variable] = mean;
            for (column, &covariance) in places.iter().zip(matrix_row) {
                covariances[variable * 2 * n + column] = covariance;
            }
        }
    }
    group.write_texts("unit", &units);
    group.write("times", &[rows, n], &times);
    group.write("mean", &[rows, 2 * n], &means);
    group.write("covariance", &[rows, 2 * n, 2 * n], &covariances)
}

fn write_totals(group: &mut NewGroup, samples: &[(usize, &Sample)], rows: usize, n: usize) {
    let count = |(_, sample): &(usize, &Sample)| sample.totals.len() / (2 * sample.times.len());
    let replications = samples.iter().map(count).max().unwrap_or(0);
    for (part, name) in PARTS.into_iter().enumerate() {
        let mut values = vec![f64::NAN; replications * rows * n];
        for &(row, sample) in samples {
            let running = sample.totals.chunks_exact(sample.times.len());
            for (replication, totals) in running.skip(part).step_by(2).enumerate() {
                values[(replication * rows + row) * n..][..totals.len()].copy_from_slice(totals);
            }
        }
        group.write(name, &[replications, rows, n], &values);
    }
}

/// A sample for each of the file's `rows` that has one. `from_checkpoints` serves if there is no `/moments`.
pub fn read(
    root: &Group,
    rows: usize,
    from_checkpoints: Vec<Option<Sample>>,
) -> hdf5::Result<Vec<Option<Sample>>> {
    let mut samples = match root.group(MOMENTS) {
        Ok(group) => read_moments(&group, rows)?,
        Err(_) => from_checkpoints,
    };
    if let Ok(group) = root.group(REPLICATIONS) {
        read_totals(&group, &mut samples)?;
    }
    if !root.link_exists(MOMENTS) {
        // The totals tell how the weights vary, which the covariance of the running means does not.
        for sample in samples.iter_mut().flatten() {
            if sample.is_approximate && !sample.totals.is_empty() {
                sample.moments = JointMoments::from_totals(&sample.totals, sample.times.len());
                sample.is_approximate = false;
            }
        }
    }
    Ok(samples)
}

fn read_moments(group: &Group, rows: usize) -> hdf5::Result<Vec<Option<Sample>>> {
    let times: Vec<f64> = h5::read(group, "times")?;
    let n = times
        .len()
        .checked_div(rows)
        .ok_or("the file has moments and no estimates")?;
    let means: Vec<f64> = h5::read_exactly(group, "mean", rows * 2 * n)?;
    let covariances: Vec<f64> = h5::read_exactly(group, "covariance", rows * 4 * n * n)?;
    let [replications, warmup, shift, settling_time, bias, bias_error] =
        SCALARS.map(|(name, _)| h5::read_exactly::<f64>(group, name, rows));
    let (replications, warmup, shift) = (replications?, warmup?, shift?);
    let (settling_time, bias, bias_error) = (settling_time?, bias?, bias_error?);
    let known = |value: f64| Some(value).filter(|value| !value.is_nan());
    let sample = |(row, unit): (usize, String)| {
        let row_times: Vec<f64> = times[row * n..][..n]
            .iter()
            .map_while(|&time| known(time))
            .collect();
        row_times.first()?;
        let places = padded_places(row_times.len(), n);
        let variables = || places.iter().map(|place| row * 2 * n + place);
        let matrix_row = |variable: usize| places.iter().map(move |place| variable * 2 * n + place);
        let moments = JointMoments {
            replications: replications[row],
            shift: shift[row],
            mean: variables().map(|variable| means[variable]).collect(),
            covariance: variables()
                .flat_map(matrix_row)
                .map(|entry| covariances[entry])
                .collect(),
        };
        Some(Sample {
            settling_time: known(settling_time[row]),
            gls_bias: known(bias[row]).map(|value| gls::Bias {
                value,
                standard_error: bias_error[row],
            }),
            ..Sample::new(&unit, warmup[row], row_times, moments)
        })
    };
    let units = h5::read_texts(group, "unit")?;
    Ok((0..rows).zip(units).map(sample).collect())
}

fn read_totals(group: &Group, samples: &mut [Option<Sample>]) -> hdf5::Result<()> {
    let [replications, rows, n] = group.dataset(PARTS[0])?.shape()[..] else {
        return Err("the replications have the wrong shape".into());
    };
    let size = replications.saturating_mul(rows).saturating_mul(n);
    let [sums, weights] = PARTS.map(|name| h5::read_exactly::<f64>(group, name, size));
    let parts = [sums?, weights?];
    for (row, sample) in (0..rows).zip(samples) {
        let Some(sample) = sample else { continue };
        let count = sample.moments.replications as usize;
        if count > replications || sample.times.len() > n {
            return Err("the replications have the wrong shape".into());
        }
        // A row whose replications were not stored is filled with NaN.
        if parts[0].get(row * n).is_none_or(|sum| sum.is_nan()) {
            continue;
        }
        for replication in 0..count {
            for part in &parts {
                let running = &part[(replication * rows + row) * n..][..sample.times.len()];
                sample.totals.extend_from_slice(running);
            }
        }
    }
    Ok(())
}
