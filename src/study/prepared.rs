//! A config with its engine: the entry point of `run` and `compare`.

use crate::config::{Config, Design, check_measures};
use crate::engines::{self, Budgeted, Engine, Paired, Profile, Request};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{Model, Unit};
use crate::parallel::{Workers, World};
use crate::procedures::{Estimation, MOST_BATCHES, Problem, single_round};
use crate::random::{SimdLevel, Streams};
use crate::results::{Provenance, Results};
use crate::rounds::{Replications, Setting, Unwatched, drive};

/// The numbers that the series of a pool may hold: 4 GB over all ranks.
const MOST_POOL_VALUES: f64 = 5e8;
/// `auto` keeps 2,048 rows of its pilot on rank 0.
const MOST_AUTO_COLUMNS: usize = 30_000;
/// With fewer replications, most lanes of a vector would be idle.
const FEWEST_FOR_LANES: u64 = 4;

pub struct Study {
    pub config: Config,
    /// The config's model, or each of those that are compared.
    models: Vec<Model>,
    engine: Box<dyn Engine>,
    pub(super) problem: Problem,
    pub(super) simd: SimdLevel,
}

/// Runs a config on the threads of this process, without MPI, output or files.
pub fn run(config: Config) -> Result<Results> {
    let threads = World::alone().default_threads();
    Study::new(config, SimdLevel::fastest())?.run_here(threads)
}

impl Study {
    pub fn new(config: Config, simd: SimdLevel) -> Result<Study> {
        let scenario = (String::new(), config.model.clone());
        Study::of_scenarios(config, vec![scenario], simd)
    }

    /// With several scenarios, all run on the same random numbers, and the first is the baseline.
    pub fn of_scenarios(
        config: Config,
        scenarios: Vec<(String, Model)>,
        simd: SimdLevel,
    ) -> Result<Study> {
        require!(
            scenarios.len() == 1 || config.analysis.methods == [Method::Auto],
            "scenarios are compared by auto alone; add --set analysis.methods=auto"
        );
        let engine = engine(&config, &scenarios, simd)?;
        let (names, models) = scenarios.into_iter().unzip();
        let problem = Problem::new(&config, names, Profile::of(engine.as_ref()));
        let study = Study {
            config,
            models,
            engine,
            problem,
            simd,
        };
        for design in &study.config.run.designs {
            study.check_size(design)?;
        }
        Ok(study)
    }

    fn check_size(&self, design: &Design) -> Result<()> {
        let columns = self.problem.layout().columns;
        let replications = design.replications().unwrap_or(1) as f64;
        match design {
            Design::Auto(plan) => {
                require!(
                    columns <= MOST_AUTO_COLUMNS,
                    "auto follows at most {MOST_AUTO_COLUMNS} totals, not {columns}; list fewer \
                     analysis.measures"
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
        match single_round(&self.problem, design) {
            Some(round) => self.replications(0).check_size(&round),
            None => Ok(()),
        }
    }

    /// The true value of each measure in each scenario, where it is known.
    pub(super) fn exact(&self) -> Vec<Option<f64>> {
        let measures = &self.config.analysis.measures;
        if self.config.run.is_terminating() {
            return vec![None; measures.len() * self.models.len()];
        }
        self.models
            .iter()
            .flat_map(|model| model.exact(measures))
            .collect()
    }

    pub(super) fn caveats(&self) -> Vec<String> {
        self.models.iter().flat_map(Model::caveats).collect()
    }

    pub(super) fn engine(&self) -> &dyn Engine {
        self.engine.as_ref()
    }

    /// The work of one experiment. The run itself is experiment 0.
    pub(super) fn replications(&self, experiment: u64) -> Replications<'_> {
        Replications {
            engine: self.engine(),
            profile: &self.problem.engine,
            summariser: self.problem.summariser(),
            streams: Streams::new(self.config.seed).experiment(experiment),
        }
    }

    /// Collective: one experiment, with nothing that its procedure could not see. Rank 0 gets the results.
    pub(super) fn estimate(
        &self,
        problem: &Problem,
        experiment: u64,
        setting: Setting,
    ) -> Result<Option<Results>> {
        let work = self.replications(experiment);
        let interval = self.config.run.checkpoint_seconds;
        let ended = drive(&work, Estimation::new(problem), problem, setting, interval)?;
        Ok(ended.map(|(estimation, ending)| estimation.results(problem, ending)))
    }

    /// Collective: runs the study once. Rank 0 gets the results.
    pub fn run(&self, setting: Setting) -> Result<Option<Results>> {
        let world = setting.workers.world;
        let provenance = self.provenance(setting.workers);
        let Some(mut results) = self.estimate(&self.problem, 0, setting)? else {
            return Ok(None);
        };
        results.warnings.extend(self.caveats());
        results.provenance = provenance;
        results.traffic = world.traffic();
        Ok(Some(results.with_exact(&self.exact())))
    }

    /// Runs the study on threads of this process, unwatched and unsaved.
    pub fn run_here(&self, threads: usize) -> Result<Results> {
        let world = World::alone();
        let setting = Setting {
            workers: Workers::new(&world, threads),
            watcher: &mut Unwatched,
            store: None,
        };
        Ok(self.run(setting)?.expect("a lone process is rank 0"))
    }

    /// Collective; complete on rank 0.
    pub(super) fn provenance(&self, workers: Workers) -> Provenance {
        let mut hosts = workers
            .world
            .gather(gethostname::gethostname().to_string_lossy().into_owned());
        hosts.sort_unstable();
        hosts.dedup();
        Provenance {
            program_version: env!("CARGO_PKG_VERSION").into(),
            git_commit: env!("STEADYSIM_GIT_COMMIT").into(),
            date: humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            config: self.config.resolved.to_string(),
            seed: self.config.seed,
            ranks: workers.world.ranks() as u64,
            threads: workers.threads as u64,
            simd: self.simd.name().into(),
            hosts,
            slurm_job_id: std::env::var("SLURM_JOB_ID").unwrap_or_default(),
        }
    }
}

fn engine(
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
        check_measures(request.measures, model)
            .and_then(|()| engines::select(model, &request))
            .map_err(|error| error.at(name))
    };
    let engines = scenarios.iter().map(select).collect::<Result<_>>()?;
    Ok(Box::new(Paired::new(engines)))
}

fn request(config: &Config, compared: bool, simd: SimdLevel) -> Request<'_> {
    let Config { run, analysis, .. } = config;
    let replications = run.designs[0].replications();
    Request {
        measures: &analysis.measures,
        simd,
        separate_sources: compared || run.uses(Unit::Time),
        force_events: run.force_events,
        follow_jobs: compared || run.is_terminating(),
        few_replications: replications.is_some_and(|count| count < FEWEST_FOR_LANES),
        most_jobs: run.most_jobs,
        controls: analysis.controls,
        cycles: analysis.methods.contains(&Method::Regenerative) || run.uses(Unit::Cycles),
        regeneration: analysis.regeneration_state.as_deref(),
    }
}

#[cfg(test)]
mod tests;
