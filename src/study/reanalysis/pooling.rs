//! Joins independent runs of one model.

use super::confidence::{self, JOINT_INTERVALS};
use super::methods::{averages_behind, start_doubt};
use super::rows::{Explained, Row, StoredRun, method_named};
use crate::config::Pooled;
use crate::error::{Result, require};
use crate::estimators::{CONSTANT, Interval, Method, TAIL_PRECISION, auto, standard};
use crate::results::{Allocation, Estimate, Results, Sample};
use crate::study::slow::WIDENED;
use crate::text::{counted, significant};

/// The detail of a pooled interval: how many times smaller its standard error is than that of one run.
const POOLING_GAIN: &str = "pooling_gain";
/// A bias is harmful above 0.75 standard errors. `auto` leaves at most 0.1, so its error may shrink 7.5-fold.
const MOST_GAIN_OF_AUTO: f64 = 7.5;
/// Another method whose initial bias cannot be tested again is assumed to leave 0.25 standard errors.
const MOST_GAIN_UNCHECKED: f64 = 3.0;

/// Each run has the same rows, methods and confidence, and comes with the name of its file.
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
        .is_some_and(|own| own.times.len() > 1);
    metadata.checkpoints.take_if(|_| !has_checkpoints);
    Ok(StoredRun { metadata, rows })
}

/// All but the rows of the `runs`. A plan, and a warning that not all share, name their file.
fn pooled_metadata(runs: Vec<(String, StoredRun)>) -> Results {
    let heading = format!("{} pooled\n", counted(runs.len() as u64, "run"));
    let mut shared = runs[0].1.metadata.warnings.clone();
    shared.retain(|warning| {
        runs.iter()
            .all(|(_, run)| run.metadata.warnings.contains(warning))
    });
    let named = |(name, run): (String, StoredRun)| {
        let mut own = run.metadata;
        own.plan = format!("{name}: {}", own.plan.lines().next().unwrap_or_default());
        for warning in own
            .warnings
            .iter_mut()
            .filter(|warning| !shared.contains(warning))
        {
            warning.locate(&format!("in {name}"));
        }
        own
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

/// All but the rows of two runs.
fn joined(mut first: Results, mut next: Results) -> Results {
    for warning in std::mem::take(&mut next.warnings) {
        if !first.warnings.contains(&warning) {
            first.warnings.push(warning);
        }
    }
    add_new(&mut first.notes, &next.notes);
    add_new(&mut first.provenance.hosts, &next.provenance.hosts);
    let has_failed = |scenario: &String| {
        first
            .failed_points
            .iter()
            .any(|own| own.scenario == *scenario)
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
    /// In one run, or in one point of a sweep.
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
            let own: Vec<&Explained> = parts.iter().map(|row| &row.estimates[place]).collect();
            let method = method_named(&own[0].estimate.method)?;
            let has_weights = method != Method::Auto && sample.is_some();
            let weights = weights
                .as_ref()
                .filter(|_| has_weights)
                .unwrap_or(&self.sizes);
            let mut pooled = self.explained(&own, weights, method);
            self.check_initial_bias(&mut pooled, sample.as_ref(), method);
            estimates.push(pooled);
        }
        Ok(Row {
            estimates,
            sample,
            has_new_window: parts[0].has_new_window,
        })
    }

    /// `None` for runs that chose their own lengths or warm-ups, and chose differently.
    fn sample(&self, samples: Vec<Sample>) -> Result<Option<Sample>> {
        let mut samples = samples.into_iter();
        let Some(first) = samples.next() else {
            return Ok(None);
        };
        // Only `auto` deletes unlike amounts from runs of one fixed config.
        let mut others = samples.as_slice().iter();
        if let Some(other) = others.find(|own| own.warmup != first.warmup) {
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
        // Where paths were split, a plain run of any length has seen next to nothing.
        let was_split = |own: &Explained| own.estimate.detail("thresholds").is_some();
        let any_was_split = parts.iter().any(|own| was_split(own));
        let weighted = parts.iter().zip(weights);
        let (mut parts, weights): (Vec<&Explained>, Vec<f64>) = weighted
            .filter(|(own, _)| was_split(own) == any_was_split)
            .unzip();
        let estimates: Vec<&Estimate> = parts.iter().map(|own| &own.estimate).collect();
        let mut estimate = self.estimate(&estimates, &weights, method);
        if let Some(thresholds) = estimates[0].details.get("thresholds") {
            estimate
                .details
                .insert("thresholds".into(), thresholds.clone());
        }
        // That a run never saw the event is no longer a doubt once another has.
        if !confidence::is_a_bound(&estimate) && estimate.standard_error > 0.0 {
            parts.retain(|own| !confidence::is_a_bound(&own.estimate));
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
            .all(|own| confidence::is_a_bound(own) && own.estimate == first.estimate)
        {
            let relative_sample_size: f64 = parts
                .iter()
                .map(|own| first.half_width / own.half_width)
                .sum();
            return confidence::scaled(first, 1.0 / relative_sample_size);
        }
        // A quantile of a count is a whole number, so it is the runs' median, with an interval that takes in all of theirs.
        if first.detail(TAIL_PRECISION).is_some() {
            let lower = parts
                .iter()
                .map(|own| own.lower)
                .fold(f64::INFINITY, f64::min);
            let upper = parts
                .iter()
                .map(|own| own.upper)
                .fold(f64::NEG_INFINITY, f64::max);
            let half_width = (upper - lower) / 2.0;
            let mut values: Vec<f64> = parts.iter().map(|own| own.estimate).collect();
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
            .map(|own| confidence::without_margin(own))
            .unzip();
        let confidence = confidence::of_one(first, self.confidence);
        let interval = match method {
            Method::Standard => of_averages(&narrow, confidence),
            _ => weighted_mean(&narrow, weights, confidence),
        };
        let joint_intervals = first.detail(JOINT_INTERVALS).unwrap_or(f64::NAN);
        let mut pooled = first.with_interval(interval.with(JOINT_INTERVALS, joint_intervals));
        // The margin for an input that was too rare to be seen bounds a bias, so the largest is kept.
        if let Some(margin) = margins.into_iter().flatten().reduce(f64::max) {
            pooled.widen(margin, WIDENED);
        }
        pooled
    }

    /// Pooling shrinks the error and leaves the bias of the start, which each run had judged against its own error.
    fn check_initial_bias(&self, pooled: &mut Explained, sample: Option<&Sample>, method: Method) {
        if self.config.has_a_horizon() || pooled.estimate.has_doubt("initial_bias") {
            return;
        }
        let gain = pooled.estimate.detail(POOLING_GAIN).unwrap_or(1.0);
        let most_gain = match sample.filter(|own| own.times.len() > 1) {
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
            .map(|(own, weight)| term(own, weight / total))
            .sum()
    };
    let mean = sum(&|own, share| share * own.estimate);
    let variance = sum(&|own, share| (share * own.standard_error).powi(2));
    let uncertainty =
        sum(&|own, share| (share * own.standard_error).powi(4) / own.degrees_of_freedom);
    let third_moment = sum(&|own, share| {
        (share * own.standard_error).powi(3) * own.detail("skewness").unwrap_or(0.0)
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
    let of_one_run =
        sum(&|own, share| share * own.standard_error * own.detail(POOLING_GAIN).unwrap_or(1.0));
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
        .map(|own| own.detail(POOLING_GAIN).unwrap_or(1.0).powi(2));
    standard::mean(&all, all.count, confidence).with(POOLING_GAIN, gains.sum::<f64>().sqrt())
}
