//! Picks the engines that simulate a config: one for its measures, one for the extra runs that check its warm-up, and
//! one for rare events.

use super::slow::SlowInputs;
use crate::config::{AtHorizon, Config, Design, check_measures};
use crate::engines::{self, Budgeted, Engine, Paired, Request, Tolerant};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{EventProbability, FarStarts, Model, Unit, far_starts};
use crate::procedures::StateView;
use crate::random::SimdLevel;

/// With fewer replications, most lanes of a SIMD vector would be idle.
const FEWEST_FOR_LANES: u64 = 4;

pub fn for_measures(
    config: &Config,
    scenarios: &[(String, Model)],
    request: &Request,
) -> Result<Box<dyn Engine>> {
    if let [(_, model)] = scenarios {
        let engine = engines::select(model, request)?;
        return Ok(match config.run.designs[0] {
            Design::Budgeted {
                processors,
                horizon,
                ..
            } => Box::new(Budgeted::new(engine, horizon, processors)),
            _ => engine,
        });
    }
    let select = |(name, model): &(String, Model)| {
        // A scenario may be of another kind than the first, and then reads the names by its own rules.
        let measures = &model.measure_names(request.measures);
        let request = Request {
            measures,
            ..request.clone()
        };
        check_scenario(config, model)
            .and_then(|()| check_measures(measures, model))
            .and_then(|()| engines::select(model, &request))
            .map_err(|error| error.at(name))
    };
    let engines = scenarios.iter().map(select).collect::<Result<_>>()?;
    Ok(Box::new(Paired::new(engines)))
}

/// Refuses a scenario that cannot be run as `config` says.
fn check_scenario(config: &Config, model: &Model) -> Result<()> {
    if let (Model::Network(network), AtHorizon::Close) = (model, config.run.at_horizon) {
        network.check_that_it_can_close()?;
    }
    // In steady state the scenarios advance side by side, a whole period of their timetables at a time.
    require!(
        config.run.is_terminating() || model.period() == config.model.period(),
        "compared scenarios need the same model.period. One that does not vary may be given a period too"
    );
    Ok(())
}

/// The engine for the extra runs that check the warm-up, and how much of the models' state it shows.
pub fn for_state(
    config: &Config,
    models: &[Model],
    request: &Request,
) -> Result<(Option<Box<dyn Engine>>, StateView)> {
    // A run over a horizon estimates the transient itself, so it has no warm-up to check.
    if config.run.is_terminating() {
        return Ok((None, StateView::Nothing));
    }
    // Each of these models records its whole state, and has the distant initial states to start from.
    let watched = |model| far_starts::state_model(model, request.measures, request.most_jobs);
    let watched = models.iter().map(watched).collect::<Option<Vec<_>>>();
    if !config.analysis.check_start {
        require!(
            watched.is_some(),
            "analysis.check_start = false has nothing to leave out: no extra runs check the start \
             of a process model, an outside program, a Rust model, recorded data or a network with nothing random"
        );
        return Ok((None, StateView::Nothing));
    }
    if let Some(watched) = watched {
        let memory = watched.iter().map(|model| model.memory).fold(0.0, f64::max);
        let least_time = watched
            .iter()
            .map(|model| model.least_time)
            .fold(0.0, f64::max);
        let engine = for_start_check(watched, request)?;
        let view = StateView::Whole {
            engine: engine.profile(),
            memory,
            least_time,
        };
        return Ok((Some(engine), view));
    }
    let engine = match models {
        [model] => with_other_measures(model, request)?,
        _ => None,
    };
    let view = engine
        .as_ref()
        .map(|engine| StateView::OtherMeasures(engine.profile()));
    Ok((engine, view.unwrap_or(StateView::Nothing)))
}

/// Where the state of a model is not known, the measures that were not asked for stand in for it.
fn with_other_measures(model: &Model, request: &Request) -> Result<Option<Box<dyn Engine>>> {
    let offered = model
        .measures()
        .into_iter()
        .filter(|measure| measure.by_default);
    let offered = offered.map(|measure| model.measure_name(&measure.name));
    let others = Vec::from_iter(offered.filter(|name| !request.measures.contains(name)));
    let all = [request.measures, &others].concat();
    let request = match model {
        _ if others.is_empty() => return Ok(None),
        Model::Process(_) => Request {
            watched: &others,
            ..request.clone()
        },
        Model::Command(_) | Model::Custom(_) => Request {
            measures: &all,
            ..request.clone()
        },
        _ => return Ok(None),
    };
    engines::select(model, &request).map(Some)
}

