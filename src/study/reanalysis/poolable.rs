//! Checks that result files may be pooled: they must be independent runs of one model.

use crate::config::Pooled;
use crate::error::{Result, bad_input};
use crate::results::{Estimate, Results};

/// Refuses files that are not of one model, or that share random numbers.
pub fn check(files: &[(String, Results)]) -> Result<()> {
    let [(first_name, first), others @ ..] = files else {
        return Ok(());
    };
    for (place, (name, results)) in others.iter().enumerate() {
        let refusal =
            |earlier: &str, cause| bad_input!("cannot pool {earlier} and {name}: {cause}");
        if let Some(cause) = mismatch(first, results)? {
            return Err(refusal(first_name, cause));
        }
        for (earlier_name, earlier) in &files[..=place] {
            if let Some(cause) = shared_streams(earlier, results) {
                return Err(refusal(earlier_name, cause));
            }
        }
    }
    Ok(())
}

fn mismatch(first: &Results, other: &Results) -> Result<Option<String>> {
    let [before, now] = [first, other].map(|results| Pooled::new(&results.provenance.config));
    let (before, now) = (before?, now?);
    if !before.has_a_model() || !now.has_a_model() {
        return Ok(Some(
            "recorded data have no streams to tell apart. Give analyze all their files at once"
                .into(),
        ));
    }
    if before.sweeps_the_seed() {
        return Ok(Some(
            "a sweep over seed fixes the streams of its points, so they are the same in both"
                .into(),
        ));
    }
    let of_config = before.difference(&now);
    let of_files = || {
        let name = first.provenance.changed_file(&other.provenance)?;
        Some(format!(
            "the file {name} of the model had changed between them"
        ))
    };
    let of_rows = || {
        let [before, now] = [first, other].map(|results| {
            let rows = results.estimates.iter().chain(&results.differences);
            Vec::from_iter(rows.step_by(results.methods().len()).map(Estimate::label))
        });
        (before != now)
            .then(|| "analysis.measures differ, or their quantiles, tails or slots".into())
    };
    Ok(of_config.or_else(of_files).or_else(of_rows))
}

fn shared_streams(earlier: &Results, later: &Results) -> Option<String> {
    let seeds = earlier.provenance.all_seeds();
    if let Some(seed) = later
        .provenance
        .all_seeds()
        .iter()
        .find(|seed| seeds.contains(seed))
    {
        return Some(format!(
            "both use seed = {seed}, so they share streams. Give each run its own seed, or add replications with --resume"
        ));
    }
    // Two random estimates are never equal in all their digits.
    let is_a_copy = |(a, b): (&Estimate, &Estimate)| {
        a.standard_error > 0.0 && a.estimate == b.estimate && a.standard_error == b.standard_error
    };
    let mut pairs = earlier.estimates.iter().zip(&later.estimates);
    let cause = "their estimates are the same, so they share streams although their seeds differ. Does the model use its seed?";
    pairs.all(is_a_copy).then(|| cause.into())
}
