//! Tells the user when a job had far more processors than it could use, and what to do about it.
//!
//! A job can keep about as many processors busy as its events divided by those on its critical path. A result's `work`
//! is all its events, and its `span` those on that path.

use crate::config::{Config, Design};
use crate::results::Results;
use crate::text::{counted, grouped};

/// Processors are far too many once they are this many times those that could be used.
const FAR_MORE: f64 = 4.0;
/// A job with fewer processors than this gets no advice.
const FEWEST: u64 = 8;

/// A sentence of advice, or nothing if the processors were of use.
pub fn on_processors(results: &Results, config: &Config, processors: u64) -> String {
    let Some(critical_path) = results
        .span
        .filter(|&events| events > 0 && processors >= FEWEST)
    else {
        return String::new();
    };
    let is_far_fewer = |usable: f64| FAR_MORE * usable < processors as f64;
    let in_words = |usable: f64| counted(usable.ceil().max(1.0) as u64, "processor");
    let busy = results.work as f64 / critical_path as f64;
    let needed = results.needed_work / critical_path as f64;
    let planned = config.run.parallelism;
    // Only a run that chooses its own number of replications can plan for more processors.
    let design = &config.run.designs[0];
    let can_widen = matches!(design, Design::Auto(_) | Design::Terminating(_))
        && config.run.has_precision()
        && design.replications().is_none();
    let given = grouped(processors);
    if can_widen && planned.is_some() && is_far_fewer(needed) && FAR_MORE * needed < busy {
        return format!(
            "this job had {given} processors, but {} would have reached the precision about as soon. \
             Ask for fewer, or for a tighter precision",
            in_words(needed)
        );
    }
    if !is_far_fewer(busy) {
        return String::new();
    }
    let remedy = match (can_widen, planned) {
        (true, Some(planned)) if planned >= processors => {
            "Ask for fewer, or for a tighter precision"
        }
        (true, _) => {
            "Set run.parallelism = \"all\" so that the run plans for them, or ask for fewer"
        }
        (false, _) => "Run more and shorter replications, or ask for fewer",
    };
    format!(
        "this job had {given} processors, but so many of its events had to run in sequence that \
         it could use only {}. {remedy}",
        in_words(busy)
    )
}
