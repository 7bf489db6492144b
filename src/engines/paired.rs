//! Several scenarios side by side on the same streams: common random numbers.

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::{CLOCKS, Layout, Totals, add_row};
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;

/// Its clocks are the sums of the scenarios', and each scenario's own columns follow.
pub struct Paired {
    /// With the place of each one's first column.
    scenarios: Vec<(Box<dyn Engine>, usize)>,
    layout: Layout,
}

struct Pairs<'a> {
    engine: &'a Paired,
    ensembles: Vec<Box<dyn Ensemble + 'a>>,
}

impl Paired {
    pub fn new(engines: Vec<Box<dyn Engine>>) -> Paired {
        let mut layout = Layout::default();
        let kinds = engines.iter().map(|engine| engine.layout().control_kind);
        layout.control_kind = kinds.max().unwrap_or(layout.control_kind);
        let place = |engine: Box<dyn Engine>| {
            let first = layout.add_columns(engine.layout().columns).start;
            layout.measures.extend(
                engine
                    .layout()
                    .measures
                    .iter()
                    .map(|measure| measure.moved_by(first)),
            );
            (engine, first)
        };
        Paired {
            scenarios: engines.into_iter().map(place).collect(),
            layout,
        }
    }

    fn engines(&self) -> impl Iterator<Item = &dyn Engine> {
        self.scenarios.iter().map(|(engine, _)| engine.as_ref())
    }
}

impl Engine for Paired {
    fn name(&self) -> &'static str {
        self.scenarios[0].0.name()
    }

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn lanes(&self) -> usize {
        self.engines().map(Engine::lanes).max().unwrap_or(1)
    }

    fn runs_programs(&self) -> bool {
        self.engines().any(Engine::runs_programs)
    }

    fn largest_block(&self) -> u64 {
        self.engines().map(Engine::largest_block).min().unwrap_or(1)
    }

    fn events_per_piece(&self) -> f64 {
        self.engines()
            .map(Engine::events_per_piece)
            .fold(f64::INFINITY, f64::min)
    }

    fn events_per(&self, unit: Unit) -> f64 {
        self.engines().map(|engine| engine.events_per(unit)).sum()
    }

    /// Those of each scenario in turn.
    fn tracked_states(&self) -> usize {
        self.engines().map(Engine::tracked_states).sum()
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(Pairs {
            engine: self,
            ensembles: self
                .engines()
                .map(|engine| engine.start(streams))
                .collect::<Result<_>>()?,
        }))
    }

    fn restore(&self, saved: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        let ensembles = self.engines().map(|engine| engine.restore(saved));
        Ok(Box::new(Pairs {
            engine: self,
            ensembles: ensembles.collect::<Result<_>>()?,
        }))
    }
}

impl Ensemble for Pairs<'_> {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        for (ensemble, (engine, first)) in self.ensembles.iter_mut().zip(&self.engine.scenarios) {
            let mut own = Totals::zeros(totals.rows().len(), engine.layout().columns);
            ensemble.advance(span, &mut own)?;
            for (row, own) in totals.rows_mut().zip(own.rows()) {
                add_row(&mut row[..CLOCKS], own);
                add_row(&mut row[*first..], own);
            }
        }
        Ok(())
    }

    fn reseed(&mut self, streams: &[Stream]) {
        for ensemble in &mut self.ensembles {
            ensemble.reseed(streams);
        }
    }

    fn mark_visited(&self, mut visited: &mut [bool]) {
        for (ensemble, engine) in self.ensembles.iter().zip(self.engine.engines()) {
            let (own, rest) = visited.split_at_mut(engine.tracked_states());
            ensemble.mark_visited(own);
            visited = rest;
        }
    }

    fn replay_some(&mut self) -> Result<bool> {
        let mut ensembles = self.ensembles.iter_mut();
        ensembles.try_fold(false, |is_behind, ensemble| {
            Ok(ensemble.replay_some()? || is_behind)
        })
    }

    /// Each replication has the measures of every scenario in turn.
    fn early_outputs(&self) -> Vec<EarlyOutput> {
        let mut joined: Vec<EarlyOutput> = Vec::new();
        for output in self.ensembles.iter().flat_map(|own| own.early_outputs()) {
            let is_its = |own: &&mut EarlyOutput| own.replication == output.replication;
            match joined.iter_mut().find(is_its) {
                Some(own) => own.measures.extend(output.measures),
                None => joined.push(output),
            }
        }
        joined
    }

    fn save(&self, out: &mut Vec<u8>) {
        for ensemble in &self.ensembles {
            ensemble.save(out);
        }
    }
}
