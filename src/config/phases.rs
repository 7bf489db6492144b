//! Reads the distributions that are given by matrices of rates: phase-type distributions, Markovian arrival processes
//! (`map`) and Markov-modulated Poisson processes (`mmpp`).

use super::section::Bounds::{self, Any, NonNegative, Probability};
use super::section::{SUM_TOLERANCE, Section};
use crate::error::{Result, require};
use crate::models::graph::reachable;
use crate::models::stationary::stationary_law;
use crate::random::{Law, Matrix, Phases};

pub const MOST_PHASES: usize = 100;
/// The limit on the mean number of moves between phases in one draw, since each move takes a step.
const MOST_MOVES: f64 = 1e4;
/// The least probability of the phase in which a time begins. To begin in a phase of probability p, the sampler
/// searches through about 1/p uniform numbers.
const RAREST_BEGINNING: f64 = 1e-9;

fn matrix(law: &Section, key: &str, bounds: Bounds, phases: Option<usize>) -> Result<Matrix> {
    let rows = law.rows(key, bounds)?;
    let count = phases.unwrap_or(rows.len());
    require!(
        count <= MOST_PHASES,
        "{} has {count} phases, and the limit is {MOST_PHASES}",
        law.name()
    );
    match rows.len() == count && rows.iter().all(|row| row.len() == count) {
        true => Ok(rows),
        false => Err(law.error(
            key,
            format_args!("must have {count} rows of {count} rates, one for each phase"),
        )),
    }
}

/// The rates of the moves from `row` to the other phases, added up.
fn leaving(rows: &Matrix, row: usize) -> f64 {
    let others = rows[row].iter().enumerate().filter(|entry| entry.0 != row);
    others.map(|entry| entry.1).sum()
}

fn check_signs(law: &Section, key: &str, rows: &Matrix) -> Result<()> {
    for (from, row) in rows.iter().enumerate() {
        let has_wrong_sign = |&to: &usize| (row[to] < 0.0) != (to == from);
        if let Some(to) = (0..row.len()).find(has_wrong_sign) {
            let rule = "but rates between phases cannot be negative, and the diagonal must be";
            return Err(law.error(
                &format!("{key}[{from}][{to}]"),
                format_args!("is {}, {rule}", row[to]),
            ));
        }
    }
    Ok(())
}

/// The moves that have a positive rate.
fn moves(rows: &Matrix) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
    let all = rows.iter().enumerate().flat_map(|(from, row)| {
        row.iter()
            .enumerate()
            .map(move |(to, &rate)| (from, to, rate))
    });
    all.filter(|&(from, to, rate)| from != to && rate > 0.0)
}

pub fn phase_type(law: &Section) -> Result<Law> {
    let mut initial = law.numbers("initial", Probability)?;
    let total: f64 = initial.iter().sum();
    if total == 0.0 || total > 1.0 + SUM_TOLERANCE {
        return Err(law.error("initial", format_args!("sums to {total}, not to 1")));
    }
    if total > 1.0 - SUM_TOLERANCE {
        initial.iter_mut().for_each(|chance| *chance /= total);
    }
    let mut rates = matrix(law, "rates", Any, Some(initial.len()))?;
    check_signs(law, "rates", &rates)?;
    let mut ends = Vec::new();
    for phase in 0..rates.len() {
        let onward = leaving(&rates, phase) / -rates[phase][phase];
        if onward > 1.0 + SUM_TOLERANCE {
            return Err(law.error(&format!("rates[{phase}]"), "sums to more than zero"));
        }
        match onward < 1.0 - SUM_TOLERANCE {
            true => ends.push(phase),
            false => rates[phase][phase] = -leaving(&rates, phase),
        }
    }
    let can_end = reachable(
        rates.len(),
        moves(&rates).map(|(from, to, _)| (to, from)),
        ends,
    );
    if let Some(phase) = can_end.iter().position(|can_end| !can_end) {
        let problem = "never leads to an end: some row on its way must sum to less than zero";
        return Err(law.error(&format!("rates[{phase}]"), problem));
    }
    let phases = Phases::independent(initial, &rates);
    check_moves(law, phases.mean_moves())?;
    Ok(Law::Phases(phases.into()))
}

pub fn map(law: &Section) -> Result<Law> {
    let within = matrix(law, "d0", Any, None)?;
    let ending = matrix(law, "d1", NonNegative, Some(within.len()))?;
    check_signs(law, "d0", &within)?;
    for phase in 0..within.len() {
        let sum: f64 = within[phase].iter().chain(&ending[phase]).sum();
        require!(
            sum.abs() <= SUM_TOLERANCE * -within[phase][phase],
            "{}: row {phase} of d0 and d1 together sums to {sum}, not to 0",
            law.name()
        );
    }
    process(law, within, &ending)
}

/// Reads a Markov-modulated Poisson process. With two phases, `switching` may be just the rate of leaving each.
pub fn mmpp(law: &Section) -> Result<Law> {
    let rates = law.numbers("rates", NonNegative)?;
    let switching = match (
        law.numbers("switching", NonNegative).as_deref(),
        rates.len(),
    ) {
        (Ok(&[first, second]), 2) => vec![vec![0.0, first], vec![second, 0.0]],
        _ => matrix(law, "switching", Any, Some(rates.len()))?,
    };
    let is_negative =
        |from: usize| (0..rates.len()).any(|to| to != from && switching[from][to] < 0.0);
    if let Some(from) = (0..rates.len()).find(|&from| is_negative(from)) {
        return Err(law.error(
            &format!("switching[{from}]"),
            "has a negative rate off the diagonal",
        ));
    }
    let row = |from: usize| {
        Vec::from_iter((0..rates.len()).map(|to| f64::from(to == from) * rates[from]))
    };
    process(law, switching, &(0..rates.len()).map(row).collect())
}

/// The arrival process with the matrices D0 (`within`) and D1 (`ending`). The diagonal of D0 is set here, so that each
/// row sums to exactly zero.
fn process(law: &Section, mut within: Matrix, ending: &Matrix) -> Result<Law> {
    let count = within.len();
    for phase in 0..count {
        within[phase][phase] = -(leaving(&within, phase) + ending[phase].iter().sum::<f64>());
    }
    require!(
        ending.iter().flatten().any(|&rate| rate > 0.0),
        "{} has no positive rate of arrivals",
        law.name()
    );
    let all_moves = || moves(&within).chain(moves(ending));
    let onward = reachable(count, all_moves().map(|(from, to, _)| (from, to)), [0]);
    let back = reachable(count, all_moves().map(|(from, to, _)| (to, from)), [0]);
    require!(
        !onward.contains(&false) && !back.contains(&false),
        "{}: every phase must be able to reach every other, or the long run would depend on the first",
        law.name()
    );
    let shares = stationary_law(count, Vec::from_iter(all_moves()));
    let phases = Phases::correlated(&within, ending, &shares);
    check_moves(law, phases.mean_moves())?;
    require!(
        phases.rarest_beginning() >= RAREST_BEGINNING,
        "{}: only {:.1e} of the times begin in its rarest phase, and the limit is {RAREST_BEGINNING:e}",
        law.name(),
        phases.rarest_beginning()
    );
    Ok(Law::Phases(phases.into()))
}

fn check_moves(law: &Section, moves: f64) -> Result<()> {
    require!(
        moves <= MOST_MOVES,
        "{} passes through {moves:.3e} phases in one time on average, and the limit is {MOST_MOVES}",
        law.name()
    );
    Ok(())
}
