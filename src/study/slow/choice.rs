//! Chooses how the method `auto` includes each slow input: a source of work or of outages that is rare or lasts long,
//! such as an hourly job or a rare large batch.
//!
//! A trial makes each input happen a few times to measure its effect. One that matters is then either waited for, in a
//! run that is long enough, or forced. Forcing simulates excursions: weighted copies of a replication that begin with
//! the input, and end when its effect has passed.

use super::findings::{Finding, Forcing, SlowInputs};
use crate::config::Goal;
use crate::engines::Request;
use crate::engines::forcing::{Effect, Trial, is_regular};
use crate::models::MeasureName;
use crate::models::network::{SlowInput, Timing};
use crate::procedures::{UnseenMeasure, Wait};

/// The occurrences of an input that a run should contain.
pub const OCCURRENCES: f64 = 192.0;
/// Where a few occurrences make up most of the effect, a run should contain this many times the kurtosis of their
/// work.
pub const OCCURRENCES_FOR_EACH_KURTOSIS: f64 = 16.0;
/// Where [`OCCURRENCES`] would take more events than this, down to half as many occurrences will do.
const EVENTS_FOR_ALL_OCCURRENCES: f64 = 3e7;
/// After its warm-up, the pilot's total length is this many times its slowest time scale.
pub const TIME_SCALES_IN_A_PILOT: f64 = 384.0;
/// All replications start the slow cycle of a closed class's jobs in phase, so its time scale counts as this many
/// cycles.
const CYCLES_IN_A_TIME_SCALE: f64 = 2.0;
/// With fewer events between two occurrences, waiting for an input costs less than a trial of it.
const EVENTS_WORTH_A_TRIAL: f64 = 4000.0;
/// With fewer events between two occurrences, waiting costs less than forcing, which has no SIMD or control variates.
const EVENTS_WORTH_FORCING: f64 = 20_000.0;
/// An input that needs more events than this, about a minute's worth, is not waited for. It gets a warning.
pub const MOST_EVENTS_WAITED: f64 = 1e9;
/// An input that moves no measure by this fraction is not forced.
const LEAST_EFFECT_FORCED: f64 = 1e-3;
/// Forcing needs this many relaxation times between two occurrences.
const FEWEST_RELAXATIONS: f64 = 30.0;
/// An excursion may take this fraction of the events between two occurrences. Beyond that, waiting is as cheap.
const LONGEST_EXCURSION: f64 = 0.6;
/// Forcing may leave out this fraction of a measure, by missing occurrences that overlap.
const LARGEST_OMISSION: f64 = 0.005;
/// The rarest input would hardly ever overlap one that is this many times as frequent. The frequent one is therefore
/// forced only if its excursions fill no more of the time than [`LARGEST_OMISSION`].
const MUCH_MORE_FREQUENT: f64 = 30.0;
/// The least and the most simulation between two excursions, in excursion lengths.
const SPACINGS: [f64; 2] = [0.5, 4.0];
/// An input that moves a measure by this fraction or more gets the least spacing.
const LARGE_EFFECT: f64 = 0.1;
/// Inputs are not waited for if together they move each measure by less than this fraction of its allowed half-width.
pub const NEGLIGIBLE: f64 = 0.1;
/// Compared scenarios may differ by very little, so there an input is negligible only below this fraction of a
/// measure.
const NEGLIGIBLE_IN_A_DIFFERENCE: f64 = 1e-4;

/// What a run does about its slow inputs.
#[derive(Default)]
pub struct SlowInputPlan {
    /// The trial of the inputs that are forced, and for each its spacing: the time from one excursion to the next.
    pub forced: Option<(Trial, Vec<f64>)>,
    /// How long the run must be to contain enough occurrences of every input that matters, forced or not.
    pub wait: Option<Wait>,
    /// The measures that stayed zero without the forced inputs, though they need not, and the size of one value of each.
    pub unseen_without_inputs: Vec<UnseenMeasure>,
}

/// Decides which inputs to force and how long to wait. `scenarios` has the inputs of each compared model. Nothing is
/// forced in a comparison, or unless `may_force`.
pub fn plan(
    scenarios: &[SlowInputs],
    goal: &Goal,
    request: &Request,
    may_force: bool,
) -> SlowInputPlan {
    let forced = match scenarios {
        [inputs] if may_force && is_worth_a_trial(inputs) => force(inputs, request),
        _ => None,
    };
    let is_compared = scenarios.len() > 1;
    let waits = scenarios
        .iter()
        .flat_map(|inputs| waits(inputs, goal, request, is_compared));
    let unseen = |(trial, _): &(Trial, _)| unseen_without_inputs(&scenarios[0].measures, trial);
    SlowInputPlan {
        unseen_without_inputs: forced.as_ref().map_or(Vec::new(), unseen),
        forced,
        wait: waits.reduce(Wait::longer),
    }
}

/// The measures that stayed zero in the trial without the inputs. Each gets a guess at the size of one nonzero value: a
/// relaxation time for a measure of time, and otherwise 1.
fn unseen_without_inputs(measures: &[MeasureName], trial: &Trial) -> Vec<UnseenMeasure> {
    let values = trial
        .effects
        .iter()
        .flatten()
        .next()
        .map_or(&[][..], |effect| &effect.values_without);
    let can_be_positive = trial.main_network().can_be_positive(measures);
    let unseen = (0..values.len()).filter(|&index| values[index] == 0.0 && can_be_positive[index]);
    let size = |index: usize| {
        if measures[index].is_mean_time() {
            trial.relaxation()
        } else {
            1.0
        }
    };
    unseen
        .map(|index| UnseenMeasure {
            index,
            largest: size(index),
        })
        .collect()
}

