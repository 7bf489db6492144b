//! Reads the options of single estimation methods, such as the table `[analysis.spectral]`.

use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::estimators::regenerative::Estimator;
use crate::estimators::spectral::SlopeProtection;
use crate::estimators::{Method, Options, gls, ratio, spectral, standardized_time_series};
use crate::models::{Model, Network};
use crate::text::suggestion;

/// A replication with no fixed length has only 400 batches when it is first analysed, so no method may ask for more.
const BATCHES: std::ops::RangeInclusive<u64> = 2..=400;

/// The `[analysis]` table, and the methods in use.
struct Tables<'a, 's> {
    analysis: &'a mut Section<'s>,
    methods: &'a [Method],
}

impl Tables<'_, '_> {
    /// Reads one method's table. The stored config gains the table's defaults only if the method is in use.
    fn read<T>(&mut self, method: Method, read: fn(Section) -> Result<T>) -> Result<T> {
        if self.methods.contains(&method) || self.analysis.has(method.name()) {
            let table = self.analysis.table(method.name())?;
            table.allow_listed_keys()?;
            read(table)
        } else {
            read(Section::top(&mut toml::Table::new()))
        }
    }
}

pub fn read(analysis: &mut Section, methods: &[Method]) -> Result<Options> {
    let mut tables = Tables { analysis, methods };
    Ok(Options {
        gls: tables.read(Method::Gls, gls)?,
        ratio: tables.read(Method::Ratio, ratio)?,
        batches: tables.read(Method::BatchMeans, batches)?,
        overlapping_batches: tables.read(Method::OverlappingBatchMeans, overlapping_batches)?,
        spectral: tables.read(Method::Spectral, spectral)?,
        highest_order: tables.read(Method::Autoregressive, highest_order)?,
        area: tables.read(Method::StandardizedTimeSeries, area)?,
        regenerative: tables.read(Method::Regenerative, regenerative)?,
    })
}

/// The options of generalised least squares on the running means.
fn gls(mut table: Section) -> Result<gls::Options> {
    let forms = [
        ("scaled", gls::Form::Scaled),
        ("unscaled", gls::Form::Unscaled),
    ];
    Ok(gls::Options {
        form: table.choice_or_first("interval", &forms)?,
        bias_terms: table.whole_or("bias_terms", 1..=3, 2)? as usize,
    })
}

fn ratio(mut table: Section) -> Result<ratio::Quantile> {
    let quantiles = [
        ("t", ratio::Quantile::Student),
        ("z", ratio::Quantile::Normal),
    ];
    table.choice_or_first("quantile", &quantiles)
}

fn batches(table: Section) -> Result<Option<usize>> {
    let given = table
        .has("batches")
        .then(|| table.whole("batches", BATCHES));
    Ok(given.transpose()?.map(|count| count as usize))
}

fn overlapping_batches(mut table: Section) -> Result<usize> {
    Ok(table.whole_or("batches", BATCHES, 20)? as usize)
}

fn spectral(mut table: Section) -> Result<spectral::Options> {
    let protections = [
        ("conditional", SlopeProtection::Conditional),
        ("always", SlopeProtection::Always),
        ("none", SlopeProtection::None),
    ];
    let points = table.whole_or("points", 25..=50, 25)? as usize;
    let degree = table.whole_or("degree", 0..=2, 2)? as usize;
    require!(
        matches!(points, 25 | 50),
        "analysis.spectral.points must be 25 or 50"
    );
    Ok(spectral::Options {
        points,
        degree,
        slope_protection: table.choice_or_first("slope_protection", &protections)?,
    })
}

fn highest_order(mut table: Section) -> Result<usize> {
    Ok(table.whole_or("max_order", 1..=100, 20)? as usize)
}

/// The options of the area estimator of standardized time series.
fn area(mut table: Section) -> Result<standardized_time_series::Options> {
    Ok(standardized_time_series::Options {
        batches: table.whole_or("batches", 1..=50, 10)? as usize,
        quadratic: table.choice_or_first("weight", &[("quadratic", true), ("constant", false)])?,
        pooled: table.flag_or("pooled", true)?,
    })
}

fn regenerative(mut table: Section) -> Result<Estimator> {
    let estimators = [
        ("classical", Estimator::Classical),
        ("fieller", Estimator::Fieller),
        ("beale", Estimator::Beale),
        ("jackknife", Estimator::Jackknife),
        ("tin", Estimator::Tin),
    ];
    table.choice_or_first("estimator", &estimators)
}

/// Reads `analysis.regenerative.state`: the jobs of each class at each station of a network, or the index of a chain's
/// state.
pub fn regeneration_state(analysis: &mut Section, model: &Model) -> Result<Option<Vec<u32>>> {
    if analysis
        .get("regenerative")
        .and_then(|table| table.get("state"))
        .is_none()
    {
        return Ok(None);
    }
    let mut table = analysis.table("regenerative")?;
    match model {
        Model::Ctmc(chain) if table.text("state").is_ok_and(|name| chain.has_left_out(name)) => Err(table.error(
            "state",
            "names a state that the chain does not keep coming back to; name one of its closed class",
        )),
        Model::Ctmc(chain) => {
            let states: Vec<(&str, u32)> = chain
                .states
                .iter()
                .map(|state| state.name.as_str())
                .zip(0..)
                .collect();
            Ok(Some(vec![table.choice("state", &states)?]))
        }
        Model::Network(network) => {
            jobs_in_cells(&table.required_table("state")?, network).map(Some)
        }
        Model::Recorded(_) => table.number("state", Bounds::Any).map(|_| None),
        _ => Err(table.error(
            "state",
            "is for networks and chains; a queue regenerates when a customer does not wait",
        )),
    }
}

/// The jobs in each cell, which is one class at one station. `state` gives them by the station's name.
fn jobs_in_cells(state: &Section, network: &Network) -> Result<Vec<u32>> {
    let mut jobs = vec![0; network.cells.len()];
    let names: Vec<&str> = (0..jobs.len())
        .map(|cell| network.station_of(cell).name.as_str())
        .collect();
    for name in state.keys() {
        let Some(cell) = names.iter().position(|known| *known == name) else {
            let hint = suggestion(&name, &names);
            return Err(state.error(&name, format_args!("is no station; {hint}")));
        };
        jobs[cell] = state.whole(&name, 0..=network.station_of(cell).capacity.into())? as u32;
    }
    for chain in &network.chains {
        let held: u64 = chain.cells.iter().map(|&cell| u64::from(jobs[cell])).sum();
        require!(
            chain.population.is_none_or(|population| population == held),
            "analysis.regenerative.state holds {held} jobs, unlike the closed network"
        );
    }
    Ok(jobs)
}
