//! Reads the `[analysis]` table: which measures to estimate, and by which methods.
//!
//! A slot is one of the equal parts of a horizon, or of the period of a model's repeating timetable. A checkpoint here
//! is a time at which the running means are recorded. The method `auto` chooses the warm-up and the length by itself.

use super::checkpoints::checkpoints;
use super::controls::{self, ControlsVersion};
use super::derived::Derived;
use super::design::Design;
use super::measures::{Listed, measures};
use super::options;
use super::parameters::Parameters;
use super::power::Power;
use super::run::Run;
use super::section::Section;
use crate::error::{Result, require};
use crate::estimators::{Method, Options};
use crate::models::{MeasureName, Model, Span};

pub const DEFAULT_CONFIDENCE: f64 = 0.95;
pub const FORCING: &str = "forcing";
pub const CHECK_START: &str = "check_start";

/// Enough slots for each minute of a day.
const MOST_SLOTS: u64 = 1440;
/// The default checkpoints of `gls` (generalised least squares) are evenly spaced up to the end. They leave out the
/// first sixth, where its model of the bias fits worst.
const GLS_CHECKPOINTS: u32 = 12;
const GLS_SPACING: f64 = 0.075;
/// The default checkpoints of the other methods, as fractions of the length. They only detect initial bias, which
/// shows early.
const BIAS_CHECKPOINTS: [f64; 5] = [0.0625, 0.125, 0.25, 0.5, 1.0];

#[derive(Debug, Clone)]
pub struct Analysis {
    pub methods: Vec<Method>,
    /// The measures that are simulated. Those that are only inputs of derived measures come last.
    pub measures: Vec<MeasureName>,
    /// The measures that are functions of the simulated ones.
    pub derived: Vec<Derived>,
    /// The measures that are reported, in order.
    pub listed: Vec<Listed>,
    /// The derived measures that are neither reported nor used.
    pub unused_formulas: Vec<String>,
    /// The measures called `power`, which are worked out from a throughput and a response time.
    pub powers: Vec<Power>,
    /// The number of slots that get their own estimates, or zero.
    pub slots: usize,
    /// For a run of fixed length: the checkpoints after the warm-up. The last is the length.
    pub checkpoints: Vec<f64>,
    pub options: Options,
    /// The set of control variates, if any are used.
    pub controls: Option<ControlsVersion>,
    /// Whether `auto` may split paths to reach a rare event.
    pub splitting: bool,
    /// Whether `auto` may force rare or slow inputs, such as breakdowns, to happen, in place of waiting for them.
    pub forcing: bool,
    /// Whether extra runs from other initial states check the warm-up, where the model shows its state.
    pub check_start: bool,
    /// Whether the confidence level holds for all the intervals together.
    pub simultaneous: bool,
    pub regeneration_state: Option<Vec<u32>>,
}

impl Analysis {
    /// How many quantities are simulated: each measure, and then each measure in each of its slots.
    pub fn quantities(&self) -> usize {
        self.measures.len() * (1 + self.slots)
    }

    /// The measure of the quantity at `index`, and its slot, counted from 1.
    pub fn quantity(&self, index: usize) -> (&MeasureName, Option<u32>) {
        let in_slots = index.checked_sub(self.measures.len());
        let slot = in_slots.map(|index| (index % self.slots) as u32 + 1);
        (&self.measures[self.measure_of(index)], slot)
    }

    /// The index among the measures of the quantity at `index`.
    pub fn measure_of(&self, index: usize) -> usize {
        let in_slots = index.checked_sub(self.measures.len());
        in_slots.map_or(index, |index| index / self.slots)
    }

    /// The index of the quantity of `measure` in `slot`, which counts from 1, or over the whole run.
    pub fn quantity_of(&self, measure: usize, slot: Option<u32>) -> usize {
        slot.map_or(measure, |slot| {
            self.measures.len() + measure * self.slots + slot as usize - 1
        })
    }

    /// Whether the quantity at `index` is reported, and is not only an input of a derived measure.
    pub fn is_reported(&self, index: usize) -> bool {
        self.measure_of(index) < self.listed.len() - self.derived.len()
    }

    /// The rows of the results: each listed measure, and then each of those in each of its slots.
    pub fn rows(&self) -> impl Iterator<Item = (Listed, Option<u32>)> {
        let in_slots =
            |&listed: &Listed| (1..=self.slots as u32).map(move |slot| (listed, Some(slot)));
        let wholes = self.listed.iter().map(|&listed| (listed, None));
        wholes.chain(self.listed.iter().flat_map(in_slots))
    }

    pub fn row_count(&self) -> usize {
        self.listed.len() * (1 + self.slots)
    }

    pub fn name_of(&self, listed: Listed) -> &str {
        match listed {
            Listed::Simulated(index) => &self.measures[index],
            Listed::Derived(index) => &self.derived[index].name,
        }
    }

    /// The name of each row in a coverage study: `wait`, or `wait[3]` in a slot.
    pub fn row_names(&self) -> Vec<String> {
        let name = |(listed, slot)| match slot {
            None => self.name_of(listed).to_owned(),
            Some(slot) => format!("{}[{slot}]", self.name_of(listed)),
        };
        self.rows().map(name).collect()
    }

    pub fn needs_batches(&self) -> bool {
        self.methods
            .iter()
            .any(|&method| method.reads_series() || method == Method::Regenerative)
    }

    /// The default checkpoints, as fractions of what follows the warm-up.
    pub fn checkpoint_shares(&self) -> Vec<f64> {
        if !self.methods.contains(&Method::Gls) {
            return BIAS_CHECKPOINTS.to_vec();
        }
        let share = |from_the_end: u32| 1.0 - GLS_SPACING * f64::from(from_the_end);
        (0..GLS_CHECKPOINTS).rev().map(share).collect()
    }
}

