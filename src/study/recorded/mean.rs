//! Estimates the mean of one recorded series, by playing it back as a model through an ordinary run.
//!
//! Each replication of the recording is a track.

use std::cell::OnceCell;
use std::sync::Arc;

use super::few_rows;
use crate::config::{self, Config};
use crate::error::{Result, require};
use crate::estimators::Method;
use crate::models::{Model, Recording};
use crate::results::{Results, Warning};
use crate::study::no_effect::Purpose;
use crate::study::unsaved;
use crate::text::{counted, grouped};

/// What every series is analysed with.
pub struct Settings<'a> {
    table: &'a toml::Table,
    purpose: Purpose,
    pub methods: Vec<Method>,
    /// The warnings of keys without effect, which are the same for every series.
    unused: OnceCell<Vec<String>>,
}

impl<'a> Settings<'a> {
    pub fn new(table: &'a toml::Table, purpose: Purpose) -> Result<Self> {
        let mut methods = config::methods_of(table)?;
        methods.extend(methods.is_empty().then_some(Method::Auto));
        Ok(Settings {
            table,
            purpose,
            methods,
            unused: OnceCell::new(),
        })
    }

    pub fn has_auto(&self) -> bool {
        self.methods.contains(&Method::Auto)
    }

    pub fn unused_keys(self) -> Vec<String> {
        self.unused.into_inner().unwrap_or_default()
    }
}

/// The recording is shared with the engine, and handed back beside the results.
pub fn results(
    recording: Recording,
    settings: &Settings,
    warmup: Option<&str>,
) -> Result<(Arc<Recording>, Results)> {
    let name = recording.name.clone();
    let observations = recording
        .tracks
        .iter()
        .map(|track| track.observations)
        .sum();
    let empty = recording.tracks.len() - recording.used_tracks().count();
    let recording = Arc::new(recording);
    let mut table = with_run(settings.table.clone(), &recording, warmup)?;
    // The method `auto` does not go with a rule for the warm-up, such as MSER. It then stays in the config, to be
    // refused.
    let has_no_rule = warmup.is_none_or(|count| count.parse::<u64>().is_ok());
    // Replications of very few rows get Student's interval across them, in place of `auto`.
    let is_across = settings.has_auto() && has_no_rule && few_rows::applies(&recording);
    if is_across {
        few_rows::ask_for_ratio(&mut table, &settings.methods);
    }
    let played = Arc::clone(&recording);
    let read_model = move |_, _: &_| Ok(Model::Recorded(Arc::clone(&played)));
    let config = Config::from_table(table, Some(&read_model))?;
    let (mut results, unused) = unsaved::with_unused_keys(config, settings.purpose)?;
    settings.unused.get_or_init(|| unused);
    if is_across {
        few_rows::answer_for_auto(&mut results, &settings.methods, &recording);
    }
    if empty > 0 {
        let empty = counted(empty as u64, "replication");
        results
            .warnings
            .push(format!("{name}: {empty} had nothing to use"));
    }
    for warning in results.warnings.iter_mut() {
        if let Warning::OfEstimates(warning) = warning {
            warning.message = in_observations(&warning.message);
        }
    }
    let plan = in_observations(&results.plan);
    let results = Results {
        observations,
        events: observations,
        work: observations,
        span: None,
        plan: format!("{name}: {} observations, as {plan}", grouped(observations)),
        ..results
    };
    Ok((recording, results))
}

/// A recording is played as if each observation were a customer, which its messages must not show.
fn in_observations(message: &str) -> String {
    let message = message.replace("customers", "observations");
    message.replace(" 1 observations", " 1 observation")
}

/// `table` with the `[run]` that plays all of `recording`.
fn with_run(
    mut table: toml::Table,
    recording: &Recording,
    warmup: Option<&str>,
) -> Result<toml::Table> {
    let unit = if recording.regenerates_at.is_some() {
        "cycles"
    } else {
        "customers"
    };
    let length = recording.longest();
    let warmup = match warmup {
        None => String::new(),
        // A number of observations was already dropped while reading.
        Some(count) if count.parse::<u64>().is_ok() => format!("warmup.{unit} = 0"),
        Some(rule) => format!("warmup = {rule:?}"),
    };
    let replications = recording.used_tracks().count();
    let run = format!("replications = {replications}\nlength.{unit} = {length}\n{warmup}");
    require!(
        table
            .insert("run".into(), config::table(&run, &[])?.into())
            .is_none(),
        "the data decide run; use --warmup for the warm-up"
    );
    Ok(table)
}
