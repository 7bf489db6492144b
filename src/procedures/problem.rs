//! The estimation problem: all that a sampling procedure may know before it has any data.
//!
//! A quantity is a measure over the whole run, or in one time slot of it, such as an hour of the day. A span is a
//! length of simulation with its unit, such as 500 customers. A slow input is a random input that comes seldom,
//! such as a rare breakdown.

use crate::config::{Adaptive, Analysis, Config, Design, Parameters};
use crate::engines::{Layout, Profile};
use crate::estimators::pooled::SeriesEstimator;
use crate::models::{EventProbability, Model, RecordedStart, Span, Unit};
use crate::rounds::Summariser;

/// What is to be estimated, and how. No model is solved here, so exact values cannot steer a run.
#[derive(Debug, Clone)]
pub struct Problem {
    pub designs: Vec<Design>,
    pub analysis: Analysis,
    /// The confidence level. Where the intervals are to hold jointly, it is that of all of them together.
    pub confidence: f64,
    /// The name of each compared scenario, or one empty name.
    pub scenarios: Vec<String>,
    /// The parameters of each scenario, for the derived measures.
    pub parameters: Vec<Parameters>,
    pub engine: Profile,
    pub state: StateView,
    /// For each scenario's quantities in turn, what is known of those that are probabilities of possibly rare
    /// events. The list may end early.
    pub event_probabilities: Vec<Option<EventProbability>>,
    /// The least run length that slow inputs ask of `auto` with a precision.
    pub wait: Option<Wait>,
    /// The value of each measure that cannot vary, by scenario and measure. The list may end early.
    pub constants: Vec<Vec<Option<f64>>>,
    /// In a run whose slow inputs are forced to occur: the measures that stayed zero without those inputs.
    pub unseen_without_inputs: Vec<UnseenMeasure>,
    /// For Markov chains over a horizon with a precision: the chains, whose rates show which unvisited states matter.
    pub chains: Vec<Model>,
    pub replication_values: bool,
    /// Whether the pilot run's running means are wanted, for plots.
    pub pilot_table: bool,
    /// Whether the model is an outside program, which must seed itself.
    pub is_outside_program: bool,
    /// False for recorded data in which a test has found no transient.
    pub seeks_transient: bool,
    /// For recorded data: their least value, if they rest near it between excursions.
    pub rests_at: Option<f64>,
    /// What to skip so as to stand at a regeneration.
    pub to_regeneration: Span,
    /// The unit of length in which the engine stops at the least cost, or the only one in which it may.
    pub fastest_unit: Unit,
    series_estimators: Vec<SeriesEstimator>,
}

/// How long a run must be to see a slow input, such as a rare breakdown, often enough.
#[derive(Debug, Clone)]
pub struct Wait {
    /// What one occurrence of the input is called in messages.
    pub input: String,
    /// The least simulated time that the replications must keep in total.
    pub time: f64,
    /// A time scale that the warm-up and the pilot must allow for, though no short run shows it.
    pub slow_time_scale: f64,
}

/// A measure that stayed zero in a short run without the slow inputs, though it need not.
#[derive(Debug, Clone)]
pub struct UnseenMeasure {
    /// The measure's position among those that were asked for.
    pub index: usize,
    /// About the largest value that the measure could take for a moment.
    pub largest: f64,
}

impl Wait {
    pub fn longer(self, other: Wait) -> Wait {
        let slow_time_scale = self.slow_time_scale.max(other.slow_time_scale);
        let longer = if other.time > self.time { other } else { self };
        Wait {
            slow_time_scale,
            ..longer
        }
    }
}

/// What can be seen of the model's state, beside the measures.
#[derive(Debug, Clone)]
pub enum StateView {
    /// The whole state, which this engine records in replications from different starts. `memory` is a slow
    /// time scale that is known from the model, in simulated time.
    Whole {
        engine: Profile,
        memory: f64,
        /// The simulated time that a run must keep in all, to meet the large values of its inputs.
        least_time: f64,
    },
    /// Only the other measures that the model offers. This engine's columns begin with the usual ones.
    OtherMeasures(Profile),
    Nothing,
}

