//! A config made ready to run: the entry point of `run`, `coverage` and `check`.

use std::time::Instant;

use serde::Serialize;

use super::crew::{Crew, Timings};
use super::{Provenance, Results, Runner, Watcher, fixed};
use crate::config::Config;
use crate::engines::{self, Engine, Layout, Request};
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
        let engine = engines::select(
            &config.model,
            &Request {
                measures: &config.analysis.measures,
                simd,
                separate_sources: config.run.length.unit == Unit::Time,
            },
        )?;
        let study = Study { config, engine, simd };
        fixed::check_size(&study)?;
        Ok(study)
    }

    pub fn describe(&self) -> Description {
        let (model, names) = (&self.config.model, &self.config.analysis.measures);
        let measures = names.iter().cloned().zip(model.exact(names));
        Description {
            model: model.kind(),
            engine: self.engine.name(),
            simd: self.simd.name(),
            plan: fixed::describe(&self.config),
            loads: model.loads().into_iter().map(|(station, load)| Load { station, load }).collect(),
            measures: measures.map(|(measure, exact)| ExactValue { measure, exact }).collect(),
            warnings: model.caveat().into_iter().collect(),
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
        results.set_exact(&self.config.model.exact(&self.config.analysis.measures));
        Ok(Some(results))
    }

    pub(super) fn estimate(&self, runner: &mut Runner) -> Result<Results> {
        let mut results = fixed::run(runner)?;
        results.events = runner.work.events as u64;
        results.observations = runner.work.observations as u64;
        results.engine = self.engine.name().into();
        results.warnings.extend(self.config.model.caveat());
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
