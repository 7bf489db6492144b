//! Reads the `[run]` table, which says how much to simulate, and chooses the design of the experiment from it.
//!
//! A clock is a unit of length, such as customers or time, and a [`Span`] is a length with its unit. A period is one
//! round of a model's repeating timetable.

use super::design::{Adaptive, Design, Fixed, Goal, Terminating, Warmup};
use super::extension::Extension;
use super::horizon::{self, AtHorizon};
use super::lengths::{EVERY_CLOCK, MODEL_CLOCKS, goal, optional_span, positive_span, span};
use super::periods::{self, Periods};
use super::section::{Bounds, Section};
use super::{parallelism, terminating};
use crate::error::{Result, bad_input, require};
use crate::estimators::Method;
use crate::estimators::warmup::Rule;
use crate::models::{Model, Span, Unit};
use crate::random::MAX_REPLICATIONS;

pub(super) const GOAL_KEYS: [&str; 5] = [
    "precision",
    "absolute_precision",
    "min_length",
    "max_length",
    "max_seconds",
];
const HORIZON_KEYS: [&str; 4] = ["horizon", horizon::KEY, "budget", "processors"];

const WARMUP_RULES: [(&str, Warmup); 3] = [
    ("auto", Warmup::Automatic),
    ("mser", Warmup::Rule(Rule::Mser)),
    ("schruben", Warmup::Rule(Rule::Schruben)),
];

/// The default replications: enough for the covariance matrix of a dozen running means in generalised least squares
/// (`gls`), or for one variance.
const GLS_REPLICATIONS: u64 = 512;
const COMPARED_REPLICATIONS: u64 = 64;
/// The shortest time between saves for a restart (`run.checkpoint_seconds`). With less, a run would do nothing but
/// save.
const FEWEST_CHECKPOINT_SECONDS: f64 = 0.01;
pub const DEFAULT_CHECKPOINT_SECONDS: f64 = 600.0;

#[derive(Debug, Clone)]
pub struct Run {
    /// The designs, which are carried out in turn. There are two when `auto` is asked for beside other methods.
    pub designs: Vec<Design>,
    /// The conditions for adding replications on a resume. `None` if that cannot be done.
    pub extension: Option<Extension>,
    /// Whether the general event engine must be used, even where a faster one applies.
    pub force_events: bool,
    /// What becomes of unfinished jobs. It has an effect only with a horizon.
    pub at_horizon: AtHorizon,
    /// Whether the config left the method over a horizon open, and got `standard`.
    pub defaults_to_standard: bool,
    /// The threads that `auto` plans for.
    pub parallelism: Option<u64>,
    pub most_jobs: u64,
    pub checkpoint_seconds: f64,
    /// For the steady state of a periodic model: its periods, and the unit in which the config gave the length.
    pub(super) periods: Option<(Periods, Unit)>,
}

/// The length, warm-up and precision that a config states, for the command `plan`. Lengths in seconds or cycles are
/// left out.
pub struct Outline {
    pub length: Option<Span>,
    pub warmup: Option<f64>,
    pub precision: Option<f64>,
}

pub fn most_jobs(run: &mut Section) -> Result<u64> {
    run.whole_or("max_jobs", 1..=1_000_000_000, 200_000)
}

impl Run {
    pub fn outline(&self) -> Outline {
        let (length, warmup, precision) = match &self.designs[0] {
            Design::Fixed(fixed) => (Some(fixed.length), Some(fixed.start()), None),
            Design::Sequential(plan) | Design::Auto(plan) => {
                (plan.length, None, plan.goal.relative)
            }
            Design::Terminating(_) | Design::Budgeted { .. } => (None, None, None),
        };
        let length = length.filter(|length| MODEL_CLOCKS.contains(&length.unit));
        let positive = |value: &f64| *value > 0.0;
        Outline {
            length,
            warmup: warmup.filter(positive).filter(|_| length.is_some()),
            precision: precision.filter(positive),
        }
    }

    pub fn uses(&self, unit: Unit) -> bool {
        self.designs
            .iter()
            .flat_map(Design::spans)
            .any(|span| span.unit == unit)
    }

    /// Refuses a length in customers for a process model that has none.
    pub fn check_unit(&self, model: &Model) -> Result<()> {
        require!(
            !self.uses(Unit::Customers)
                || !matches!(model, Model::Process(model) if !model.program.code.has_arrivals),
            "customers are the jobs that a process with arrivals=True starts, and this model has none; give lengths in time or events"
        );
        Ok(())
    }

    pub fn is_terminating(&self) -> bool {
        self.horizon().is_some()
    }

    pub fn horizon(&self) -> Option<Span> {
        match self.designs[0] {
            Design::Terminating(Terminating { horizon, .. }) | Design::Budgeted { horizon, .. } => {
                Some(horizon)
            }
            _ => None,
        }
    }

    /// What is simulated before the horizon, in its unit.
    pub fn horizon_warmup(&self) -> Option<Span> {
        match &self.designs[0] {
            Design::Terminating(plan) => plan.warmup,
            _ => None,
        }
    }

