//! The engine that runs an outside program for each replication, and adds the records that it writes to that
//! replication's totals.
//!
//! A record is one line or one binary row of output. After a resume, the program is started again and replays the
//! records that were already used. With measures over time, each record begins with the program's clock, its simulated
//! time. A span is a stretch of a run, such as 500 records.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::child::Child;
use super::columns::Columns;
use super::records::{NUMBERS_AT_ONCE, Records};
use super::specialised::specialised;
use crate::engines::early_output::{EarlyOutput, MOST_MEASURES, REPLICATIONS_COMPARED};
use crate::engines::layout::{CUSTOMERS, EVENTS, Layout, TIME};
use crate::engines::profile::Profile;
use crate::engines::request::Request;
use crate::engines::system::{Capabilities, System};
use crate::engines::timeline::Timeline;
use crate::error::{Result, require};
use crate::models::{Command, Span, Unit};
use crate::random::{SimdLevel, Stream};
use crate::stats::ValueBins;

/// The records between two chances to stop. They are few, since a program may print slowly.
const RECORDS_BETWEEN_PAUSES: f64 = 1024.0;

/// The longest time for which a program is replayed before a check for a signal.
const REPLAY_STRETCH: Duration = Duration::from_millis(50);
/// This many records with the same time mean that the program's clock has stopped.
const MOST_RECORDS_AT_ONE_TIME: u64 = 10_000_000;
/// A record whose time is within this fraction of the end of a span counts as at that end, and so belongs to the
/// next span.
const ROUNDING: f64 = 1e-12;

/// The engine for a model that is an outside program.
pub struct ExternalProgram {
    command: Command,
    layout: Layout,
    simd: SimdLevel,
    /// The columns of each measure that the config asks about.
    columns: Vec<Columns>,
    /// When a horizon in time begins. Every measure over time needs a value by then, since its average would be biased
    /// if it left out the start.
    horizon_begins: Option<f64>,
    /// Counts the live processes, each of which holds a clone.
    process_count: Arc<()>,
}

/// The state of one replication. A process cannot be saved, so a resume starts it again and skips the `used`
/// records.
#[derive(Serialize, Deserialize)]
pub struct State {
    replication: u64,
    seed: u64,
    #[serde(rename = "lines")]
    used: u64,
    /// The simulated time up to which totals have been taken.
    #[serde(default)]
    now: f64,
    /// For each position in a record, the value that a measure over time has now, or NaN before its first.
    #[serde(default)]
    levels: Vec<f64>,
    #[serde(skip)]
    running: Option<Running>,
}

/// A replication's live process.
struct Running {
    records: Records,
    /// Its first observations, kept to see whether replications share random numbers.
    early_output: Option<EarlyOutput>,
    /// Room for the observed values of one measure.
    observed: Box<[f64; NUMBERS_AT_ONCE]>,
    _counted: Arc<()>,
}

impl ExternalProgram {
    pub fn new(command: &Command, request: &Request) -> ExternalProgram {
        let mut layout = Layout::default();
        let mut columns: Vec<Columns> = Vec::new();
        for name in request.measures {
            let base = name.base();
            let Some(index) = command.measures.iter().position(|known| known == base) else {
                continue;
            };
            let place = usize::from(command.has_clock()) + index;
            let known = columns.iter().position(|measure| measure.place == place);
            let position = known.unwrap_or_else(|| {
                let is_over_time = command.over_time.iter().any(|over_time| over_time == base);
                columns.push(Columns::new(&mut layout, place, is_over_time));
                columns.len() - 1
            });
            columns[position].add_measure(&mut layout, name, name.statistic());
        }
        ExternalProgram {
            command: command.clone(),
            layout,
            simd: request.simd,
            columns,
            horizon_begins: Timeline::of(request)
                .filter(|timeline| timeline.horizon.unit == Unit::Time)
                .map(|timeline| timeline.warmup),
            process_count: Arc::default(),
        }
    }

    fn name_of(&self, columns: &Columns) -> &str {
        &self.command.measures[columns.place - usize::from(self.command.has_clock())]
    }

