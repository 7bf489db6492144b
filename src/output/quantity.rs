//! What a measure is of, such as a share or a time, which decides how it is shown to people.

use crate::models::network::UNLIMITED;
use crate::models::{MeasureKind, MeasureName, Model, Statistic};
use crate::process::{Kind, Series};

/// The measures of a network that are times or rates, and that have no [`MeasureKind`] to say so.
const OTHER_TIMES: [&str; 1] = ["residence"];
const RATES: [&str; 6] = [
    "throughput",
    "served_throughput",
    "arrival_rate",
    "drop_rate",
    "abandonment_rate",
    "balking_rate",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// A probability or a fraction, from 0 to 1.
    Share,
    Time,
    /// A number of jobs per unit of time.
    Rate,
    /// A count, or a number whose meaning only the model's author knows.
    Number,
}

impl Quantity {
    /// What the measure `name` of `model` is.
    pub fn of(name: &str, model: &Model) -> Quantity {
        let name = model.measure_name(name);
        match (name.statistic(), model) {
            (Statistic::Tail(_) | Statistic::Within(_) | Statistic::Ever, _) => Quantity::Share,
            (_, Model::Queue(_) | Model::Network(_)) => Quantity::of_jobs(&name, model),
            (_, Model::Process(process)) => match process.measure(name.base()) {
                // The meaning of a tally or a level is its author's, and a capacity may be infinite.
                Some(measure)
                    if matches!(measure.of, Kind::Tally | Kind::Level)
                        || measure.role == Series::Busy =>
                {
                    Quantity::Number
                }
                _ => Quantity::of_jobs(&name, model),
            },
            // No reward may have a name with this ending.
            (_, Model::Ctmc(_)) if name.ends_with(".probability") => Quantity::Share,
            _ => Quantity::Number,
        }
    }

    fn of_jobs(name: &MeasureName, model: &Model) -> Quantity {
        use MeasureKind::*;
        match (name.kind(), name.last_part()) {
            (Loss | Abandonment | Balking, _) => Quantity::Share,
            (Down, _) | (_, "utilization") if !counts_servers(name, model) => Quantity::Share,
            (kind, last) if kind.is_time() || OTHER_TIMES.contains(&last) => Quantity::Time,
            (_, last) if RATES.contains(&last) => Quantity::Rate,
            _ => Quantity::Number,
        }
    }
}

/// Whether `name` is of a station with infinite servers, whose utilization is the number of them at work.
pub fn counts_servers(name: &MeasureName, model: &Model) -> bool {
    let Model::Network(network) = model else {
        return false;
    };
    let is_a_class = |rest: &str| {
        let mut classes = network.classes.iter();
        classes.any(|class| rest.strip_prefix('.') == Some(&class.name))
    };
    let mut unlimited = network
        .stations
        .iter()
        .filter(|station| station.servers == UNLIMITED);
    unlimited.any(|station| {
        let rest = name.place().strip_prefix(&station.label());
        rest.is_some_and(|rest| rest.is_empty() || is_a_class(rest))
    })
}
