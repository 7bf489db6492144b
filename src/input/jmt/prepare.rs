//! Rewrites a Java Modelling Tools (JMT) model in the features that steadysim's network model has, adding nodes and
//! regions where they are needed.
//!
//! A region is a set of nodes with a shared limit on their jobs, and a router is a node that passes jobs on at once. A
//! `Place` is a node and a class, and a `Way` is one destination of a routing.

use super::model::{Class, Kind, Model, Place, Routing, Way};
use super::notes::{Notes, unsupported};
use super::paths::Paths;
use super::{blocking, discipline, laws, load_dependence, region, starts};
use crate::error::{Result, bad_input};

/// Balking is written as a probability for each number of jobs present, and this is the limit on that list.
const LONGEST_BALKING: u32 = 100_000;

/// Rewrites `model`, and returns the places that its jobs then reach.
pub fn prepare(model: &mut Model, notes: &mut Notes) -> Paths {
    for node in 0..model.nodes.len() {
        switch_on_the_way(model, node);
        if needs_entry(model, node) {
            add_entry(model, node);
        }
    }
    starts::place_jobs(model, notes);
    let paths = Paths::new(model);
    region::make_capacities(model, &paths);
    for node in 0..model.nodes.len() {
        let visitors: Vec<usize> = paths.visitors(node).collect();
        let this_node = &model.nodes[node];
        let mut problems = this_node.problems.clone();
        problems.extend(
            visitors
                .iter()
                .flat_map(|&class| this_node.by_class[class].problems.clone()),
        );
        problems.extend(
            prepare_node(model, node, &paths, notes)
                .iter()
                .map(ToString::to_string),
        );
        for problem in problems.iter().filter(|_| !visitors.is_empty()) {
            notes.refuse_at(&model.nodes[node].name, problem);
        }
    }
    for place in paths.places() {
        prepare_ways(model, place, &paths, notes);
    }
    let paths = Paths::new(model);
    blocking::note_differences(model, &paths, notes);
    paths
}

/// Folds the class changes of a class-switch node into its routing. If that routing has a rule or depends on the load,
/// or the node is measured, a router is added after it to take over the routing.
fn switch_on_the_way(model: &mut Model, node: usize) {
    let switches = std::mem::take(&mut model.nodes[node].switches);
    let mut routings: Vec<Routing> = model.nodes[node]
        .by_class
        .iter()
        .map(|treatment| treatment.routing.clone())
        .collect();
    let is_plain = |routing: &Routing| !routing.has_rule() && routing.by_load.len() <= 1;
    if !switches.is_empty() && (model.nodes[node].needs_station || !routings.iter().all(is_plain)) {
        let way_out = model.add_node(node, "out", Kind::Router);
        model.nodes[node].way_out = Some(way_out);
        for (class, routing) in routings.iter_mut().enumerate() {
            model.at_mut((way_out, class)).routing =
                std::mem::replace(routing, Routing::to((way_out, class)));
        }
    }
    for (class, chances) in switches.iter().enumerate() {
        let taken = routings.iter().zip(chances).filter(|pair| *pair.1 > 0.0);
        let ways = taken.flat_map(|(routing, share)| {
            routing.ways().map(move |way| Way {
                chance: share * way.chance,
                ..*way
            })
        });
        model.at_mut((node, class)).routing = Routing {
            by_load: vec![ways.collect()],
            ..Routing::default()
        };
    }
}

/// Whether `node` is a fork that needs a router before it. A fork cannot be a reference station. And one with a limit
/// on its jobs becomes a region, which a job would never leave if it came straight back from the join.
fn needs_entry(model: &Model, node: usize) -> bool {
    let is_reference = |class: &Class| class.reference == Some(node);
    let leads_here = |place: Place| {
        model.nodes[place.0].kind == Kind::Join
            && model.at(place).routing.ways().any(|way| way.to.0 == node)
    };
    let this_node = &model.nodes[node];
    this_node.kind == Kind::Fork
        && (model.classes.iter().any(is_reference)
            || this_node.most_at_work.is_some() && model.places().any(leads_here))
}

/// Puts a router before `node`, which takes its place as a reference station.
fn add_entry(model: &mut Model, node: usize) {
    let entry = model.add_node(node, "entry", Kind::Router);
    for place in model.places() {
        model
            .at_mut(place)
            .routing
            .ways_mut()
            .filter(|way| way.to.0 == node)
            .for_each(|way| way.to.0 = entry);
    }
    for class in 0..model.classes.len() {
        model.at_mut((entry, class)).routing = Routing::to((node, class));
        if model.classes[class].reference == Some(node) {
            model.classes[class].reference = Some(entry);
        }
    }
}

