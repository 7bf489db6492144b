//! A sample path of a network for rare-event splitting: starts it, steps it, and saves and restores its state.
//!
//! A cell is one class at one station. A plan is the network laid out for the event loop. A state's height is its
//! importance, as a whole number.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::clocks::{Clocks, Reading};
use super::late_job::LateJob;
use super::rare_event::RareEvent;
use super::services::Services;
use crate::engines::events::plan::Plan;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::State;
use crate::engines::events::substreams::Draw;
use crate::engines::layout::{CUSTOMERS, EVENTS};
use crate::engines::request::Request;
use crate::engines::splitting_levels::SplittingLevels;
use crate::engines::system::{Splittable, StepTotals, Walk};
use crate::error::Result;
use crate::models::network::JobsPresent;
use crate::models::{MeasureName, Network};
use crate::random::{Feed, Stream};

/// A step in which only time passes. It costs about as much as an event, and so counts as one.
const PAUSE: StepTotals = StepTotals {
    sum: 0.0,
    weight: 0.0,
    events: 1.0,
    customers: 0.0,
};

pub struct NetworkPaths {
    network: Network,
    request: Request<'static>,
    /// Each measure, with what its paths need once it is found to be rare.
    measures: Vec<(MeasureName, OnceLock<Box<RareMeasure>>)>,
}

/// What is fixed while the paths of one rare measure are simulated.
struct RareMeasure {
    plan: Plan,
    target: Target,
    /// Draws the residual services and patience again, for a new copy of a path.
    services: Services,
    /// Does the same for the times to arrivals, failures and ends of repairs.
    clocks: Clocks,
}

/// The event that the paths are split towards.
enum Target {
    /// A loss or a long queue.
    Jobs(RareEvent),
    /// A long wait or response.
    Time(LateJob),
}

impl Target {
    fn new(plan: &Plan, name: &MeasureName) -> Target {
        let mut measures = plan.network.measures().into_iter();
        let measure = measures
            .find(|measure| measure.name == name.base())
            .expect("the config was checked");
        match plan.network.time_tail(&measure, name) {
            Some(tail) => {
                Target::Time(LateJob::new(plan, tail, measure.weight.unwrap_or_default()))
            }
            None => Target::Jobs(RareEvent::new(plan, measure, name)),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Path {
    state: State,
    /// The end and the full length of each time that `clocks` follows.
    readings: Vec<Reading>,
    uniforms: Feed,
}

struct NetworkWalk<'a> {
    rare_measure: &'a RareMeasure,
    /// Which importance function is used.
    function: usize,
    path: &'a mut Path,
    saved: Vec<(State, Vec<Reading>)>,
    /// A stream is needed to make a state. The saved states never draw from it.
    stream: Stream,
    /// The event loop adds to these totals. Only its counts of events, customers and late jobs are read.
    totals: Vec<f64>,
    /// Room for the list of jobs that the importance of a long time needs.
    present: JobsPresent,
}

impl NetworkPaths {
    pub fn new(network: &Network, request: &Request) -> NetworkPaths {
        NetworkPaths {
            network: network.clone(),
            request: Request {
                measures: &[],
                watched: &[],
                regeneration: None,
                controls: None,
                far_starts: Default::default(),
                ..*request
            },
            measures: request
                .measures
                .iter()
                .map(|name| (name.clone(), OnceLock::new()))
                .collect(),
        }
    }

    fn rare_measure(&self, levels: &SplittingLevels) -> &RareMeasure {
        let (name, rare_measure) = &self.measures[levels.measure];
        rare_measure.get_or_init(|| {
            let request = Request {
                measures: std::slice::from_ref(name),
                ..self.request.clone()
            };
            let plan = Plan::detailed(&self.network, &request);
            Box::new(RareMeasure {
                target: Target::new(&plan, name),
                services: Services::new(&plan),
                clocks: Clocks::new(&plan),
                plan,
            })
        })
    }
}

impl Splittable for NetworkPaths {
    type Path = Path;

    fn start(&self, levels: &SplittingLevels, stream: &Stream) -> Path {
        let RareMeasure { plan, clocks, .. } = self.rare_measure(levels);
        let mut state = State::new(plan, stream);
        let initial: Vec<u32> = plan.network.cells.iter().map(|cell| cell.initial).collect();
        let totals = &mut vec![0.0; plan.projection.layout.columns];
        Simulation::<true> {
            plan,
            state: &mut state,
            totals,
        }
        .open(&initial, stream);
        let mut uniforms = Draw::Splitting.feed(stream, 0, 0);
        Path {
            readings: clocks.first_readings(&mut state, &mut || uniforms.draw(&plan.uniform)),
            state,
            uniforms,
        }
    }

    fn walk<'a>(
        &'a self,
        levels: &SplittingLevels,
        path: &'a mut Path,
        stream: &Stream,
    ) -> impl Walk + use<'a> {
        let rare_measure = self.rare_measure(levels);
        NetworkWalk {
            rare_measure,
            function: levels.function,
            path,
            saved: Vec::new(),
            stream: *stream,
            totals: vec![0.0; rare_measure.plan.projection.layout.columns],
            present: JobsPresent::default(),
        }
    }
}

