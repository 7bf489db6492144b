//! Starts a path of a network, steps it, and saves and restores it.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::clocks::{Clocks, Reading};
use super::rare_event::RareEvent;
use super::services::Services;
use crate::engines::events::plan::Plan;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::State;
use crate::engines::events::substreams::Draw;
use crate::engines::layout::{CUSTOMERS, EVENTS};
use crate::engines::request::Request;
use crate::engines::splitting::{Gain, Paths, Walk};
use crate::engines::splitting_levels::SplittingLevels;
use crate::error::Result;
use crate::models::{MeasureName, Network};
use crate::random::{Feed, Stream};

pub struct NetworkPaths {
    network: Network,
    request: Request<'static>,
    /// Each measure, with what its paths need once it is found to be rare.
    measures: Vec<(MeasureName, OnceLock<Box<Route>>)>,
}

/// What does not change on the way to one measure.
struct Route {
    plan: Plan,
    rare_event: RareEvent,
    services: Services,
    clocks: Clocks,
}

#[derive(Serialize, Deserialize)]
pub struct Path {
    state: State,
    readings: Vec<Reading>,
    uniforms: Feed,
}

struct Moments<'a> {
    route: &'a Route,
    function: usize,
    path: &'a mut Path,
    saved: Vec<(State, Vec<Reading>)>,
    /// A state cannot be made without one. Those that are saved never draw from it.
    stream: Stream,
    /// For the event loop. Only the clocks are read.
    totals: Vec<f64>,
}

impl NetworkPaths {
    pub fn new(network: &Network, request: &Request) -> NetworkPaths {
        NetworkPaths {
            network: network.clone(),
            request: Request {
                measures: &[],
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

    fn route(&self, ladder: &SplittingLevels) -> &Route {
        let (name, route) = &self.measures[ladder.measure];
        route.get_or_init(|| {
            let request = Request {
                measures: std::slice::from_ref(name),
                ..self.request.clone()
            };
            let plan = Plan::detailed(&self.network, &request);
            Box::new(Route {
                rare_event: RareEvent::new(&plan, name),
                services: Services::new(&plan),
                clocks: Clocks::new(&plan),
                plan,
            })
        })
    }
}

impl Paths for NetworkPaths {
    type Path = Path;

    fn start(&self, ladder: &SplittingLevels, stream: &Stream) -> Path {
        let Route { plan, clocks, .. } = self.route(ladder);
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
        ladder: &SplittingLevels,
        path: &'a mut Path,
        stream: &Stream,
    ) -> impl Walk + use<'a> {
        let route = self.route(ladder);
        Moments {
            route,
            function: ladder.function,
            path,
            saved: Vec::new(),
            stream: *stream,
            totals: vec![0.0; route.plan.projection.layout.columns],
        }
    }
}

impl Walk for Moments<'_> {
    fn height(&self) -> usize {
        let Route {
            plan,
            rare_event,
            clocks,
            ..
        } = self.route;
        let Path {
            state, readings, ..
        } = &*self.path;
        rare_event.height(plan, state, self.function, |station| {
            clocks.oldest_repair(state, readings, station)
        })
    }

    fn step(&mut self) -> Result<Gain> {
        let Route {
            plan,
            rare_event,
            clocks,
            ..
        } = self.route;
        let Path {
            state,
            readings,
            uniforms,
        } = self.path;
        let rate = rare_event.rate(state);
        let began = state.now;
        let moment = Simulation::<true> {
            plan,
            state,
            totals: &mut self.totals,
        }
        .run_next_moment()?;
        let shift = moment - state.now;
        clocks.read(state, readings, shift, &mut || uniforms.draw(&plan.uniform));
        let (sum, weight) = rare_event.collect(state, rate, moment - began);
        let [events, customers] =
            [EVENTS, CUSTOMERS].map(|clock| std::mem::take(&mut self.totals[clock]));
        Ok(Gain {
            sum,
            weight,
            events,
            customers,
        })
    }

    fn save(&mut self, depth: usize) {
        if depth == self.saved.len() {
            self.saved
                .push((State::new(&self.route.plan, &self.stream), Vec::new()));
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
        let Route {
            plan,
            services,
            clocks,
            ..
        } = self.route;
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
        self.path.uniforms.draw(&self.route.plan.uniform)
    }
}
