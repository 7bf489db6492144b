//! A config made ready to run: the entry point of `run`, `coverage` and `check`.

use std::time::Instant;

use serde::Serialize;

use super::crew::{Crew, Timings};
use super::{Provenance, Results, Runner, Watcher, fixed, terminating};
use crate::config::{Config, Design};
use crate::engines::{self, Budgeted, Engine, Layout, Request};
use crate::error::Result;
use crate::models::Unit;
use crate::parallel::Team;
use crate::random::{SimdLevel, Streams};

pub struct Study {
    pub config: Config,
    engine: Box<dyn Engine>,
    simd: SimdLevel,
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
        let design = &config.run.design;
        let request = Request {
            measures: &config.analysis.measures,
            simd,
            separate_sources: design.uses(Unit::Time),
            force_events: config.run.force_events,
            follow_jobs: design.is_terminating(),
            most_jobs: config.run.most_jobs,
        };
        let mut engine = engines::select(&config.model, &request)?;
        if let Design::Budgeted { processors, horizon, .. } = *design {
            engine = Box::new(Budgeted::new(engine, horizon, processors));
        }
        let study = Study { config, engine, simd };
        study.check_size(&match study.config.run.design {
            Design::Fixed(ref run) => fixed::round(&study, run).0,
            Design::Terminating { replications: count, horizon: span }
            | Design::Budgeted { processors: count, budget: span, .. } => terminating::round(&study, count, span).0,
        })?;
        Ok(study)
    }

    /// The true value of each measure, where it is known.
    pub(super) fn exact(&self) -> Vec<Option<f64>> {
        let measures = &self.config.analysis.measures;
        if self.config.run.design.is_terminating() {
            vec![None; measures.len()]
        } else {
            self.config.model.exact(measures)
        }
    }

    pub fn describe(&self) -> Description {
        let (model, names) = (&self.config.model, &self.config.analysis.measures);
        let measures = names.iter().cloned().zip(self.exact());
        Description {
            model: model.kind(),
            engine: self.engine.name(),
            simd: self.simd.name(),
            plan: self.config.run.design.to_string(),
            loads: model.loads().into_iter().map(|(station, load)| Load { station, load }).collect(),
            measures: measures.map(|(measure, exact)| ExactValue { measure, exact }).collect(),
            warnings: model.caveats(),
        }
    }

    /// Collective: runs the study once. Rank 0 gets the results.
    pub fn run(&self, team: Team, watcher: &mut dyn Watcher) -> Result<Option<Results>> {
        let provenance = Provenance::gather(&self.config, &team, self.simd);
        let started = Instant::now();
        let mut crew = Crew { study: self, team, watcher, timings: Timings::default() };
        let Some(mut results) = crew.conduct(|crew| self.estimate(&mut Runner::leading(crew)))? else {
            return Ok(None);
        };
        let timings = crew.timings;
        results.seconds = started.elapsed().as_secs_f64();
        results.timings =
            Timings { analyse: results.seconds - timings.simulate - timings.wait - timings.reduce, ..timings };
        results.provenance = provenance;
        results.set_exact(&self.exact());
        Ok(Some(results))
    }

    pub(super) fn estimate(&self, runner: &mut Runner) -> Result<Results> {
        let mut results = match self.config.run.design {
            Design::Fixed(ref run) => fixed::run(runner, run)?,
            Design::Terminating { replications: count, horizon: span }
            | Design::Budgeted { processors: count, budget: span, .. } => terminating::run(runner, count, span)?,
        };
        results.events = runner.work.events as u64;
        results.observations = runner.work.observations as u64;
        results.engine = self.engine.name().into();
        results.warnings.extend(self.config.model.caveats());
        Ok(results)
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
