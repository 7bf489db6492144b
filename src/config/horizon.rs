//! Reads `run.at_horizon`: what becomes of the jobs that are still inside when a terminating run reaches its horizon.

use toml::Value;

use super::section::Section;
use crate::error::{Result, require};
use crate::models::network::OVERTIME;
use crate::models::{MeasureName, Model, Span, Unit};

pub const KEY: &str = "at_horizon";

const NAMES: [(&str, AtHorizon); 3] = [
    ("follow", AtHorizon::Follow),
    ("close", AtHorizon::Close),
    ("cut", AtHorizon::Cut),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AtHorizon {
    /// Arrivals go on, and the jobs that came within the horizon are followed to their end.
    Follow,
    /// Arrivals stop, and the jobs inside are served.
    Close,
    /// Only finished jobs count.
    Cut,
}

pub fn read(run: &mut Section, model: &Model, horizon: Span) -> Result<AtHorizon> {
    match model {
        Model::Network(network) => {
            let rule = run.choice_or_first(KEY, &NAMES)?;
            if rule == AtHorizon::Close {
                network.check_that_it_can_close()?;
            }
            Ok(rule)
        }
        Model::Process(model) => {
            let rule = run.choice_or_first(KEY, &NAMES)?;
            require!(
                rule != AtHorizon::Close || model.program.code.has_arrivals,
                "run.at_horizon = \"close\" stops the processes that were started with arrivals=True, and this model has none"
            );
            Ok(rule)
        }
        Model::Queue(_) => {
            let is_on_the_event_engine =
                run.get("engine").and_then(Value::as_str) == Some("events");
            let rule = match run.has(KEY) || is_on_the_event_engine {
                true => run.choice_or_first(KEY, &NAMES)?,
                // The default is not written into the config, which must still match older saved runs.
                false => AtHorizon::Follow,
            };
            Ok(
                match leaves_customers_in_a_queue(horizon, is_on_the_event_engine) {
                    true => rule,
                    false => AtHorizon::Cut,
                },
            )
        }
        _ if run.has(KEY) => Err(run.error(
            KEY,
            "is for queues, networks and process models, which have jobs",
        )),
        _ => Ok(AtHorizon::Cut),
    }
}

/// Whether a single queue can have unfinished customers at `horizon`. A horizon in customers takes the first ones, and
/// so does one in events, unless the event engine counts the arrivals and the departures as they come.
pub fn leaves_customers_in_a_queue(horizon: Span, is_on_the_event_engine: bool) -> bool {
    horizon.unit == Unit::Time || horizon.unit == Unit::Events && is_on_the_event_engine
}

/// Adds the overtime, the time from the horizon until the last job leaves, to the default measures of a network that
/// closes. Refuses that measure in any other run.
pub fn settle_overtime(
    names: &mut Vec<MeasureName>,
    are_defaults: bool,
    closes: bool,
) -> Result<()> {
    if are_defaults && closes {
        names.push(MeasureName::of_jobs(OVERTIME));
    }
    require!(
        closes || !names.iter().any(|name| name.base() == OVERTIME),
        "{OVERTIME} needs a run.horizon and run.at_horizon = \"close\""
    );
    Ok(())
}
