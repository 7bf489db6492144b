//! `plan`: independent replications against one distributed run, by Heidelberger's model.
//!
//! An average over a length t has the bias b/t and the variance σ²/t.

use serde::Serialize;
use toml::Table;

use super::Results;
use crate::error::{Result, require};
use crate::stats::quantiles::normal_quantile;

/// The second pilot takes about this long on one core, within these numbers of replications.
const PILOT_SECONDS: f64 = 2.0;
const PILOT_REPLICATIONS: (f64, f64) = (128.0, 65_536.0);

/// What is known of the process, on one clock.
#[derive(Debug, Clone, Serialize)]
pub struct Constants {
    pub measure: String,
    pub unit: String,
    pub mean: f64,
    pub bias_constant: f64,
    /// Zero if the constant was given.
    pub bias_standard_error: f64,
    pub variance_constant: f64,
    pub warmup: f64,
    /// On one core.
    pub units_per_second: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Question {
    pub processors: u64,
    /// What one processor could simulate alone. If not given, its share of what the precision needs.
    pub length: Option<f64>,
    /// Of the distributed run on all processors.
    pub efficiency: f64,
    /// M processors speed one replication up by M to this power. If not given, it follows from the efficiency.
    pub exponent: Option<f64>,
    pub precision: f64,
    pub confidence: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Plan {
    #[serde(flatten)]
    pub constants: Constants,
    pub processors: u64,
    pub length: f64,
    pub efficiency: f64,
    pub mse_replications: f64,
    pub mse_distributed: f64,
    /// Above it, the distributed run has the smaller error.
    pub break_even_efficiency: f64,
    /// The same three with the warm-up deleted. NaN where it leaves nothing.
    pub truncated_mse_replications: f64,
    pub truncated_mse_distributed: f64,
    pub truncated_break_even_efficiency: f64,
    pub best_replications: u64,
    pub best_processors_each: u64,
    pub best_mse: f64,
    /// Beyond it, the squared bias is larger than the variance.
    pub bias_dominates_at: f64,
    pub precision: f64,
    pub confidence: f64,
    pub core_hours: f64,
}

impl Constants {
    /// Two pilots on one thread, each a `[run]` table and a method for `run`. With `given` b and σ², only the first.
    pub fn measure(
        unit: &str,
        given: Option<(f64, f64)>,
        run: impl Fn(Table, &str, Option<Vec<f64>>) -> Result<Results>,
    ) -> Result<Constants> {
        let table = |text: String| text.parse::<Table>().expect("valid TOML");
        let first = run(
            table(format!("absolute_precision = 1e30\nmin_length.{unit} = 1")),
            "auto",
            None,
        )?;
        let found = &first.estimates[0];
        let detail = |name| first.estimates[0].detail(name).unwrap_or(f64::NAN);
        require!(
            detail("relaxation_time").is_finite(),
            "the pilot found no steady state for {}",
            found.measure
        );
        let warmup = detail("warmup").ceil().max(1.0);
        let rate = first.replications as f64 * detail("length") / first.seconds;
        let (bias_constant, variance_constant) = given.unwrap_or_default();
        let measure = found.measure.clone();
        let mean = found.exact.unwrap_or(found.estimate);
        let constants = Constants {
            measure,
            unit: unit.into(),
            mean,
            bias_constant,
            bias_standard_error: 0.0,
            variance_constant,
            warmup,
            units_per_second: rate,
        };
        if given.is_some() {
            return Ok(constants);
        }
        // The transient is over by t₁, so what follows it gives the mean, and the growth of the variance.
        let t1 = 2.0 * warmup;
        let t2 = 6.0 * warmup;
        let replications = (PILOT_SECONDS * rate / t2)
            .clamp(PILOT_REPLICATIONS.0, PILOT_REPLICATIONS.1)
            .round();
        let second = run(
            table(format!(
                "replications = {replications}\nlength.{unit} = {t2}"
            )),
            "ratio",
            Some(vec![t1, t2]),
        )?;
        let data = &second
            .checkpoints
            .as_ref()
            .expect("a fixed run has checkpoints")
            .measures[0];
        let s = &data.covariance;
        let stretch = t1 * t2 / (t2 - t1);
        Ok(Constants {
            bias_constant: stretch * (data.means[0] - data.means[1]),
            bias_standard_error: stretch
                * ((s[(0, 0)] - 2.0 * s[(0, 1)] + s[(1, 1)]) / replications).sqrt(),
            variance_constant: (t2 * t2 * s[(1, 1)] - t1 * t1 * s[(0, 0)]) / (t2 - t1),
            units_per_second: replications * t2 / second.seconds,
            ..constants
        })
    }

    pub fn plan(self, question: Question) -> Plan {
        let Question {
            processors,
            efficiency,
            precision,
            confidence,
            ..
        } = question;
        let b = self.bias_constant;
        let variance = self.variance_constant;
        let p = processors as f64;
        let warmup = self.warmup;
        let needed = variance
            * (normal_quantile(0.5 + confidence / 2.0) / (precision * self.mean)).powi(2)
            + p * warmup;
        let t = question.length.unwrap_or(needed / p);
        let mse = |length: f64, replications: f64| {
            (b / length).powi(2) + variance / (length * replications)
        };
        let truncated = |length: f64, replications: f64| {
            if length > warmup {
                variance / ((length - warmup) * replications)
            } else {
                f64::NAN
            }
        };
        let exponent = question.exponent.unwrap_or(if processors > 1 {
            1.0 + efficiency.ln() / p.ln()
        } else {
            1.0
        });
        let split = |each: u64| {
            (
                mse((each as f64).powf(exponent) * t, (processors / each) as f64),
                each,
            )
        };
        let divisors = (1..=processors.isqrt())
            .filter(|each| processors.is_multiple_of(*each))
            .flat_map(|each| [each, processors / each]);
        let (best_mse, each) = divisors
            .map(split)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
        // The length x of one run with the same error solves mse·x² − σ²x − b² = 0.
        let equal_length =
            (variance + (variance * variance + 4.0 * mse(t, p) * b * b).sqrt()) / (2.0 * mse(t, p));
        Plan {
            processors,
            length: t,
            efficiency,
            mse_replications: mse(t, p),
            mse_distributed: mse(efficiency * p * t, 1.0),
            break_even_efficiency: equal_length / (p * t),
            truncated_mse_replications: truncated(t, p),
            truncated_mse_distributed: truncated(efficiency * p * t, 1.0),
            truncated_break_even_efficiency: if t > warmup {
                1.0 - warmup / t * (p - 1.0) / p
            } else {
                f64::NAN
            },
            best_replications: processors / each,
            best_processors_each: each,
            best_mse,
            bias_dominates_at: variance * t / (b * b),
            precision,
            confidence,
            core_hours: needed / self.units_per_second / 3600.0,
            constants: self,
        }
    }
}