impl Problem {
    pub fn new(
        config: &Config,
        scenarios: Vec<String>,
        engine: Profile,
        state: StateView,
    ) -> Problem {
        let analysis = config.analysis.clone();
        let compared = scenarios.len() > 1;
        // Compared scenarios must advance over the same customers.
        let fastest_unit = match &config.model {
            _ if config.run.period().is_some() => Unit::Periods,
            Model::Network(_) | Model::Process(_) | Model::Ctmc(_) if !compared => Unit::Events,
            Model::Process(model) if !model.starts_jobs() => Unit::Time,
            _ => Unit::Customers,
        };
        let recording = match &config.model {
            Model::Recorded(recording) => Some(recording),
            _ => None,
        };
        // Recorded cycles start at a regeneration, and a simulation may start inside a cycle.
        let cycles_to_skip = if recording.is_some() { 0.0 } else { 1.0 };
        let methods = analysis.methods.iter();
        let series_methods = methods.filter(|method| method.reads_series());
        let estimator = |&method| SeriesEstimator {
            method,
            options: analysis.options.clone(),
        };
        Problem {
            designs: config.run.designs.clone(),
            confidence: config.confidence,
            parameters: vec![config.parameters.clone(); scenarios.len()],
            scenarios,
            engine,
            state,
            event_probabilities: Vec::new(),
            wait: None,
            unseen_without_inputs: Vec::new(),
            constants: Vec::new(),
            chains: Vec::new(),
            replication_values: config.replication_values,
            pilot_table: !compared,
            is_outside_program: matches!(config.model, Model::Command(_)),
            seeks_transient: recording
                .is_none_or(|data| data.start == RecordedStart::MayHaveTransient),
            rests_at: recording.and_then(|data| data.rests_at),
            to_regeneration: Span {
                unit: Unit::Cycles,
                amount: cycles_to_skip,
            },
            fastest_unit,
            series_estimators: series_methods.map(estimator).collect(),
            analysis,
        }
    }

    /// A copy of the problem for a run of which nothing but the intervals will be looked at.
    pub fn intervals_only(&self) -> Problem {
        Problem {
            replication_values: false,
            pilot_table: false,
            ..self.clone()
        }
    }

    pub fn layout(&self) -> &Layout {
        &self.engine.layout
    }

    pub fn summariser(&self) -> Summariser<'_> {
        Summariser {
            layout: self.layout(),
            series_estimators: &self.series_estimators,
        }
    }

    /// The value of a quantity that cannot vary. `index` counts through those of each scenario in turn.
    pub fn constant(&self, index: usize) -> Option<f64> {
        let quantities = self.analysis.quantities();
        self.constants.get(index / quantities)?[self.analysis.measure_of(index % quantities)]
    }

    /// How many intervals hold together with the config's confidence.
    pub fn joint_intervals(&self) -> usize {
        let measures = self.analysis.row_count();
        match self.scenarios.len() - 1 {
            0 if self.analysis.simultaneous => measures,
            0 => 1,
            differences => differences * measures,
        }
    }

    /// The confidence level of one interval. A joint level is shared out by Bonferroni's inequality.
    pub fn confidence_of_each(&self) -> f64 {
        match self.joint_intervals() {
            1 => self.confidence,
            intervals => 1.0 - (1.0 - self.confidence) / intervals as f64,
        }
    }

    /// The unit in which a run advances if the data set its length: that of its limits, else the engine's fastest.
    pub fn natural_unit(&self, plan: &Adaptive) -> Unit {
        let mut units = plan.spans().into_iter().map(|span| span.unit);
        units
            .find(|&unit| unit != Unit::Seconds)
            .unwrap_or(self.fastest_unit)
    }

    /// Roughly how much of `unit` passes during `span`.
    pub fn converted(&self, span: Span, unit: Unit) -> f64 {
        if span.unit == unit {
            span.amount
        } else {
            self.engine.events_in(span) / self.engine.events_per(unit)
        }
    }

    /// Roughly how much of `unit` passes in `time`.
    pub fn time_in(&self, time: f64, unit: Unit) -> f64 {
        let span = Span {
            unit: Unit::Time,
            amount: time,
        };
        self.converted(span, unit)
    }

    /// How much of `unit` passes, roughly, while `customers` are served.
    pub fn customers_in(&self, customers: f64, unit: Unit) -> f64 {
        customers * self.engine.events_per(Unit::Customers) / self.engine.events_per(unit)
    }
}
