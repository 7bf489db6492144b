//! Pools independent runs of one model into one set of intervals.
//!
//! A row is one measure of one scenario. Its sample is the stored moments of its replications' running means, at times
//! that are called checkpoints. A doubt is a reason not to trust an interval.

use super::confidence::{self, JOINT_INTERVALS};
use super::methods::{averages_behind, start_doubt};
use super::rows::{Explained, Row, StoredRun, method_named};
use crate::config::Pooled;
use crate::error::{Result, require};
use crate::estimators::{CONSTANT, Interval, Method, TAIL_PRECISION, auto, standard};
use crate::results::{Allocation, Estimate, Results, Sample};
use crate::study::slow::WIDENED;
use crate::text::{counted, significant};

/// The name under which a pooled estimate records how many times smaller its standard error is than that of one run.
const POOLING_GAIN: &str = "pooling_gain";
/// A bias is harmful above 0.75 standard errors. `auto` leaves at most 0.1, so pooling may shrink its error 7.5-fold.
const MOST_GAIN_OF_AUTO: f64 = 7.5;
/// A method whose initial bias cannot be tested again is assumed to leave 0.25 standard errors, so its error may
/// shrink 3-fold.
const MOST_GAIN_UNCHECKED: f64 = 3.0;

/// Pools the `runs`. Each has the same rows, methods and confidence, and comes with the name of its file.
pub fn pool(mut runs: Vec<(String, StoredRun)>) -> Result<StoredRun> {
    if runs.len() == 1 {
        return Ok(runs.remove(0).1);
    }
    let first = Pooled::new(&runs[0].1.metadata.provenance.config)?;
    let mut are_alike = true;
    for (_, run) in &runs {
        are_alike &= first.has_the_size_of(&Pooled::new(&run.metadata.provenance.config)?);
    }
    // With sequential stopping a run's length correlates with its estimate, so repeats of one config get equal weights.
    let size = |run: &StoredRun| match are_alike {
        true => run.metadata.provenance.all_seeds().len() as f64,
        false => run.metadata.observations as f64,
    };
    let sizes: Vec<f64> = runs.iter().map(|(_, run)| size(run)).collect();
    let rows_of = |(_, run): &mut (String, StoredRun)| std::mem::take(&mut run.rows).into_iter();
    let mut by_run: Vec<_> = runs.iter_mut().map(rows_of).collect();
    let mut metadata = pooled_metadata(runs);
    let pooling = Pooling {
        sizes,
        confidence: metadata.confidence,
        measures: by_run[0]
            .as_slice()
            .chunk_by(Row::is_beside)
            .next()
            .map_or(1, <[Row]>::len),
        config: first,
    };
    let mut rows = Vec::new();
    while let Some(of_row) = by_run
        .iter_mut()
        .map(Iterator::next)
        .collect::<Option<Vec<Row>>>()
    {
        rows.push(pooling.row(of_row)?);
    }
    // The table of checkpoints is the first run's. It stays only if the pooled samples can rebuild it.
    let has_checkpoints = rows[0]
        .sample
        .as_ref()
        .is_some_and(|sample| sample.times.len() > 1);
    metadata.checkpoints.take_if(|_| !has_checkpoints);
    Ok(StoredRun { metadata, rows })
}

/// Everything of the pooled `runs` except their rows. Each plan, and each warning that not all share, names its file.
fn pooled_metadata(runs: Vec<(String, StoredRun)>) -> Results {
    let heading = format!("{} pooled\n", counted(runs.len() as u64, "run"));
    let mut shared = runs[0].1.metadata.warnings.clone();
    shared.retain(|warning| {
        runs.iter()
            .all(|(_, run)| run.metadata.warnings.contains(warning))
    });
    let named = |(name, run): (String, StoredRun)| {
        let mut metadata = run.metadata;
        metadata.plan = format!(
            "{name}: {}",
            metadata.plan.lines().next().unwrap_or_default()
        );
        for warning in metadata
            .warnings
            .iter_mut()
            .filter(|warning| !shared.contains(warning))
        {
            warning.locate(&format!("in {name}"));
        }
        metadata
    };
    let mut all = runs
        .into_iter()
        .map(named)
        .reduce(joined)
        .expect("there are several");
    all.plan.insert_str(0, &heading);
    all
}

