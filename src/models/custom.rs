//! The interface for a model written in Rust, and its form with the type erased.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Result, bad_input};
use crate::random::{FEWEST_FOR_EACH_KURTOSIS, Law, Random};
use crate::text::{no_effect, significant, suggestion};
use crate::wire;

/// A distribution whose kurtosis is above this has values that matter and that an ordinary run may never draw.
const LARGEST_KURTOSIS: f64 = 1e4;
/// A weight equals the time of its step if they differ by less than this fraction of the totals that they came from.
const SAME_AS_THE_TIME: f64 = 1e-12;

/// A simulation model written in Rust. A value of the type is the state of one replication.
///
/// Pass the type to [`main_with`](crate::main_with) for a whole program, or to
/// [`Config::parse_with`](crate::Config::parse_with) to run it from your own code.
///
/// All randomness must come from the [`Random`] that is passed in, and all state must be serialised, since
/// the model is rebuilt from its serialised form many times in a run. Then the same seed gives the same
/// result on any number of ranks, and across a stop and resume. That form names no fields, so the state cannot use
/// serde's `flatten`, `tag`, `untagged` or `skip_serializing_if`.
///
/// # Example
///
/// The waits in a queue with one server, by Lindley's recursion:
///
/// ```
/// use serde::{Deserialize, Serialize};
/// use steadysim::{Config, Distribution, Model, Observations, Random};
///
/// #[derive(Deserialize)]
/// struct Times {
///     arrival: Distribution,
///     service: Distribution,
/// }
///
/// #[derive(Serialize, Deserialize)]
/// struct Queue {
///     wait: f64,
/// }
///
/// impl Model for Queue {
///     type Parameters = Times;
///     const MEASURES: &[&str] = &["wait"];
///
///     fn new(_: &Times, _: &mut Random) -> Result<Self, String> {
///         Ok(Queue { wait: 0.0 })
///     }
///
///     fn step(&mut self, times: &Times, random: &mut Random, observations: &mut Observations) {
///         observations.record("wait", self.wait);
///         let change = random.draw(&times.service) - random.draw(&times.arrival);
///         self.wait = (self.wait + change).max(0.0);
///     }
/// }
///
/// let text = r#"
///     model.arrival = { dist = "exponential", rate = 0.5 }
///     model.service = { dist = "erlang", k = 2, mean = 1.0 }
///     run = { length = { customers = 2000 }, warmup = { customers = 100 } }
/// "#;
/// let results = steadysim::run(Config::parse_with::<Queue>(text, &[])?)?;
/// let wait = results.estimates_of("wait").next().unwrap();
/// assert!((wait.estimate - 0.75).abs() < 4.0 * wait.standard_error);
/// # Ok::<(), steadysim::Error>(())
/// ```
pub trait Model: Serialize + DeserializeOwned + 'static {
    /// The type that the config's `[model]` table is read into. It may hold [`Distribution`](crate::Distribution)s.
    type Parameters: DeserializeOwned + Send + Sync;

    /// The names of the quantities whose long-run means are wanted.
    const MEASURES: &'static [&'static str];

    /// Makes the initial state of a replication. An error is reported as bad input, with its text.
    fn new(parameters: &Self::Parameters, random: &mut Random) -> Result<Self, String>;

    /// Simulates one step, such as a customer or a day. A step counts as one event and one customer.
    fn step(
        &mut self,
        parameters: &Self::Parameters,
        random: &mut Random,
        observations: &mut Observations,
    );
}

/// Says which measure an observation belongs to: its name in [`Model::MEASURES`], or its index there.
///
/// A name is searched for on each call, so a model with very many measures is faster with indices.
/// The trait cannot be implemented outside this crate.
pub trait MeasureKey: sealed::Locate {}

impl MeasureKey for &str {}
impl MeasureKey for &String {}
impl MeasureKey for usize {}

