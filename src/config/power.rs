//! The measure `system.power`. It is a throughput over a response time, so it is estimated from those two.

use std::collections::HashSet;

use crate::models::Model;

#[derive(Debug, Clone)]
pub struct Power {
    pub name: String,
    pub throughput: String,
    pub response: String,
}

impl Power {
    /// `None` unless `name` is that of a power. `kind` opens the last part of its two measures' names.
    fn new(name: &str, kind: &str) -> Option<Power> {
        let place = name
            .strip_suffix(".power")
            .filter(|place| place.starts_with("system"))?;
        Some(Power {
            name: name.into(),
            throughput: format!("{place}.{kind}throughput"),
            response: format!("{place}.{kind}response"),
        })
    }

    /// The power called `name`, if its two measures are among the `estimated` ones.
    pub fn among(name: &str, estimated: &HashSet<String>) -> Option<Power> {
        let mut kinds = ["served_", ""]
            .into_iter()
            .filter_map(|kind| Power::new(name, kind));
        kinds.find(|own| estimated.contains(&own.throughput) && estimated.contains(&own.response))
    }
}

/// Replaces each power among `names` by its two measures.
pub fn take_from(names: &mut Vec<String>, model: &Model) -> Vec<Power> {
    let Model::Network(network) = model else {
        return Vec::new();
    };
    // The plain names mean the same where no job is lost or changes its class, and their engines are faster.
    let kind = if network.finishes_as_it_began() {
        ""
    } else {
        "served_"
    };
    let of_name = |name: &String| {
        let power = Power::new(name, kind)?;
        model
            .measures()
            .iter()
            .any(|own| own.name == power.response)
            .then_some(power)
    };
    let powers: Vec<Power> = names.iter().filter_map(of_name).collect();
    names.retain(|name| powers.iter().all(|power| power.name != *name));
    for part in powers
        .iter()
        .flat_map(|power| [&power.throughput, &power.response])
    {
        if !names.contains(part) {
            names.push(part.clone());
        }
    }
    powers
}
