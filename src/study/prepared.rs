//! A study: a config with its engines, ready to run. It is the entry point of `run` and `compare`.
//!
//! Beside the engine for the measures, it may have one for the extra runs that check the warm-up (`state_engine`), and
//! one for multilevel splitting (`rare_engine`). `Problem` is what the estimation procedure needs to know of them.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use super::slow::{self, SlowInputPlan, SlowInputs};
use super::{advice, engines, horizons, model_doubts, rows};
use crate::config::{Config, Design, Scenario};
use crate::engines::{Engine, Profile, Request, certain_deadlock};
use crate::error::{Result, require};
use crate::models::Model;
use crate::parallel::{Workers, World};
use crate::procedures::{
    Estimation, MOST_BATCHES, Problem, StateView, Wait, first_round, unvisited,
};
use crate::random::{SimdLevel, Streams};
use crate::results::{Provenance, Results};
use crate::rounds::{Ending, Replications, Setting, Simulator, Unwatched, drive};

/// The most numbers that the replications of a sequential run may keep of their batch means: 4 GB over all ranks.
const MOST_POOL_VALUES: f64 = 5e8;
/// The most running totals (columns) that the method `auto` may record, since it keeps 2,048 batches of each on rank 0.
const MOST_AUTO_COLUMNS: usize = 30_000;

pub struct Study {
    pub config: Config,
    /// The config's model, or each of those that are compared.
    pub(super) models: Vec<Model>,
    /// The rare or long-lasting random inputs of each model, such as breakdowns.
    pub(super) slow: Vec<SlowInputs>,
    /// For each model, a description of the deadlock that it will end in, if any. They are looked for when they are
    /// first needed.
    deadlocks: OnceLock<Vec<Option<String>>>,
    engine: Box<dyn Engine>,
    state_engine: Option<Box<dyn Engine>>,
    rare_engine: Option<(Box<dyn Engine>, Profile)>,
    pub(super) problem: Problem,
    pub(super) simd: SimdLevel,
}

impl Study {
    pub fn new(config: Config, simd: SimdLevel) -> Result<Study> {
        let scenario = Scenario {
            name: String::new(),
            model: config.model.clone(),
            parameters: config.parameters.clone(),
        };
        Study::of_scenarios(config, vec![scenario], simd)
    }

    /// The study of the named models. Several run on common random numbers, and the first is the baseline.
    pub fn of_scenarios(
        config: Config,
        scenarios: Vec<Scenario>,
        simd: SimdLevel,
    ) -> Result<Study> {
        check_scenarios(&config, &scenarios)?;
        let apart = |scenario: Scenario| ((scenario.name, scenario.model), scenario.parameters);
        let (scenarios, parameters): (Vec<_>, _) = scenarios.into_iter().map(apart).unzip();
        let slow_of = |(_, model): &(_, Model)| SlowInputs::of(model, &config.analysis.measures);
        let slow: Vec<SlowInputs> = scenarios.iter().map(slow_of).collect();
        let request = engines::request(&config, &slow, simd);
        let mut engine = engines::for_measures(&config, &scenarios, &request)?;
        let (names, models): (_, Vec<Model>) = scenarios.into_iter().unzip();
        let slow_plan = slow_input_plan(&config, &slow, &models, &request);
        // Forced inputs are made to happen often, in weighted side runs. The main run, whose warm-up is checked, lacks
        // them.
        let (state_engine, state) = match slow_plan.forced {
            Some((trial, spacings)) => {
                let main = Model::Network(trial.main_network().clone());
                engine = crate::engines::forced(trial, spacings);
                engines::for_state(&config, &[main], &request)?
            }
            None => engines::for_state(&config, &models, &request)?,
        };
        let (rare_engine, event_probabilities) =
            engines::for_rare_events(&config, &models, &request);
        let mut problem = Problem::new(&config, names, engine.profile(), state);
        problem.event_probabilities = event_probabilities;
        problem.parameters = parameters;
        problem.chains = chains_over_a_horizon(&config, &models);
        problem.wait = slow_plan.wait;
        problem.unseen_without_inputs = slow_plan.unseen_without_inputs;
        let constants = |model: &Model| model.constants(&config.analysis.measures);
        problem.constants = models.iter().map(constants).collect();
        let with_profile = |engine: Box<dyn Engine>| {
            let profile = engine.profile();
            (engine, profile)
        };
        let study = Study {
            config,
            models,
            slow,
            deadlocks: OnceLock::new(),
            engine,
            state_engine,
            rare_engine: rare_engine.map(with_profile),
            problem,
            simd,
        };
        for design in &study.config.run.designs {
            study.check_size(design)?;
        }
        Ok(study)
    }

    pub fn models(&self) -> &[Model] {
        &self.models
    }

