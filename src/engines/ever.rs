//! Wraps an engine so that it gives the measures `X.ever`: whether X happens at least once within the horizon, or
//! within one of its time slots.
//!
//! Every measure is a sum over a weight, such as the jobs lost over the jobs that came. The engine inside is asked for X,
//! whose sum grows only while X happens. As the horizon ends, the sum of `X.ever` gets 1 if that of X is above zero
//! beyond rounding, and its weight gets 1 in any case. Here an event is such an X, and not a step of the simulation.

use serde::{Deserialize, Serialize};

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::{Layout, Measure, Totals};
use super::profile::Profile;
use super::request::Request;
use super::splitting_levels::SplittingLevels;
use super::timeline::Timeline;
use crate::error::{Result, require};
use crate::models::{MeasureKind, MeasureName, Model, Span, Statistic};
use crate::random::Stream;
use crate::saved;

/// A sum that is at most this fraction of its weight is rounding error, such as the time in a state that was left at once.
const LEAST_SHARE: f64 = 1e-12;

/// An engine with measures `X.ever`.
pub struct Ever {
    inner: Box<dyn Engine>,
    timeline: Timeline,
    events: Vec<EverColumns>,
    /// The column that counts the replications.
    count_column: usize,
    layout: Layout,
}

/// The columns of one X, over the whole horizon or in one slot.
struct EverColumns {
    /// The sum and the weight of X.
    source: [usize; 2],
    /// The sum of `X.ever`, which is 1 or 0 for a replication.
    indicator: usize,
}

/// Some replications in progress.
struct EverEnsemble<'a> {
    engine: &'a Ever,
    ensemble: Box<dyn Ensemble + 'a>,
    progress: Progress,
}

/// What a checkpoint holds beside the replications of the engine inside.
#[derive(Serialize, Deserialize)]
struct Progress {
    /// The position on the timeline.
    position: f64,
    /// For each event of each replication in turn: its sum and its weight since the horizon began.
    so_far: Vec<[f64; 2]>,
}

/// The measures to ask of the engine inside. Refuses an `X.ever` that cannot be estimated.
pub fn inner_measures(model: &Model, request: &Request) -> Result<Vec<MeasureName>> {
    let inner = |name: &MeasureName| {
        let Some(event) = name.event() else {
            return Ok(name.clone());
        };
        let text = name.as_str();
        require!(
            can_take_ever(model, event),
            "analysis.measures names {text:?}, but {}",
            where_ever_may_go(model)
        );
        require!(
            request.horizon.is_some(),
            "analysis.measures names {text:?}, which is a chance within a horizon. Give a run.horizon, or ask for {:?}",
            event.as_str()
        );
        // A chain is asked for `X.ever` itself, and counts the visits to X, since rewards of both signs could cancel.
        Ok(match model {
            Model::Ctmc(_) => name.clone(),
            _ => event.clone(),
        })
    };
    request.measures.iter().map(inner).collect()
}

fn can_take_ever(model: &Model, name: &MeasureName) -> bool {
    use MeasureKind::{Abandonment, Balking, Down, Loss};
    match (model, name.statistic()) {
        (Model::Ctmc(_), _) | (_, Statistic::Tail(_)) => true,
        (Model::Process(_), _) => name.kind() == Abandonment,
        (Model::Network(_), _) => matches!(name.kind(), Loss | Abandonment | Balking | Down),
        _ => false,
    }
}

fn where_ever_may_go(model: &Model) -> &'static str {
    match model {
        Model::Network(_) => {
            ".ever goes after loss, abandonment, balking, down, or a tail such as number.gt20 or wait.gt5"
        }
        Model::Process(_) => ".ever goes after abandonment, or a tail such as waiting.gt20",
        Model::Queue(_) => ".ever goes after a tail, as in wait.gt5.ever",
        Model::Command(_) => ".ever goes after a tail of one of model.measures, such as .gt5",
        _ => ".ever is for chains, queues, networks and outside programs",
    }
}