    /// Where the horizon begins, in its own unit.
    pub fn horizon_start(&self) -> f64 {
        self.horizon_warmup().map_or(0.0, |warmup| warmup.amount)
    }

    /// The times at which the horizon begins and ends, if it is given in time.
    pub fn horizon_times(&self) -> Option<[f64; 2]> {
        let horizon = self.horizon().filter(|span| span.unit == Unit::Time)?;
        Some([0.0, horizon.amount].map(|time| self.horizon_start() + time))
    }

    /// Whether a single queue can have unfinished customers at the horizon.
    pub fn leaves_customers_in_a_queue(&self) -> bool {
        self.horizon()
            .is_some_and(|span| horizon::leaves_customers_in_a_queue(span, self.force_events))
    }

    pub fn has_horizon_in_time(&self) -> bool {
        self.horizon().is_some_and(|span| span.unit == Unit::Time)
    }

    /// Refuses any `methods` but `auto` alone, or `ratio` alone over a horizon. Only those keep the joint totals of all
    /// measures. `what` begins the message, as in "quantiles are estimated".
    pub fn check_default_method(&self, methods: &[Method], what: &str) -> Result<()> {
        let (method, place) = match self.designs[0] {
            Design::Budgeted { .. } => {
                return Err(bad_input!(
                    "{what} only without a run.budget. Give run.replications or run.precision in its place"
                ));
            }
            Design::Terminating(_) => (Method::Ratio, "over a horizon, "),
            _ => (Method::Auto, ""),
        };
        let name = method.name();
        require!(
            methods == [method],
            "{place}{what} by {name} alone; add --set analysis.methods={name}"
        );
        Ok(())
    }

    /// The time of one period, if the run advances by whole ones.
    pub fn period(&self) -> Option<f64> {
        self.periods.map(|(periods, _)| periods.time)
    }

    /// Whether an outside program's `model.max_processes` is `processes` because of `run.parallelism`.
    pub fn raises_the_processes_to(&self, processes: usize) -> bool {
        let default = |threads: Option<u64>| parallelism::processes(threads.unwrap_or(0) as i64);
        default(self.parallelism) == processes as u64 && default(None) != processes as u64
    }

    pub fn has_precision(&self) -> bool {
        self.designs[0].goal().is_some_and(Goal::has_precision)
    }
}

/// Reads the table, and fills in the default method if `methods` is empty. `analysis` is the table of that name.
pub fn read(
    mut run: Section,
    methods: &mut Vec<Method>,
    model: &Model,
    analysis: &toml::Table,
) -> Result<Run> {
    run.allow_listed_keys()?;
    let parallelism = parallelism::read(&mut run)?;
    let leaves_the_method_open = methods.is_empty();
    let (designs, periods, at_horizon) = if run.has("horizon") {
        let design = terminating::read(&mut run, methods, analysis, model)?;
        let horizon = positive_span(&mut run, "horizon", &MODEL_CLOCKS)?;
        (vec![design], None, horizon::read(&mut run, model, horizon)?)
    } else {
        let periods = Periods::of(model);
        (
            steady_state(&mut run, methods, periods)?,
            periods,
            AtHorizon::Cut,
        )
    };
    let length_unit =
        optional_span(&mut run, "length", &EVERY_CLOCK)?.map_or(Unit::Time, |length| length.unit);
    let by_default = match run.has("horizon") {
        true => terminating::DEFAULT_REPLICATIONS,
        false => default_replications(methods),
    };
    Ok(Run {
        extension: Extension::of(&designs, by_default),
        designs,
        at_horizon,
        defaults_to_standard: leaves_the_method_open && *methods == [Method::Standard],
        periods: periods.map(|periods| (periods, length_unit)),
        parallelism,
        force_events: run.choice_or_first("engine", &[("auto", false), ("events", true)])?,
        most_jobs: most_jobs(&mut run)?,
        checkpoint_seconds: run
            .number_or(
                "checkpoint_seconds",
                Bounds::Positive,
                DEFAULT_CHECKPOINT_SECONDS,
            )?
            .max(FEWEST_CHECKPOINT_SECONDS),
    })
}

fn steady_state(
    run: &mut Section,
    methods: &mut Vec<Method>,
    periods: Option<Periods>,
) -> Result<Vec<Design>> {
    run.forbid(&HORIZON_KEYS, "needs a run.horizon")?;
    methods.extend(methods.is_empty().then_some(Method::Auto));
    require!(
        !methods.iter().any(|method| method.is_for_budgets()),
        "the budget methods need a run.horizon and a run.budget"
    );
    let mut plan = adaptive(run)?;
    if let Some(periods) = periods {
        plan = periods::in_whole_periods(plan, periods, methods)?;
    }
    let mut designs = Vec::new();
    if methods.contains(&Method::Auto) {
        designs.push(for_auto(plan.clone(), methods.len() == 1)?);
    }
    if *methods != [Method::Auto] {
        designs.push(for_classical_methods(plan, methods, run.has("warmup"))?);
    }
    Ok(designs)
}

