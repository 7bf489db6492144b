//! Finds the routers at which jobs leave a region, in a model imported from Java Modelling Tools (JMT). A region is a
//! set of nodes with a shared limit on their jobs, and a router is any node that passes jobs on at once.
//!
//! In JMT a job gives up its place in a region when it goes to any node outside. In steadysim's network model, a router
//! that only a region feeds belongs to it. A station never does, so such a router becomes a station with a service of
//! 0.

use std::collections::BTreeSet;

use super::model::{Kind, Model, Region};
use super::paths::Paths;

/// The routers at which a job must give up its place, each with the name of the region that it leaves.
pub fn find(model: &Model, paths: &Paths) -> Vec<(usize, String)> {
    let mut exits = Vec::new();
    for region in model.regions.iter().filter(|region| region.has_effect()) {
        let next_nodes = |&node: &usize| paths.next_nodes(model, node);
        let next: BTreeSet<usize> = region.nodes.iter().flat_map(next_nodes).collect();
        for node in next {
            if is_outer_router(model, paths, region, node)
                && enters_a_region(model, paths, region, node)
            {
                exits.push((node, region.name.clone()));
            }
        }
    }
    exits
}

/// A router that feeds a blocking station is written as a station in any case.
fn is_outer_router(model: &Model, paths: &Paths, region: &Region, node: usize) -> bool {
    model.nodes[node].kind == Kind::Router
        && !region.nodes.contains(&node)
        && !paths.feeds_a_blocking_station(model, node)
}

/// Whether a job that passes routers from `exit` on can come back into `region`, or is in another region at one of
/// those routers. Any other job leaves `region` at the same instant, whether the routers belong to it or not.
fn enters_a_region(model: &Model, paths: &Paths, region: &Region, exit: usize) -> bool {
    let mut found = BTreeSet::from([exit]);
    let mut open = vec![exit];
    while let Some(node) = open.pop() {
        let holds_it = |other: &Region| other.has_effect() && other.nodes.contains(&node);
        if region.nodes.contains(&node) {
            return true;
        }
        if is_outer_router(model, paths, region, node) {
            if model.regions.iter().any(holds_it) {
                return true;
            }
            let next = paths.next_nodes(model, node).into_iter();
            open.extend(next.filter(|&next| found.insert(next)));
        }
    }
    false
}