    fn check_size(&self, design: &Design) -> Result<()> {
        let columns = self.problem.layout().columns;
        let replications = design.replications().unwrap_or(1) as f64;
        match design {
            Design::Auto(plan) => {
                let layout = self.problem.layout();
                // The limit is on what the config asks for, so the control variates that are only candidates do not
                // count.
                let columns = columns.saturating_sub(
                    usize::from(layout.has_candidates()) * layout.controls() * self.models.len(),
                );
                require!(
                    columns <= MOST_AUTO_COLUMNS,
                    "auto follows at most {MOST_AUTO_COLUMNS} totals, not {columns}; list fewer \
                     analysis.measures, or use fewer analysis.slots"
                );
                let each = plan
                    .length
                    .map_or(0.0, |length| self.problem.engine.events_in(length));
                Replications::check_events(each * replications)?;
            }
            Design::Sequential(_) => require!(
                replications * (MOST_BATCHES * columns) as f64 <= MOST_POOL_VALUES,
                "{replications} growing replications would keep more than {MOST_POOL_VALUES:.0e} \
                 numbers; use fewer, or auto"
            ),
            _ => {}
        }
        match first_round(&self.problem, design) {
            Some(round) => self.replications(0).check_size(&round),
            None => Ok(()),
        }
    }

    /// The true value of each row of the results in each scenario, where it is known.
    pub(super) fn exact(&self) -> Vec<Option<f64>> {
        let analysis = &self.config.analysis;
        let of_scenario = |(model, parameters): (&Model, _)| {
            let values = match self.config.run.is_terminating() {
                true => Vec::new(),
                false => model.exact(&model.measure_names(&analysis.measures)),
            };
            rows::true_values(analysis, &values, parameters)
        };
        self.models
            .iter()
            .zip(&self.problem.parameters)
            .flat_map(of_scenario)
            .collect()
    }

    pub(super) fn caveats(&self) -> Vec<String> {
        self.models.iter().flat_map(Model::caveats).collect()
    }

