//! New intervals from what a result file holds, with nothing simulated.

use super::{Estimate, Results};
use crate::error::{Result, bad_input, require};
use crate::estimators::{Doubt, Interval, Method, Options, auto, gls, ratio};

impl Results {
    /// `gls` and `ratio` are worked out afresh from the checkpoints. Any stored method can change its confidence.
    pub(crate) fn reanalysed(
        mut self,
        methods: &[Method],
        options: &Options,
        confidence: f64,
    ) -> Result<Results> {
        let stored: Vec<String> = self.methods().into_iter().map(String::from).collect();
        let wanted: Vec<&str> = if methods.is_empty() {
            stored.iter().map(String::as_str).collect()
        } else {
            methods.iter().map(|method| method.name()).collect()
        };
        // The checkpoints of auto are its pilot's, and not the whole run's.
        let table = self.checkpoints.clone().filter(|_| stored != ["auto"]);
        let estimates = std::mem::take(&mut self.estimates);
        let differences = std::mem::take(&mut self.differences);
        let old_confidence = self.confidence;
        self.warnings.retain(|warning| {
            !estimates.iter().any(|e| {
                warning.starts_with(&format!("{} (", e.label()))
                    && !wanted
                        .iter()
                        .any(|name| warning.contains(name) && *name != "gls")
            })
        });
        for (index, own) in estimates
            .chunks(stored.len())
            .chain(differences.chunks(1))
            .enumerate()
        {
            for &name in &wanted {
                let earlier = own.iter().find(|estimate| estimate.method == name);
                let data = table.as_ref().map(|table| &table.measures[index]);
                let interval = match (name, earlier, data) {
                    ("gls", _, Some(data)) => gls::estimate(data, options.gls, confidence),
                    ("ratio", None, Some(data)) => {
                        ratio::estimate(data, options.ratio, confidence).doubted(data.drift())
                    }
                    (_, Some(earlier), _) => at_confidence(earlier, old_confidence, confidence)?,
                    _ => {
                        return Err(bad_input!(
                            "the file holds too little for {name}: it has {}{}",
                            stored.join(", "),
                            if table.is_some() {
                                ", and gls and ratio can be added"
                            } else {
                                ""
                            }
                        ));
                    }
                };
                let doubts: Vec<Doubt> = interval.doubts.clone();
                let fresh = Estimate::new(&own[0].measure, name, interval);
                let kept = earlier.filter(|_| name != "gls");
                let estimate = Estimate {
                    doubts: kept.map_or(fresh.doubts.clone(), |earlier| earlier.doubts.clone()),
                    details: kept.map_or(fresh.details.clone(), |earlier| earlier.details.clone()),
                    scenario: own[0].scenario.clone(),
                    baseline: own[0].baseline.clone(),
                    parameters: own[0].parameters.clone(),
                    exact: own[0].exact,
                    ..fresh
                };
                doubts
                    .iter()
                    .filter(|_| kept.is_none())
                    .for_each(|doubt| self.warn(&estimate, doubt));
                if estimate.baseline.is_empty() {
                    &mut self.estimates
                } else {
                    &mut self.differences
                }
                .push(estimate);
            }
        }
        Ok(Results { confidence, ..self })
    }
}

fn at_confidence(earlier: &Estimate, old: f64, new: f64) -> Result<Interval> {
    // A joint confidence was shared among this many intervals.
    let share = earlier.detail("joint_intervals").unwrap_or(1.0);
    let at = |confidence: f64| {
        let confidence = 1.0 - (1.0 - confidence) / share;
        let skewness = earlier.detail("skewness").unwrap_or(0.0);
        auto::skewed_interval(
            earlier.estimate,
            earlier.standard_error,
            earlier.degrees_of_freedom,
            skewness,
            confidence,
        )
    };
    let reproduced = (at(old).half_width() - earlier.half_width).abs()
        <= 1e-6 * earlier.half_width + 1e-12 * earlier.estimate.abs();
    require!(
        reproduced || earlier.half_width.is_nan(),
        "the {} interval of {} cannot be rebuilt from the file; run it again",
        earlier.method,
        earlier.label()
    );
    Ok(at(new))
}
