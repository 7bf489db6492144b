//! The measure `system.power`. It is a throughput over a response time, so it is estimated from those two.

use std::collections::HashSet;

use crate::models::{MeasureKind, MeasureName, Model};

/// The name of a power, and the names of the two measures that it is the quotient of.
#[derive(Debug, Clone)]
pub struct Power {
    pub name: String,
    pub throughput: String,
    pub response: String,
}

impl Power {
    /// `None` unless `name` is that of a power. `prefix` goes before "throughput" and "response", as "served_" does.
    fn new(name: &MeasureName, prefix: &str) -> Option<Power> {
        if name.kind() != MeasureKind::Power || !name.is_of_the_system() {
            return None;
        }
        let place = name.place();
        Some(Power {
            name: name.to_string(),
            throughput: format!("{place}.{prefix}throughput"),
            response: format!("{place}.{prefix}response"),
        })
    }

    /// `None` unless `name` is that of a power of `model`.
    pub fn of(name: &MeasureName, model: &Model) -> Option<Power> {
        let Model::Network(network) = model else {
            return None;
        };
        if name.kind() != MeasureKind::Power {
            return None;
        }
        // The "served_" measures count only completed jobs. The plain ones mean the same where no job is lost or changes
        // its class, and faster engines can estimate them.
        let prefix = if network.finishes_as_it_began() {
            ""
        } else {
            "served_"
        };
        let power = Power::new(name, prefix)?;
        let is_offered = model
            .measures()
            .iter()
            .any(|measure| measure.name == power.response);
        is_offered.then_some(power)
    }

    /// The power called `name` in a result file, if its two measures are among the `estimated` ones.
    pub fn among(name: &str, estimated: &HashSet<String>) -> Option<Power> {
        let name = MeasureName::of_jobs(name);
        let mut powers = ["served_", ""]
            .into_iter()
            .filter_map(|prefix| Power::new(&name, prefix));
        powers.find(|power| {
            estimated.contains(&power.throughput) && estimated.contains(&power.response)
        })
    }
}

/// Replaces each power among `names` by its two measures, and returns the powers.
pub fn take_from(names: &mut Vec<MeasureName>, model: &Model) -> Vec<Power> {
    let of_name = |name| Power::of(name, model);
    let powers: Vec<Power> = names.iter().filter_map(of_name).collect();
    names.retain(|name| powers.iter().all(|power| power.name != name.as_str()));
    for power in &powers {
        for part in model.measure_names(&[&power.throughput, &power.response]) {
            if !names.contains(&part) {
                names.push(part);
            }
        }
    }
    powers
}
