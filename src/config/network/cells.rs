//! Builds the cells of a network. A cell is one class of job at one station, and exists only if such jobs can get
//! there. A station's copies are the identical stations that it stands for. `general` are a station's settings for all
//! classes, and `of_class` those for one.

use std::collections::BTreeMap;

use super::context::Route;
use super::job_settings::{JobSettings, SettingsByClass};
use super::split;
use crate::config::section::SUM_TOLERANCE;
use crate::error::{Result, bad_input, require};
use crate::models::network::{
    Cell, Class, Diversion, Kind, Rule, Station, UNLIMITED, UnservedExit,
};

/// The search stops once it has found more cells than a network may have.
const MOST_CELLS: usize = 4000;

/// A station and a class.
type Place = (usize, usize);
/// Destinations and their probabilities.
type Routes = Vec<(Place, f64)>;

/// A cell whose routes still name a station and a class, and not yet another cell.
struct Unlinked {
    cell: Cell,
    routes: Routes,
    /// The routes of the jobs that abandon, balk and are dropped.
    diversions: [Routes; 3],
    /// The routes at each number of jobs present, with the probability of leaving the network.
    by_load: Vec<(Routes, f64)>,
}

/// Finds the cells by following the routes from where jobs begin, so that a class needs a service only where it goes.
pub fn reachable(
    stations: &[Station],
    by_class: &[SettingsByClass],
    classes: &[Class],
) -> Result<Vec<Cell>> {
    let mut open = Vec::new();
    for (station, by_class) in by_class.iter().enumerate() {
        let begins = |class: &usize| {
            by_class
                .get(&Some(*class))
                .is_some_and(|settings| settings.arrival.is_some() || settings.initial > 0)
        };
        open.extend(
            (0..classes.len())
                .filter(begins)
                .map(|class| (station, class)),
        );
    }
    let mut found = BTreeMap::new();
    while let Some((station, class)) = open.pop() {
        if !found.contains_key(&(station, class)) && found.len() <= MOST_CELLS {
            let place = if classes.len() > 1 {
                format!(", class {:?}", classes[class].name)
            } else {
                String::new()
            };
            let unlinked = cell(
                stations,
                &by_class[station],
                (station, class),
                classes[class].weight,
            )
            .map_err(|error| {
                error.at(format_args!("station {:?}{place}", stations[station].name))
            })?;
            open.extend(
                unlinked
                    .diversions
                    .iter()
                    .chain([&unlinked.routes])
                    .flatten()
                    .map(|route| route.0),
            );
            found.insert((station, class), unlinked);
        }
    }
    let places: Vec<Place> = found.keys().copied().collect();
    Ok(found
        .into_values()
        .map(|unlinked| unlinked.linked(&places))
        .collect())
}

impl Unlinked {
    /// The cell with its routes turned into cell indices. `places` has the station and class of every cell, in order.
    fn linked(self, places: &[Place]) -> Cell {
        let link = |routes: Routes| {
            let to_cell = |(to, p): (Place, f64)| (places.partition_point(|&place| place < to), p);
            routes.into_iter().map(to_cell).collect()
        };
        let mut cell = self.cell;
        cell.routes = link(self.routes);
        let at_one_load = |(routes, exit)| Diversion {
            routes: link(routes),
            exit,
        };
        cell.routing_by_load = self.by_load.into_iter().map(at_one_load).collect();
        for (diversion, routes) in cell.diversions.iter_mut().zip(self.diversions) {
            diversion.routes = link(routes);
        }
        cell
    }
}

fn cell(
    stations: &[Station],
    by_class: &SettingsByClass,
    (station, class): Place,
    weight: f64,
) -> Result<Unlinked> {
    let general = &by_class[&None];
    let blank = JobSettings::default();
    let of_class = by_class.get(&Some(class)).unwrap_or(&blank);
    let law = |part| inherited(of_class, general, part);
    let services = inherited(of_class, general, |settings| &settings.service).unwrap_or_default();
    let service = services
        .last()
        .ok_or_else(|| bad_input!("service is missing"))?
        .clone();
    let rule = inherited(of_class, general, |settings| &settings.rule);
    let rule = rule.unwrap_or(Rule::Probabilistic);
    let (arrival, rates) = of_class.arrival.clone().unzip();
    let mut cell = Cell {
        arrival_batch: law(|settings| &settings.arrival_batch).filter(|_| arrival.is_some()),
        arrival,
        rates: rates.unwrap_or_default(),
        service_by_load: if services.len() > 1 {
            services
        } else {
            Vec::new()
        },
        priority: of_class.priority.or(general.priority),
        weight: of_class.weight.or(general.weight).unwrap_or(weight),
        patience: law(|settings| &settings.patience),
        balking: inherited(of_class, general, |settings| &settings.balking).unwrap_or_default(),
        rule,
        choices: of_class
            .choices
            .or(general.choices)
            .filter(|_| rule == Rule::ShortestQueue),
        routes_by_own_load: of_class.routes_by_own_load.or(general.routes_by_own_load)
            == Some(true),
        quorum: of_class.quorum.or(general.quorum),
        initial: of_class.initial,
        ..Cell::new(station, class, service)
    };
    let mut by_load = routings(stations, &mut cell, of_class, general)?;
    let (routes, exit) = match by_load.len() {
        1 => by_load.remove(0),
        _ => mean_routing(&by_load),
    };
    cell.exit = exit;
    let diversions = diversions(&mut cell, of_class, general)?;
    Ok(Unlinked {
        cell,
        routes,
        diversions,
        by_load,
    })
}