/// Sets the node's discipline, limits, service and impatience. Returns an error for each that cannot be expressed.
fn prepare_node(
    model: &mut Model,
    node: usize,
    paths: &Paths,
    notes: &mut Notes,
) -> Vec<crate::error::Error> {
    let visitors: Vec<usize> = paths.visitors(node).collect();
    let mut outcomes = Vec::new();
    if matches!(model.nodes[node].kind, Kind::Queue | Kind::Sharing) {
        outcomes.push(discipline::set(
            &mut model.nodes[node],
            &model.classes,
            &visitors,
        ));
    }
    if model.nodes[node].serves() {
        outcomes.push(set_room(model, node, &visitors, notes));
        outcomes.extend(
            visitors
                .iter()
                .map(|&class| set_service(model, (node, class), notes)),
        );
        outcomes.extend(
            visitors
                .iter()
                .map(|&class| set_impatience(model, (node, class), notes)),
        );
    } else if model.nodes[node].kind == Kind::Fork && !visitors.is_empty() {
        outcomes.push(limit_forked_jobs(model, node, paths));
    }
    outcomes.into_iter().filter_map(Result::err).collect()
}

/// Sets what becomes of a job that finds `node` full. A limit on the jobs that are served at once becomes a region.
fn set_room(model: &mut Model, node: usize, visitors: &[usize], notes: &mut Notes) -> Result<()> {
    let this_node = &mut model.nodes[node];
    let mut most_inside = this_node
        .most_at_work
        .filter(|&most| this_node.capacity.is_none_or(|capacity| most < capacity));
    if let Some(capacity) = this_node.capacity {
        match &*discipline::common(this_node, visitors, "drop rule", |treatment| {
            &treatment.drop_rule
        })? {
            "drop" => {}
            "BAS blocking" => this_node.set("when_full", "block"),
            // Those that do not fit wait in order of arrival, and count at the node.
            "waiting queue" => {
                let keeps_order = !this_node.keys.contains_key("discipline")
                    && this_node.servers.is_some_and(|servers| servers <= capacity);
                most_inside = most_inside.or((!keeps_order).then_some(capacity));
                this_node.capacity = None;
                notes.warn(format_args!("the waits at {:?} include the time in its waiting queue, which JMT's leave out", this_node.name));
            }
            "retrial" => add_orbit(model, node, visitors, notes)?,
            other => return Err(unsupported(format_args!("the drop rule {other:?}"))),
        }
    }
    let this_node = &model.nodes[node];
    if let Some(most) = most_inside {
        let returns = visitors
            .iter()
            .flat_map(|&class| this_node.by_class[class].routing.ways())
            .any(|way| way.to.0 == node);
        if returns || this_node.capacity.is_some() {
            return Err(unsupported(
                "a limit on the jobs at work, with a capacity or a route back to the same node,",
            ));
        }
        model.nodes[node].own_region =
            Some(region::add(model, (node, "limit"), vec![node], most, false));
    }
    Ok(())
}

/// Adds a delay node, the orbit, where jobs that find `node` full wait to retry.
fn add_orbit(model: &mut Model, node: usize, visitors: &[usize], notes: &mut Notes) -> Result<()> {
    let orbit = model.add_node(node, "orbit", Kind::Delay);
    let name = model.nodes[orbit].name.clone();
    model.nodes[node].orbit = Some(orbit);
    model.nodes[node].set("on_drop", name.clone());
    for &class in visitors {
        let law = model
            .at((node, class))
            .retry
            .clone()
            .ok_or_else(|| bad_input!("its retrials have no distribution"))?;
        model.at_mut((orbit, class)).law = Some(law);
        model.at_mut((orbit, class)).routing = Routing::to((node, class));
    }
    notes.warn(format_args!("jobs that wait to try {:?} again count at {name:?} alone, where JMT may count them at the node", model.nodes[node].name));
    Ok(())
}

fn set_service(model: &mut Model, place: Place, notes: &mut Notes) -> Result<()> {
    let node = &model.nodes[place.0];
    let (name, class) = (node.name.clone(), model.classes[place.1].name.clone());
    let bound = node.capacity.into_iter().chain(model.most_jobs()).min();
    let treatment = model.at_mut(place);
    if !treatment.ranges.is_empty() {
        let laws = load_dependence::laws(&treatment.ranges, bound, &name, notes)?;
        treatment.keys.insert("service_by_load".into(), laws.into());
    } else if treatment.law.is_none() && treatment.problems.is_empty() {
        notes.warn(format_args!(
            "class {class:?} comes to {name:?}, where its service is disabled and so takes no time"
        ));
        treatment.law = Some(laws::zero());
    }
    Ok(())
}

