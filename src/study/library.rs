//! What the library offers beside [`run`](super::run): configs with a model written in Rust, and sweeps.

use std::path::Path;

use toml::Table;

use super::no_effect::{Purpose, unused_keys};
use super::prepared::Study;
use super::sweep::{run_only_point, run_points};
use super::unused_parameters::unused_parameters;
use crate::config::{self, Config, ModelReader, Points, rust_model};
use crate::error::Result;
use crate::input;
use crate::models::custom::Model;
use crate::parallel::{Workers, World};
use crate::random::SimdLevel;
use crate::results::outcome::Results;
use crate::rounds::{Setting, Unwatched};

impl Config {
    /// Reads TOML as [`Config::parse`] does, with the `[model]` table as the parameters of `M`.
    ///
    /// [`Model`] has an example.
    pub fn parse_with<M: Model>(text: &str, overrides: &[String]) -> Result<Config> {
        let table = table_with_data(text, overrides)?;
        Config::from_table(table, Some(&rust_model::read::<M>))
    }
}

/// A config with a `[sweep]` table, which lists values for some of its keys. Each combination is a point.
///
/// Pass it to [`run_sweep`]. A config without that table is a sweep of one point.
#[derive(Debug, Clone)]
pub struct Sweep {
    text: String,
    points: Points<Config>,
}

impl Sweep {
    /// Reads TOML with a built-in kind of model, after applying `overrides` of the form `dotted.key=value`.
    ///
    /// Data files that it names are found from the working folder. It is an error if every point is refused.
    /// If only some are, [`Results::failed_points`] will list them.
    pub fn parse(text: &str, overrides: &[String]) -> Result<Sweep> {
        Sweep::read(text, overrides, None)
    }

    /// Reads TOML as [`Sweep::parse`] does, with the `[model]` table as the parameters of `M`.
    pub fn parse_with<M: Model>(text: &str, overrides: &[String]) -> Result<Sweep> {
        Sweep::read(text, overrides, Some(&rust_model::read::<M>))
    }

    fn read(text: &str, overrides: &[String], read_model: Option<&ModelReader>) -> Result<Sweep> {
        let mut table = table_with_data(text, overrides)?;
        // The points must come in the order that the program gives them.
        config::order_as_text(&mut table);
        let text = table.to_string();
        let points = Config::sweep(table, read_model)?;
        Ok(Sweep { text, points })
    }
}

fn table_with_data(text: &str, overrides: &[String]) -> Result<Table> {
    let mut table = input::config_table(text, overrides, Path::new(""))?;
    input::supply_data(&mut table, Path::new(""))?;
    Ok(table)
}

/// Runs every point of a sweep on the threads of this process, without MPI, output or files.
///
/// The estimates come point by point, and [`Estimate::parameter`](crate::Estimate::parameter) gives the values
/// that a point sets. A point that fails has estimates of NaN, and is listed in [`Results::failed_points`].
/// It is an error if every point fails.
///
/// ```
/// let sweep = steadysim::Sweep::parse(
///     r#"
///     model = { kind = "ar1", phi = 0.5 }
///     run = { length = { customers = 1000 }, warmup = { customers = 100 } }
///     sweep.model.mean = [10, 20]
///     "#,
///     &[],
/// )?;
/// for found in steadysim::run_sweep(sweep)?.estimates {
///     let mean = found.parameter("model.mean").unwrap();
///     assert!((found.estimate - mean).abs() < 4.0 * found.standard_error);
/// }
/// # Ok::<(), steadysim::Error>(())
/// ```
pub fn run_sweep(sweep: Sweep) -> Result<Results> {
    let prepare = |(point, config): (_, Result<Config>)| {
        (
            point,
            config.and_then(|config| Study::new(config, SimdLevel::fastest())),
        )
    };
    let points: Points<Study> = sweep.points.into_iter().map(prepare).collect();
    config::check_that_one_is_sound(&points)?;
    let world = World::alone();
    let setting = Setting {
        workers: Workers::new(&world, world.default_threads()),
        watcher: &mut Unwatched,
        store: None,
    };
    let results = match &points[..] {
        [(point, Ok(study))] => run_only_point(point, study, setting),
        _ => run_points(&points, setting),
    };
    let mut results = results?.expect("a lone process is rank 0");
    results.provenance.config = sweep.text;
    let studies = Vec::from_iter(points.iter().flat_map(|(_, study)| study));
    let unused = unused_keys(&studies, Purpose::Unsaved).into_iter();
    let unused = unused
        .map(|key| key.warning)
        .chain(unused_parameters(&studies));
    results.warnings.put_first(unused);
    Ok(results.with_warnings_as_text())
}