mod sealed {
    pub trait Locate {
        /// The index of the measure among `names`, if it is one of them.
        fn index_in(&self, names: &[&str]) -> Option<usize>;

        /// The message for a measure that is not among `names`.
        fn missing_from(&self, names: &[&str]) -> String;
    }
}

impl<S: AsRef<str> + ?Sized> sealed::Locate for &S {
    #[inline]
    fn index_in(&self, names: &[&str]) -> Option<usize> {
        names.iter().position(|name| *name == S::as_ref(self))
    }

    fn missing_from(&self, names: &[&str]) -> String {
        let name = S::as_ref(self);
        let hint = suggestion(name, names);
        format!("the model recorded {name:?}, which is not in its MEASURES; {hint}")
    }
}

impl sealed::Locate for usize {
    #[inline]
    fn index_in(&self, names: &[&str]) -> Option<usize> {
        (*self < names.len()).then_some(*self)
    }

    fn missing_from(&self, names: &[&str]) -> String {
        format!(
            "the model recorded measure {self}, but has only {}",
            names.len()
        )
    }
}

/// Collects what [`Model::step`] observes. A step may record a measure any number of times, or not at all.
///
/// The run ends with an error if a measure is unknown, or if a value or a weight is not finite.
pub struct Observations {
    names: &'static [&'static str],
    /// For each measure, the weighted sum and the weight.
    pub(crate) totals: Vec<[f64; 2]>,
    pub(crate) time: f64,
    pub(crate) steps: f64,
    /// For each measure, its mean over the last step if its weight there was that step's time. Empty unless asked for.
    pub(crate) last_time_averages: Vec<Option<f64>>,
    /// The message about the first unknown measure that was recorded.
    unknown: Option<String>,
}

impl Observations {
    fn new(names: &'static [&'static str]) -> Observations {
        Observations {
            names,
            totals: vec![[0.0; 2]; names.len()],
            time: 0.0,
            steps: 0.0,
            last_time_averages: Vec::new(),
            unknown: None,
        }
    }

    /// Records one value of a mean over items, such as a customer's wait: `record("wait", 2.5)`.
    pub fn record(&mut self, measure: impl MeasureKey, value: f64) {
        self.record_weighted(measure, value, 1.0);
    }

    /// Records one value of a weighted mean. For a time average, the weight is how long the value held.
    ///
    /// A step may cross the end of a horizon or of a time slot. A measure whose weight in that step is the step's time
    /// is then split there. Any other counts whole where the step starts.
    pub fn record_weighted(&mut self, measure: impl MeasureKey, value: f64, weight: f64) {
        match measure.index_in(self.names) {
            Some(index) => {
                let [sum, total] = &mut self.totals[index];
                *sum += value * weight;
                *total += weight;
            }
            None if self.unknown.is_none() => self.unknown = Some(measure.missing_from(self.names)),
            None => {}
        }
    }

    /// Advances the model's clock by `time`. It is needed only where the config gives a length in `time`.
    pub fn elapse(&mut self, time: f64) {
        self.time += time;
    }

    /// Finds the time averages of the last step, from the totals and the clock as they were before it.
    fn find_last_time_averages(&mut self, totals_before: &[[f64; 2]], time_before: f64) {
        let duration = self.time - time_before;
        let average = |(after, before): (&[f64; 2], &[f64; 2])| {
            let weight = after[1] - before[1];
            let rounding = SAME_AS_THE_TIME * self.time.max(after[1]);
            (weight > 0.0 && (weight - duration).abs() <= rounding)
                .then(|| (after[0] - before[0]) / weight)
        };
        self.last_time_averages = self.totals.iter().zip(totals_before).map(average).collect();
    }
}

/// How far a model is to be simulated: until there have been `steps`, or `time` has elapsed.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub steps: f64,
    pub time: f64,
    /// Whether the time averages of the last step are wanted, so that the step can be split.
    pub splits_last_step: bool,
}

