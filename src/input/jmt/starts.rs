//! Sets where the jobs of an imported Java Modelling Tools (JMT) model start. The long run does not depend on it, so
//! jobs that steadysim cannot start where JMT does are moved.
//!
//! A `Place` is a node and a class, and `Paths` are the places that can be reached from some start.

use super::model::{Kind, Model, Place};
use super::notes::Notes;
use super::paths::Paths;

pub fn place_jobs(model: &mut Model, notes: &mut Notes) {
    let mut closed = Vec::new();
    for class in 0..model.classes.len() {
        if let Some(population) = model.classes[class].population {
            closed.extend(take_jobs(model, class, population, notes));
        }
    }
    for (start, jobs) in closed {
        settle(model, start, jobs);
    }
    let paths = Paths::new(model);
    for place in model.places() {
        if model.classes[place.1].population.is_none() {
            let jobs = std::mem::take(&mut model.at_mut(place).initial);
            let can_stay = paths.reaches(place) && can_start(model, &paths, place);
            model.at_mut(place).initial = if can_stay {
                jobs.min(room(model, place.0))
            } else {
                0
            };
        }
    }
}

/// Removes the initial jobs of a closed class, and returns where JMT starts them: as its preload says, or all at the
/// reference station if the preload does not add up to `population`.
fn take_jobs(
    model: &mut Model,
    class: usize,
    population: u32,
    notes: &mut Notes,
) -> Vec<(Place, u32)> {
    let jobs = (0..model.nodes.len()).map(|node| {
        (
            (node, class),
            std::mem::take(&mut model.at_mut((node, class)).initial),
        )
    });
    let loaded: Vec<(Place, u32)> = jobs.filter(|entry| entry.1 > 0).collect();
    if loaded.iter().map(|entry| u64::from(entry.1)).sum::<u64>() == u64::from(population) {
        return loaded;
    }
    match model.classes[class]
        .reference
        .or(loaded.first().map(|entry| entry.0.0))
    {
        _ if population == 0 => Vec::new(),
        Some(node) => vec![((node, class), population)],
        None => {
            notes.refuse(format_args!(
                "the closed class {:?} has no reference station",
                model.classes[class].name
            ));
            Vec::new()
        }
    }
}

fn can_start(model: &Model, paths: &Paths, place: Place) -> bool {
    let kind = model.nodes[place.0].kind;
    !matches!(kind, Kind::Source | Kind::Sink | Kind::Join) && paths.forks_around(place).is_empty()
}

fn room(model: &Model, node: usize) -> u32 {
    let node = &model.nodes[node];
    let taken = node
        .by_class
        .iter()
        .map(|treatment| treatment.initial)
        .fold(0, u32::saturating_add);
    node.capacity
        .filter(|_| node.serves())
        .map_or(u32::MAX, |capacity| capacity.saturating_sub(taken))
}

/// Puts `jobs` at `start` if they come back there and fit, and otherwise on the circuit that they end up in.
fn settle(model: &mut Model, start: Place, mut jobs: u32) {
    let round = final_round(model, start);
    let can_start = |place: &Place| round.reaches(*place) && can_start(model, &round, *place);
    let reference = model.classes[start.1].reference.map(|node| (node, start.1));
    let places: Vec<Place> = [start]
        .into_iter()
        .chain(reference)
        .chain(round.places())
        .filter(can_start)
        .collect();
    for place in places {
        let taken = jobs.min(room(model, place.0));
        model.at_mut(place).initial += taken;
        jobs -= taken;
    }
    // Jobs that fit nowhere stay at `start`, for the network model to refuse with a reason.
    model.at_mut(start).initial += jobs;
}

/// The places that jobs from `start` visit for ever. If they could end up in several circuits, all that they can reach.
fn final_round(model: &Model, start: Place) -> Paths {
    let all = Paths::from(model, [start]);
    let mut anchor = start;
    loop {
        let leading_back = all.leading_to(model, anchor);
        let onward = Paths::from(model, [anchor]);
        let beyond = onward.places().find(|place| !leading_back.contains(place));
        match beyond {
            Some(place) if place != anchor && !Paths::from(model, [place]).reaches(anchor) => {
                anchor = place
            }
            None if leading_back.len() == all.places().count() => {
                return from_outside_forks(model, onward);
            }
            _ => return all,
        }
    }
}

/// Follows `round` again from an outermost fork, if it has one. Paths that begin between a fork and its join would miss
/// that they are inside that fork.
fn from_outside_forks(model: &Model, round: Paths) -> Paths {
    let forks = round
        .places()
        .filter(|place| model.nodes[place.0].kind == Kind::Fork);
    let is_whole = |paths: &Paths| {
        let mut joins = paths
            .places()
            .filter(|place| model.nodes[place.0].kind == Kind::Join);
        joins.all(|join| !paths.forks_around(join).is_empty())
    };
    let from_a_fork = forks.map(|fork| Paths::from(model, [fork])).find(is_whole);
    from_a_fork.unwrap_or(round)
}
