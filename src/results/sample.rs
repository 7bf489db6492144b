//! What is kept of one measure's replications, so that it can be estimated again or pooled with another run's.
//!
//! Each replication has a running sum and a running weight, whose ratio is its mean. They are recorded at times called
//! checkpoints.

use serde::{Deserialize, Serialize};

use crate::estimators::{Checkpoints, JointMoments, gls};

/// Two times that differ by less than this fraction are the same.
const SAME_TIME: f64 = 1e-9;
/// The most numbers that a result file keeps of moments without being asked to: 80 MB.
pub const MOST_MOMENTS: usize = 10_000_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Sample {
    /// The unit of `warmup`, which is the end of the warm-up, and of `times`, which are the checkpoints.
    pub unit: String,
    pub warmup: f64,
    pub times: Vec<f64>,
    pub moments: JointMoments,
    /// For each replication, its sums at the checkpoints and then its weights. It is empty unless the config asked for
    /// them.
    pub totals: Vec<f64>,
    /// The time by which extra runs from other initial states showed the model to have settled.
    pub settling_time: Option<f64>,
    /// The bias of the run's `gls` estimate, a least squares fit to the running means, as extra runs from the steady
    /// state measured it.
    pub gls_bias: Option<gls::Bias>,
    /// Whether random weights had to be taken as fixed, as in an old file that kept only the covariance of the running
    /// means.
    pub is_approximate: bool,
}

impl Sample {
    pub fn new(unit: &str, warmup: f64, times: Vec<f64>, moments: JointMoments) -> Sample {
        Sample {
            unit: unit.into(),
            warmup,
            times,
            moments,
            totals: Vec::new(),
            settling_time: None,
            gls_bias: None,
            is_approximate: false,
        }
    }

    pub fn from_totals(unit: &str, warmup: f64, times: Vec<f64>, totals: Vec<f64>) -> Sample {
        let moments = JointMoments::from_totals(&totals, times.len());
        Sample {
            totals,
            ..Sample::new(unit, warmup, times, moments)
        }
    }

    pub fn from_checkpoints(
        unit: &str,
        warmup: f64,
        times: Vec<f64>,
        data: &Checkpoints,
    ) -> Sample {
        let mut weights = times.iter().zip(&data.weights);
        Sample {
            is_approximate: weights.any(|(time, &weight)| time - warmup != weight),
            ..Sample::new(unit, warmup, times, JointMoments::from_checkpoints(data))
        }
    }

    /// One measure's part of `values`, which are indexed by replication, then measure, then sum or weight, then
    /// checkpoint.
    pub fn totals_of(
        values: &[f64],
        measure: usize,
        measures: usize,
        checkpoints: usize,
    ) -> Vec<f64> {
        let rows = values.chunks_exact(2 * checkpoints);
        rows.skip(measure)
            .step_by(measures)
            .flatten()
            .copied()
            .collect()
    }

    pub fn length(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The index of the checkpoint at `time`.
    pub fn place_of(&self, time: f64) -> Option<usize> {
        let is_it = |checkpoint: &f64| (checkpoint - time).abs() <= SAME_TIME * time;
        self.times.iter().position(is_it)
    }

    /// Each replication's sum and weight at the last checkpoint.
    pub fn final_totals(&self) -> impl Iterator<Item = (f64, f64)> {
        let last = self.times.len() - 1;
        let rows = self.totals.chunks_exact(2 * self.times.len());
        rows.map(move |row| (row[last], row[2 * last + 1]))
    }

    /// This sample with everything up to the checkpoint at index `start` deleted, and with only the checkpoints at the
    /// indices `ends`.
    pub fn between(&self, start: Option<usize>, ends: &[usize]) -> Sample {
        let mut totals = Vec::new();
        for running in self.totals.chunks_exact(self.times.len()) {
            let deleted = start.map_or(0.0, |start| running[start]);
            totals.extend(ends.iter().map(|&end| running[end] - deleted));
        }
        let warmup = start.map_or(self.warmup, |start| self.times[start]);
        let times = ends.iter().map(|&end| self.times[end]).collect();
        Sample {
            totals,
            settling_time: self.settling_time,
            is_approximate: self.is_approximate,
            ..Sample::new(&self.unit, warmup, times, self.moments.between(start, ends))
        }
    }

    /// The sample of the replications of both. `None` if their checkpoints differ, unless each has only its final
    /// totals.
    pub fn pooled(mut self, other: Sample) -> Option<Sample> {
        let are_final = self.times.len() == 1 && other.times.len() == 1;
        if !are_final && (self.warmup != other.warmup || self.times != other.times) {
            return None;
        }
        if self.totals.is_empty() || other.totals.is_empty() {
            self.totals = Vec::new();
        } else {
            self.totals.extend(other.totals);
        }
        let moments = self.moments.pooled(&other.moments);
        let fraction = other.moments.replications / moments.replications;
        let settling_times = self.settling_time.into_iter().chain(other.settling_time);
        let biases = self.gls_bias.into_iter().chain(other.gls_bias);
        Some(Sample {
            moments,
            settling_time: settling_times.reduce(f64::max),
            gls_bias: biases.reduce(|bias, other| bias.averaged(other, fraction)),
            is_approximate: self.is_approximate || other.is_approximate,
            ..self
        })
    }

    /// Multiplies every time by `factor`, which gives it the new `unit`.
    pub fn rescale(&mut self, unit: &str, factor: f64) {
        self.unit = unit.into();
        let readings = self.times.iter_mut().chain(&mut self.settling_time);
        for reading in readings.chain([&mut self.warmup]) {
            *reading *= factor;
        }
    }
}
