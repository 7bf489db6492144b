//! A config made ready to run: the entry point of `run`, `compare` and `check`.

use serde::Serialize;

use super::driver::{Setting, drive};
use super::estimation::{Estimation, single_round};
use super::{CoverageRequest, Provenance, Results, classical};
use crate::config::{Adaptive, Config, Design, check_measures};
use crate::engines::{self, Budgeted, Engine, Layout, Paired, Request};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{Model, Span, Unit};
use crate::random::{SimdLevel, Streams};

/// The numbers that the series of a pool may hold: 4 GB over all ranks.
const MOST_POOL_VALUES: f64 = 5e8;
/// `auto` keeps 2,048 rows of its pilot on rank 0.
const MOST_AUTO_COLUMNS: usize = 30_000;

pub struct Study {
    pub config: Config,
    /// The config's model, or each of those that are compared, with its name.
    pub scenarios: Vec<(String, Model)>,
    pub coverage: Option<CoverageRequest>,
    engine: Box<dyn Engine>,
    pub(super) simd: SimdLevel,
}

/// What can be said of a study without running it.
#[derive(Debug, Serialize)]
pub struct Description {
    pub model: &'static str,
    pub engine: &'static str,
    pub simd: &'static str,
    pub plan: String,
    pub loads: Vec<Load>,
    pub measures: Vec<ExactValue>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Load {
    pub station: String,
    pub load: f64,
}

#[derive(Debug, Serialize)]
pub struct ExactValue {
    pub measure: String,
    pub exact: Option<f64>,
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
        let run = &config.run;
        let analysis = &config.analysis;
        let compared = scenarios.len() > 1;
        require!(
            !compared || analysis.methods == [Method::Auto],
            "scenarios are compared by auto alone; add --set analysis.methods=auto"
        );
        let request = Request {
            measures: &analysis.measures,
            simd,
            separate_sources: compared || run.uses(Unit::Time),
            force_events: run.force_events,
            follow_jobs: compared || run.is_terminating(),
            few_replications: run.designs[0].replications().is_some_and(|count| count < 4),
            most_jobs: run.most_jobs,
            controls: analysis.controls,
            cycles: analysis.methods.contains(&Method::Regenerative) || run.uses(Unit::Cycles),
            regeneration: analysis.regeneration_state.as_deref(),
        };
        let engine_for = |(name, model): &(String, Model)| match compared {
            true => check_measures(&analysis.measures, model)
                .and_then(|()| engines::select(model, &request))
                .map_err(|error| error.at(name)),
            false => engines::select(model, &request),
        };
        let mut engines: Vec<_> = scenarios.iter().map(engine_for).collect::<Result<_>>()?;
        let engine: Box<dyn Engine> = match run.designs[0] {
            Design::Budgeted {
                processors,
                horizon,
                ..
            } => Box::new(Budgeted::new(engines.remove(0), horizon, processors)),
            _ if compared => Box::new(Paired::new(engines)),
            _ => engines.remove(0),
        };
        let study = Study {
            config,
            scenarios,
            coverage: None,
            engine,
            simd,
        };
        study
            .config
            .run
            .designs
            .iter()
            .try_for_each(|design| study.check_size(design))?;
        Ok(study)
    }

    fn check_size(&self, design: &Design) -> Result<()> {
        let columns = self.layout().columns;
        let replications = design.replications().unwrap_or(1) as f64;
        let events = design
            .spans()
            .first()
            .map_or(0.0, |span| span.amount * self.engine.events_per(span.unit));
        match design {
            Design::Auto(plan) => {
                require!(
                    columns <= MOST_AUTO_COLUMNS,
                    "auto follows at most {MOST_AUTO_COLUMNS} totals, not {columns}; list fewer analysis.measures"
                );
                require!(
                    plan.length.is_none() || events * replications <= 1e18,
                    "the run would take {:.1e} events, and the limit is 1e18",
                    events * replications
                );
            }
            Design::Sequential(_) => require!(
                replications * (classical::MOST_BATCHES * columns) as f64 <= MOST_POOL_VALUES,
                "{replications} growing replications would keep more than {MOST_POOL_VALUES:.0e} numbers; use fewer, or auto"
            ),
            _ => {}
        }
        single_round(self, design).map_or(Ok(()), |round| round.check_size(self))
    }

    /// The true value of each measure in each scenario, where it is known.
    pub(super) fn exact(&self) -> Vec<Option<f64>> {
        let measures = &self.config.analysis.measures;
        let of = |(_, model): &(String, Model)| {
            if self.config.run.is_terminating() {
                vec![None; measures.len()]
            } else {
                model.exact(measures)
            }
        };
        self.scenarios.iter().flat_map(of).collect()
    }

    pub(super) fn caveats(&self) -> Vec<String> {
        self.scenarios
            .iter()
            .flat_map(|(_, model)| model.caveats())
            .collect()
    }

    pub fn describe(&self) -> Description {
        let model = &self.config.model;
        let measures = self
            .config
            .analysis
            .measures
            .iter()
            .cloned()
            .zip(self.exact());
        Description {
            model: model.kind(),
            engine: self.engine.name(),
            simd: self.simd.name(),
            plan: self.config.run.designs[0].to_string(),
            loads: model
                .loads()
                .into_iter()
                .map(|(station, load)| Load { station, load })
                .collect(),
            measures: measures
                .map(|(measure, exact)| ExactValue { measure, exact })
                .collect(),
            warnings: self.caveats(),
        }
    }

    /// Collective: runs the study once. Rank 0 gets the results.
    pub fn run(&self, setting: Setting) -> Result<Option<Results>> {
        let provenance = Provenance::gather(self, &setting.team);
        let world = setting.team.world;
        let results = drive(self, setting, || Ok(Estimation::new(self)))?;
        Ok(results.map(|results| Results {
            provenance,
            traffic: world.traffic(),
            ..results.with_exact(&self.exact())
        }))
    }

    /// How many intervals hold together with the config's confidence.
    pub(super) fn joint_intervals(&self) -> usize {
        let measures = self.config.analysis.measures.len();
        let others = self.scenarios.len() - 1;
        if others > 0 || self.config.analysis.simultaneous {
            others.max(1) * measures
        } else {
            1
        }
    }

    /// Of one interval. Joint confidence is shared out by Bonferroni's inequality.
    pub(super) fn confidence(&self) -> f64 {
        match self.joint_intervals() {
            1 => self.config.confidence,
            intervals => 1.0 - (1.0 - self.config.confidence) / intervals as f64,
        }
    }

    /// The clock on which a run that follows the data advances: that of its limits, else the engine's fastest.
    pub(super) fn natural_unit(&self, plan: &Adaptive) -> Unit {
        let fastest = if matches!(self.config.model, Model::Network(_) | Model::Ctmc(_))
            && self.scenarios.len() == 1
        {
            Unit::Events
        } else {
            Unit::Customers
        };
        Design::Auto(plan.clone())
            .spans()
            .iter()
            .map(|span| span.unit)
            .find(|&unit| unit != Unit::Seconds)
            .unwrap_or(fastest)
    }

    /// What to skip so as to stand at a regeneration. Recorded cycles start at one.
    pub(super) fn to_regeneration(&self) -> Span {
        Span {
            unit: Unit::Cycles,
            amount: (!matches!(self.config.model, Model::Recorded(_))).into(),
        }
    }

    pub(super) fn engine(&self) -> &dyn Engine {
        self.engine.as_ref()
    }

    pub(super) fn layout(&self) -> &Layout {
        self.engine.layout()
    }

    pub(super) fn streams(&self) -> Streams {
        Streams::new(self.config.seed)
    }
}
