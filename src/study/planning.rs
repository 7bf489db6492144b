//! The `plan` command: weighs independent replications against one distributed run, by Heidelberger's model.
//!
//! An average over a length t has the bias b/t and the variance σ²/t. Two pilot runs estimate b and σ².

use serde::Serialize;
use toml::Table;

use super::prepared::Study;
use crate::config::{Config, ModelReader};
use crate::error::{Result, require};
use crate::random::SimdLevel;
use crate::results::Results;
use crate::stats::quantiles::normal_quantile;

/// The second pilot takes about this long on one core, within these numbers of replications.
const PILOT_SECONDS: f64 = 2.0;
const FEWEST_REPLICATIONS: f64 = 128.0;
const MOST_REPLICATIONS: f64 = 65_536.0;
/// The two times at which the second pilot records its running mean, as multiples of the warm-up. The transient is over
/// by the first, so the change between them gives b and σ².
const CHECKPOINTS: [f64; 2] = [2.0, 6.0];

/// What is known of the simulated process, with lengths in one `unit`.
#[derive(Debug, Clone, Serialize)]
pub struct Constants {
    pub measure: String,
    pub unit: String,
    pub mean: f64,
    pub bias_constant: f64,
    /// The standard error of b. It is zero if b was given.
    pub bias_standard_error: f64,
    pub variance_constant: f64,
    pub warmup: f64,
    /// The speed of the simulation on one core.
    pub units_per_second: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Question {
    pub processors: u64,
    /// The length that one processor could simulate alone. By default it is an equal part of what the precision needs.
    pub length: Option<f64>,
    /// The speed-up of the distributed run, divided by its processors.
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
    /// The efficiency above which the distributed run has the smaller error.
    pub break_even_efficiency: f64,
    /// The figures that begin with `truncated` are for runs with the warm-up deleted. They are NaN where that leaves
    /// nothing.
    pub truncated_mse_replications: f64,
    pub truncated_mse_distributed: f64,
    pub truncated_break_even_efficiency: f64,
    pub best_replications: u64,
    pub best_processors_each: u64,
    pub best_mse: f64,
    /// The number of replications beyond which the squared bias is larger than the variance.
    pub bias_dominates_at: f64,
    pub precision: f64,
    pub confidence: f64,
    pub core_hours: f64,
    /// The number of processors beyond which more than half of their time is lost. `None` if that cannot be predicted.
    pub useful_processors: Option<u64>,
}

/// Short runs of one measure of a config, on one thread and without control variates.
struct Pilots<'a> {
    config: &'a Config,
    read_model: Option<&'a ModelReader>,
    measure: &'a str,
}

impl Pilots<'_> {
    /// Runs one pilot. `run` is the text of its `[run]` table.
    fn run(&self, run: &str, method: &str, checkpoints: Option<[f64; 2]>) -> Result<Results> {
        let mut table = self.config.resolved.clone();
        let mut run: Table = run.parse().expect("valid TOML");
        if let Some(engine) = table.get("run").and_then(|run| run.get("engine")) {
            run.insert("engine".into(), engine.clone());
        }
        let mut analysis =
            toml::toml! { methods = method measures = (self.measure) controls = false };
        if let Some(times) = checkpoints {
            analysis.insert("checkpoints".into(), times.to_vec().into());
        }
        table.insert("run".into(), run.into());
        table.insert("analysis".into(), analysis.into());
        table.remove("output");
        let config = Config::from_table(table, self.read_model)?;
        Study::new(config, SimdLevel::fastest())?.run_here(1)
    }
}

/// A pilot's seconds without those of the extra runs that checked its warm-up, judged by the count of events.
/// `twin_events` counts the events of those runs, and `work` all events.
fn seconds_without_checks(pilot: &Results) -> f64 {
    pilot.seconds * (1.0 - pilot.twin_events as f64 / pilot.work as f64)
}

impl Constants {
    /// Estimates the constants from two pilots. With `given` b and σ², only the first is run.
    pub fn measure(
        config: &Config,
        read_model: Option<&ModelReader>,
        measure: &str,
        given: Option<(f64, f64)>,
    ) -> Result<Constants> {
        let pilots = Pilots {
            config,
            read_model,
            measure,
        };
        let length = config.run.outline().length;
        let unit = length.map_or(
            if config.run.period().is_some() {
                "time"
            } else {
                "customers"
            },
            |length| length.unit.name(),
        );
        // Any interval meets this precision, so auto stops after its own pilot.
        let first = pilots.run(
            &format!("absolute_precision = 1e30\nmin_length.{unit} = 1"),
            "auto",
            None,
        )?;
        let found = &first.estimates[0];
        let detail = |name| found.detail(name).unwrap_or(f64::NAN);
        require!(
            detail("relaxation_time").is_finite(),
            "the pilot found no steady state for {measure}"
        );
        let (bias_constant, variance_constant) = given.unwrap_or_default();
        let constants = Constants {
            measure: found.measure.clone(),
            unit: unit.into(),
            mean: found.exact.unwrap_or(found.estimate),
            bias_constant,
            bias_standard_error: 0.0,
            variance_constant,
            warmup: detail("warmup").ceil().max(1.0),
            units_per_second: first.replications as f64 * detail("length")
                / seconds_without_checks(&first),
        };
        match given {
            Some(_) => Ok(constants),
            None => constants.with_bias_and_variance(&pilots),
        }
    }

