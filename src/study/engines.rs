//! Picks a study's engines: one for its measures, one for the model's state, and one for rare events.

use crate::config::{Config, Design, check_measures};
use crate::engines::{self, Budgeted, Engine, Paired, Profile, Request, Tolerant};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{FarStarts, Model, Share, Unit, twins};
use crate::procedures::StateView;
use crate::random::SimdLevel;

/// With fewer replications, most lanes of a vector would be idle.
const FEWEST_FOR_LANES: u64 = 4;

pub fn for_measures(
    config: &Config,
    scenarios: &[(String, Model)],
    simd: SimdLevel,
) -> Result<Box<dyn Engine>> {
    let request = request(config, scenarios.len() > 1, simd);
    if let [(_, model)] = scenarios {
        let engine = engines::select(model, &request)?;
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
        check_period(config, model)
            .and_then(|()| check_measures(request.measures, model))
            .and_then(|()| engines::select(model, &request))
            .map_err(|error| error.at(name))
    };
    let engines = scenarios.iter().map(select).collect::<Result<_>>()?;
    Ok(Box::new(Paired::new(engines)))
}

/// Compared scenarios advance side by side, a whole period at a time.
fn check_period(config: &Config, model: &Model) -> Result<()> {
    require!(
        model.period() == config.model.period(),
        "compared scenarios need the same model.period. One that does not vary may be given a period too"
    );
    Ok(())
}

/// The engine that shows the most of the models' state, and what it shows.
pub fn for_state(
    config: &Config,
    models: &[Model],
    simd: SimdLevel,
) -> Result<(Option<Box<dyn Engine>>, StateView)> {
    // A horizon is about the transient itself.
    if config.run.is_terminating() {
        return Ok((None, StateView::Nothing));
    }
    let request = request(config, models.len() > 1, simd);
    let watched = |model| twins::watched(model, request.measures, request.most_jobs);
    if let Some(watched) = models.iter().map(watched).collect::<Option<Vec<_>>>() {
        let memory = watched.iter().map(|own| own.memory).fold(0.0, f64::max);
        let engine = for_twins(watched, &request)?;
        let view = StateView::Twins {
            engine: Profile::of(engine.as_ref()),
            memory,
        };
        return Ok((Some(engine), view));
    }
    if let [model @ (Model::Command(_) | Model::Custom(_))] = models {
        let offered = model.measures().into_iter().map(|measure| measure.name);
        let mut measures = request.measures.to_vec();
        measures.extend(offered.filter(|name| !request.measures.contains(name)));
        if measures.len() > request.measures.len() {
            let engine = engines::select(
                model,
                &Request {
                    measures: &measures,
                    ..request
                },
            )?;
            let view = StateView::OtherMeasures(Profile::of(engine.as_ref()));
            return Ok((Some(engine), view));
        }
    }
    Ok((None, StateView::Nothing))
}

/// The quantities that count something which may be rare, and the engine for those that splitting serves.
pub fn for_rare_events(
    config: &Config,
    models: &[Model],
    simd: SimdLevel,
) -> (Option<Box<dyn Engine>>, Vec<Option<Share>>) {
    let Config { run, analysis, .. } = config;
    let Design::Auto(plan) = &run.designs[0] else {
        return (None, Vec::new());
    };
    let obstacle = if !analysis.splitting {
        Some("analysis.splitting is false")
    } else if models.len() > 1 {
        Some("scenarios are compared on common random numbers, so run each by itself")
    } else if !plan.goal.has_precision() || plan.goal.fills_the_time {
        Some("it needs a run.precision")
    } else {
        None
    };
    let of_model = |model: &Model| {
        let mut shares = model.shares(&analysis.measures, run.most_jobs, obstacle);
        shares.resize(analysis.quantities(), None);
        shares
    };
    let shares: Vec<Option<Share>> = models.iter().flat_map(of_model).collect();
    let may_split = shares.iter().flatten().any(|share| share.approach.is_ok());
    let engine =
        may_split.then(|| engines::for_splitting(&models[0], &request(config, false, simd)));
    (engine.flatten(), shares)
}

/// Twins record only means, so they take the fastest engine that the model allows.
fn for_twins(models: Vec<twins::Watched>, run: &Request) -> Result<Box<dyn Engine>> {
    let select = |watched: &twins::Watched| {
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
    Ok(Box::new(Tolerant(engine)))
}

fn request(config: &Config, compared: bool, simd: SimdLevel) -> Request<'_> {
    let Config { run, analysis, .. } = config;
    let replications = run.designs[0].replications();
    // The limits on a length are left out, since a resume may change those and must find the same engine.
    let given_spans = run.designs[0]
        .adaptive()
        .map_or([None; 2], |plan| [plan.length, plan.given_warmup()]);
    Request {
        measures: &analysis.measures,
        simd,
        separate_sources: compared || run.uses(Unit::Time),
        has_length_in_time: given_spans
            .into_iter()
            .flatten()
            .any(|span| span.unit == Unit::Time),
        force_events: run.force_events,
        follow_jobs: compared || run.is_terminating(),
        few_replications: replications.is_some_and(|count| count < FEWEST_FOR_LANES),
        most_jobs: run.most_jobs,
        controls: analysis.controls,
        far_starts: FarStarts::default(),
        horizon: run.horizon(),
        slots: analysis.slots,
        cycles: analysis.methods.contains(&Method::Regenerative) || run.uses(Unit::Cycles),
        regeneration: analysis.regeneration_state.as_deref(),
    }
}