/// A [`Model`] with its parameters, whose states are bytes.
pub trait Custom: Send + Sync {
    fn measures(&self) -> &'static [&'static str];

    /// The distributions among the parameters, in the order of their substreams.
    fn laws(&self) -> &[Law];

    /// Warnings about the parameters: keys that the model does not read, and distributions with long tails.
    fn caveats(&self) -> Vec<String>;

    fn start(&self, random: &mut Random) -> Result<Vec<u8>>;

    fn advance(
        &self,
        state: &mut Vec<u8>,
        random: &mut Random,
        stretch: Stretch,
    ) -> Result<Observations>;
}

impl std::fmt::Debug for dyn Custom {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.measures().fmt(formatter)
    }
}

pub struct Parameterised<M: Model> {
    pub parameters: M::Parameters,
    pub laws: Vec<Law>,
    /// The config keys that no field of the parameters has read.
    pub unread_keys: Vec<String>,
}

/// The warning about a distribution whose rare large values a run may miss. The model's use of them is not known.
fn long_tail_warning(law: &Law) -> Option<String> {
    let kurtosis = law.kurtosis_about_zero();
    let name = format!("the distribution of mean {}", significant(law.mean(), 3));
    if kurtosis.is_infinite() {
        return Some(format!(
            "{name} has no fourth moment, so intervals may cover too rarely, as those of the waits behind such times do"
        ));
    }
    (kurtosis > LARGEST_KURTOSIS).then(|| {
        format!(
            "{name} has rare large values, and a Rust model is not searched for their effect. Trust no run with fewer \
             than about {} draws of it; run.min_length sets a least length",
            significant(FEWEST_FOR_EACH_KURTOSIS * kurtosis, 2)
        )
    })
}

fn unusable_state(problem: impl std::fmt::Display) -> crate::Error {
    bad_input!(
        "the model's state cannot be saved and read back ({problem}). Its form names no fields, so it cannot use \
         serde's flatten, tag, untagged or skip_serializing_if"
    )
}

impl<M: Model> Custom for Parameterised<M> {
    fn measures(&self) -> &'static [&'static str] {
        M::MEASURES
    }

    fn laws(&self) -> &[Law] {
        &self.laws
    }

    fn caveats(&self) -> Vec<String> {
        let unread = self.unread_keys.iter();
        let unread = unread.map(|key| no_effect(key, "the model's parameters have no such field"));
        unread
            .chain(self.laws.iter().filter_map(long_tail_warning))
            .collect()
    }

    fn start(&self, random: &mut Random) -> Result<Vec<u8>> {
        let model = M::new(&self.parameters, random).map_err(|problem| bad_input!("{problem}"))?;
        wire::try_encode(&model).map_err(unusable_state)
    }

    fn advance(
        &self,
        state: &mut Vec<u8>,
        random: &mut Random,
        stretch: Stretch,
    ) -> Result<Observations> {
        let mut model = wire::decode::<M>(state).map_err(unusable_state)?;
        let mut seen = Observations::new(M::MEASURES);
        let (mut totals_before, mut time_before) = (Vec::new(), 0.0);
        while seen.steps < stretch.steps && seen.time < stretch.time {
            if stretch.splits_last_step {
                totals_before.clone_from(&seen.totals);
                time_before = seen.time;
            }
            model.step(&self.parameters, random, &mut seen);
            seen.steps += 1.0;
        }
        seen.find_last_time_averages(&totals_before, time_before);
        *state = wire::try_encode(&model).map_err(unusable_state)?;
        let not_finite = seen
            .totals
            .iter()
            .position(|[sum, weight]| !(sum + weight).is_finite());
        match (&seen.unknown, not_finite) {
            (Some(message), _) => Err(bad_input!("{message}")),
            (_, Some(place)) => Err(bad_input!(
                "the model recorded a value of {} that is not finite",
                M::MEASURES[place]
            )),
            _ => Ok(seen),
        }
    }
}