    fn launch(&self, state: &State) -> Result<Running> {
        let counted = Arc::clone(&self.process_count);
        let most = self.command.most_processes;
        require!(
            Arc::strong_count(&self.process_count) <= most + 1,
            "more than {most} processes would be alive on one rank; use fewer replications or threads, or raise model.max_processes"
        );
        let compared = self.columns.iter().take(MOST_MEASURES);
        let names = compared.map(|columns| self.name_of(columns));
        Ok(Running {
            records: Records::new(
                Child::spawn(&self.command, state.seed, state.replication)?,
                self.simd,
            ),
            early_output: (state.replication < REPLICATIONS_COMPARED)
                .then(|| EarlyOutput::new(state.replication, names)),
            observed: Box::new([0.0; NUMBERS_AT_ONCE]),
            _counted: counted,
        })
    }

    fn note_early_output(&self, early_output: &mut Option<EarlyOutput>, records: &[f64]) {
        let measures = early_output
            .iter_mut()
            .flat_map(|output| &mut output.measures);
        for (measure, columns) in measures.zip(&self.columns) {
            let records = records.chunks_exact(self.command.record_width());
            measure.extend(records.map(|record| record[columns.place]));
        }
    }

    /// Adds at most `most` of the next records, of those before the time `end`. Returns how many.
    fn add_some(
        &self,
        state: &mut State,
        running: &mut Running,
        (most, end): (u64, Option<f64>),
        totals: &mut [f64],
    ) -> Result<u64> {
        let width = self.command.record_width();
        let mut records = running.records.peek(&self.command, most)?;
        if let Some(end) = end {
            let is_before = |record: &&[f64]| record[0] < end * (1.0 - ROUNDING);
            let count = records.chunks_exact(width).take_while(is_before).count();
            records = &records[..count * width];
        }
        let count = records.len() / width;
        if count == 0 {
            return Ok(0);
        }
        self.note_early_output(&mut running.early_output, records);
        specialised(
            self.simd,
            width,
            #[inline(always)]
            |width| {
                for columns in &self.columns {
                    let records = records.chunks_exact(width);
                    match columns.is_over_time {
                        true => self.add_over_time(columns, state, records, totals)?,
                        false => add_observed(columns, records, &mut running.observed, totals),
                    }
                }
                Result::<()>::Ok(())
            },
        )?;
        if self.command.has_clock() {
            state.now = records[records.len() - width];
        }
        running.records.take(&self.command, count);
        state.used += count as u64;
        totals[EVENTS] += count as f64;
        totals[CUSTOMERS] += count as f64;
        Ok(count as u64)
    }

    /// A value holds from its record's clock until the next value. NaN leaves it as it is.
    #[inline(always)]
    fn add_over_time(
        &self,
        columns: &Columns,
        state: &mut State,
        mut records: std::slice::ChunksExact<f64>,
        totals: &mut [f64],
    ) -> Result<()> {
        let place = columns.place;
        let mut now = state.now;
        let level = &mut state.levels[place];
        while level.is_nan() {
            let Some(record) = records.next() else {
                return Ok(());
            };
            now = record[0];
            *level = record[place];
            let begins = self.horizon_begins.unwrap_or(f64::INFINITY);
            require!(
                now <= begins * (1.0 + ROUNDING),
                "{} has no value at time {begins}, which its average over the horizon needs; write a record at the start",
                self.name_of(columns)
            );
        }
        let mut values = records.clone().rev().map(|record| record[place]);
        let last = values.find(|value| !value.is_nan()).unwrap_or(*level);
        // By rounding, a record may come just before the end of the last span.
        let now = records
            .clone()
            .next()
            .map_or(now, |record| now.min(record[0]));
        let stretches = records.scan((*level, now), |(level, now), record| {
            let stretch = (*level, record[0] - *now);
            *now = record[0];
            if !record[place].is_nan() {
                *level = record[place];
            }
            Some(stretch)
        });
        columns.add(stretches, totals);
        *level = last;
        Ok(())
    }