impl Walk for NetworkWalk<'_> {
    const LOOKS_AHEAD: bool = false;

    fn height(&mut self) -> usize {
        let RareMeasure {
            plan,
            target,
            clocks,
            ..
        } = self.rare_measure;
        let Path {
            state, readings, ..
        } = &*self.path;
        match target {
            Target::Jobs(event) => event.height(plan, state, self.function, |station| {
                clocks.oldest_repair(state, readings, station)
            }),
            Target::Time(event) => event.height(plan, state, self.function, &mut self.present),
        }
    }

    fn step(&mut self) -> Result<StepTotals> {
        let RareMeasure {
            plan,
            target,
            clocks,
            ..
        } = self.rare_measure;
        let Path {
            state,
            readings,
            uniforms,
        } = self.path;
        let rate = match target {
            Target::Jobs(event) => event.rate(state),
            Target::Time(event) if event.pause(state) => return Ok(PAUSE),
            Target::Time(_) => 0.0,
        };
        let began = state.now;
        let moment = Simulation::<true> {
            plan,
            state,
            totals: &mut self.totals,
        }
        .run_next_moment()?;
        let shift = moment - state.now;
        clocks.read(state, readings, shift, &mut || uniforms.draw(&plan.uniform));
        let (sum, weight) = match target {
            Target::Jobs(event) => event.collect(state, rate, moment - began),
            Target::Time(event) => event.collect(plan, state, &mut self.totals),
        };
        let [events, customers] =
            [EVENTS, CUSTOMERS].map(|clock| std::mem::take(&mut self.totals[clock]));
        Ok(StepTotals {
            sum,
            weight,
            events,
            customers,
        })
    }

    fn save(&mut self, depth: usize) {
        if depth == self.saved.len() {
            self.saved.push((
                State::new(&self.rare_measure.plan, &self.stream),
                Vec::new(),
            ));
        }
        let (state, readings) = &mut self.saved[depth];
        state.take_state_of(&self.path.state);
        readings.clone_from(&self.path.readings);
    }

    fn restore(&mut self, depth: usize) {
        let (state, readings) = &self.saved[depth];
        self.path.state.take_state_of(state);
        self.path.readings.clone_from(readings);
    }

    fn redraw(&mut self) {
        let RareMeasure {
            plan,
            services,
            clocks,
            ..
        } = self.rare_measure;
        let Path {
            state,
            readings,
            uniforms,
        } = self.path;
        let uniform = &mut || uniforms.draw(&plan.uniform);
        clocks.redraw(plan, state, readings, uniform);
        services.redraw(
            &mut Simulation {
                plan,
                state,
                totals: &mut self.totals,
            },
            uniform,
        );
    }

    fn uniform(&mut self) -> f64 {
        self.path.uniforms.draw(&self.rare_measure.plan.uniform)
    }

    fn transition(&self, _: usize) -> Option<(usize, f64)> {
        None
    }

    fn take_transition(&mut self, _: usize) {
        unreachable!("a network lists no transitions");
    }
}
