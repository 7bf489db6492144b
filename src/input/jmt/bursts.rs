//! Converts the Burst distribution of Java Modelling Tools (JMT) to a Markovian arrival process.
//!
//! Intervals of two kinds follow each other. Each kind has a distribution for its length, and one for the gaps between
//! its arrivals. A gap that would outlast its interval is given up, and a new one begins with the next interval. All
//! four must be phase-type. A phase of the process is then a triple: the kind, the phase of the length, and the phase
//! of the gap.

use roxmltree::Node as Xml;
use toml::{Table, toml};

use super::notes::unsupported;
use super::xml::{first_parts, is_true, number, parts};
use crate::config::{MOST_PHASES, law_of};
use crate::error::Result;
use crate::random::{Law, Matrix};

struct PhaseType {
    initial: Vec<f64>,
    /// The transitions between phases: from, to, and the rate.
    moves: Vec<(usize, usize, f64)>,
    /// For each phase, the rate of absorption.
    ends: Vec<f64>,
}

impl PhaseType {
    fn of(law: &Table) -> Result<PhaseType> {
        match law_of(law)? {
            Law::Exponential { mean } => Ok(PhaseType::in_series(&[1.0 / mean], &[])),
            Law::Gamma { shape, scale } if shape.fract() == 0.0 && shape <= MOST_PHASES as f64 => {
                Ok(PhaseType::in_series(
                    &vec![1.0 / scale; shape as usize],
                    &vec![1.0; shape as usize - 1],
                ))
            }
            Law::Coxian { rates, onward } => Ok(PhaseType::in_series(&rates, &onward)),
            Law::Hyperexponential {
                probabilities,
                rates,
            } => Ok(PhaseType {
                initial: probabilities,
                moves: Vec::new(),
                ends: rates,
            }),
            _ => Err(unsupported(format_args!(
                "a Burst with {} times",
                law["dist"].as_str().unwrap_or_default()
            ))),
        }
    }

    fn in_series(rates: &[f64], onward: &[f64]) -> PhaseType {
        let phases = 0..rates.len();
        PhaseType {
            initial: phases.clone().map(|phase| f64::from(phase == 0)).collect(),
            moves: (0..onward.len())
                .map(|phase| (phase, phase + 1, rates[phase] * onward[phase]))
                .collect(),
            ends: phases
                .map(|phase| rates[phase] * (1.0 - onward.get(phase).unwrap_or(&0.0)))
                .collect(),
        }
    }

    /// The rate of going from one phase to another.
    fn rate(&self, from: usize, to: usize) -> f64 {
        self.moves
            .iter()
            .filter(|transition| (transition.0, transition.1) == (from, to))
            .map(|transition| transition.2)
            .sum()
    }
}

pub fn read(kind: Xml, parameters: Xml, law: impl Fn(Xml) -> Result<Table>) -> Result<Table> {
    let [chance, first, second] = first_parts(kind)?;
    let takes_turns = parts(kind).nth(3).is_some_and(is_true);
    let chance = number(chance)?;
    let [gaps_of_first, gaps_of_second] = first_parts(parameters)?;
    if !takes_turns && (chance == 0.0 || chance == 1.0) {
        let (length, gaps) = if chance == 1.0 {
            (first, gaps_of_first)
        } else {
            (second, gaps_of_second)
        };
        return process(
            &[[PhaseType::of(&law(length)?)?, PhaseType::of(&law(gaps)?)?]],
            |_, _| 1.0,
        );
    }
    let [a, b, c, d] =
        [first, gaps_of_first, second, gaps_of_second].map(|element| PhaseType::of(&law(element)?));
    let follows = |from: usize, to: usize| match takes_turns {
        true => f64::from(from != to),
        false => [chance, 1.0 - chance][to],
    };
    process(&[[a?, b?], [c?, d?]], follows)
}

/// `kinds` has the distributions of each kind's length and gaps. `follows(a, b)` is the probability of kind b after a.
fn process(kinds: &[[PhaseType; 2]], follows: impl Fn(usize, usize) -> f64) -> Result<Table> {
    let mut phases = Vec::new();
    for (kind, [length, gap]) in kinds.iter().enumerate() {
        for stage in 0..length.ends.len() {
            phases.extend((0..gap.ends.len()).map(|step| (kind, stage, step)));
        }
    }
    if phases.len() > MOST_PHASES {
        return Err(unsupported(format_args!(
            "a Burst of more than {MOST_PHASES} phases"
        )));
    }
    let mut d0: Matrix = vec![vec![0.0; phases.len()]; phases.len()];
    let mut d1 = d0.clone();
    for (from, &(kind, stage, step)) in phases.iter().enumerate() {
        let [length, gap] = &kinds[kind];
        for (to, &(next_kind, next_stage, next_step)) in phases.iter().enumerate() {
            let [next_length, next_gap] = &kinds[next_kind];
            let begins = next_length.initial[next_stage] * next_gap.initial[next_step];
            d0[from][to] = length.ends[stage] * follows(kind, next_kind) * begins;
            if (next_kind, next_step) == (kind, step) {
                d0[from][to] += length.rate(stage, next_stage);
            }
            if (next_kind, next_stage) == (kind, stage) {
                d0[from][to] += gap.rate(step, next_step);
                d1[from][to] = gap.ends[step] * gap.initial[next_step];
            }
        }
        d0[from][from] = 0.0;
        d0[from][from] = -d0[from].iter().chain(&d1[from]).sum::<f64>();
    }
    Ok(toml! { dist = "map" d0 = d0 d1 = d1 })
}
