//! The `[analysis]` table: what to estimate, and how.

use std::collections::HashSet;

use super::design::{Design, Fixed};
use super::options;
use super::run::Run;
use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::estimators::{Method, Options};
use crate::models::{Model, Span, Statistic};
use crate::text::suggestion;

/// Their cross-products grow with the square of their number.
const MOST_CHECKPOINTS: usize = 200;
/// Each kind of time needs a histogram of some 400 columns.
const MOST_QUANTILES: usize = 64;
/// A day in minutes.
const MOST_SLOTS: u64 = 1440;
/// For `gls`: evenly spaced up to the end, and leaving out the first sixth, where its model fits worst.
const GLS_CHECKPOINTS: u32 = 12;
const GLS_SPACING: f64 = 0.075;
/// For the other methods they only detect initial bias, which shows early.
const BIAS_CHECKPOINTS: [f64; 5] = [0.0625, 0.125, 0.25, 0.5, 1.0];

#[derive(Debug, Clone)]
pub struct Analysis {
    pub methods: Vec<Method>,
    pub measures: Vec<String>,
    /// The parts of the period or the horizon that get estimates of their own. Zero for none.
    pub slots: usize,
    /// For a fixed design: readings of its clock after the warm-up. The last is the length.
    pub checkpoints: Vec<f64>,
    pub options: Options,
    pub controls: bool,
    pub simultaneous: bool,
    pub regeneration_state: Option<Vec<u32>>,
}

impl Analysis {
    /// How many quantities are estimated: each measure, and then each measure in each of its slots.
    pub fn quantities(&self) -> usize {
        self.measures.len() * (1 + self.slots)
    }

    /// The measure of a quantity, and its slot, from 1.
    pub fn quantity(&self, index: usize) -> (&str, Option<u32>) {
        match index.checked_sub(self.measures.len()) {
            None => (&self.measures[index], None),
            Some(index) => (
                &self.measures[index / self.slots],
                Some((index % self.slots) as u32 + 1),
            ),
        }
    }

    /// As a coverage study names it: `wait`, or `wait[3]` in a slot.
    pub fn name_of_quantity(&self, index: usize) -> String {
        match self.quantity(index) {
            (measure, None) => measure.into(),
            (measure, Some(slot)) => format!("{measure}[{slot}]"),
        }
    }

    pub fn needs_batches(&self) -> bool {
        self.methods
            .iter()
            .any(|&method| method.reads_series() || method == Method::Regenerative)
    }

    /// The default checkpoints, as shares of what follows the warm-up.
    pub fn checkpoint_shares(&self) -> Vec<f64> {
        if !self.methods.contains(&Method::Gls) {
            return BIAS_CHECKPOINTS.to_vec();
        }
        let share = |from_the_end: u32| 1.0 - GLS_SPACING * f64::from(from_the_end);
        (0..GLS_CHECKPOINTS).rev().map(share).collect()
    }
}

/// Empty if the config leaves the choice open.
pub fn methods(analysis: &Section) -> Result<Vec<Method>> {
    let keys = [
        "methods",
        "measures",
        "quantiles",
        "tails",
        "checkpoints",
        "controls",
        "simultaneous",
        "slots",
    ];
    analysis.allow(&[&keys[..], &options::TABLES].concat())?;
    let names = if analysis.has("methods") {
        analysis.names("methods")?
    } else {
        Vec::new()
    };
    names
        .iter()
        .map(|name| analysis.look_up("methods", name, Method::NAMED))
        .collect()
}

