//! An engine that runs several scenarios side by side on the same streams, which gives them common random
//! numbers.

use super::early_output::EarlyOutput;
use super::engine::{Engine, Ensemble};
use super::layout::{CLOCKS, Layout, Totals, add_row};
use super::profile::Profile;
use super::splitting_levels::SplittingLevels;
use crate::error::Result;
use crate::models::{Span, Unit};
use crate::random::Stream;

/// A row of totals holds the events, customers and time summed over the scenarios, and then the columns of each
/// scenario in turn.
pub struct Paired {
    scenarios: Vec<Scenario>,
    layout: Layout,
}

/// One scenario's engine, and where its columns are.
struct Scenario {
    engine: Box<dyn Engine>,
    profile: Profile,
    first_column: usize,
}

/// Some replications in progress, in every scenario.
struct Pairs<'a> {
    engine: &'a Paired,
    ensembles: Vec<Box<dyn Ensemble + 'a>>,
}

impl Paired {
    pub fn new(engines: Vec<Box<dyn Engine>>) -> Paired {
        let profiles = Vec::from_iter(engines.iter().map(|engine| engine.profile()));
        let mut layout = Layout::default();
        let kinds = profiles.iter().map(|profile| profile.layout.control_kind);
        layout.control_kind = kinds.max().unwrap_or(layout.control_kind);
        let place = |(engine, profile): (_, Profile)| {
            let first_column = layout.add_columns(profile.layout.columns).start;
            let measures = profile.layout.measures.iter();
            layout
                .measures
                .extend(measures.map(|measure| measure.moved_by(first_column)));
            Scenario {
                engine,
                profile,
                first_column,
            }
        };
        Paired {
            scenarios: engines.into_iter().zip(profiles).map(place).collect(),
            layout,
        }
    }

    fn engines(&self) -> impl Iterator<Item = &dyn Engine> {
        self.scenarios
            .iter()
            .map(|scenario| scenario.engine.as_ref())
    }
}

impl Engine for Paired {
    fn profile(&self) -> Profile {
        let all = || self.scenarios.iter().map(|scenario| &scenario.profile);
        let events_per = |unit| all().map(|profile| profile.events_per(unit)).sum();
        // Work can stop for a checkpoint or a signal as often as the scenario that allows it most often.
        let pieces = all().map(|profile| profile.events_between_pauses);
        Profile {
            name: self.scenarios[0].profile.name,
            layout: self.layout.clone(),
            lanes: all().map(|profile| profile.lanes).max().unwrap_or(1),
            largest_block: all()
                .map(|profile| profile.largest_block)
                .min()
                .unwrap_or(1),
            events_between_pauses: pieces.fold(f64::INFINITY, f64::min),
            events_per_unit: Unit::ALL.map(events_per),
            runs_programs: all().any(|profile| profile.runs_programs),
            can_drop_controls: false,
            tracked_states: all().map(|profile| profile.tracked_states).sum(),
        }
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
        for (ensemble, scenario) in self.ensembles.iter_mut().zip(&self.engine.scenarios) {
            let mut of_scenario =
                Totals::zeros(totals.rows().len(), scenario.profile.layout.columns);
            ensemble.advance(span, &mut of_scenario)?;
            for (row, added) in totals.rows_mut().zip(of_scenario.rows()) {
                add_row(&mut row[..CLOCKS], added);
                add_row(&mut row[scenario.first_column..], added);
            }
        }
        Ok(())
    }

    fn reseed(&mut self, streams: &[Stream]) {
        for ensemble in &mut self.ensembles {
            ensemble.reseed(streams);
        }
    }

    /// A comparison goes on recording its control variates.
    fn drop_controls(&mut self) {}

    fn set_levels(&mut self, levels: &SplittingLevels) {
        for ensemble in &mut self.ensembles {
            ensemble.set_levels(levels);
        }
    }

    /// The flags, one for each state whose visits are recorded, are those of each scenario in turn.
    fn mark_visited(&self, mut visited: &mut [bool]) {
        for (ensemble, scenario) in self.ensembles.iter().zip(&self.engine.scenarios) {
            let (flags, rest) = visited.split_at_mut(scenario.profile.tracked_states);
            ensemble.mark_visited(flags);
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
        for output in self
            .ensembles
            .iter()
            .flat_map(|ensemble| ensemble.early_outputs())
        {
            let is_same_replication =
                |earlier: &&mut EarlyOutput| earlier.replication == output.replication;
            match joined.iter_mut().find(is_same_replication) {
                Some(earlier) => earlier.measures.extend(output.measures),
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