/// JMT's balking goes by the jobs that wait, and the config's by all that are present.
fn set_impatience(model: &mut Model, place: Place, notes: &mut Notes) -> Result<()> {
    let priorities_differ = model
        .classes
        .iter()
        .any(|class| class.priority != model.classes[0].priority);
    let node = &mut model.nodes[place.0];
    let treatment = &mut node.by_class[place.1];
    let (Some(servers), Kind::Queue) = (node.servers, node.kind) else {
        // Nobody waits here, so nobody balks.
        return match treatment.keys.remove("patience") {
            Some(_) if node.kind == Kind::Sharing => {
                Err(unsupported("reneging under processor sharing"))
            }
            _ => Ok(()),
        };
    };
    let Some(last) = treatment.balking.iter().map(|range| range.0.max(1)).max() else {
        return Ok(());
    };
    if treatment.balks_by_priority && priorities_differ
        || servers.saturating_add(last) > LONGEST_BALKING
    {
        return Err(unsupported("balking by priority, or at so many jobs,"));
    }
    let chance = |present: u32| {
        let waiting = present.saturating_sub(servers);
        let begun = treatment
            .balking
            .iter()
            .filter(|range| waiting > 0 && range.0 <= waiting);
        begun
            .max_by_key(|range| range.0)
            .map_or(0.0, |range| range.1)
    };
    let chances: Vec<f64> = (0..=servers + last).map(chance).collect();
    treatment.keys.insert("balking".into(), chances.into());
    if node.capacity.is_some() {
        notes.warn(format_args!(
            "a job that finds {:?} full never balks, where in JMT it may",
            node.name
        ));
    }
    Ok(())
}

/// Expresses a fork's limit on its jobs as a region around it, its join and all between. If the fork drops jobs when
/// its queue is full, a second region with room for that queue lies around the first.
fn limit_forked_jobs(model: &mut Model, fork: usize, paths: &Paths) -> Result<()> {
    let Some(most) = model.nodes[fork].most_at_work else {
        return Ok(());
    };
    let is_inside = |place: &Place| {
        place.0 == fork
            || paths
                .forks_around(*place)
                .iter()
                .any(|around| around.0 == fork)
    };
    let mut nodes: Vec<usize> = paths
        .places()
        .filter(is_inside)
        .map(|place| place.0)
        .collect();
    nodes.dedup();
    if paths
        .places()
        .any(|place| nodes.contains(&place.0) && !is_inside(&place))
    {
        return Err(unsupported(
            "a fork with a capacity, whose stations other jobs visit too,",
        ));
    }
    if let Some(room) = model.nodes[fork].capacity {
        let visitors: Vec<usize> = paths.visitors(fork).collect();
        match &*discipline::common(&model.nodes[fork], &visitors, "drop rule", |treatment| {
            &treatment.drop_rule
        })? {
            "drop" => drop(region::add(
                model,
                (fork, "room"),
                nodes.clone(),
                most.saturating_add(room),
                true,
            )),
            "waiting queue" => {}
            other => {
                return Err(unsupported(format_args!(
                    "the drop rule {other:?} at a fork"
                )));
            }
        }
    }
    model.nodes[fork].own_region = Some(region::add(model, (fork, "limit"), nodes, most, false));
    Ok(())
}

/// Mends the ways from `place` that lead to a join, a sink or a station of limited room.
fn prepare_ways(model: &mut Model, place: Place, paths: &Paths, notes: &mut Notes) {
    let (name, kind) = (model.nodes[place.0].name.clone(), model.nodes[place.0].kind);
    let fork = paths.innermost_after(model, place);
    let mut routing = model.at(place).routing.clone();
    let has_rule = routing.has_rule();
    if routing.ways().next().is_none() && kind != Kind::Sink {
        let class = &model.classes[place.1].name;
        notes.warn(format_args!("class {class:?} has no way on from {name:?}, so it leaves there, where JMT would hold it"));
    }
    if kind == Kind::Fork && routing.fewest_tasks == 0 {
        notes.warn(format_args!(
            "a job that gets no task at {name:?} goes on from its join, where JMT drops it"
        ));
    }
    for way in routing.ways_mut() {
        match (model.nodes[way.to.0].kind, fork) {
            (Kind::Sink, _) => model.nodes[way.to.0].needs_station |= has_rule,
            (Kind::Join, Some(fork)) => {
                way.to.1 = fork.1;
                if model
                    .at(way.to)
                    .quorum
                    .is_some_and(|quorum| quorum > model.at(fork).routing.fewest_tasks)
                {
                    let join = &model.nodes[way.to.0].name;
                    notes.warn(format_args!("a job with fewer tasks than the quorum of {join:?} goes on when all are in, where JMT holds it for ever"));
                }
            }
            _ if kind == Kind::Fork
                && model.nodes[way.to.0].serves()
                && model.nodes[way.to.0].capacity.is_some() =>
            {
                notes.warn(format_args!("the tasks of {name:?} wait for room each by itself, where JMT holds up the whole fork"));
                // Each task passes an added router, the door, before the station of limited room.
                let door = model.add_node(way.to.0, "door", Kind::Router);
                model.at_mut((door, way.to.1)).routing = Routing::to(way.to);
                model.nodes[door].way_out = Some(way.to.0);
                way.to.0 = door;
            }
            _ => {}
        }
    }
    model.at_mut(place).routing = routing;
}
