//! Makes an engine of a process that advances one replication at a time.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::{Layout, Totals};
use super::profile::Profile;
use super::splitting_levels::SplittingLevels;
use crate::engines::engine::{restore_states, save_states};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;

pub trait Process: Sync {
    const NAME: &'static str;
    const LARGEST_BLOCK: u64 = super::profile::LARGEST_BLOCK;
    const EVENTS_BETWEEN_PAUSES: f64 = super::profile::EVENTS_BETWEEN_PAUSES;
    /// See [`Profile::runs_programs`].
    const RUNS_PROGRAMS: bool = false;

    type State: Send + Serialize + DeserializeOwned;

    fn layout(&self) -> &Layout;

    fn events_per(&self, unit: Unit) -> f64;

    fn tracked_states(&self) -> usize {
        0
    }

    fn start(&self, stream: &Stream) -> Result<Self::State>;

    fn reseed(&self, state: &mut Self::State, stream: &Stream);

    /// See [`Ensemble::drop_controls`].
    fn drop_controls(_state: &mut Self::State) {}

    /// See [`Ensemble::set_levels`].
    fn set_levels(&self, _state: &mut Self::State, _levels: &SplittingLevels) {}

    fn mark_visited(_state: &Self::State, _visited: &mut [bool]) {}

    /// See [`Ensemble::early_outputs`].
    fn early_output(_state: &Self::State) -> Option<&EarlyOutput> {
        None
    }

    /// See [`Ensemble::replay_some`].
    fn replay_some(&self, _state: &mut Self::State) -> Result<bool> {
        Ok(false)
    }

    fn advance(&self, state: &mut Self::State, span: Span, totals: &mut [f64]) -> Result<()>;
}

pub struct Serial<P>(pub P);

struct Replications<'a, P: Process> {
    process: &'a P,
    states: Vec<Numbered<P::State>>,
}

#[derive(Serialize, Deserialize)]
struct Numbered<S> {
    replication: u64,
    state: S,
}

impl<P: Process> Engine for Serial<P> {
    fn profile(&self) -> Profile {
        Profile {
            largest_block: P::LARGEST_BLOCK,
            events_between_pauses: P::EVENTS_BETWEEN_PAUSES,
            runs_programs: P::RUNS_PROGRAMS,
            tracked_states: self.0.tracked_states(),
            ..Profile::new(P::NAME, self.0.layout(), 1, |unit| self.0.events_per(unit))
        }
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let start = |stream: &Stream| {
            Ok(Numbered {
                replication: stream.replication,
                state: self.0.start(stream)?,
            })
        };
        Ok(Box::new(Replications {
            process: &self.0,
            states: streams.iter().map(start).collect::<Result<_>>()?,
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Replications {
            process: &self.0,
            states: restore_states(P::NAME, saved)?,
        }))
    }
}

impl<P: Process> Ensemble for Replications<'_, P> {
    fn reseed(&mut self, streams: &[Stream]) {
        for (replication, stream) in self.states.iter_mut().zip(streams) {
            self.process.reseed(&mut replication.state, stream);
        }
    }

    fn drop_controls(&mut self) {
        self.states
            .iter_mut()
            .for_each(|replication| P::drop_controls(&mut replication.state));
    }

    fn set_levels(&mut self, levels: &SplittingLevels) {
        self.states
            .iter_mut()
            .for_each(|replication| self.process.set_levels(&mut replication.state, levels));
    }

    fn mark_visited(&self, visited: &mut [bool]) {
        for replication in &self.states {
            P::mark_visited(&replication.state, visited);
        }
    }

    fn replay_some(&mut self) -> Result<bool> {
        let mut is_behind = false;
        for Numbered { replication, state } in &mut self.states {
            let replayed = self.process.replay_some(state);
            is_behind |=
                replayed.map_err(|error| error.at(format_args!("replication {replication}")))?;
        }
        Ok(is_behind)
    }

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        let states = self.states.iter();
        let outputs = states.filter_map(|replication| P::early_output(&replication.state));
        outputs.cloned().collect()
    }

    fn save(&self, out: &mut Vec<u8>) {
        save_states(P::NAME, &self.states, out);
    }

    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        for (Numbered { replication, state }, row) in self.states.iter_mut().zip(totals.rows_mut())
        {
            self.process
                .advance(state, span, row)
                .map_err(|error| error.at(format_args!("replication {replication}")))?;
        }
        Ok(())
    }
}
