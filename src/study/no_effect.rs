//! Finds the keys of a config that cannot take effect, and says why not. config/keys.rs lists what each one needs.
//!
//! A `Study` is a config that is ready to run. "Controls" are control variates, "slots" are equal parts of a horizon or
//! of a timetable's period, and a slow input is one that is rare or lasts long, such as a breakdown.

use super::prepared::Study;
use crate::config::{ControlsVersion, Design, Goal, KEYS, Key, Need};
use crate::engines::{Measure, Request, TIME, select};
use crate::estimators::Method;
use crate::models::network::OVERTIME;
use crate::models::{MeasureKind, MeasureName, Model};
use crate::procedures::plans_for_threads;
use crate::text::no_effect;

/// The engines whose control variates are the same in every `analysis.controls_version`.
const UNVERSIONED_ENGINES: [&str; 2] = ["chain", "markov"];

/// What a command does with a config.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It runs the config and writes a result file.
    Run,
    /// It runs the config and writes no file.
    Unsaved,
    Coverage,
    Plan,
}

/// A key that is not at its default, and takes no effect.
pub struct UnusedKey {
    pub key: &'static Key,
    pub warning: String,
}

/// The keys without effect. `points` are those of a sweep, or the one study of a run. A key that takes effect at any
/// of them is in use.
pub fn unused_keys(points: &[&Study], purpose: Purpose) -> Vec<UnusedKey> {
    let unused = |key: &'static Key| {
        let is_chosen = |study: &&Study| key.chosen_in(&study.config.resolved).is_some();
        let obstacle = |study: &&Study| {
            let mut needs = key.needs.iter();
            needs.find_map(|&need| obstacle(need, study, purpose))
        };
        if !points.iter().any(is_chosen) {
            return None;
        }
        let obstacles: Vec<String> = points.iter().map(obstacle).collect::<Option<_>>()?;
        let warning = no_effect(key.path, &obstacles[0]);
        Some(UnusedKey { key, warning })
    };
    KEYS.iter().filter_map(unused).collect()
}

/// Why `need` is not met, and what would meet it.
fn obstacle(need: Need, study: &Study, purpose: Purpose) -> Option<String> {
    if is_met(need, study, purpose) {
        return None;
    }
    let is_recorded = matches!(study.config.model, Model::Recorded(_));
    let has_horizon = study.config.run.is_terminating();
    let lacks = |method: Method| {
        let name = method.name();
        let remedy = match is_recorded {
            true => "Name it with --method",
            false if has_horizon && method != Method::Ratio => {
                "It is for a steady state, and not for a run.horizon"
            }
            false if study.models.len() > 1 => "compare uses auto alone, so give it to run",
            false => "Name it in analysis.methods",
        };
        format!("it belongs to the method {name}, which is not run. {remedy}")
    };
    Some(match need {
        Need::Method(method) => lacks(method),
        Need::MethodWithControls if !has_horizon => lacks(Method::Auto),
        Need::PooledRatio if has_horizon && study.config.run.has_precision() => {
            "with a precision, ratio over a horizon has an interval of its own. Give run.replications instead".into()
        }
        Need::PooledRatio => lacks(Method::Ratio),
        Need::Cycles => lacks(Method::Regenerative),
        _ => reason_here(need, study, purpose).into(),
    })
}

fn is_met(need: Need, study: &Study, purpose: Purpose) -> bool {
    let (run, analysis) = (&study.config.run, &study.config.analysis);
    let uses = |method: Method| analysis.methods.contains(&method);
    let any_model = |test: fn(&Model) -> bool| study.models.iter().any(test);
    let has_precision = run.designs[0].goal().is_some_and(Goal::seeks_a_precision);
    let is_network = any_model(|model| matches!(model, Model::Network(_)));
    let is_chain = any_model(|model| matches!(model, Model::Ctmc(_)));
    match need {
        Need::Method(method) => uses(method),
        Need::MethodWithControls if run.is_terminating() => has_precision && uses(Method::Ratio),
        Need::MethodWithControls => uses(Method::Auto),
        Need::PooledRatio if run.is_terminating() && has_precision => false,
        Need::PooledRatio => {
            uses(Method::Ratio) || uses(Method::BudgetFinish) || uses(Method::BudgetPooled)
        }
        Need::Cycles => study.request().cycles,
        Need::Precision => has_precision,
        Need::NoPrecision => !has_precision,
        Need::FixedLength => matches!(run.designs.last(), Some(Design::Fixed(_))),
        Need::Simulation => !any_model(|model| matches!(model, Model::Recorded(_))),
        Need::OneScenario => study.models.len() == 1,
        Need::SeveralIntervals => analysis.row_count() > 1,
        Need::JobCount | Need::UnfinishedJobs
            if any_model(|model| matches!(model, Model::Process(_))) =>
        {
            true
        }
        Need::JobCount => is_network || study.request().force_events,
        Need::UnfinishedJobs if is_network => has_a_mean_over_jobs(study),
        Need::UnfinishedJobs => run.leaves_customers_in_a_queue(),
        Need::ModelWithControls => is_chain || depends_on_controls(study),
        Need::VersionedControls => {
            analysis.controls.is_some() && !UNVERSIONED_ENGINES.contains(&study.problem.engine.name)
        }
        Need::RareMeasure => {
            (is_network || is_chain || matches!(study.config.model, Model::Queue(_)))
                && study
                    .problem
                    .event_probabilities
                    .iter()
                    .any(Option::is_some)
        }
        Need::SlowInput => study.slow.iter().any(|inputs| !inputs.listed.is_empty()),
        Need::SpectralSlope => analysis.options.spectral.degree > 0,
        Need::PlanForThreads => uses_parallelism(study),
        Need::ResultFile => matches!(purpose, Purpose::Run | Purpose::Plan),
        Need::WholeRun => purpose != Purpose::Plan,
    }
}

