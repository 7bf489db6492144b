//! The `[analysis]` table: what to estimate, and how.

use std::collections::HashSet;

use super::section::{Bounds, Section};
use super::{Design, Fixed};
use crate::error::{Result, require};
use crate::estimators::{Method, gls, ratio};
use crate::models::Model;
use crate::text::suggestion;

const MOST_CHECKPOINTS: usize = 200;

#[derive(Debug, Clone)]
pub struct Analysis {
    pub methods: Vec<Method>,
    pub measures: Vec<String>,
    /// Readings of the run's clock after the warm-up. The last is the length.
    pub checkpoints: Vec<f64>,
    pub gls: gls::Options,
    pub ratio_quantile: ratio::Quantile,
}

/// Empty if the config leaves the choice open.
pub fn methods(analysis: &mut Section) -> Result<Vec<Method>> {
    analysis.allow(&["methods", "measures", "checkpoints", "gls", "ratio"])?;
    if !analysis.has("methods") {
        return Ok(Vec::new());
    }
    analysis.names("methods")?.iter().map(|name| analysis.look_up("methods", name, Method::NAMED)).collect()
}

pub fn read(mut analysis: Section, model: &Model, design: &Design, mut methods: Vec<Method>) -> Result<Analysis> {
    let (allowed, key): (&[Method], _) = match design {
        Design::Fixed(_) => (&[Method::Ratio, Method::Gls, Method::Standard, Method::Jackknife], "length"),
        Design::Terminating { .. } => (&[Method::Standard, Method::Ratio], "horizon"),
        Design::Budgeted { .. } => (&[Method::BudgetFinish, Method::BudgetPooled, Method::BudgetAverage], "budget"),
    };
    analysis.set_default("methods", vec![allowed[0].name()]);
    methods.extend(methods.is_empty().then_some(allowed[0]));
    if let Some(method) = methods.iter().find(|method| !allowed.contains(method)) {
        let names: Vec<&str> = allowed.iter().map(|method| method.name()).collect();
        return Err(analysis
            .error("methods", format_args!("has {}, but run.{key} takes only: {}", method.name(), names.join(", "))));
    }
    let mut options = analysis.table("gls")?;
    options.allow(&["bias_terms", "interval"])?;
    let gls = gls::Options {
        bias_terms: options.whole_or("bias_terms", 1..=3, 2)? as usize,
        form: options
            .choice_or_first("interval", &[("scaled", gls::Form::Scaled), ("unscaled", gls::Form::Unscaled)])?,
    };
    let mut options = analysis.table("ratio")?;
    options.allow(&["quantile"])?;
    let ratio_quantile =
        options.choice_or_first("quantile", &[("t", ratio::Quantile::Student), ("z", ratio::Quantile::Normal)])?;
    let fitted = methods.contains(&Method::Gls);
    let checkpoints = match design {
        Design::Fixed(run) => checkpoints(&mut analysis, run, fitted)?,
        _ if analysis.has("checkpoints") => return Err(analysis.error("checkpoints", "need a run.length")),
        _ => Vec::new(),
    };
    if let (Design::Fixed(run), true) = (design, fitted) {
        let (count, terms) = (checkpoints.len(), gls.bias_terms);
        require!(
            count >= terms + 2,
            "gls with {terms} bias terms needs {} checkpoints or more, not {count}",
            terms + 2
        );
        require!(
            run.replications > count as u64,
            "gls needs more replications than checkpoints, or their covariance is singular: run.replications is {} \
             and there are {count} checkpoints",
            run.replications
        );
    }
    Ok(Analysis { methods, measures: measures(&analysis, model)?, checkpoints, gls, ratio_quantile })
}

fn measures(analysis: &Section, model: &Model) -> Result<Vec<String>> {
    let offered = model.measures().into_iter();
    if !analysis.has("measures") {
        return Ok(offered.filter(|measure| measure.by_default).map(|measure| measure.name).collect());
    }
    let known: Vec<String> = offered.map(|measure| measure.name).collect();
    let (wanted, index) = (analysis.names("measures")?, known.iter().collect::<HashSet<_>>());
    match wanted.iter().find(|name| !index.contains(name)) {
        Some(name) => Err(analysis
            .error("measures", format_args!("names {name:?}, which this model lacks; {}", suggestion(name, &known)))),
        None => Ok(wanted),
    }
}

fn checkpoints(analysis: &mut Section, run: &Fixed, fitted: bool) -> Result<Vec<f64>> {
    let (unit, length, warmup) = (run.length.unit, run.length.amount, run.start());
    let after = |share: f64| unit.round(warmup + (length - warmup) * share);
    let spaced = |first: f64, count: u64| -> Vec<f64> {
        (0..count - 1).map(|i| unit.round(first + (length - first) * i as f64 / (count - 1) as f64)).collect()
    };
    let mut times = match analysis.get("checkpoints") {
        Some(value) if value.is_table() => {
            let table = analysis.table("checkpoints")?;
            table.allow(&["first", "count"])?;
            let count = table.whole("count", 2..=MOST_CHECKPOINTS as u64)?;
            let first =
                if table.has("first") { table.number("first", Bounds::Positive)? } else { after(1.0 / count as f64) };
            require!(first < length, "analysis.checkpoints.first is {first}, but run.length is only {}", run.length);
            spaced(first, count)
        }
        Some(_) => analysis.numbers("checkpoints", Bounds::Positive)?,
        None => {
            // Without gls they serve only to detect initial bias, which shows early.
            let mut times =
                if fitted { spaced(after(0.175), 12) } else { [0.0625, 0.125, 0.25, 0.5].map(after).into() };
            times.retain(|&time| warmup < time && time < length);
            times.dedup();
            times
        }
    };
    if times.last().is_none_or(|&last| last < length) {
        times.push(length);
    }
    require!(times.len() <= MOST_CHECKPOINTS, "analysis.checkpoints may list at most {MOST_CHECKPOINTS}");
    require!(
        times[0] > warmup,
        "analysis.checkpoints begin at {}, which is not after the warm-up of {warmup}",
        times[0]
    );
    require!(times.is_sorted_by(|a, b| a < b), "analysis.checkpoints must increase, with no two the same");
    require!(times.last() == Some(&length), "analysis.checkpoints go beyond run.length, which is {}", run.length);
    require!(
        times.iter().all(|&time| time == unit.round(time)),
        "analysis.checkpoints must be whole numbers of {}",
        unit.name()
    );
    Ok(times)
}