/// Adds the items of `more` that `all` lacks.
fn add_new<T: PartialEq + Clone>(all: &mut Vec<T>, more: &[T]) {
    for item in more {
        if !all.contains(item) {
            all.push(item.clone());
        }
    }
}

/// Joins everything of two runs except their rows.
fn joined(mut first: Results, mut next: Results) -> Results {
    for warning in std::mem::take(&mut next.warnings) {
        if !first.warnings.contains(&warning) {
            first.warnings.push(warning);
        }
    }
    add_new(&mut first.provenance.hosts, &next.provenance.hosts);
    let has_failed = |scenario: &String| {
        first
            .failed_points
            .iter()
            .any(|point| point.scenario == *scenario)
    };
    next.failed_points
        .retain(|point| !has_failed(&point.scenario));
    first.provenance.pooled_seeds =
        [first.provenance.all_seeds(), next.provenance.all_seeds()].concat();
    first
        .provenance
        .history
        .append(&mut next.provenance.history);
    first.advice.clear();
    Results {
        checkpoints: first.checkpoints.take(),
        // The seconds are those of several jobs, so they give no speed.
        allocation: Some(Allocation::default()),
        ..first.followed_by(next)
    }
}

struct Pooling {
    /// The weight of each run, where its samples do not tell.
    sizes: Vec<f64>,
    confidence: f64,
    /// The number of measures in one run, or in one point of a sweep.
    measures: usize,
    config: Pooled,
}

impl Pooling {
    fn row(&self, mut parts: Vec<Row>) -> Result<Row> {
        // To leave out the runs in which a point failed would bias the pool.
        if let Some(failed) = parts
            .iter()
            .position(|row| row.subject().is_of_a_failed_point())
        {
            return Ok(parts.swap_remove(failed));
        }
        let weight_of = |row: &Row| Some(row.sample.as_ref()?.moments.total_weight());
        let weights: Option<Vec<f64>> = parts.iter().map(weight_of).collect();
        let samples: Option<Vec<Sample>> = parts.iter_mut().map(|row| row.sample.take()).collect();
        let sample = self.sample(samples.unwrap_or_default())?;
        let mut estimates = Vec::new();
        for place in 0..parts[0].estimates.len() {
            let of_runs: Vec<&Explained> = parts.iter().map(|row| &row.estimates[place]).collect();
            let method = method_named(&of_runs[0].estimate.method)?;
            let has_weights = method != Method::Auto && sample.is_some();
            let weights = weights
                .as_ref()
                .filter(|_| has_weights)
                .unwrap_or(&self.sizes);
            let mut pooled = self.explained(&of_runs, weights, method);
            self.check_initial_bias(&mut pooled, sample.as_ref(), method);
            estimates.push(pooled);
        }
        Ok(Row {
            is_compared: parts[0].is_compared,
            estimates,
            sample,
            has_new_window: parts[0].has_new_window,
        })
    }

    /// The pooled sample. `None` for runs that chose their own lengths or warm-ups, and chose differently.
    fn sample(&self, samples: Vec<Sample>) -> Result<Option<Sample>> {
        let mut samples = samples.into_iter();
        let Some(first) = samples.next() else {
            return Ok(None);
        };
        // Only `auto` deletes unlike amounts from runs of one fixed config.
        let mut others = samples.as_slice().iter();
        if let Some(other) = others.find(|sample| sample.warmup != first.warmup) {
            require!(
                !self.config.is_fixed() || self.config.is_by_auto(),
                "cannot pool these runs: their warm-ups differ, as one ends at {} and another at {}. Give them one with --warmup",
                first.warmup,
                other.warmup
            );
        }
        let pooled = samples.try_fold(first, Sample::pooled);
        require!(
            pooled.is_some() || !self.config.is_fixed(),
            "cannot pool these runs: analysis.checkpoints differ. Choose some that all have, with --set analysis.checkpoints"
        );
        Ok(pooled)
    }

