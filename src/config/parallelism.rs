//! Reads and fills in `run.parallelism`: the number of threads that the method `auto` plans for.

use toml::{Table, Value};

use super::section::Section;
use crate::error::Result;
use crate::expr::is_name;

const KEY: &str = "parallelism";
const ALL: &str = "all";
/// More threads than any machine has.
const MOST: u64 = 10_000_000;
/// By default an MPI rank may run one outside process for each planned thread, within these bounds.
const FEWEST_PROCESSES: i64 = 256;
const MOST_PROCESSES: i64 = 4096;

/// Reads the key. If "all" has not been replaced by the number of threads of the whole MPI job, it means the threads of
/// this machine.
pub fn read(run: &mut Section) -> Result<Option<u64>> {
    match run.get(KEY).map(Value::as_str) {
        None => return Ok(None),
        Some(Some(ALL)) => {
            let threads = std::thread::available_parallelism().map_or(1, usize::from);
            run.set(KEY, threads as i64);
        }
        Some(Some(word)) if is_name(word) && run.scope().parameters().get(word).is_none() => {
            let problem = format_args!("must be a number of threads or \"{ALL}\", not {word:?}");
            return Err(run.error(KEY, problem));
        }
        Some(_) => {}
    }
    run.whole(KEY, 1..=MOST).map(Some)
}

/// The default of `model.max_processes`.
pub fn processes(planned_threads: i64) -> u64 {
    planned_threads.clamp(FEWEST_PROCESSES, MOST_PROCESSES) as u64
}

pub fn of(config: &Table) -> Option<&Value> {
    config.get("run")?.get(KEY)
}

/// Sets the key in `config`, or removes it if `value` is `None`.
pub fn set(config: &mut Table, value: Option<Value>) {
    let Some(run) = config.get_mut("run").and_then(Value::as_table_mut) else {
        return;
    };
    match value {
        Some(value) => run.insert(KEY.into(), value),
        None => run.remove(KEY),
    };
}

/// Puts `threads` in the place of "all".
pub fn resolve(config: &mut Table, threads: u64) {
    if of(config).and_then(Value::as_str) == Some(ALL) {
        set(config, Some((threads as i64).into()));
    }
}