    fn with_bias_and_variance(self, pilots: &Pilots) -> Result<Constants> {
        let [t1, t2] = CHECKPOINTS.map(|warmups| warmups * self.warmup);
        let affordable = PILOT_SECONDS * self.units_per_second / t2;
        let replications = affordable
            .clamp(FEWEST_REPLICATIONS, MOST_REPLICATIONS)
            .round();
        let run = format!("replications = {replications}\nlength.{} = {t2}", self.unit);
        let results = pilots.run(&run, "ratio", Some([t1, t2]))?;
        let table = results
            .checkpoints
            .as_ref()
            .expect("a fixed run has checkpoints");
        let means = &table.measures[0].means;
        let s = &table.measures[0].covariance;
        // The running mean at t is μ + b/t, and t² times its variance grows by σ² for each unit of t.
        let stretch = t1 * t2 / (t2 - t1);
        let variance_of_difference = s[(0, 0)] - 2.0 * s[(0, 1)] + s[(1, 1)];
        Ok(Constants {
            bias_constant: stretch * (means[0] - means[1]),
            bias_standard_error: stretch * (variance_of_difference / replications).sqrt(),
            variance_constant: (t2 * t2 * s[(1, 1)] - t1 * t1 * s[(0, 0)]) / (t2 - t1),
            units_per_second: replications * t2 / seconds_without_checks(&results),
            ..self
        })
    }

    fn mse(&self, length: f64, replications: f64) -> f64 {
        (self.bias_constant / length).powi(2) + self.variance_constant / (length * replications)
    }

    /// The mean squared error with the warm-up deleted. It is NaN where that leaves nothing.
    fn truncated_mse(&self, length: f64, replications: f64) -> f64 {
        if length > self.warmup {
            self.variance_constant / ((length - self.warmup) * replications)
        } else {
            f64::NAN
        }
    }

    /// The length x of one run with the error `mse`. It solves mse·x² − σ²x − b² = 0.
    fn length_for(&self, mse: f64) -> f64 {
        let b = self.bias_constant;
        let variance = self.variance_constant;
        (variance + (variance * variance + 4.0 * mse * b * b).sqrt()) / (2.0 * mse)
    }

    /// The least error, and the processors for each replication that give it.
    fn best_split(&self, question: &Question, length: f64) -> (f64, u64) {
        let processors = question.processors;
        let exponent = question.exponent.unwrap_or(match processors {
            1 => 1.0,
            _ => 1.0 + question.efficiency.ln() / (processors as f64).ln(),
        });
        let split = |each: u64| {
            let speedup = (each as f64).powf(exponent);
            (self.mse(speedup * length, (processors / each) as f64), each)
        };
        let divisors = (1..=processors.isqrt())
            .filter(|each| processors.is_multiple_of(*each))
            .flat_map(|each| [each, processors / each]);
        divisors
            .map(split)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default()
    }

    pub fn plan(self, question: Question, useful_processors: Option<u64>) -> Plan {
        let Question {
            processors,
            efficiency,
            precision,
            confidence,
            ..
        } = question;
        let p = processors as f64;
        let z = normal_quantile(0.5 + confidence / 2.0);
        let needed =
            self.variance_constant * (z / (precision * self.mean)).powi(2) + p * self.warmup;
        let t = question.length.unwrap_or(needed / p);
        let (best_mse, each) = self.best_split(&question, t);
        Plan {
            processors,
            length: t,
            efficiency,
            mse_replications: self.mse(t, p),
            mse_distributed: self.mse(efficiency * p * t, 1.0),
            break_even_efficiency: self.length_for(self.mse(t, p)) / (p * t),
            truncated_mse_replications: self.truncated_mse(t, p),
            truncated_mse_distributed: self.truncated_mse(efficiency * p * t, 1.0),
            truncated_break_even_efficiency: if t > self.warmup {
                1.0 - self.warmup / t * (p - 1.0) / p
            } else {
                f64::NAN
            },
            best_replications: processors / each,
            best_processors_each: each,
            best_mse,
            bias_dominates_at: self.variance_constant * t / self.bias_constant.powi(2),
            precision,
            confidence,
            core_hours: needed / self.units_per_second / 3600.0,
            useful_processors,
            constants: self,
        }
    }
}