    fn advance_to(
        &self,
        state: &mut State,
        running: &mut Running,
        end: f64,
        totals: &mut [f64],
    ) -> Result<()> {
        let mut at_one_time = 0;
        loop {
            let before = state.now;
            match self.add_some(state, running, (u64::MAX, Some(end)), totals)? {
                0 => break,
                count if state.now == before => at_one_time += count,
                _ => at_one_time = 0,
            }
            if at_one_time > MOST_RECORDS_AT_ONE_TIME {
                let fault = format!(
                    "is one of more than {MOST_RECORDS_AT_ONE_TIME} at time {before:?}, so the clock has stopped"
                );
                return Err(running.records.error(&self.command, &fault));
            }
        }
        let mut at_the_end = vec![f64::NAN; self.command.record_width()];
        at_the_end[0] = end;
        for columns in self.columns.iter().filter(|columns| columns.is_over_time) {
            let records = at_the_end.chunks_exact(at_the_end.len());
            self.add_over_time(columns, state, records, totals)?;
        }
        state.now = end;
        Ok(())
    }
}

#[inline(always)]
fn add_observed(
    columns: &Columns,
    records: std::slice::ChunksExact<f64>,
    observed: &mut [f64; NUMBERS_AT_ONCE],
    totals: &mut [f64],
) {
    // Which records have a value is random, so a branch on it would often be mispredicted.
    let mut count = 0;
    for record in records {
        // The remainder changes nothing, and spares a check of the index.
        observed[count % NUMBERS_AT_ONCE] = record[columns.place];
        count += usize::from(!record[columns.place].is_nan());
    }
    columns.add(observed[..count].iter().map(|&value| (value, 1.0)), totals);
}

impl ExternalProgram {
    fn early_output(state: &State) -> Option<&EarlyOutput> {
        state.running.as_ref()?.early_output.as_ref()
    }

    fn replay_some(&self, state: &mut State) -> Result<bool> {
        if state
            .running
            .as_ref()
            .map_or(0, |running| running.records.taken)
            == state.used
        {
            return Ok(false);
        }
        let mut running = state
            .running
            .take()
            .map_or_else(|| self.launch(state), Ok)?;
        let started = Instant::now();
        while running.records.taken < state.used && started.elapsed() < REPLAY_STRETCH {
            let left = state.used - running.records.taken;
            let records = running.records.peek(&self.command, left)?;
            self.note_early_output(&mut running.early_output, records);
            let count = records.len() / self.command.record_width();
            running.records.take(&self.command, count);
        }
        Ok(state.running.insert(running).records.taken < state.used)
    }
}

impl System for ExternalProgram {
    const NAME: &'static str = "command";
    const CAPABILITIES: Capabilities<Self> = Capabilities {
        early_output: Self::early_output,
        replay_some: Self::replay_some,
        ..Capabilities::NONE
    };

    type State = State;

    fn profile(&self) -> Profile {
        Profile {
            // Each replication is a process.
            largest_block: 1,
            events_between_pauses: RECORDS_BETWEEN_PAUSES,
            runs_programs: true,
            // The pace of a program's clock is not known before it runs.
            ..Profile::new(Self::NAME, &self.layout, 1, |_| 1.0)
        }
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        // 31 bits are a valid seed in Python, R, Java and C alike.
        Ok(State {
            replication: stream.replication,
            seed: stream.substream(0)[0] >> 33,
            used: 0,
            now: 0.0,
            levels: match self.command.has_clock() {
                true => vec![f64::NAN; self.command.record_width()],
                false => Vec::new(),
            },
            running: None,
        })
    }

    /// A running program cannot be given another seed.
    fn reseed(&self, _: &mut State, _: &Stream) {}

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        require!(
            span.unit != Unit::Time || self.command.has_clock(),
            "an outside program has no clock of time without model.over_time; give the length in customers, which are its lines or records"
        );
        while self.replay_some(state)? {}
        let mut running = state
            .running
            .take()
            .map_or_else(|| self.launch(state), Ok)?;
        let start = state.now;
        if span.unit == Unit::Time {
            self.advance_to(state, &mut running, start + span.amount, totals)?;
        } else {
            let mut left = span.amount as u64;
            while left > 0 {
                left -= self.add_some(state, &mut running, (left, None), totals)?;
            }
        }
        for columns in &self.columns {
            require!(
                !columns.has_overflowed(totals),
                "{} has a value of a size above {:.1e}, the limit for quantiles; give it in larger units",
                self.name_of(columns),
                ValueBins::SIGNED.lower_edge(ValueBins::SIGNED.count() - 1)
            );
        }
        totals[TIME] += state.now - start;
        state.running = Some(running);
        Ok(())
    }
}