/// The methods that a table names, if any.
pub fn methods_of(table: &toml::Table) -> Result<Vec<Method>> {
    methods(&Section::top(&mut table.clone()).table("analysis")?)
}

/// The methods that `analysis.methods` lists. It is empty if the config leaves the choice open.
pub fn methods(analysis: &Section) -> Result<Vec<Method>> {
    analysis.allow_listed_keys()?;
    let names = if analysis.has("methods") {
        analysis.names("methods")?
    } else {
        Vec::new()
    };
    names
        .iter()
        .map(|name| analysis.look_up("methods", name, Method::NAMED))
        .collect()
}

pub fn read(
    mut section: Section,
    model: &Model,
    parameters: &Parameters,
    run: &Run,
    methods: Vec<Method>,
) -> Result<Analysis> {
    section.set_default("methods", vec![methods[0].name()]);
    let measures = measures(&section, model, parameters, &methods, run)?;
    let mut analysis = Analysis {
        measures: measures.simulated,
        derived: measures.derived,
        listed: measures.listed,
        unused_formulas: measures.unused_formulas,
        powers: measures.powers,
        slots: slots(&section, model, run)?,
        checkpoints: Vec::new(),
        options: options::read(&mut section, &methods)?,
        controls: controls::read(&mut section, &methods, run)?,
        // The default of `splitting` is not written into the config, which must still match older saved runs.
        splitting: !section.has("splitting") || section.flag_or("splitting", true)?,
        forcing: forcing(&mut section, model, run)?,
        check_start: check_start(&mut section, run)?,
        simultaneous: section.flag_or("simultaneous", false)?,
        regeneration_state: options::regeneration_state(&mut section, model)?,
        methods,
    };
    let design = &run.designs[run.designs.len() - 1];
    analysis.checkpoints = checkpoints_of(design, &mut section, &analysis, run)?;
    if analysis.methods.contains(&Method::Gls) {
        check_for_gls(&analysis, design)?;
    }
    Ok(analysis)
}

fn checkpoints_of(
    design: &Design,
    section: &mut Section,
    analysis: &Analysis,
    run: &Run,
) -> Result<Vec<f64>> {
    let Design::Fixed(fixed) = design else {
        require!(
            !run.is_terminating() || !section.has("checkpoints"),
            "analysis.checkpoints do not go with run.horizon. Leave them out; analysis.slots shows how a horizon goes"
        );
        // Checkpoints do no harm to a config that is being tried with auto.
        require!(
            matches!(design, Design::Auto(_)) || !section.has("checkpoints"),
            "analysis.checkpoints need a run.length, and a warm-up that is given"
        );
        return Ok(Vec::new());
    };
    // Checkpoints are written in the unit of the length, and a periodic model needs them in periods.
    let reading = |amount: f64| {
        run.periods.map_or(amount, |(periods, unit)| {
            periods.at_least(Span { unit, amount }).amount
        })
    };
    checkpoints(section, fixed, &analysis.checkpoint_shares(), reading)
}

/// Reads `analysis.forcing`. Its default is written into the config only where it could take effect.
fn forcing(analysis: &mut Section, model: &Model, run: &Run) -> Result<bool> {
    let could_force = model.has_jobs()
        && matches!(&run.designs[0], Design::Auto(plan) if plan.goal.seeks_a_precision());
    if !could_force && !analysis.has(FORCING) {
        return Ok(false);
    }
    analysis.flag_or(FORCING, true)
}

/// Reads `analysis.check_start`. Its default is not written into the config, which must still match older saved runs.
fn check_start(analysis: &mut Section, run: &Run) -> Result<bool> {
    let is_wanted = !analysis.has(CHECK_START) || analysis.flag_or(CHECK_START, true)?;
    require!(
        is_wanted || !run.is_terminating(),
        "analysis.check_start = false does not apply to a run.horizon, whose start is never checked"
    );
    require!(
        is_wanted || matches!(run.designs[..], [Design::Fixed(_)]),
        "analysis.check_start = false needs a run.length, a warm-up that is given or none, and \
         methods other than auto. Any other run is steered by the check of its start"
    );
    Ok(is_wanted)
}

fn check_for_gls(analysis: &Analysis, design: &Design) -> Result<()> {
    let count = if let Design::Fixed(_) = design {
        analysis.checkpoints.len()
    } else {
        analysis.checkpoint_shares().len()
    };
    // The fit has a mean and `terms` coefficients, and needs one more checkpoint for a residual.
    let terms = analysis.options.gls.bias_terms;
    let replications = design.replications().unwrap_or(0);
    require!(
        count >= terms + 2,
        "gls with {terms} bias terms needs {} checkpoints or more, not {count}",
        terms + 2
    );
    require!(
        replications > count as u64,
        "gls needs more replications than checkpoints, or their covariance is singular: there are {replications} \
             replications and {count} checkpoints"
    );
    Ok(())
}

fn slots(analysis: &Section, model: &Model, run: &Run) -> Result<usize> {
    if !analysis.has("slots") {
        return Ok(0);
    }
    let slots = analysis.whole("slots", 1..=MOST_SLOTS)?;
    match run.horizon() {
        None => require!(
            model.period().is_some(),
            "analysis.slots needs a model.period or a run.horizon to cut"
        ),
        Some(horizon) => require!(
            !horizon.unit.is_discrete() || slots as f64 <= horizon.amount,
            "analysis.slots is {slots}, but run.horizon is only {horizon}"
        ),
    }
    Ok(slots as usize)
}