pub fn read(
    mut section: Section,
    model: &Model,
    run: &Run,
    methods: Vec<Method>,
) -> Result<Analysis> {
    section.set_default("methods", vec![methods[0].name()]);
    let mut analysis = Analysis {
        measures: measures(&section, model, &methods)?,
        slots: slots(&section, model, run)?,
        checkpoints: Vec::new(),
        options: options::read(&mut section, &methods)?,
        controls: section.flag_or("controls", true)? && methods.contains(&Method::Auto),
        simultaneous: section.flag_or("simultaneous", false)?,
        regeneration_state: options::regeneration_state(&mut section, model)?,
        methods,
    };
    let design = &run.designs[run.designs.len() - 1];
    match design {
        Design::Fixed(fixed) => {
            // Checkpoints are written on the clock of the length.
            let reading = |amount: f64| {
                run.periods.map_or(amount, |(periods, unit)| {
                    periods.at_least(Span { unit, amount }).amount
                })
            };
            analysis.checkpoints =
                checkpoints(&mut section, fixed, &analysis.checkpoint_shares(), reading)?
        }
        // They do no harm to a config that is being tried with auto.
        Design::Auto(_) => {}
        _ => {
            require!(
                !section.has("checkpoints"),
                "analysis.checkpoints need a run.length, and a warm-up that is given"
            )
        }
    }
    if analysis.methods.contains(&Method::Gls) {
        check_for_gls(&analysis, design)?;
    }
    Ok(analysis)
}

fn check_for_gls(analysis: &Analysis, design: &Design) -> Result<()> {
    let count = if let Design::Fixed(_) = design {
        analysis.checkpoints.len()
    } else {
        analysis.checkpoint_shares().len()
    };
    let terms = analysis.options.gls.bias_terms;
    let replications = design.replications().unwrap_or(0);
    require!(
        count >= terms + 2,
        "gls with {terms} bias terms needs {} checkpoints or more, not {count}",
        terms + 2
    );
    require!(
        replications > count as u64,
        "gls needs more replications than checkpoints, or their covariance is singular: there are {replications} \
             replications and {count} checkpoints"
    );
    Ok(())
}

fn slots(analysis: &Section, model: &Model, run: &Run) -> Result<usize> {
    if !analysis.has("slots") {
        return Ok(0);
    }
    let slots = analysis.whole("slots", 1..=MOST_SLOTS)?;
    match run.horizon() {
        None => require!(
            model.period().is_some(),
            "analysis.slots needs a model.period or a run.horizon to cut"
        ),
        Some(horizon) => require!(
            !horizon.unit.is_discrete() || slots as f64 <= horizon.amount,
            "analysis.slots is {slots}, but run.horizon is only {horizon}"
        ),
    }
    Ok(slots as usize)
}

/// Refuses a name that `model` cannot measure.
pub fn check_measures(names: &[String], model: &Model) -> Result<()> {
    let known: Vec<String> = model
        .measures()
        .into_iter()
        .map(|measure| measure.name)
        .collect();
    let index: HashSet<&str> = known.iter().map(String::as_str).collect();
    for name in names {
        let (base, statistic) = match model.has_jobs() {
            true => Statistic::split(name),
            false => (name.into(), Statistic::Mean),
        };
        if let (Statistic::Within(_), Model::Network(network)) = (statistic, model) {
            require!(
                network
                    .measures()
                    .iter()
                    .all(|own| own.name != base || own.service_level.is_some()),
                "analysis.measures names {name:?}, but only a queue or a region has a service level"
            );
        }
        require!(
            index.contains(&*base),
            "analysis.measures names {name:?}, which this model lacks; {}",
            suggestion(name, &known)
        );
    }
    Ok(())
}

fn measures(analysis: &Section, model: &Model, methods: &[Method]) -> Result<Vec<String>> {
    let defaults = || {
        model
            .measures()
            .into_iter()
            .filter(|measure| measure.by_default)
            .map(|measure| measure.name)
            .collect()
    };
    let mut names = if analysis.has("measures") {
        analysis.names("measures")?
    } else {
        defaults()
    };
    require!(
        !names.is_empty(),
        "this model has nothing to estimate by default; list analysis.measures"
    );
    check_measures(&names, model)?;
    let times: Vec<String> = names
        .iter()
        .filter(|name| model.has_jobs() && Statistic::applies_to(name))
        .cloned()
        .collect();
    for (key, statistic) in [
        ("quantiles", Statistic::Quantile as fn(f64) -> Statistic),
        ("tails", Statistic::Tail),
    ] {
        for value in levels(analysis, key, !times.is_empty())? {
            for name in times.iter().map(|base| statistic(value).name(base)) {
                if !names.contains(&name) {
                    names.push(name);
                }
            }
        }
    }
    let quantiles = names
        .iter()
        .filter(|name| {
            model.has_jobs() && matches!(Statistic::split(name).1, Statistic::Quantile(_))
        })
        .count();
    require!(
        quantiles == 0 || methods == [Method::Auto],
        "quantiles are estimated by auto alone"
    );
    require!(
        quantiles <= MOST_QUANTILES,
        "{quantiles} quantiles are asked for, and the limit is {MOST_QUANTILES}; list analysis.measures"
    );
    Ok(names)
}