impl Ever {
    /// `inner` has the [`inner_measures`] of `request`, and then the slots of each in turn. One must be an `X.ever`.
    pub fn new(inner: Box<dyn Engine>, timeline: Timeline, request: &Request) -> Ever {
        let mut layout = inner.profile().layout;
        let count_column = layout.add_column();
        let in_slots = request.measures.iter();
        let in_slots = in_slots.flat_map(|name| std::iter::repeat_n(name, request.slots));
        let names = request.measures.iter().chain(in_slots).enumerate();
        let mut events = Vec::new();
        for (index, name) in names.filter(|(_, name)| name.is_ever()) {
            let indicator = layout.add_column();
            let measure = &mut layout.measures[index];
            events.push(EverColumns {
                source: [measure.sum, measure.weight],
                indicator,
            });
            *measure = Measure {
                name: name.to_string(),
                sum: indicator,
                weight: count_column,
                shift: 0.0,
                controls: 0..0,
                quantile: None,
                is_of_a_slot: measure.is_of_a_slot,
            };
        }
        Ever {
            inner,
            timeline,
            events,
            count_column,
            layout,
        }
    }
}

impl Engine for Ever {
    fn profile(&self) -> Profile {
        Profile {
            layout: self.layout.clone(),
            ..self.inner.profile()
        }
    }

    fn start(&self, streams: &[Stream]) -> Result<Box<dyn Ensemble + '_>> {
        Ok(Box::new(EverEnsemble {
            engine: self,
            ensemble: self.inner.start(streams)?,
            progress: Progress {
                position: self.timeline.start(),
                so_far: vec![[0.0; 2]; streams.len() * self.events.len()],
            },
        }))
    }

    fn restore(&self, bytes: &mut &[u8]) -> Result<Box<dyn Ensemble + '_>> {
        let progress = saved::read(bytes)?;
        Ok(Box::new(EverEnsemble {
            engine: self,
            ensemble: self.inner.restore(bytes)?,
            progress,
        }))
    }
}

impl EverEnsemble<'_> {
    /// The sum and the weight of each event of each replication in turn.
    fn sources_in(&self, totals: &Totals) -> Vec<[f64; 2]> {
        let events = &self.engine.events;
        let of_row = |row| events.iter().map(move |event| event.source_in(row));
        totals.rows().flat_map(of_row).collect()
    }

    fn add_indicators(&self, totals: &mut Totals) {
        let events = &self.engine.events;
        let so_far = self.progress.so_far.chunks_exact(events.len());
        for (row, so_far) in totals.rows_mut().zip(so_far) {
            row[self.engine.count_column] += 1.0;
            for (event, &[sum, weight]) in events.iter().zip(so_far) {
                row[event.indicator] += f64::from(sum > LEAST_SHARE * weight);
            }
        }
    }
}

impl EverColumns {
    fn source_in(&self, row: &[f64]) -> [f64; 2] {
        self.source.map(|column| row[column])
    }
}

impl Ensemble for EverEnsemble<'_> {
    fn advance(&mut self, span: Span, totals: &mut Totals) -> Result<()> {
        let timeline = &self.engine.timeline;
        let position = self.progress.position;
        self.progress.position = timeline.after(position, span);
        if Timeline::is_in_warmup(position) {
            return self.ensemble.advance(span, totals);
        }
        // The caller may clear the totals between calls, so only their change is used.
        let before = self.sources_in(totals);
        self.ensemble.advance(span, totals)?;
        let changes = before.into_iter().zip(self.sources_in(totals));
        for ([sum, weight], ([sum_before, weight_before], [sum_after, weight_after])) in
            self.progress.so_far.iter_mut().zip(changes)
        {
            *sum += sum_after - sum_before;
            *weight += weight_after - weight_before;
        }
        if timeline.is_at_the_end(self.progress.position) {
            self.add_indicators(totals);
        }
        Ok(())
    }

    fn replay_some(&mut self) -> Result<bool> {
        self.ensemble.replay_some()
    }

    fn reseed(&mut self, streams: &[Stream]) {
        self.ensemble.reseed(streams);
    }

    fn drop_controls(&mut self) {
        self.ensemble.drop_controls();
    }

    fn set_levels(&mut self, levels: &SplittingLevels) {
        self.ensemble.set_levels(levels);
    }

    fn mark_visited(&self, visited: &mut [bool]) {
        self.ensemble.mark_visited(visited);
    }

    fn early_outputs(&self) -> Vec<EarlyOutput> {
        self.ensemble.early_outputs()
    }

    fn save(&self, out: &mut Vec<u8>) {
        saved::write(&self.progress, out);
        self.ensemble.save(out);
    }
}
