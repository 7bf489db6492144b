//! Finds where the jobs of an imported model can go, and between which forks and joins they then are.
//!
//! A `Place` is a pair of a node and a class. A task is one of the parts into which a fork splits a job.

use std::collections::{BTreeMap, BTreeSet};

use super::model::{Kind, Model, Place};

/// A task that passes more forks than this without a join is in a loop.
const DEEPEST_NEST: usize = 16;

/// The places that jobs reach, each with its nest: the forks not yet joined there, the outermost first. A place that is
/// reached with two different nests keeps the one found first, and the network model later refuses it.
pub struct Paths(BTreeMap<Place, Vec<Place>>);

/// Where jobs are routed from a place. A class switch first changes their class.
fn routed(model: &Model, (node, class): Place) -> Vec<Place> {
    let this_node = &model.nodes[node];
    let classes = match this_node.switches.get(class) {
        Some(chances) => (0..chances.len())
            .filter(|&next| chances[next] > 0.0)
            .collect(),
        None => vec![class],
    };
    let ways = classes
        .into_iter()
        .flat_map(|next| this_node.by_class[next].routing.ways());
    ways.map(|way| way.to).collect()
}

/// Where jobs go from a place: along its routes, or to its orbit, where they wait to retry.
fn onward(model: &Model, (node, class): Place) -> Vec<Place> {
    let mut places = routed(model, (node, class));
    places.extend(model.nodes[node].orbit.map(|orbit| (orbit, class)));
    places
}

impl Paths {
    /// The paths from the sources, and from the places where closed jobs start.
    pub fn new(model: &Model) -> Paths {
        let begins = |&place: &Place| {
            let treatment = model.at(place);
            // A source whose settings could not be read counts too, so that its errors are reported.
            let arrives = model.nodes[place.0].kind == Kind::Source
                && model.classes[place.1].population.is_none()
                && (treatment.law.is_some() || !treatment.problems.is_empty());
            arrives || treatment.initial > 0 && model.classes[place.1].population.is_some()
        };
        Paths::from(model, model.places().filter(begins))
    }

    pub fn from(model: &Model, starts: impl IntoIterator<Item = Place>) -> Paths {
        let mut nests = BTreeMap::new();
        let mut open: Vec<(Place, Vec<Place>)> = starts
            .into_iter()
            .map(|start| (start, Vec::new()))
            .collect();
        while let Some((mut place, mut nest)) = open.pop() {
            // A join gives a job back the class in which it was forked.
            if let Some(fork) = nest
                .last()
                .filter(|_| model.nodes[place.0].kind == Kind::Join)
            {
                place.1 = fork.1;
            }
            if nests.contains_key(&place) {
                continue;
            }
            nests.insert(place, nest.clone());
            match model.nodes[place.0].kind {
                Kind::Fork if nest.len() < DEEPEST_NEST => nest.push(place),
                Kind::Join => drop(nest.pop()),
                _ => {}
            }
            open.extend(
                onward(model, place)
                    .into_iter()
                    .map(|next| (next, nest.clone())),
            );
        }
        Paths(nests)
    }

    pub fn reaches(&self, place: Place) -> bool {
        self.0.contains_key(&place)
    }

    pub fn places(&self) -> impl Iterator<Item = Place> + Clone {
        self.0.keys().copied()
    }

    /// The classes that come to `node`.
    pub fn visitors(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        self.0
            .range((node, 0)..(node + 1, 0))
            .map(|(place, _)| place.1)
    }

    /// The nodes that the classes at `node` are routed to.
    pub fn next_nodes(&self, model: &Model, node: usize) -> BTreeSet<usize> {
        let places = self
            .visitors(node)
            .flat_map(|class| routed(model, (node, class)));
        places.map(|place| place.0).collect()
    }

    pub fn feeds_a_blocking_station(&self, model: &Model, node: usize) -> bool {
        let next = self.next_nodes(model, node);
        next.iter().any(|&next| model.nodes[next].blocks())
    }

    pub fn forks_around(&self, place: Place) -> &[Place] {
        self.0.get(&place).map_or(&[], Vec::as_slice)
    }

    /// The places that lead to `goal`.
    pub fn leading_to(&self, model: &Model, goal: Place) -> BTreeSet<Place> {
        let mut before: BTreeMap<Place, Vec<Place>> = BTreeMap::new();
        for from in self.places() {
            for mut to in onward(model, from) {
                if let Some(fork) = self
                    .innermost_after(model, from)
                    .filter(|_| model.nodes[to.0].kind == Kind::Join)
                {
                    to.1 = fork.1;
                }
                before.entry(to).or_default().push(from);
            }
        }
        let mut found = BTreeSet::from([goal]);
        let mut open = vec![goal];
        while let Some(place) = open.pop() {
            open.extend(
                before
                    .get(&place)
                    .into_iter()
                    .flatten()
                    .filter(|&&from| found.insert(from)),
            );
        }
        found
    }

    /// The innermost fork that a job is still inside when it leaves `place`, if any.
    pub fn innermost_after(&self, model: &Model, place: Place) -> Option<Place> {
        let mut around = self.forks_around(place).iter().rev().copied();
        match model.nodes[place.0].kind {
            Kind::Fork => Some(place),
            Kind::Join => around.nth(1),
            _ => around.next(),
        }
    }
}
