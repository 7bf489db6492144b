//! Converts the XML of a Java Modelling Tools (JMT) model to the TOML of a config.
//!
//! A what-if analysis, which is JMT's parameter sweep, becomes a `[sweep]`. A region is a set of nodes with a shared
//! limit on their jobs, and a router is a node that passes jobs on at once.

use std::path::Path;

use roxmltree::Node as Xml;
use toml::{Table, Value, toml};

use super::measures::{Measure, Namer};
use super::model::Model;
use super::notes::Notes;
use super::paths::Paths;
use super::xml::{attribute, children};
use super::{document, prepare, region_exits, station, text, what_if};
use crate::config;
use crate::error::{Result, bad_input};
use crate::input::samples::supply_data;
use crate::models::Network;
use crate::text::distinct;

/// JMT's own defaults.
const DEFAULT_ALPHA: f64 = 0.01;
const DEFAULT_PRECISION: f64 = 0.03;

pub fn looks_like(text: &str) -> bool {
    text.trim_start().starts_with('<')
}

/// The model at one step of a what-if, or the only one.
struct Point {
    model: Table,
    /// For each of the file's measures: its name, or why it has none.
    names: Vec<Result<String, &'static str>>,
    /// The measures to use if none of the file's can be imported.
    defaults: Vec<String>,
    steady_state: Result<()>,
}

/// The config, and a warning for each way in which it differs from the file. `folder` is where the file lies.
pub fn import(text: &str, folder: &Path) -> Result<(String, Vec<String>)> {
    let document = roxmltree::Document::parse(text.trim_start())
        .map_err(|error| bad_input!("this is not well-formed XML: {error}"))?;
    let sim = document.descendants().find(|node| node.has_tag_name("sim"));
    let sim = sim.ok_or_else(|| bad_input!("this is not a JSIM model: it has no <sim>"))?;
    let notes = &mut Notes::default();
    let mut model = document::read(sim, folder, notes)?;
    let measures: Vec<Measure> = children(sim, "measure").map(Measure::read).collect();
    measures
        .iter()
        .for_each(|measure| measure.ask_for(&mut model));
    let what_if = what_if::read(document.root(), &model).unwrap_or_else(|error| {
        notes.warn(error.at("the what-if analysis is left out"));
        None
    });
    let mut steps = Vec::new();
    for (value, model) in what_if.iter().flat_map(|what_if| &what_if.steps) {
        steps.push((value, point(model.clone(), &measures, notes)));
    }
    let name = what_if.as_ref().map_or("", |what_if| what_if.name);
    let (values, mut points) = steady_steps(name, steps, notes)?;
    if points.is_empty() {
        points.push(point(model, &measures, notes)?);
    }
    note_measures_left_out(&measures, &points, notes);
    let run = run(sim, &points[0], notes);
    let configs: Vec<Value> = points
        .into_iter()
        .map(|point| config_of(sim, point, run.clone()).into())
        .collect();
    let mut config = configs[0].as_table().cloned().unwrap_or_default();
    if !values.is_empty() {
        config.insert("sweep".into(), text::sweep(name, values, &configs).into());
    }
    Ok((
        text::write(&config, &notes.warnings),
        std::mem::take(&mut notes.warnings),
    ))
}

fn point(mut model: Model, measures: &[Measure], notes: &mut Notes) -> Result<Point> {
    let paths = prepare::prepare(&mut model, notes);
    let (mut table, mut network) = written(&model, &paths, notes)?;
    // These are chosen before any router becomes a station, whose times would all be zero.
    let defaults = default_measures(&network);
    if let Some(with_exits) = with_region_exits(&model, &paths, notes) {
        (model, table, network) = with_exits;
    }
    Ok(Point {
        model: table,
        names: Namer {
            model: &model,
            paths: &paths,
            network: &network,
        }
        .names(measures, notes),
        defaults,
        steady_state: network.check_steady_state(),
    })
}

/// The `[model]` table, and the network that it describes.
fn written(model: &Model, paths: &Paths, notes: &mut Notes) -> Result<(Table, Network)> {
    let table = station::network(model, paths, notes);
    notes.check()?;
    let mut whole = toml! { model = (table.clone()) };
    supply_data(&mut whole, Path::new(""))?;
    Ok((table, config::network_of(whole)?))
}

