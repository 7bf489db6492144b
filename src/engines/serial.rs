//! Makes an engine of any [`System`], by advancing its replications one after the other.
//!
//! Each call through `CAPABILITIES` is an operation that only some systems have, and does nothing in the others.

use serde::{Deserialize, Serialize};

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble, restore_states, save_states};
use super::layout::Totals;
use super::profile::Profile;
use super::splitting_levels::SplittingLevels;
use super::system::System;
use crate::error::Result;
use crate::models::Span;
use crate::random::Stream;

pub struct Serial<S>(pub S);

struct Replications<'a, S: System> {
    system: &'a S,
    states: Vec<Numbered<S::State>>,
}

/// The state of a replication, with the number by which an error names it.
#[derive(Serialize, Deserialize)]
struct Numbered<State> {
    replication: u64,
    state: State,
}

impl<S: System> Engine for Serial<S> {
    fn profile(&self) -> Profile {
        self.0.profile()
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let start = |stream: &Stream| {
            Ok(Numbered {
                replication: stream.replication,
                state: self.0.start(stream)?,
            })
        };
        Ok(Box::new(Replications {
            system: &self.0,
            states: streams.iter().map(start).collect::<Result<_>>()?,
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Replications {
            system: &self.0,
            states: restore_states(S::NAME, saved)?,
        }))
    }
}

impl<S: System> Ensemble for Replications<'_, S> {
    fn reseed(&mut self, streams: &[Stream]) {
        for (Numbered { state, .. }, stream) in self.states.iter_mut().zip(streams) {
            self.system.reseed(state, stream);
        }
    }

    fn drop_controls(&mut self) {
        for Numbered { state, .. } in &mut self.states {
            (S::CAPABILITIES.drop_controls)(state);
        }
    }

    fn set_levels(&mut self, levels: &SplittingLevels) {
        for Numbered { state, .. } in &mut self.states {
            (S::CAPABILITIES.set_levels)(self.system, state, levels);
        }
    }

    fn mark_visited(&self, visited: &mut [bool]) {
        for Numbered { state, .. } in &self.states {
            (S::CAPABILITIES.mark_visited)(state, visited);
        }
    }

    fn replay_some(&mut self) -> Result<bool> {
        let mut is_behind = false;
        for Numbered { replication, state } in &mut self.states {
            let replayed = (S::CAPABILITIES.replay_some)(self.system, state);
            is_behind |=
                replayed.map_err(|error| error.at(format_args!("replication {replication}")))?;
        }
        Ok(is_behind)
    }

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        let states = self.states.iter().map(|numbered| &numbered.state);
        let outputs = states.filter_map(S::CAPABILITIES.early_output);
        outputs.cloned().collect()
    }

    fn save(&self, out: &mut Vec<u8>) {
        save_states(S::NAME, &self.states, out);
    }

    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        for (Numbered { replication, state }, row) in self.states.iter_mut().zip(totals.rows_mut())
        {
            self.system
                .advance(state, span, row)
                .map_err(|error| error.at(format_args!("replication {replication}")))?;
        }
        Ok(())
    }
}