    fn explained(&self, parts: &[&Explained], weights: &[f64], method: Method) -> Explained {
        // Where one run used multilevel splitting, which records its "thresholds", a plain run of any length has seen
        // next to nothing of the rare event. Only the runs with splitting then count.
        let was_split = |part: &Explained| part.estimate.detail("thresholds").is_some();
        let any_was_split = parts.iter().any(|part| was_split(part));
        let weighted = parts.iter().zip(weights);
        let (mut parts, weights): (Vec<&Explained>, Vec<f64>) = weighted
            .filter(|(part, _)| was_split(part) == any_was_split)
            .unzip();
        let estimates: Vec<&Estimate> = parts.iter().map(|part| &part.estimate).collect();
        let mut estimate = self.estimate(&estimates, &weights, method);
        if let Some(thresholds) = estimates[0].details.get("thresholds") {
            estimate
                .details
                .insert("thresholds".into(), thresholds.clone());
        }
        // That a run never saw the event is no longer a doubt once another has.
        if !confidence::is_a_bound(&estimate) && estimate.standard_error > 0.0 {
            parts.retain(|part| !confidence::is_a_bound(&part.estimate));
        }
        let mut pooled = Explained {
            estimate,
            ..parts[0].clone()
        };
        for part in parts {
            // The runs' messages differ in their numbers, so only a new kind of doubt adds its own.
            let mut codes = part.estimate.doubts.iter();
            if codes.any(|code| !pooled.estimate.has_doubt(code)) {
                add_new(&mut pooled.messages, &part.messages);
                add_new(&mut pooled.inherited.messages, &part.inherited.messages);
            }
            add_new(&mut pooled.estimate.doubts, &part.estimate.doubts);
            add_new(&mut pooled.inherited.codes, &part.inherited.codes);
        }
        pooled
    }

    fn estimate(&self, parts: &[&Estimate], weights: &[f64], method: Method) -> Estimate {
        let first = parts[0];
        if first.detail(CONSTANT).is_some() {
            return first.clone();
        }
        // With no event seen, the bound is inversely proportional to the sample size.
        if parts
            .iter()
            .all(|part| confidence::is_a_bound(part) && part.estimate == first.estimate)
        {
            let relative_sample_size: f64 = parts
                .iter()
                .map(|part| first.half_width / part.half_width)
                .sum();
            return confidence::scaled(first, 1.0 / relative_sample_size);
        }
        // A quantile of a count is a whole number, so it is the runs' median, with an interval that takes in all of theirs.
        if first.detail(TAIL_PRECISION).is_some() {
            let lower = parts
                .iter()
                .map(|part| part.lower)
                .fold(f64::INFINITY, f64::min);
            let upper = parts
                .iter()
                .map(|part| part.upper)
                .fold(f64::NEG_INFINITY, f64::max);
            let half_width = (upper - lower) / 2.0;
            let mut values: Vec<f64> = parts.iter().map(|part| part.estimate).collect();
            values.sort_by(f64::total_cmp);
            return Estimate {
                estimate: values[values.len() / 2],
                lower,
                upper,
                half_width,
                ..first.clone()
            };
        }
        let (narrow, margins): (Vec<Estimate>, Vec<_>) = parts
            .iter()
            .map(|part| confidence::without_margin(part))
            .unzip();
        let confidence = confidence::of_one(first, self.confidence);
        let interval = match method {
            Method::Standard => of_averages(&narrow, confidence),
            _ => weighted_mean(&narrow, weights, confidence),
        };
        let joint_intervals = first.detail(JOINT_INTERVALS).unwrap_or(f64::NAN);
        let mut pooled = first.with_interval(interval.with(JOINT_INTERVALS, joint_intervals));
        // The margin that was added for a rare input, such as a breakdown, bounds a bias. So the largest is kept.
        if let Some(margin) = margins.into_iter().flatten().reduce(f64::max) {
            pooled.widen(margin, WIDENED);
        }
        pooled
    }