/// The engine for multilevel splitting, if any measure can use it. Also, for each quantity that is the probability of a
/// possibly rare event, how splitting would estimate it or why it cannot.
pub fn for_rare_events(
    config: &Config,
    models: &[Model],
    request: &Request,
) -> (Option<Box<dyn Engine>>, Vec<Option<EventProbability>>) {
    let Config { run, analysis, .. } = config;
    let obstacle = match &run.designs[0] {
        Design::Auto(_) if !analysis.splitting => Some("analysis.splitting is false"),
        Design::Auto(_) if models.len() > 1 => {
            Some("scenarios are compared on common random numbers, so run each by itself")
        }
        Design::Auto(plan) if plan.goal.seeks_a_precision() => None,
        Design::Auto(_) => Some("it needs a run.precision"),
        _ if run.is_terminating() => Some("it is for a steady state"),
        _ => Some("it needs the method auto"),
    };
    let of_model = |model: &Model| {
        let measures = model.measure_names(&analysis.measures);
        let mut event_probabilities = model.event_probabilities(&measures, run.most_jobs, obstacle);
        event_probabilities.resize(analysis.quantities(), None);
        event_probabilities
    };
    let event_probabilities: Vec<Option<EventProbability>> =
        models.iter().flat_map(of_model).collect();
    let may_split = event_probabilities
        .iter()
        .flatten()
        .any(|probability| probability.approach.is_ok());
    let engine = may_split.then(|| engines::for_splitting(&models[0], request));
    (engine.flatten(), event_probabilities)
}

/// The engine for the extra runs that check the warm-up from distant initial states. They record only means, so
/// they take the fastest engine that the model allows.
fn for_start_check(models: Vec<far_starts::StateModel>, run: &Request) -> Result<Box<dyn Engine>> {
    let select = |watched: &far_starts::StateModel| {
        let request = Request {
            measures: &watched.measures,
            far_starts: watched.far_starts.clone(),
            force_events: false,
            follow_jobs: false,
            few_replications: false,
            controls: None,
            cycles: false,
            regeneration: None,
            slots: 0,
            ..run.clone()
        };
        engines::select(&watched.model, &request)
    };
    let mut engines: Vec<_> = models.iter().map(select).collect::<Result<_>>()?;
    let engine = match engines.len() {
        1 => engines.remove(0),
        _ => Box::new(Paired::new(engines)),
    };
    // A failure of these extra runs must not end the real one.
    Ok(Box::new(Tolerant(engine)))
}

/// What `config` asks of an engine. `slow` has each scenario's rare or long-lasting random inputs, such as breakdowns.
pub fn request<'a>(config: &'a Config, slow: &[SlowInputs], simd: SimdLevel) -> Request<'a> {
    let compared = slow.len() > 1;
    let Config { run, analysis, .. } = config;
    let replications = run.designs[0].replications();
    // The limits on a length are left out, since a resume may change those and must find the same engine.
    let given_spans = run.designs[0]
        .adaptive()
        .map_or([None; 2], |plan| [plan.length, plan.given_warmup()]);
    // Lindley's recursion knows a wait as its customer arrives, so it cannot leave out the customers who are unfinished
    // at the horizon.
    let cuts_a_queue = matches!(config.model, Model::Queue(_))
        && run.at_horizon == AtHorizon::Cut
        && run.has_horizon_in_time();
    Request {
        measures: &analysis.measures,
        watched: &[],
        simd,
        separate_sources: compared || run.uses(Unit::Time),
        has_length_in_time: given_spans
            .into_iter()
            .flatten()
            .any(|span| span.unit == Unit::Time),
        force_events: run.force_events || cuts_a_queue,
        follow_jobs: compared || run.is_terminating(),
        few_replications: replications.is_some_and(|count| count < FEWEST_FOR_LANES),
        most_jobs: run.most_jobs,
        controls: analysis.controls,
        far_starts: FarStarts::default(),
        // Only `auto` starts sources part of the way through an interarrival time, so that other methods keep the
        // results of earlier releases.
        ages_sources: analysis.methods == [Method::Auto]
            && slow.iter().any(SlowInputs::has_a_regular_source),
        horizon: run.horizon(),
        warmup: run.horizon_warmup(),
        at_horizon: run.at_horizon,
        slots: analysis.slots,
        cycles: analysis.methods.contains(&Method::Regenerative) || run.uses(Unit::Cycles),
        regeneration: analysis.regeneration_state.as_deref(),
    }
}
