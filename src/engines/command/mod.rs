//! Runs an outside program for each replication. Each line that it prints is one event and one customer.

mod child;
mod spawn;

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::serial::Process;
use crate::engines::layout::{CUSTOMERS, EVENTS, Layout};
use crate::engines::request::Request;
use crate::error::{Result, failure, require};
use crate::models::{Command, Span, Unit};
use crate::random::Stream;
use child::Child;

/// Of a bad line, in a message.
const BYTES_SHOWN: usize = 200;
/// Between two chances to hear a signal.
const REPLAY_STRETCH: Duration = Duration::from_millis(50);

pub struct Outside {
    command: Command,
    layout: Layout,
    /// For each measure that is asked for, its place on a line.
    places: Vec<usize>,
    /// Each live child holds a clone.
    census: Arc<()>,
}

/// A process cannot be saved. After a resume it is started again, and the lines already used are skipped.
#[derive(Serialize, Deserialize)]
pub struct State {
    replication: u64,
    seed: u64,
    lines: u64,
    #[serde(skip)]
    child: Option<(Child, Arc<()>)>,
    /// The lines that the live process has printed.
    #[serde(skip)]
    printed: u64,
}

impl Outside {
    pub fn new(command: &Command, request: &Request) -> Outside {
        let places = request
            .measures
            .iter()
            .filter_map(|name| command.measures.iter().position(|known| known == name))
            .collect();
        Outside {
            command: command.clone(),
            layout: Layout::of_weighted_means(request.measures),
            places,
            census: Arc::default(),
        }
    }

    fn launch(&self, state: &State) -> Result<(Child, Arc<()>)> {
        let counted = Arc::clone(&self.census);
        let most = self.command.most_processes;
        require!(
            Arc::strong_count(&self.census) <= most + 1,
            "more than {most} processes would be alive on one rank; use fewer replications or threads, or raise model.max_processes"
        );
        Ok((
            Child::spawn(&self.command, state.seed, state.replication)?,
            counted,
        ))
    }

    fn parse(&self, line: &[u8], values: &mut Vec<f64>) -> Option<()> {
        values.clear();
        for field in line
            .split(|&byte| byte.is_ascii_whitespace() || byte == b',')
            .filter(|field| !field.is_empty())
        {
            values.push(if field == b"-" {
                f64::NAN
            } else {
                fast_float2::parse::<f64, _>(field)
                    .ok()
                    .filter(|value| value.is_finite())?
            });
        }
        (values.len() == self.command.measures.len()).then_some(())
    }
}

impl Process for Outside {
    const NAME: &'static str = "command";
    // A program may print slowly, and each replication is a process.
    const EVENTS_PER_PIECE: f64 = 1024.0;
    const LARGEST_BLOCK: u64 = 1;

    type State = State;

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn events_per(&self, _: Unit) -> f64 {
        1.0
    }

    fn start(&self, stream: &Stream) -> Result<State> {
        // 31 bits are a valid seed in Python, R, Java and C alike.
        Ok(State {
            replication: stream.replication,
            seed: stream.substream(0)[0] >> 33,
            lines: 0,
            child: None,
            printed: 0,
        })
    }

    /// A running program cannot be given another seed.
    fn reseed(&self, _: &mut State, _: &Stream) {}

    fn replay_some(&self, state: &mut State) -> Result<bool> {
        if state.printed == state.lines {
            return Ok(false);
        }
        let mut running = state.child.take().map_or_else(|| self.launch(state), Ok)?;
        let started = Instant::now();
        while state.printed < state.lines && started.elapsed() < REPLAY_STRETCH {
            running.0.next_line()?;
            state.printed += 1;
        }
        state.child = Some(running);
        Ok(state.printed < state.lines)
    }

    fn advance(&self, state: &mut State, span: Span, totals: &mut [f64]) -> Result<()> {
        require!(
            span.unit != Unit::Time,
            "an outside program has no clock of time; give the length in customers, which are its lines"
        );
        while self.replay_some(state)? {}
        let mut running = state.child.take().map_or_else(|| self.launch(state), Ok)?;
        let mut values = Vec::new();
        for _ in 0..span.amount as u64 {
            let line = running.0.next_line()?;
            state.lines += 1;
            state.printed += 1;
            if self.parse(line, &mut values).is_none() {
                let text =
                    String::from_utf8_lossy(&line[..line.len().min(BYTES_SHOWN)]).into_owned();
                let wanted = self.command.measures.join(", ");
                return Err(failure!(
                    "line {} is {text:?}, but should hold one number for each of: {wanted}{}",
                    state.lines,
                    running.0.last_words()
                ));
            }
            for (measure, value) in self
                .layout
                .measures
                .iter()
                .zip(self.places.iter().map(|&place| values[place]))
                .filter(|(_, value)| !value.is_nan())
            {
                totals[measure.sum] += value;
                totals[measure.weight] += 1.0;
            }
        }
        state.child = Some(running);
        [EVENTS, CUSTOMERS]
            .into_iter()
            .for_each(|clock| totals[clock] += span.amount);
        Ok(())
    }
}
