//! Chooses the fastest engine that can simulate a model and give all that the run asks for.
//!
//! Four engines advance several replications at once, in the lanes of SIMD vectors: `Lindley` for a G/G/1 queue,
//! `Markov` for an exponential network of one class, and the recursions `Workloads` (G/G/c) and `Line` (machines in
//! series), which `InLanes` wraps. `Events` takes any network. `Serial` advances replications one after the other.

use super::chain_paths::ChainPaths;
use super::engine::Engine;
use super::ever::{self, Ever};
use super::horizon_controls::HorizonControls;
use super::line::Line;
use super::markov::Markov;
use super::recursion::InLanes;
use super::request::Request;
use super::serial::Serial;
use super::sliced::Sliced;
use super::splitting::Splitter;
use super::timeline::Timeline;
use super::workloads::Workloads;
use super::{ar1, chain, command, custom, events, lindley, process, replay};
use crate::error::{Result, require};
use crate::models::{MeasureName, Model, Network, Statistic};

/// The fastest engine that can simulate `model`.
pub fn select(model: &Model, request: &Request) -> Result<Box<dyn Engine>> {
    require!(
        model.has_jobs() || !request.force_events,
        "run.engine = \"events\" is for queues and networks"
    );
    require!(
        !request.cycles
            || matches!(
                model,
                Model::Queue(_) | Model::Network(_) | Model::Ctmc(_) | Model::Recorded(_)
            ),
        "a model of kind {} has no regeneration state; use another method",
        model.kind()
    );
    let inner = Request {
        measures: &ever::inner_measures(model, request)?,
        // `.ever` has no use for control variates.
        controls: request
            .controls
            .filter(|_| !request.measures.iter().all(MeasureName::is_ever)),
        ..request.clone()
    };
    let engine = with_slots(model, &inner)?;
    let Some(timeline) = Timeline::of(request) else {
        return Ok(engine);
    };
    let engine = HorizonControls::around(engine, timeline, request.slots);
    Ok(match request.measures.iter().any(MeasureName::is_ever) {
        true => Box::new(Ever::new(engine, timeline, request)),
        false => engine,
    })
}

fn with_slots(model: &Model, request: &Request) -> Result<Box<dyn Engine>> {
    match Timeline::of(request) {
        // Slots are equal parts of the horizon that get separate estimates, and `Sliced` adds them to an engine. The
        // event engine keeps them by itself, and counts a job in the slot in which it arrived.
        Some(timeline)
            if request.slots > 0
                && !matches!(model, Model::Network(_) | Model::Process(_))
                && !request.force_events =>
        {
            Ok(Box::new(Sliced::new(
                of_kind(model, request)?,
                timeline,
                request.slots,
            )))
        }
        _ => of_kind(model, request),
    }
}

/// The engine for multilevel splitting of `model`, if it is of a kind that has one.
pub fn for_splitting(model: &Model, request: &Request) -> Option<Box<dyn Engine>> {
    match model {
        Model::Network(network) => Some(Box::new(Serial(Splitter::new(
            events::NetworkPaths::new(network, request),
        )))),
        Model::Queue(queue) => {
            let request = Request {
                measures: &at_the_only_station(request.measures),
                ..request.clone()
            };
            for_splitting(&Model::Network(queue.as_empty_network().ok()?), &request)
        }
        Model::Ctmc(chain) => Some(Box::new(Serial(Splitter::new(ChainPaths::new(
            chain, request,
        ))))),
        _ => None,
    }
}

/// The names that a queue's measures have when it is run as a network.
fn at_the_only_station(names: &[MeasureName]) -> Vec<MeasureName> {
    names.iter().map(|name| name.at_station("queue")).collect()
}

/// The engine for a network with random inputs that are too rare to wait for, such as a very long job or a failure. It
/// makes each happen in side runs, which it weights by how often that input really occurs. `trial` holds the inputs and
/// what a short test of them found. `spacings` has, for each, the simulated time between its side runs.
pub fn forced(trial: events::forcing::Trial, spacings: Vec<f64>) -> Box<dyn Engine> {
    Box::new(Serial(events::forcing::Forced::new(trial, spacings)))
}

/// The engine for `model`, before any time slots are added.
fn of_kind(model: &Model, request: &Request) -> Result<Box<dyn Engine>> {
    if let Model::Queue(queue) = model {
        require!(
            !request.cycles || !queue.arrival.is_correlated() && !queue.service.is_correlated(),
            "a queue with map or mmpp times does not start afresh when it is empty; use another method"
        );
    }
    Ok(match model {
        Model::Queue(queue) if request.force_events => {
            let names = at_the_only_station(request.measures);
            Box::new(Serial(events::Events::new(
                &queue.as_network()?,
                &Request {
                    measures: &names,
                    ..request.clone()
                },
            )))
        }
        Model::Queue(queue) => Box::new(lindley::Lindley::new(queue, request)),
        Model::Network(network) if takes_the_markov_engine(network, request)? => {
            Box::new(Markov::new(network, request))
        }
        Model::Network(network) => recursion_or_events(network, request),
        Model::Process(model) => Box::new(Serial(process::Processes::new(model, request))),
        Model::Ctmc(chain) => Box::new(Serial(chain::Chain::new(chain, request))),
        Model::Ar1(process) => Box::new(Serial(ar1::Autoregression::new(process, request))),
        Model::Command(command) => {
            Box::new(Serial(command::ExternalProgram::new(command, request)))
        }
        Model::Custom(model) => Box::new(Serial(custom::Stepper::new(model, request)?)),
        Model::Recorded(recording) => Box::new(Serial(replay::Replay::new(recording))),
    })
}

/// The engine for a network that `Markov` does not take: a recursion if one fits, and otherwise the event engine.
fn recursion_or_events(network: &Network, request: &Request) -> Box<dyn Engine> {
    let events = || Box::new(Serial(events::Events::new(network, request)));
    // Only the event engine can measure a job as a whole, such as its time from a fork to the join.
    if network.follows_whole_jobs(request.measures) {
        return events();
    }
    if let Some(station) = Workloads::new(network, request) {
        return Box::new(InLanes(station));
    }
    match Line::new(network, request) {
        Some(line) => Box::new(InLanes(line)),
        None => events(),
    }
}

/// Whether `Markov` takes the network. It is an error if the run needs regeneration cycles that no engine can give.
fn takes_the_markov_engine(network: &Network, request: &Request) -> Result<bool> {
    let means_only = request
        .measures
        .iter()
        .all(|name| name.statistic() == Statistic::Mean);
    let fits = Markov::accepts(network) && !network.follows_whole_jobs(request.measures);
    let needs_events = request.force_events || request.follow_jobs || request.horizon.is_some();
    let possible = fits && means_only && !needs_events;
    if !request.cycles {
        return Ok(possible && !request.few_replications);
    }
    require!(
        possible || request.regeneration.is_none() && network.renewing_cell().is_some(),
        "no regeneration state can be used here. Any state serves in an exponential single-class network on the Markov \
         engine. Otherwise the network must be open, with at most one source that is not Poisson, no map or mmpp times, no routing that remembers \
         and no breakdowns, and it regenerates when an arrival finds it empty"
    );
    Ok(possible)
}
