//! TOML into validated types. Every message names the key that it is about.

mod analysis;
mod ctmc;
mod law;
mod model;
mod network;
mod overrides;
mod run;
mod section;

pub use analysis::Analysis;
pub use run::{Design, Fixed, Run};

use crate::error::{Result, bad_input, require};
use crate::models::Model;
use section::{Bounds, Section};

/// A model and what to do with it, checked and with every default filled in.
#[derive(Debug, Clone)]
pub struct Config {
    pub(crate) seed: u64,
    pub(crate) confidence: f64,
    pub(crate) model: Model,
    pub(crate) run: Run,
    pub(crate) analysis: Analysis,
    pub(crate) replication_values: bool,
    /// TOML that gives this config again.
    pub(crate) resolved: String,
}

impl Config {
    /// Reads TOML, after applying `overrides` of the form `dotted.key=value`.
    pub fn parse(text: &str, overrides: &[String]) -> Result<Config> {
        let mut table: toml::Table =
            text.parse().map_err(|error: toml::de::Error| bad_input!("{}", error.to_string().trim_end()))?;
        for assignment in overrides {
            overrides::apply(&mut table, assignment).map_err(|error| error.at(format_args!("--set {assignment}")))?;
        }
        let mut top = Section::top(&mut table);
        top.allow(&["seed", "confidence", "model", "run", "analysis", "output"])?;
        let seed = top.whole_or("seed", 0..=i64::MAX as u64, 1)?;
        let confidence = top.number_or("confidence", Bounds::Confidence, 0.95)?;
        let model = model::read(top.required_table("model")?)?;
        let methods = analysis::methods(&mut top.table("analysis")?)?;
        let run = run::read(top.required_table("run")?, &methods)?;
        if !run.design.is_terminating() {
            model.check_steady_state()?;
        }
        let analysis = analysis::read(top.table("analysis")?, &model, &run.design, methods)?;
        let mut output = top.table("output")?;
        output.allow(&["replication_values"])?;
        let replication_values = output.flag_or("replication_values", false)?;
        require!(
            !replication_values || matches!(run.design, Design::Fixed(_)),
            "output.replication_values needs a run.length"
        );
        Ok(Config { seed, confidence, model, run, analysis, replication_values, resolved: table.to_string() })
    }
}