    /// Tests the initial bias again. Pooling shrinks the error but not the bias, which each run had judged against its
    /// own error.
    fn check_initial_bias(&self, pooled: &mut Explained, sample: Option<&Sample>, method: Method) {
        if self.config.has_a_horizon() || pooled.estimate.has_doubt("initial_bias") {
            return;
        }
        let gain = pooled.estimate.detail(POOLING_GAIN).unwrap_or(1.0);
        let most_gain = match sample.filter(|sample| sample.times.len() > 1) {
            _ if method == Method::Auto => MOST_GAIN_OF_AUTO,
            Some(sample) => {
                if let Some(doubt) = start_doubt(sample, method, self.measures) {
                    pooled.estimate.doubts.push(doubt.code.into());
                    pooled.messages.push(doubt.message);
                }
                return;
            }
            None if self.config.is_by_auto() => MOST_GAIN_OF_AUTO,
            None => MOST_GAIN_UNCHECKED,
        };
        if gain > most_gain {
            let message = format!(
                "pooling has made the error {} times smaller than the one that each run's warm-up was judged against, \
                 so the initial state may bias it. Use one run with a tighter precision",
                significant(gain, 2)
            );
            pooled.estimate.doubts.push("initial_bias".into());
            pooled.messages.push(message.clone());
            pooled.inherited.codes.push("initial_bias".into());
            pooled.inherited.messages.push(message);
        }
    }
}

/// The mean of independent estimates, with Satterthwaite's degrees of freedom.
fn weighted_mean(parts: &[Estimate], weights: &[f64], confidence: f64) -> Interval {
    let total: f64 = weights.iter().sum();
    let sum = |term: &dyn Fn(&Estimate, f64) -> f64| -> f64 {
        parts
            .iter()
            .zip(weights)
            .map(|(part, weight)| term(part, weight / total))
            .sum()
    };
    let mean = sum(&|part, weight| weight * part.estimate);
    let variance = sum(&|part, weight| (weight * part.standard_error).powi(2));
    let uncertainty =
        sum(&|part, weight| (weight * part.standard_error).powi(4) / part.degrees_of_freedom);
    let third_moment = sum(&|part, weight| {
        (weight * part.standard_error).powi(3) * part.detail("skewness").unwrap_or(0.0)
    });
    let error = variance.sqrt();
    if variance == 0.0 {
        return Interval::student(mean, 0.0, f64::INFINITY, confidence);
    }
    let skewness = third_moment / error.powi(3);
    let interval = auto::skewed_interval(
        mean,
        error,
        variance * variance / uncertainty,
        skewness,
        confidence,
    );
    let of_one_run = sum(&|part, weight| {
        weight * part.standard_error * part.detail(POOLING_GAIN).unwrap_or(1.0)
    });
    let interval = interval.with(POOLING_GAIN, of_one_run / error);
    match skewness == 0.0 {
        true => interval,
        false => interval.with("skewness", skewness),
    }
}

/// The interval that `standard` gives on the replications of all the `parts`.
fn of_averages(parts: &[Estimate], confidence: f64) -> Interval {
    let mut all = averages_behind(&parts[0]);
    for part in &parts[1..] {
        all = all.pooled(&averages_behind(part));
    }
    let gains = parts
        .iter()
        .map(|part| part.detail(POOLING_GAIN).unwrap_or(1.0).powi(2));
    standard::mean(&all, all.count, confidence).with(POOLING_GAIN, gains.sum::<f64>().sqrt())
}