fn has_a_mean_over_jobs(study: &Study) -> bool {
    let analysis = &study.config.analysis;
    let is_over_jobs = |(name, measure): (&MeasureName, &Measure)| match name.event() {
        // The weight of `X.ever` counts replications, whatever X is.
        Some(event) => !event.kind().is_length() && event.kind() != MeasureKind::Down,
        None => measure.weight != TIME || name.base() == OVERTIME,
    };
    let names = (0..).map(|index| analysis.quantity(index % analysis.quantities()).0);
    names
        .zip(&study.problem.layout().measures)
        .any(is_over_jobs)
}

/// Whether `analysis.controls` changes anything. Only an engine knows that, so one is made for each choice.
fn depends_on_controls(study: &Study) -> bool {
    let engine = |model: &Model, controls| {
        let request = Request {
            controls,
            ..study.request()
        };
        let profile = select(model, &request).ok()?.profile();
        Some((profile.name, profile.layout.controls()))
    };
    let mut models = study.models.iter().filter(|model| model.has_jobs());
    models.any(|model| {
        let without = engine(model, None);
        let mut versions = [
            ControlsVersion::Third,
            ControlsVersion::Second,
            ControlsVersion::First,
        ]
        .into_iter();
        versions.any(|version| engine(model, Some(version)) != without)
    })
}

/// Whether `run.parallelism` matters. It sizes the rounds of `auto`, of its multilevel splitting for rare events and of
/// a horizon with a precision, and raises the default `model.max_processes`.
fn uses_parallelism(study: &Study) -> bool {
    let run = &study.config.run;
    let mut event_probabilities = study.problem.event_probabilities.iter().flatten();
    let raises_the_limit = |model: &Model| match model {
        Model::Command(command) => run.raises_the_processes_to(command.most_processes),
        _ => false,
    };
    matches!(&run.designs[0], Design::Auto(plan) if plans_for_threads(plan))
        || run.is_terminating() && run.has_precision()
        || event_probabilities.any(|probability| probability.approach.is_ok())
        || study.models.iter().any(raises_the_limit)
}

/// The reason why `need` is not met, where that depends on the study or the command.
fn reason_here(need: Need, study: &Study, purpose: Purpose) -> &'static str {
    let config = &study.config;
    let is_recorded = matches!(config.model, Model::Recorded(_));
    match need {
        Need::SeveralIntervals if is_recorded => {
            "analyze takes each series and quantile by itself. For n intervals that hold together, \
             give --confidence 1 − (1 − P)/n"
        }
        Need::UnfinishedJobs if matches!(config.model, Model::Network(_)) => {
            "means over time end at the horizon under every rule. It is for means over jobs"
        }
        Need::VersionedControls if config.analysis.controls.is_none() => {
            "the controls are off. Set analysis.controls = true"
        }
        Need::PlanForThreads
            if config.run.has_precision() && config.analysis.methods == [Method::Auto] =>
        {
            "auto plans a given run.replications for the threads only if that is above 64, and at most \
             16 for each thread. Leave run.replications out"
        }
        Need::PlanForThreads if config.run.is_terminating() => {
            "over a horizon, only a run with a run.precision plans for threads. --threads says how many are used"
        }
        Need::ResultFile if purpose == Purpose::Coverage => {
            "a coverage study stores no replications. It is for run"
        }
        _ => usual_reason(need),
    }
}

fn usual_reason(need: Need) -> &'static str {
    match need {
        Need::Precision => "it is for a run that stops at a precision. Give run.precision",
        Need::NoPrecision => {
            "with a precision, gls has an interval of its own. Give a run.length instead"
        }
        Need::FixedLength => "auto chooses its own. Name another method, such as gls or ratio",
        Need::Simulation => "recorded data draw no random numbers. It is for run",
        Need::OneScenario => {
            "compare always makes its differences hold together, and neither splits paths nor forces \
             inputs. It is for run"
        }
        Need::SeveralIntervals => "there is only one measure. It needs several, or slots",
        Need::JobCount => {
            "it limits a network, a process model, or a queue with run.engine = \"events\""
        }
        Need::UnfinishedJobs => {
            "a horizon in customers or events takes a queue's first customers, and leaves none \
             unfinished. Give run.horizon in time"
        }
        Need::MethodWithControls => {
            "over a horizon, controls are for the method ratio with a run.precision"
        }
        Need::ModelWithControls => {
            "no controls are known for this model. It is for chains, and for most queues and networks"
        }
        Need::VersionedControls => {
            "the engines markov and chain have the same controls in both versions. It is for the others"
        }
        Need::RareMeasure => {
            "it is for a measure of a queue, a network or a chain that may be rare, such as a loss"
        }
        Need::SlowInput => {
            "it is for a queue or a network with a slow input, which check would list"
        }
        Need::SpectralSlope => "a fit of degree 0 has no slope. Raise analysis.spectral.degree",
        Need::PlanForThreads => {
            "only the method auto plans for threads, and only with a run.precision. --threads says \
             how many are used"
        }
        Need::ResultFile => "no result file is written. Name one with the program's -o",
        Need::WholeRun => "plan runs short pilots of its own, which do not read it. It is for run",
        Need::Method(_) | Need::PooledRatio | Need::Cycles => "its method is not run",
    }
}