/// The list under `quantiles` or `tails`.
fn levels(analysis: &Section, key: &str, times_are_measured: bool) -> Result<Vec<f64>> {
    if !analysis.has(key) {
        return Ok(Vec::new());
    }
    let values = analysis.numbers(key, Bounds::NonNegative)?;
    require!(
        times_are_measured,
        "analysis.{key} apply to waits and responses of a queue or network, and none is measured"
    );
    for &value in &values {
        require!(
            key == "tails" || 0.0 < value && value < 1.0,
            "analysis.quantiles must lie between 0 and 1, not {value}"
        );
    }
    Ok(values)
}

/// `reading` turns a time as it is written into one on the length's clock.
fn checkpoints(
    analysis: &mut Section,
    run: &Fixed,
    default_shares: &[f64],
    reading: impl Fn(f64) -> f64,
) -> Result<Vec<f64>> {
    let unit = run.length.unit;
    let length = run.length.amount;
    let warmup = run.start();
    let after = |share: f64| unit.round(warmup + (length - warmup) * share);
    let mut times: Vec<f64> = match analysis.get("checkpoints") {
        Some(value) if value.is_table() => {
            let table = analysis.table("checkpoints")?;
            table.allow(&["first", "count"])?;
            let count = table.whole("count", 2..=MOST_CHECKPOINTS as u64)?;
            let first = if table.has("first") {
                reading(table.number("first", Bounds::Positive)?)
            } else {
                after(1.0 / count as f64)
            };
            require!(
                first < length,
                "analysis.checkpoints.first is {first}, but run.length is only {}",
                run.length
            );
            (0..count - 1)
                .map(|i| unit.round(first + (length - first) * i as f64 / (count - 1) as f64))
                .collect()
        }
        Some(_) => analysis
            .numbers("checkpoints", Bounds::Positive)?
            .into_iter()
            .map(reading)
            .collect(),
        None => {
            let mut times: Vec<f64> = default_shares.iter().map(|&share| after(share)).collect();
            times.truncate(default_shares.partition_point(|&share| share < 1.0));
            times.retain(|&time| warmup < time && time < length);
            times.dedup();
            times
        }
    };
    if times.last().is_none_or(|&last| last < length) {
        times.push(length);
    }
    check_checkpoints(&times, run)?;
    Ok(times)
}

fn check_checkpoints(times: &[f64], run: &Fixed) -> Result<()> {
    let Span {
        unit,
        amount: length,
    } = run.length;
    let warmup = run.start();
    require!(
        times.len() <= MOST_CHECKPOINTS,
        "analysis.checkpoints may list at most {MOST_CHECKPOINTS}"
    );
    require!(
        times[0] > warmup,
        "analysis.checkpoints begin at {}, which is not after the warm-up of {warmup}",
        times[0]
    );
    require!(
        times.is_sorted_by(|a, b| a < b),
        "analysis.checkpoints must increase, with no two the same"
    );
    require!(
        times.last() == Some(&length),
        "analysis.checkpoints go beyond run.length, which is {}",
        run.length
    );
    require!(
        times.iter().all(|&time| time == unit.round(time)),
        "analysis.checkpoints must be whole numbers of {}",
        unit.name()
    );
    Ok(())
}
