//! Wraps an engine so that replications which meet an error just stop, instead of failing the run.
//!
//! It serves the extra runs that start far from the given initial state, since those may deadlock where the run itself
//! never would. A block of replications, which advance together, reports no more totals once one of them has failed.

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::Totals;
use super::profile::Profile;
use super::splitting_levels::SplittingLevels;
use crate::error::Result;
use crate::models::Span;
use crate::random::Stream;
use crate::saved;

/// An engine that hides the errors of the one inside it.
pub struct Tolerant(pub Box<dyn Engine>);

/// A block of replications, or `None` once one of them has failed.
struct Survivors<'a>(Option<Box<dyn Ensemble + 'a>>);

impl Engine for Tolerant {
    fn profile(&self) -> Profile {
        Profile {
            // The states that only a far start reaches say nothing about the run.
            tracked_states: 0,
            ..self.0.profile()
        }
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Survivors(self.0.start(streams).ok())))
    }

    fn restore(&self, bytes: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        let alive: bool = saved::read(bytes)?;
        let ensemble = alive.then(|| self.0.restore(bytes)).transpose()?;
        Ok(Box::new(Survivors(ensemble)))
    }
}

impl Ensemble for Survivors<'_> {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        self.0
            .take_if(|ensemble| ensemble.advance(span, totals).is_err());
        Ok(())
    }

    fn reseed(&mut self, streams: &[Stream]) {
        if let Some(ensemble) = &mut self.0 {
            ensemble.reseed(streams);
        }
    }

    fn replay_some(&mut self) -> Result<bool> {
        self.0
            .as_mut()
            .map_or(Ok(false), |ensemble| ensemble.replay_some())
    }

    fn drop_controls(&mut self) {
        if let Some(ensemble) = &mut self.0 {
            ensemble.drop_controls();
        }
    }

    fn set_levels(&mut self, levels: &SplittingLevels) {
        if let Some(ensemble) = &mut self.0 {
            ensemble.set_levels(levels);
        }
    }

    /// This engine does not report the states that were visited.
    fn mark_visited(&self, _: &mut [bool]) {}

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        self.0
            .as_ref()
            .map_or_else(Vec::new, |ensemble| ensemble.early_outputs())
    }

    fn save(&self, out: &mut Vec<u8>) {
        saved::write(&self.0.is_some(), out);
        if let Some(ensemble) = &self.0 {
            ensemble.save(out);
        }
    }
}