fn for_auto(plan: Adaptive, is_only_method: bool) -> Result<Design> {
    let has_length_in = |unit: Unit| plan.length.is_some_and(|length| length.unit == unit);
    require!(
        !matches!(plan.warmup, Warmup::Rule(_)),
        "auto finds its own warm-up; leave run.warmup out, or give a length"
    );
    require!(
        !has_length_in(Unit::Cycles),
        "auto does not take a length in cycles"
    );
    require!(
        is_only_method || !plan.goal.has_precision(),
        "with a precision, auto must be the only method"
    );
    require!(
        is_only_method || !has_length_in(Unit::Seconds),
        "with a length in seconds, auto must be the only method"
    );
    Ok(Design::Auto(plan.with_seconds_as_a_limit()))
}

/// The default number of replications for methods other than `auto`.
fn default_replications(methods: &[Method]) -> u64 {
    if methods.contains(&Method::Gls) {
        GLS_REPLICATIONS
    } else if methods.iter().any(|method| method.compares_replications()) {
        COMPARED_REPLICATIONS
    } else {
        1
    }
}

/// The design for methods other than `auto`. `names_warmup` is whether the config has `run.warmup`, even if only to
/// say "auto".
fn for_classical_methods(plan: Adaptive, methods: &[Method], names_warmup: bool) -> Result<Design> {
    require!(
        plan.length.is_none() || !plan.goal.has_precision(),
        "run.length and a precision go together only for auto; use run.max_length"
    );
    let compares = methods.iter().any(|method| method.compares_replications());
    let replications = plan.replications.unwrap_or(default_replications(methods));
    require!(
        replications > 1 || !compares,
        "gls, standard, ratio and jackknife need two replications or more"
    );
    let regenerates = methods.contains(&Method::Regenerative);
    let nothing = Span {
        amount: 0.0,
        unit: plan.length.map_or(Unit::Events, |length| length.unit),
    };
    let warmup = match plan.warmup {
        Warmup::Automatic if !regenerates && (plan.length.is_none() || names_warmup) => {
            Warmup::Rule(Rule::Mser)
        }
        Warmup::Automatic => Warmup::Given(nothing),
        warmup => warmup,
    };
    // A regenerative run must end with a cycle, so with a length in any other unit its end depends on the data.
    if let (Some(length), Warmup::Given(warmup)) = (plan.length, warmup)
        && (length.unit == Unit::Cycles || !regenerates)
    {
        let warmup = if warmup.amount > 0.0 { warmup } else { nothing };
        return Ok(Design::Fixed(Fixed {
            replications,
            length,
            warmup,
        }));
    }
    let plan = Adaptive {
        replications: Some(replications),
        warmup,
        ..plan
    };
    Ok(Design::Sequential(plan.with_seconds_as_a_limit()))
}

fn adaptive(run: &mut Section) -> Result<Adaptive> {
    let goal = goal(run)?;
    let length = optional_span(run, "length", &EVERY_CLOCK)?;
    check_goal(run, &goal, length)?;
    let warmup = match run.get("warmup") {
        None => Warmup::Automatic,
        Some(value) if value.is_str() => run.choice("warmup", &WARMUP_RULES)?,
        Some(_) => Warmup::Given(span(run, "warmup", &EVERY_CLOCK)?),
    };
    if let (Warmup::Given(warmup), Some(limit)) = (warmup, length.or(goal.max_length)) {
        let key = if length.is_some() {
            "length"
        } else {
            "max_length"
        };
        require!(
            warmup.unit != limit.unit || warmup.amount < limit.amount,
            "run.warmup ({warmup}) must be shorter than run.{key} ({limit}), which includes it"
        );
    }
    let replications = run
        .has("replications")
        .then(|| run.whole("replications", 1..=MAX_REPLICATIONS));
    Ok(Adaptive {
        parallelism: parallelism::read(run)?,
        replications: replications.transpose()?,
        length,
        warmup,
        goal,
    })
}

/// Refuses the limits that make no sense together.
fn check_goal(run: &Section, goal: &Goal, length: Option<Span>) -> Result<()> {
    if !goal.has_precision() {
        require!(
            length.is_some(),
            "run needs a precision, a length or a horizon"
        );
        run.forbid(
            &GOAL_KEYS,
            "needs a run.precision or run.absolute_precision",
        )?;
    } else if let Some(length) = length {
        let keys = ["min_length", "max_length", "replications"];
        run.forbid(&keys, "does not go with both run.length and a precision")?;
        require!(
            length.unit != Unit::Seconds,
            "with a precision, limit the time by run.max_seconds"
        );
    }
    if let (Some(least), Some(most)) = (goal.min_length, goal.max_length) {
        require!(
            least.unit == most.unit && least.amount <= most.amount,
            "run.min_length must be in the unit of run.max_length, and no larger"
        );
    }
    Ok(())
}
