//! The `trace` command: prints what each job of replication 0 did.

use super::arguments;
use super::console;
use super::load::{LoadContext, Loader};
use crate::config;
use crate::error::{Result, bad_input, failure};
use crate::models::Model;
use crate::output::csv_of_objects;
use crate::parallel::Workers;
use crate::process::Limits;
use crate::random::{SimdLevel, Streams};
use crate::trace::COLUMNS;

pub fn trace(arguments: &arguments::Trace, loader: &Loader, workers: Workers) -> Result<u8> {
    let (source, context) = (
        &arguments.source,
        LoadContext {
            workers,
            resumed: None,
        },
    );
    let table = loader.table(&source.config, &source.overrides, context)?;
    let traced = config::traced(table, loader.read_model.as_deref())
        .map_err(|error| error.at(source.config.display()))?;
    let Model::Process(model) = &traced.model else {
        return Err(bad_input!(
            "trace is for process models, and this is of the kind {}",
            traced.model.kind()
        ));
    };
    let stream = Streams::new(traced.seed)
        .starting_at(0)
        .next()
        .expect("streams never end");
    let limits = Limits {
        processes: traced.most_jobs,
        simd: SimdLevel::fastest(),
    };
    let trace = model
        .program
        .trace(&stream, arguments.until, limits, arguments.json)?;
    if !arguments.json {
        trace.printed.iter().for_each(|line| console::note(line));
    }
    console::report(&trace, arguments.json, &[], || {
        let rows = trace
            .visits
            .iter()
            .map(serde_json::to_value)
            .collect::<Result<Vec<_>, _>>();
        csv_of_objects(
            &COLUMNS,
            &rows.map_err(|error| failure!("cannot write CSV: {error}"))?,
        )
    })?;
    trace.error.map_or(Ok(0), |failure| Err(failure.error))
}