    pub(super) fn request(&self) -> Request<'_> {
        engines::request(&self.config, &self.slow, self.simd)
    }

    /// The deadlock that each model will end in, if any. A run over a horizon has none, since it needs no steady
    /// state.
    pub(super) fn deadlocks(&self) -> &[Option<String>] {
        let of_model = |model: &Model| match model {
            Model::Network(network) if !self.config.run.is_terminating() => {
                certain_deadlock(network, &self.request())
            }
            _ => None,
        };
        self.deadlocks
            .get_or_init(|| self.models.iter().map(of_model).collect())
    }

    /// The replications of one experiment of a coverage study. A plain run is experiment 0.
    pub(super) fn replications(&self, experiment: u64) -> Replications<'_> {
        let state_profile = match &self.problem.state {
            StateView::Whole { engine, .. } | StateView::OtherMeasures(engine) => Some(engine),
            StateView::Nothing => None,
        };
        let state = self.state_engine.as_deref().zip(state_profile);
        Replications {
            measures: Simulator {
                engine: self.engine.as_ref(),
                profile: &self.problem.engine,
            },
            state: state.map(|(engine, profile)| Simulator { engine, profile }),
            rare_event: self
                .rare_engine
                .as_ref()
                .map(|(engine, profile)| Simulator {
                    engine: engine.as_ref(),
                    profile,
                }),
            summariser: self.problem.summariser(),
            streams: Streams::new(self.config.seed).experiment(experiment),
            point: String::new(),
            points: 1,
        }
    }

    /// Runs one experiment, with no use of exact values, and gives rank 0 the results. Every rank must call it.
    pub(super) fn estimate(
        &self,
        problem: &Problem,
        experiment: u64,
        setting: Setting,
    ) -> Result<Option<Results>> {
        let work = self.replications(experiment);
        let interval = self.config.run.checkpoint_seconds;
        let ended = drive(
            &work,
            &|| Estimation::new(problem),
            problem,
            setting,
            interval,
        )?;
        Ok(ended.map(|(estimation, ending)| self.results(problem, &estimation, ending)))
    }

    pub(super) fn results(
        &self,
        problem: &Problem,
        estimation: &Estimation,
        ending: Ending,
    ) -> Results {
        let mut results = estimation.results(problem, ending);
        // The flags that replications raised: the states of a chain that were visited, or that jobs were left
        // unfinished.
        let marked = estimation.marked();
        let time = estimation.time(problem);
        if self.config.run.is_terminating() {
            horizons::add_remarks(&mut results, &self.config, marked.contains(&true));
            unvisited::add_over_a_horizon(&mut results, &self.models, marked, time);
        } else {
            unvisited::add(&mut results, &self.models, marked, time, f64::INFINITY);
            model_doubts::add_lasting_congestion(&mut results, &problem.scenarios, &self.models);
            model_doubts::add_deadlocks(&mut results, &problem.scenarios, self.deadlocks());
        }
        let names = problem.scenarios.iter().map(String::as_str);
        let scenarios = Vec::from_iter(names.zip(&self.slow));
        let each = time / scenarios.len() as f64;
        slow::add_doubts(
            &mut results,
            &self.config,
            &self.request(),
            &scenarios,
            each,
        );
        slow::processes::add_doubts(&mut results, &self.config, &self.models, each);
        rows::arrange(&mut results, &self.config);
        // A model with a repeating timetable advances by whole periods, so its lengths are converted to time.
        match self.config.run.period() {
            Some(period) => results.in_time(period),
            None => results,
        }
    }

    /// Runs the study once, and gives rank 0 the results. Every rank must call it.
    pub fn run(&self, setting: Setting) -> Result<Option<Results>> {
        let workers = setting.workers;
        let provenance = self.provenance(workers);
        let results = self.estimate(&self.problem, 0, setting)?;
        Ok(results.map(|results| self.with_origin(self.with_theory(results), provenance, workers)))
    }

    /// Adds what is known of the models without simulating them.
    pub(super) fn with_theory(&self, mut results: Results) -> Results {
        results.warnings.extend(self.caveats());
        let mut results = results.with_exact(&self.exact());
        model_doubts::add_misses(&mut results);
        super::powers::add(&mut results, &self.config.analysis.powers);
        results
    }

    /// Adds what depends on the machine.
    pub(super) fn with_origin(
        &self,
        results: Results,
        provenance: Provenance,
        workers: Workers,
    ) -> Results {
        Results {
            advice: advice::on_processors(&results, &self.config, workers.processors),
            traffic: workers.world.traffic(),
            provenance,
            ..results
        }
    }

    /// Runs the study on threads of this process, with no progress display and no saved state.
    pub fn run_here(&self, threads: usize) -> Result<Results> {
        let world = World::alone();
        let setting = Setting {
            workers: Workers::new(&world, threads),
            watcher: &mut Unwatched,
            store: None,
        };
        Ok(self.run(setting)?.expect("a lone process is rank 0"))
    }

    /// Where the results come from. Every rank must call it, and only rank 0 gets all the hosts.
    pub(super) fn provenance(&self, workers: Workers) -> Provenance {
        let mut hosts = BTreeSet::from([gethostname::gethostname().to_string_lossy().into_owned()]);
        workers.world.join_at_root(&mut hosts, Extend::extend);
        Provenance {
            program_version: env!("CARGO_PKG_VERSION").into(),
            git_commit: env!("STEADYSIM_GIT_COMMIT").into(),
            date: humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            config: self.config.resolved.to_string(),
            seed: self.config.seed,
            ranks: workers.world.ranks() as u64,
            threads: workers.threads as u64,
            simd: self.simd.name().into(),
            hosts: hosts.into_iter().collect(),
            slurm_job_id: std::env::var("SLURM_JOB_ID").unwrap_or_default(),
            ..Provenance::default()
        }
    }
}

/// Refuses compared scenarios that the config's methods or derived measures do not suit.
fn check_scenarios(config: &Config, scenarios: &[Scenario]) -> Result<()> {
    let analysis = &config.analysis;
    for Scenario {
        name, parameters, ..
    } in &scenarios[1..]
    {
        config
            .run
            .check_default_method(&analysis.methods, "scenarios are compared")?;
        for derived in &analysis.derived {
            derived.check(parameters).map_err(|error| error.at(name))?;
        }
    }
    Ok(())
}

/// The `models`, if they are all chains that run over a horizon until a precision is met.
fn chains_over_a_horizon(config: &Config, models: &[Model]) -> Vec<Model> {
    let are_chains = models.iter().all(|model| matches!(model, Model::Ctmc(_)));
    match are_chains && config.run.is_terminating() && config.run.has_precision() {
        true => models.to_vec(),
        false => Vec::new(),
    }
}

fn slow_input_plan(
    config: &Config,
    inputs: &[SlowInputs],
    models: &[Model],
    request: &Request,
) -> SlowInputPlan {
    let plan = match &config.run.designs[0] {
        Design::Auto(plan) if plan.goal.seeks_a_precision() => {
            slow::plan(inputs, &plan.goal, request, config.analysis.forcing)
        }
        Design::Terminating(plan) => slow::plan_for_a_horizon(inputs, models, plan),
        _ => SlowInputPlan::default(),
    };
    let waits = plan
        .wait
        .into_iter()
        .chain(slow::processes::wait(config, models));
    SlowInputPlan {
        wait: waits.reduce(Wait::longer),
        ..plan
    }
}

#[cfg(test)]
mod tests;
