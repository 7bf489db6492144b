//! Explains the measures of queues and networks in words, for a reader of the report who has not met their names.

use crate::models::{MeasureKind, MeasureName, Model, Statistic};
use crate::output::context::Context;
use crate::output::quantity::counts_servers;
use crate::text::{percent, shortened, singular};

/// A longer formula is cut short beside its name. The report also lists it in full.
const LONGEST_FORMULA: usize = 80;

const OF_A_STATION: [(&str, &str); 23] = [
    ("arrival_rate", "Arrivals per unit of time"),
    ("drop_rate", "Jobs dropped per unit of time"),
    ("abandonment_rate", "Jobs that give up per unit of time"),
    ("balking_rate", "Jobs that do not join per unit of time"),
    ("residence", "Mean time here over all of a job's visits"),
    ("forked", "Mean number of jobs whose tasks are out"),
    ("join_time", "Mean time from the fork to the join"),
    (
        "jobs",
        "Mean number of whole jobs, with those that wait to enter",
    ),
    (
        "served_response",
        "Mean time in the network of the jobs that are completed",
    ),
    ("served_throughput", "Jobs completed per unit of time"),
    (
        "overtime",
        "Mean time from the horizon until the last job has left",
    ),
    ("power", "Throughput over response time"),
    ("number", "Mean number of jobs present"),
    ("waiting", "Mean number of jobs waiting"),
    (
        "blocked",
        "Mean number of jobs that are served and cannot go on",
    ),
    ("wait", "Mean wait of the jobs that are served"),
    ("response", "Mean time from arrival to departure"),
    ("utilization", "Share of the servers at work"),
    ("down", "Share of the servers under repair"),
    ("throughput", "Jobs served per unit of time"),
    ("loss", "Share of arrivals that are dropped"),
    ("abandonment", "Share of arrivals that give up"),
    ("balking", "Share of arrivals that do not join"),
];
const OF_THE_SYSTEM: [(&str, &str); 4] = [
    ("number", "Mean number of jobs in the network"),
    ("wait", "Mean of a job's waits, added up"),
    (
        "response",
        "Mean time of a job in the network, or of one passage",
    ),
    ("throughput", "Jobs completed per unit of time"),
];
const OF_INFINITE_SERVERS: [(&str, &str); 1] = [("utilization", "Mean number of servers at work")];
const OF_A_REGION: [(&str, &str); 6] = [
    ("number", "Mean number of jobs inside"),
    ("waiting", "Mean number of jobs waiting to enter"),
    ("wait", "Mean wait to enter"),
    ("response", "Mean time inside, with the wait to enter"),
    ("utilization", "Share of the capacity in use"),
    ("throughput", "Jobs that leave per unit of time"),
];

/// The meaning of the measure `name` in words, or its formula. It is empty for the others that users name themselves.
pub fn of(name: &str, context: &Context) -> String {
    if let Some(formula) = context.formula(name) {
        return format!("= {}", shortened(formula, LONGEST_FORMULA));
    }
    let Some(model) = context.model() else {
        return String::new();
    };
    let name = model.measure_name(name);
    match (name.event(), context.labels.time_unit.as_str()) {
        (Some(event), _) => {
            format!("Chance that {event} is above zero at least once within the horizon")
        }
        _ if !model.has_jobs() => String::new(),
        (_, "") => of_jobs(&name, model, ""),
        (_, unit) => of_jobs(&name, model, unit).replace("unit of time", singular(unit)),
    }
}

/// The meaning of a measure of a queue or a network, whose times are in `unit`.
fn of_jobs(name: &MeasureName, model: &Model, unit: &str) -> String {
    let time = |limit: f64| {
        let unit = if limit == 1.0 { singular(unit) } else { unit };
        format!("{limit} {unit}").trim_end().to_owned()
    };
    let place = name.place();
    let is_region = match model {
        Model::Network(network) => network.regions.iter().any(|region| region.name == place),
        _ => false,
    };
    let times = if name.kind() == MeasureKind::Wait {
        "waits"
    } else {
        "response times"
    };
    let jobs = if name.kind() == MeasureKind::Number {
        "present"
    } else {
        "waiting"
    };
    match (name.statistic(), name.kind().is_length()) {
        (Statistic::Within(limit), _) if is_region => {
            format!("Share of arrivals that enter within {}", time(limit))
        }
        (Statistic::Within(limit), _) => {
            format!(
                "Share of arrivals whose service begins within {}",
                time(limit)
            )
        }
        (Statistic::Tail(limit), false) => format!("Share of {times} longer than {}", time(limit)),
        (Statistic::Tail(limit), true) => {
            format!("Share of the time with more than {limit} {jobs}")
        }
        (Statistic::Quantile(p), false) => {
            format!("{}% of {times} are no longer than this", percent(p))
        }
        (Statistic::Quantile(p), true) => format!(
            "{}% of the time, no more jobs than this are {jobs}",
            percent(p)
        ),
        (Statistic::Mean | Statistic::Ever, _) => of_a_mean(name, model, is_region).into(),
    }
}

fn of_a_mean(name: &MeasureName, model: &Model, is_region: bool) -> &'static str {
    let specific: &[(&str, &str)] = match (is_region, name.is_of_the_system()) {
        (true, _) => &OF_A_REGION,
        (_, true) => &OF_THE_SYSTEM,
        _ if counts_servers(name, model) => &OF_INFINITE_SERVERS,
        _ => &[],
    };
    let mut entries = specific.iter().chain(&OF_A_STATION);
    let entry = entries.find(|entry| entry.0 == name.last_part());
    entry.map_or("", |entry| entry.1)
}
