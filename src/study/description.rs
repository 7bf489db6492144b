//! `check`: what can be said of a study without running it.

use serde::Serialize;

use super::prepared::Study;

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

impl Description {
    pub fn of(study: &Study) -> Description {
        let model = &study.config.model;
        let measures = study
            .config
            .analysis
            .measures
            .iter()
            .cloned()
            .zip(study.exact());
        Description {
            model: model.kind(),
            engine: study.problem.engine.name,
            simd: study.simd.name(),
            plan: study.config.run.designs[0].to_string(),
            loads: model
                .loads()
                .into_iter()
                .map(|(station, load)| Load { station, load })
                .collect(),
            measures: measures
                .map(|(measure, exact)| ExactValue { measure, exact })
                .collect(),
            warnings: study.caveats(),
        }
    }
}