/// The routes of `cell` at each number of jobs present, with the probability of leaving. For a fork it also sets
/// `cell.split`.
fn routings(
    stations: &[Station],
    cell: &mut Cell,
    of_class: &JobSettings,
    general: &JobSettings,
) -> Result<Vec<(Routes, f64)>> {
    let by_load = inherited(of_class, general, |settings| &settings.routes)
        .unwrap_or_else(|| vec![Vec::new()]);
    let forks = stations[cell.station].kind == Kind::Fork;
    require!(
        by_load.len() == 1 || cell.rule == Rule::Probabilistic && !forks,
        "routing_by_load goes neither with a routing_rule nor with a fork"
    );
    let at_one_load = |mut given: Vec<Route>| {
        check_routes(stations, cell.station, &given, cell.rule)?;
        check_choices(stations, &given, cell.choices)?;
        if forks {
            cell.split = Some(split::resolve(
                &of_class.split,
                &general.split,
                &mut given,
                stations,
            )?);
        }
        let (mut routes, exit) = with_exit(&given, cell.class);
        if cell.rule != Rule::Probabilistic {
            weigh_by_copies(stations, &mut routes, exit);
        }
        Ok((routes, exit))
    };
    by_load.into_iter().map(at_one_load).collect()
}

/// The mean of the routings `by_load`. It has every route that any of them has.
fn mean_routing(by_load: &[(Routes, f64)]) -> (Routes, f64) {
    let loads = by_load.len() as f64;
    let mut mean = BTreeMap::new();
    for &(place, probability) in by_load.iter().flat_map(|routing| &routing.0) {
        *mean.entry(place).or_default() += probability / loads;
    }
    (
        mean.into_iter().collect(),
        by_load.iter().map(|routing| routing.1).sum::<f64>() / loads,
    )
}

/// One `part` of a class's settings at a station, or else of the station's settings for all classes.
fn inherited<T: Clone>(
    of_class: &JobSettings,
    general: &JobSettings,
    part: fn(&JobSettings) -> &Option<T>,
) -> Option<T> {
    part(of_class).as_ref().or(part(general).as_ref()).cloned()
}

/// The routes of jobs that abandon, balk or are dropped at `cell`. It also sets their probabilities of leaving.
fn diversions(
    cell: &mut Cell,
    of_class: &JobSettings,
    general: &JobSettings,
) -> Result<[Routes; 3]> {
    let mut diversions: [Routes; 3] = Default::default();
    let applies = [cell.patience.is_some(), !cell.balking.is_empty(), true];
    for (index, unserved_exit) in UnservedExit::ALL
        .into_iter()
        .enumerate()
        .filter(|exit| applies[exit.0])
    {
        if let Some(given) = of_class.diversions[index]
            .as_ref()
            .or(general.diversions[index].as_ref())
        {
            check_sum(unserved_exit.key(), given)?;
            (diversions[index], cell.diversions[index].exit) = with_exit(given, cell.class);
        }
    }
    Ok(diversions)
}

fn total(routes: &[Route]) -> f64 {
    routes.iter().map(|route| route.2).sum()
}

/// The routes of a job of `class`, and its chance of leaving. A sum that is nearly 1 is made 1.
fn with_exit(routes: &[Route], class: usize) -> (Routes, f64) {
    let total = total(routes);
    let (exit, scale) = if total < 1.0 - SUM_TOLERANCE {
        (1.0 - total, 1.0)
    } else {
        (0.0, total)
    };
    let route = |&(to, switched, p): &Route| ((to, switched.unwrap_or(class)), p / scale);
    (routes.iter().map(route).collect(), exit)
}

/// Gives each route a probability in proportion to its station's copies, since a routing rule chooses among single
/// queues.
fn weigh_by_copies(stations: &[Station], routes: &mut Routes, exit: f64) {
    let copies = |route: &(Place, f64)| f64::from(stations[route.0.0].copies);
    let queues: f64 = routes.iter().map(copies).sum();
    if queues > routes.len() as f64 {
        for route in routes {
            route.1 = (1.0 - exit) * copies(route) / queues;
        }
    }
}

fn check_sum(key: &str, routes: &[Route]) -> Result<()> {
    let total = total(routes);
    require!(
        total <= 1.0 + SUM_TOLERANCE,
        "{key} sums to {}, which is more than 1",
        (total * 1e9).round() / 1e9
    );
    Ok(())
}

fn check_choices(stations: &[Station], routes: &[Route], choices: Option<u32>) -> Result<()> {
    let queues: u64 = routes
        .iter()
        .map(|route| u64::from(stations[route.0].copies))
        .sum();
    match choices.filter(|&choices| u64::from(choices) > queues) {
        None => Ok(()),
        Some(choices) => Err(bad_input!(
            "choices is {choices}, but its routing leads to only {}",
            crate::text::counted(queues, "queue")
        )),
    }
}

fn check_routes(stations: &[Station], station: usize, routes: &[Route], rule: Rule) -> Result<()> {
    let forks = stations[station].kind == Kind::Fork;
    let even = routes.iter().all(|route| route.2 == routes[0].2);
    if forks {
        require!(
            total(routes) >= 1.0 - SUM_TOLERANCE && even && rule == Rule::Probabilistic,
            "a fork needs a list of branches, as in routing = [\"a\", \"b\"], and no routing_rule"
        );
        require!(
            routes
                .iter()
                .all(|route| stations[route.0].capacity == UNLIMITED),
            "a branch of a fork cannot begin at a station of limited capacity; put a router before \
             it, at which tasks then wait for room"
        );
    } else {
        check_sum("routing", routes)?;
    }
    require!(
        rule == Rule::Probabilistic || even,
        "this routing_rule takes no weights; list the stations, as in routing = [\"a\", \"b\"]"
    );
    Ok(())
}
