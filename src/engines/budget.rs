//! Terminating replications run back to back on each of P processors until its budget is spent
//! (Heidelberger, "Statistical analysis of parallel simulations").
//!
//! To the rest of the program a processor is one replication, whose length is its budget in events.

use serde::{Deserialize, Serialize};

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble, restore_states, save_states};
use super::layout::{CUSTOMERS, EVENTS, Layout, Totals};
use super::profile::{EVENTS_BETWEEN_PAUSES, Profile};
use super::splitting_levels::SplittingLevels;
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;

/// The name under which a checkpoint file holds the processors. No replication of the inner engine is ever saved.
const SAVED_AS: &str = "budget";

/// The engine of a run with a budget. Each measure appears twice: over the replications begun, and then over
/// those completed within the budget.
pub struct Budgeted {
    inner: Box<dyn Engine>,
    inner_profile: Profile,
    horizon: Span,
    processors: u64,
    layout: Layout,
}

/// The state of one processor.
#[derive(Serialize, Deserialize)]
struct Processor {
    /// The stream of the next replication. The j-th replication of processor i has the stream i + j·P.
    next: Stream,
    /// How far the replications begun so far reach past the budget.
    overrun: f64,
    /// The averages of the replication in progress; NaN where it observed nothing.
    in_progress: Vec<f64>,
    /// A flag for each state of the model that the processor's replications have [visited](Ensemble::mark_visited).
    #[serde(default)]
    marked: Vec<bool>,
}

/// Some processors in progress.
struct Processors<'a> {
    engine: &'a Budgeted,
    processors: Vec<Processor>,
}

impl Budgeted {
    pub fn new(inner: Box<dyn Engine>, horizon: Span, processors: u64) -> Budgeted {
        let inner_profile = inner.profile();
        let layout = Layout::of_weighted_means(
            inner_profile
                .layout
                .measures
                .iter()
                .flat_map(|measure| [&measure.name; 2]),
        );
        Budgeted {
            inner,
            inner_profile,
            horizon,
            processors,
            layout,
        }
    }

    /// Counts one replication among those begun (`place` 0) or those completed (`place` 1).
    fn count(&self, averages: &[f64], place: usize, row: &mut [f64]) {
        for (pair, average) in self
            .layout
            .measures
            .chunks_exact(2)
            .zip(averages)
            .filter(|(_, average)| !average.is_nan())
        {
            row[pair[place].sum] += average;
            row[pair[place].weight] += 1.0;
        }
    }
}

impl Engine for Budgeted {
    fn profile(&self) -> Profile {
        Profile {
            layout: self.layout.clone(),
            // A processor's length is its budget in events, whatever the unit.
            events_per_unit: [1.0; Unit::ALL.len()],
            // Work can stop only at points this far apart. The checkpoint files of earlier releases count those points,
            // so the engine inside has no say.
            events_between_pauses: EVENTS_BETWEEN_PAUSES,
            ..self.inner_profile.clone()
        }
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        let processors = streams
            .iter()
            .map(|&next| Processor {
                next,
                overrun: 0.0,
                in_progress: Vec::new(),
                marked: Vec::new(),
            })
            .collect();
        Ok(Box::new(Processors {
            engine: self,
            processors,
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Processors {
            engine: self,
            processors: restore_states(SAVED_AS, saved)?,
        }))
    }
}

impl Ensemble for Processors<'_> {
    fn reseed(&mut self, streams: &[Stream]) {
        for (processor, stream) in self.processors.iter_mut().zip(streams) {
            processor.next = *stream;
        }
    }

    fn mark_visited(&self, visited: &mut [bool]) {
        for processor in &self.processors {
            for (flag, marked) in visited.iter_mut().zip(&processor.marked) {
                *flag |= marked;
            }
        }
    }

    // No replication of the engine inside outlives a call of `advance`, so the next four methods have nothing to act
    // on.

    fn replay_some(&mut self) -> Result<bool> {
        Ok(false)
    }

    fn drop_controls(&mut self) {}

    fn set_levels(&mut self, _: &SplittingLevels) {}

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        Vec::new()
    }

    fn save(&self, out: &mut Vec<u8>) {
        save_states(SAVED_AS, &self.processors, out);
    }

    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        let engine = self.engine;
        let inner = &engine.inner_profile;
        self.processors
            .iter_mut()
            .for_each(|processor| processor.overrun -= span.amount);
        loop {
            let all = self.processors.iter_mut().zip(totals.rows_mut());
            let mut free: Vec<_> = all
                .filter(|(processor, _)| processor.overrun <= 0.0)
                .collect();
            if free.is_empty() {
                return Ok(());
            }
            let streams: Vec<Stream> = free.iter().map(|(processor, _)| processor.next).collect();
            let mut outcomes = Totals::zeros(free.len(), inner.layout.columns);
            let mut replications = engine.inner.start(&streams)?;
            replications.advance(engine.horizon, &mut outcomes)?;
            let marked = &mut free[0].0.marked;
            marked.resize(inner.tracked_states, false);
            replications.mark_visited(marked);
            for ((processor, row), outcome) in free.into_iter().zip(outcomes.rows()) {
                engine.count(&processor.in_progress, 1, row);
                let average = |m: &super::layout::Measure| {
                    if outcome[m.weight] > 0.0 {
                        outcome[m.sum] / outcome[m.weight]
                    } else {
                        f64::NAN
                    }
                };
                processor.in_progress = inner.layout.measures.iter().map(average).collect();
                engine.count(&processor.in_progress, 0, row);
                processor.overrun += outcome[EVENTS].max(1.0);
                processor.next = processor.next.ahead(engine.processors);
                row[EVENTS] += outcome[EVENTS];
                row[CUSTOMERS] += outcome[CUSTOMERS];
            }
        }
    }
}
