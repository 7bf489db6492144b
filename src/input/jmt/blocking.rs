//! Warns where blocking after service in an imported Java Modelling Tools (JMT) model differs from steadysim's.
//!
//! A region is a set of nodes with a shared limit on their jobs. `is_in_file` tells the user's regions from those that
//! the import adds.

use super::model::Model;
use super::notes::Notes;
use super::paths::Paths;

pub fn note_differences(model: &Model, paths: &Paths, notes: &mut Notes) {
    for (from, first) in model.nodes.iter().enumerate() {
        for to in paths.next_nodes(model, from) {
            let second = &model.nodes[to];
            if to == from || !second.blocks() || !can_overflow(model, &[to]) {
                continue;
            }
            let entered = model.regions.iter().find(|region| {
                region.is_in_file
                    && region.has_effect()
                    && region.nodes.contains(&to)
                    && !region.nodes.contains(&from)
            });
            if let Some(region) = entered {
                notes.warn(format_args!(
                    "a job that finds {:?} full waits outside region {:?}, where in JMT it takes a place in the \
                     region and holds no server",
                    second.name, region.name
                ));
            } else if first.blocks() && can_overflow(model, &[from, to]) {
                notes.warn(format_args!(
                    "{0:?} and {1:?} block in a row. A job that waits for {0:?} gets in as soon as there is room, \
                     where JMT lets it in only when a server there is released",
                    first.name, second.name
                ));
            }
        }
    }
}

/// Whether the model can have more jobs than `nodes` hold together.
fn can_overflow(model: &Model, nodes: &[usize]) -> bool {
    let capacities = nodes.iter().filter_map(|&node| model.nodes[node].capacity);
    let room = capacities.fold(0, u32::saturating_add);
    model.most_jobs().is_none_or(|jobs| jobs > room)
}
