//! The tables of single methods, such as `[analysis.spectral]`.

use super::section::{Bounds, Section};
use crate::error::{Result, require};
use crate::estimators::regenerative::Estimator;
use crate::estimators::spectral::SlopeProtection;
use crate::estimators::{Method, Options, gls, ratio, spectral, standardized_time_series};
use crate::models::Model;
use crate::text::suggestion;

pub const TABLES: [&str; 8] = [
    "gls",
    "ratio",
    "batch_means",
    "overlapping_batch_means",
    "spectral",
    "autoregressive",
    "standardized_time_series",
    "regenerative",
];

/// Reads one method's table. Its defaults are written back only if the method is in use.
fn table<T>(
    analysis: &mut Section,
    methods: &[Method],
    method: Method,
    keys: &[&str],
    read: impl FnOnce(&mut Section) -> Result<T>,
) -> Result<T> {
    if !methods.contains(&method) && !analysis.has(method.name()) {
        return read(&mut Section::top(&mut toml::Table::new()));
    }
    let mut table = analysis.table(method.name())?;
    table.allow(keys)?;
    read(&mut table)
}

pub fn read(analysis: &mut Section, methods: &[Method]) -> Result<Options> {
    let gls = table(
        analysis,
        methods,
        Method::Gls,
        &["bias_terms", "interval"],
        |table| {
            let form = table.choice_or_first(
                "interval",
                &[
                    ("scaled", gls::Form::Scaled),
                    ("unscaled", gls::Form::Unscaled),
                ],
            )?;
            Ok(gls::Options {
                bias_terms: table.whole_or("bias_terms", 1..=3, 2)? as usize,
                form,
            })
        },
    )?;
    let ratio = table(analysis, methods, Method::Ratio, &["quantile"], |table| {
        table.choice_or_first(
            "quantile",
            &[
                ("t", ratio::Quantile::Student),
                ("z", ratio::Quantile::Normal),
            ],
        )
    })?;
    let batches = table(
        analysis,
        methods,
        Method::BatchMeans,
        &["batches"],
        |table| {
            table
                .has("batches")
                .then(|| Ok(table.whole("batches", 2..=400)? as usize))
                .transpose()
        },
    )?;
    let overlapping_batches = table(
        analysis,
        methods,
        Method::OverlappingBatchMeans,
        &["batches"],
        |table| table.whole_or("batches", 2..=400, 20),
    )? as usize;
    let spectral = table(
        analysis,
        methods,
        Method::Spectral,
        &["points", "degree", "slope_protection"],
        |table| {
            let protections = [
                ("conditional", SlopeProtection::Conditional),
                ("always", SlopeProtection::Always),
                ("none", SlopeProtection::None),
            ];
            let points = table.whole_or("points", 25..=50, 25)? as usize;
            let degree = table.whole_or("degree", 0..=2, 2)? as usize;
            require!(
                points.is_multiple_of(25),
                "analysis.spectral.points must be 25 or 50"
            );
            Ok(spectral::Options {
                points,
                degree,
                slope_protection: table.choice_or_first("slope_protection", &protections)?,
            })
        },
    )?;
    let highest_order = table(
        analysis,
        methods,
        Method::Autoregressive,
        &["max_order"],
        |table| table.whole_or("max_order", 1..=100, 20),
    )? as usize;
    let area = table(
        analysis,
        methods,
        Method::StandardizedTimeSeries,
        &["batches", "weight", "pooled"],
        |table| {
            let batches = table.whole_or("batches", 1..=50, 10)? as usize;
            let quadratic =
                table.choice_or_first("weight", &[("quadratic", true), ("constant", false)])?;
            Ok(standardized_time_series::Options {
                batches,
                quadratic,
                pooled: table.flag_or("pooled", true)?,
            })
        },
    )?;
    let regenerative = table(
        analysis,
        methods,
        Method::Regenerative,
        &["estimator", "state"],
        |table| {
            let estimators = [
                ("classical", Estimator::Classical),
                ("fieller", Estimator::Fieller),
                ("beale", Estimator::Beale),
                ("jackknife", Estimator::Jackknife),
                ("tin", Estimator::Tin),
            ];
            table.choice_or_first("estimator", &estimators)
        },
    )?;
    Ok(Options {
        gls,
        ratio,
        batches,
        overlapping_batches,
        spectral,
        highest_order,
        area,
        regenerative,
    })
}

/// `analysis.regenerative.state`: the jobs in each cell of a network, or the place of a chain's state.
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
            let state = table.required_table("state")?;
            let mut jobs = vec![0; network.cells.len()];
            let names: Vec<&str> = (0..jobs.len())
                .map(|cell| network.station_of(cell).name.as_str())
                .collect();
            for name in state.keys() {
                let cell = names
                    .iter()
                    .position(|known| *known == name)
                    .ok_or_else(|| {
                        state.error(
                            &name,
                            format_args!("is no station; {}", suggestion(&name, &names)),
                        )
                    })?;
                jobs[cell] =
                    state.whole(&name, 0..=network.station_of(cell).capacity.into())? as u32;
            }
            for chain in &network.chains {
                let held: u64 = chain.cells.iter().map(|&cell| u64::from(jobs[cell])).sum();
                require!(
                    chain.population.is_none_or(|population| population == held),
                    "analysis.regenerative.state holds {held} jobs, unlike the closed network"
                );
            }
            Ok(Some(jobs))
        }
        Model::Recorded(_) => table.number("state", Bounds::Any).map(|_| None),
        _ => Err(table.error(
            "state",
            "is for networks and chains; a queue regenerates when a customer does not wait",
        )),
    }
}