fn is_worth_a_trial(inputs: &SlowInputs) -> bool {
    let slowest = inputs.listed.first();
    slowest.is_some_and(|input| input.interval * inputs.events_per_time > EVENTS_WORTH_A_TRIAL)
}

/// Tries the inputs, drops those that are not worth forcing, and tries again until none is dropped.
fn force(inputs: &SlowInputs, request: &Request) -> Option<(Trial, Vec<f64>)> {
    let mut findings = vec![Finding::default(); inputs.listed.len()];
    let mut indices = inputs.to_try();
    let mut forced = None;
    while let Some(trial) = inputs.trial(&indices, request, &mut findings) {
        let forcing = |(index_in_trial, &index): (usize, &usize)| {
            Some((
                index,
                forcing(&inputs.listed[index], index_in_trial, &trial)?,
            ))
        };
        let worthwhile: Vec<(usize, Forcing)> =
            indices.iter().enumerate().filter_map(forcing).collect();
        if worthwhile.len() == indices.len() {
            worthwhile
                .iter()
                .for_each(|&(index, forcing)| findings[index].forcing = Some(forcing));
            forced = Some((
                trial,
                worthwhile.iter().map(|pair| pair.1.spacing).collect(),
            ));
            break;
        }
        indices = worthwhile.iter().map(|pair| pair.0).collect();
    }
    inputs.findings.get_or_init(|| findings);
    forced
}

/// How to force `input`. `None` if it is better left to happen by itself.
fn forcing(input: &SlowInput, index_in_trial: usize, trial: &Trial) -> Option<Forcing> {
    let effect = trial.effects[index_in_trial].as_ref()?;
    let all = || trial.effects.iter().flatten();
    let rarest = all().map(|other| other.interval).fold(0.0, f64::max);
    let hides_a_rarer_one =
        rarest > MUCH_MORE_FREQUENT * effect.interval && effect.time_fraction() > LARGEST_OMISSION;
    let of_others = all().map(Effect::time_fraction).sum::<f64>() - effect.time_fraction();
    // An input on a timer of its own never recurs within an excursion, so the chance of that overlap is left out.
    let overlap = if is_regular(input) {
        self_overlap(input.timing, effect.time_fraction()) + of_others
    } else {
        0.0
    };
    let is_worthwhile = effect.interval * trial.event_rate() > EVENTS_WORTH_FORCING
        && effect.interval > FEWEST_RELAXATIONS * trial.relaxation()
        && effect.interval.is_finite()
        && effect.events < LONGEST_EXCURSION * effect.interval * trial.event_rate()
        && effect.relative() > LEAST_EFFECT_FORCED
        && overlap * effect.relative().min(1.0) <= LARGEST_OMISSION
        && !hides_a_rarer_one;
    let [least, most] = SPACINGS;
    let length = effect.events / trial.event_rate();
    is_worthwhile.then(|| Forcing {
        spacing: length.max(trial.relaxation())
            * (least * LARGE_EFFECT / effect.relative()).clamp(least, most),
        overlap,
    })
}

/// The chance that an input on a renewal timer comes again within an excursion that lasts `fraction` of its mean
/// interval.
fn self_overlap(timing: Timing, fraction: f64) -> f64 {
    match timing {
        // Chernoff's bound on the chance of so short a gap, if the gaps were gamma.
        Timing::Renewal {
            scv, timers: 1.0, ..
        } => libm::pow(fraction * libm::exp(1.0 - fraction), 1.0 / scv),
        _ => fraction,
    }
}

/// The run length that each input needs, for those that may matter and can be afforded.
fn waits(inputs: &SlowInputs, goal: &Goal, request: &Request, is_compared: bool) -> Vec<Wait> {
    let untried = vec![Finding::default(); inputs.listed.len()];
    let findings = if is_worth_a_trial(inputs) {
        inputs.findings(request)
    } else {
        &untried
    };
    let tolerated = |value: f64| match is_compared {
        true => NEGLIGIBLE_IN_A_DIFFERENCE * value.abs(),
        false => NEGLIGIBLE * goal.allowed(value.abs()) / inputs.listed.len() as f64,
    };
    let is_negligible = |effect: &Effect| {
        let mut measures = effect.bounds.iter().zip(&effect.values_without);
        measures.all(|(&bound, &value)| bound == 0.0 || bound <= tolerated(value))
    };
    let wait = |(input, finding): (&SlowInput, &Finding)| {
        let interval = finding.interval(input);
        let of_excursion = finding
            .forcing
            .and(finding.effect.as_ref())
            .map_or(0.0, |effect| effect.events);
        let events_for_one = interval * inputs.events_per_time + of_excursion;
        let occurrences =
            (EVENTS_FOR_ALL_OCCURRENCES / events_for_one).clamp(OCCURRENCES / 2.0, OCCURRENCES);
        let occurrences = occurrences.max(OCCURRENCES_FOR_EACH_KURTOSIS * input.kurtosis);
        let time = occurrences * interval;
        let slow_time_scale = match input.timing {
            Timing::Cycle => CYCLES_IN_A_TIME_SCALE * interval,
            _ => finding.settling(input).max(time / TIME_SCALES_IN_A_PILOT),
        };
        let events = TIME_SCALES_IN_A_PILOT * slow_time_scale * events_for_one / interval;
        let is_affordable = events <= MOST_EVENTS_WAITED;
        let wait = Wait {
            input: input.name.clone(),
            time,
            slow_time_scale,
        };
        (is_affordable && !finding.effect.as_ref().is_some_and(is_negligible)).then_some(wait)
    };
    inputs
        .listed
        .iter()
        .zip(findings)
        .filter_map(wait)
        .collect()
}
