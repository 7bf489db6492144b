//! Adds the notes and warnings of a terminating run: on its default method, and on the unfinished jobs that it has
//! left out.

use std::collections::HashSet;

use crate::config::{AtHorizon, Config};
use crate::engines::MANY_UNFINISHED;
use crate::estimators::Doubt;
use crate::models::{InitialWait, Model};
use crate::process::Weight;
use crate::results::Results;
use crate::text::percent;

const STANDARD_BY_DEFAULT: &str = "standard averages each replication's own mean. For the mean over \
    all jobs together, add --set analysis.methods=ratio";

const STEPS_THAT_CROSS: &str = "a step that crosses the end of the horizon or of a slot is split only for measures \
    weighted by its time. Its other values count where it starts";

const FIRST_CUSTOMER_AT_ONCE: &str = "the queue's first customer arrives at time 0. For a queue that opens empty, add \
    --set run.engine=events";

/// `leaves_jobs_out` is whether any replication left out enough unfinished jobs to matter.
pub fn add_remarks(results: &mut Results, config: &Config, leaves_jobs_out: bool) {
    if config.run.defaults_to_standard {
        results.notes.push(STANDARD_BY_DEFAULT.into());
    }
    if config.run.has_horizon_in_time() && matches!(config.model, Model::Custom(_)) {
        results.notes.push(STEPS_THAT_CROSS.into());
    }
    if config.run.has_horizon_in_time()
        && results.engine == "lindley"
        && starts_without_a_wait(&config.model)
    {
        results.notes.push(FIRST_CUSTOMER_AT_ONCE.into());
    }
    let can_leave_jobs_out = match config.model {
        Model::Network(_) | Model::Process(_) => true,
        Model::Queue(_) => config.run.leaves_customers_in_a_queue(),
        _ => false,
    };
    if !leaves_jobs_out || !can_leave_jobs_out {
        return;
    }
    let message = match config.run.at_horizon {
        AtHorizon::Cut => format!(
            "run.at_horizon = \"cut\" leaves out the unfinished jobs, which are the slow ones, and in \
             some replications they are over {}% of all. Use \"follow\"",
            percent(MANY_UNFINISHED)
        ),
        _ => {
            "some jobs of the horizon had still not left long after it, and are left out. They may \
              never be served"
                .into()
        }
    };
    let over_time = measures_over_time(&config.model);
    results.doubt_each(|_, estimate| {
        let measure = config.model.measure_name(&estimate.measure);
        // Under "cut", a job still counts in its time slot (a part of the horizon), since it is followed to its end.
        let is_followed = estimate.slot.is_some()
            && config.run.at_horizon == AtHorizon::Cut
            && config.model.has_jobs();
        let is_over_jobs = !over_time.contains(measure.base());
        (is_over_jobs && !is_followed).then(|| Doubt::new("unfinished_jobs", &message))
    });
}

/// The measures that no unfinished job is missing from.
fn measures_over_time(model: &Model) -> HashSet<String> {
    match model {
        Model::Network(network) => {
            let measures = network.measures().into_iter();
            measures
                .filter(|measure| !measure.is_per_job)
                .map(|measure| measure.name)
                .collect()
        }
        Model::Process(model) => {
            let over_time = model
                .measures
                .iter()
                .filter(|measure| measure.weight != Weight::Observations);
            over_time.map(|measure| measure.name.clone()).collect()
        }
        _ => HashSet::new(),
    }
}

fn starts_without_a_wait(model: &Model) -> bool {
    matches!(model, Model::Queue(queue) if queue.initial_wait == InitialWait::Fixed(0.0))
}