/// The model with a station for each router at which jobs leave a region. `None` if it has no such router, or if the
/// network model refuses the change, as it does between a fork and a join that the region holds.
fn with_region_exits(
    model: &Model,
    paths: &Paths,
    notes: &mut Notes,
) -> Option<(Model, Table, Network)> {
    let exits = region_exits::find(model, paths);
    if exits.is_empty() {
        return None;
    }
    let mut changed = model.clone();
    for (router, _) in &exits {
        changed.nodes[*router].is_region_exit = true;
    }
    if let Ok((table, network)) = written(&changed, paths, &mut Notes::default()) {
        return Some((changed, table, network));
    }
    for (router, region) in exits {
        notes.warn(format_args!(
            "a job may keep its place in region {region:?} while it passes {:?}, where in JMT it leaves the region",
            model.nodes[router].name
        ));
    }
    None
}

/// The network's default measures, without those of regions. Their waits and losses are often rare, and would prolong
/// the run although nobody asked for them.
fn default_measures(network: &Network) -> Vec<String> {
    let is_of_a_region = |name: &str| {
        network
            .regions
            .iter()
            .any(|region| name.starts_with(&format!("{}.", region.name)))
    };
    network
        .measures()
        .into_iter()
        .filter(|measure| measure.by_default && !is_of_a_region(&measure.name))
        .map(|measure| measure.name)
        .collect()
}

/// Drops, with a warning, the what-if's steps that are invalid or have no steady state. JMT gives numbers for an
/// unstable step, but they only grow with the length of its run.
fn steady_steps(
    name: &str,
    steps: Vec<(&Value, Result<Point>)>,
    notes: &mut Notes,
) -> Result<(Vec<Value>, Vec<Point>)> {
    if !steps.is_empty() {
        notes.check()?;
    }
    let mut kept = (Vec::new(), Vec::new());
    let mut left_out = Vec::new();
    for (value, point) in steps {
        match point {
            Ok(
                point @ Point {
                    steady_state: Ok(()),
                    ..
                },
            ) => kept.extend([(value.clone(), point)]),
            Ok(Point {
                steady_state: Err(error),
                ..
            })
            | Err(error) => left_out.push((value.to_string(), error)),
        }
    }
    if let Some((first, reason)) = left_out.first() {
        let values = Vec::from_iter(left_out.iter().map(|step| step.0.as_str())).join(", ");
        notes.warn(format_args!(
            "the what-if leaves out {name} = {values}. At {first}, {reason}"
        ));
    }
    Ok(kept)
}

fn note_measures_left_out(measures: &[Measure], points: &[Point], notes: &mut Notes) {
    for (index, measure) in measures.iter().enumerate() {
        let reasons: Option<Vec<&str>> = points
            .iter()
            .map(|point| point.names[index].clone().err())
            .collect();
        if let Some(reasons) = reasons {
            notes.warn(format_args!("{measure} {}, and is left out", reasons[0]));
        }
    }
}

/// The smallest value of the attribute `key` among the measures. JMT has one for each, and a config one for all.
fn least(sim: Xml, key: &str) -> Option<f64> {
    children(sim, "measure")
        .filter_map(|measure| attribute(measure, key).parse().ok())
        .reduce(f64::min)
}

/// The `[run]` table. JMT's limit on the simulated time becomes the horizon only if the model has no steady state.
fn run(sim: Xml, point: &Point, notes: &mut Notes) -> Table {
    let mut run = toml! { precision = (least(sim, "precision").unwrap_or(DEFAULT_PRECISION)) };
    let limit = attribute(sim, "maxSimulated")
        .parse()
        .ok()
        .filter(|time: &f64| time.is_finite() && *time > 0.0);
    match (limit, &point.steady_state) {
        (None, _) => {}
        (Some(time), Ok(())) => notes.warn(format_args!(
            "JMT stops at the simulated time {time}, but these are long-run means. For the means up to that time, \
             add --set 'run={{horizon.time={time}}}'"
        )),
        (Some(time), Err(error)) => {
            notes.warn(format_args!("these are the means up to the simulated time {time}, where JMT stops, since {error}"));
            run = toml! { horizon = { time = time } };
        }
    }
    run
}

fn config_of(sim: Xml, point: Point, run: Table) -> Table {
    let names = distinct(point.names.into_iter().flatten(), usize::MAX);
    let seed = attribute(sim, "seed")
        .parse()
        .map_or(1, i64::saturating_abs);
    let confidence = super::laws::tidy(1.0 - least(sim, "alpha").unwrap_or(DEFAULT_ALPHA));
    let analysis = toml! { measures = (if names.is_empty() { point.defaults } else { names }) };
    toml! { seed = seed confidence = confidence model = (point.model) run = run analysis = analysis }
}
