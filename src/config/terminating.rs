//! Reads the `[run]` table of a terminating simulation, which is a run over a finite horizon, and chooses its method.

use toml::{Table, Value};

use super::design::{Design, Goal, Terminating};
use super::lengths::{MODEL_CLOCKS, goal, positive_span, span};
use super::section::Section;
use super::{derived, horizon, parallelism};
use crate::error::{Result, bad_input, require};
use crate::estimators::Method;
use crate::models::{Model, Span, Statistic, Unit};
use crate::random::MAX_REPLICATIONS;

pub const DEFAULT_REPLICATIONS: u64 = 1000;
const DEFAULT_PROCESSORS: u64 = 64;

pub const PRECISION_KEYS: [&str; 2] = ["precision", "absolute_precision"];
const BUDGET_METHODS: [Method; 3] = [
    Method::BudgetFinish,
    Method::BudgetPooled,
    Method::BudgetAverage,
];

/// Reads the design, and fills in the default method if `methods` is empty. `analysis` is the table of that name.
pub fn read(
    run: &mut Section,
    methods: &mut Vec<Method>,
    analysis: &Table,
    model: &Model,
) -> Result<Design> {
    run.forbid(
        &["length", "min_length", "max_length"],
        "does not go with run.horizon, which is the length of each replication. Leave one of them out",
    )?;
    let horizon = positive_span(run, "horizon", &MODEL_CLOCKS)?;
    if run.has("budget") {
        settle_methods(methods, &BUDGET_METHODS, "budget")?;
        return budgeted(run, horizon);
    }
    run.forbid(&["processors"], "needs a run.budget")?;
    // Over a horizon there is no warm-up or length to choose, and what is left of `auto` is `ratio`.
    if methods.contains(&Method::Ratio) {
        methods.retain(|&method| method != Method::Auto);
    } else if let Some(auto) = methods.iter_mut().find(|method| **method == Method::Auto) {
        *auto = Method::Ratio;
    }
    let allowed = match pools_jobs_by_default(run, analysis, model) {
        true => [Method::Ratio, Method::Standard],
        false => [Method::Standard, Method::Ratio],
    };
    settle_methods(methods, &allowed, "horizon")?;
    let goal = precision(run)?;
    let replications = match goal {
        Some(_) if !run.has("replications") => 0,
        _ => run.whole_or("replications", 2..=MAX_REPLICATIONS, DEFAULT_REPLICATIONS)?,
    };
    Ok(Design::Terminating(Terminating {
        horizon,
        warmup: warmup(run, horizon)?,
        replications,
        goal,
        parallelism: parallelism::read(run)?,
    }))
}

/// Whether the default method is `ratio`, which averages over the jobs of all replications together. A config that the
/// first release could run keeps its default of `standard`, which averages the replications' means.
fn pools_jobs_by_default(run: &Section, analysis: &Table, model: &Model) -> bool {
    let mut of_run = [horizon::KEY, "warmup"].iter().chain(&PRECISION_KEYS);
    let of_analysis = ["slots", "quantiles", derived::KEY];
    let names = match analysis.get("measures") {
        Some(Value::Array(names)) => &names[..],
        name => name.map_or(&[][..], std::slice::from_ref),
    };
    let is_a_quantile =
        |name: &str| matches!(model.measure_name(name).statistic(), Statistic::Quantile(_));
    of_run.any(|key| run.has(key))
        || of_analysis.iter().any(|key| analysis.contains_key(*key))
        || names.iter().filter_map(Value::as_str).any(is_a_quantile)
}

/// Takes the first of the `allowed` methods if there is none, and refuses any other. `key` is the reason for that.
fn settle_methods(methods: &mut Vec<Method>, allowed: &[Method], key: &str) -> Result<()> {
    methods.extend(methods.is_empty().then_some(allowed[0]));
    let Some(method) = methods.iter().find(|method| !allowed.contains(method)) else {
        return Ok(());
    };
    let names: Vec<&str> = allowed.iter().map(|method| method.name()).collect();
    Err(bad_input!(
        "analysis.methods has {}, but run.{key} takes only: {}. Add --set analysis.methods={}",
        method.name(),
        names.join(", "),
        if allowed.contains(&Method::Ratio) {
            Method::Ratio.name()
        } else {
            names[0]
        }
    ))
}

fn budgeted(run: &mut Section, horizon: Span) -> Result<Design> {
    run.forbid(
        &["replications"],
        "does not go with run.budget; give run.processors",
    )?;
    run.forbid(
        &["warmup", "precision", "absolute_precision", "max_seconds"],
        "does not go with run.budget. Leave one of them out",
    )?;
    Ok(Design::Budgeted {
        processors: run.whole_or("processors", 2..=MAX_REPLICATIONS, DEFAULT_PROCESSORS)?,
        budget: positive_span(run, "budget", &[Unit::Events, Unit::Seconds])?,
        horizon,
    })
}

fn precision(run: &mut Section) -> Result<Option<Goal>> {
    let goal = goal(run)?;
    if !goal.has_precision() {
        run.forbid(
            &["max_seconds"],
            "needs a run.precision or run.absolute_precision",
        )?;
    }
    Ok(goal.has_precision().then_some(goal))
}

fn warmup(run: &mut Section, horizon: Span) -> Result<Option<Span>> {
    let Some(value) = run.get("warmup") else {
        return Ok(None);
    };
    let unit = horizon.unit.name();
    require!(
        value.get(unit).is_some(),
        "before a horizon, run.warmup is a length in the horizon's unit, such as {{ {unit} = {} }}, and not {value}",
        horizon.amount
    );
    let warmup = span(run, "warmup", &MODEL_CLOCKS)?;
    Ok((warmup.amount > 0.0).then_some(warmup))
}
