//! Times that pass through the phases of a Markov chain: phase-type times, and Markovian arrival processes (Neuts 1979).
//!
//! In an arrival process each time begins in the phase that the last one ended in. A sampler remembers nothing but its
//! stream, so a draw leaves the stream at a uniform that picks that phase. Every engine and saved state then carries
//! the phase for free. Finding such a uniform takes as many steps as there are phases, on average.

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;
use nalgebra::{DMatrix, DVector};

use super::branches::{branch, thresholds};
use super::generator::{Generator, State, uniform_at};
use super::math::ln;
use super::simd::{LANES, Vector, lanes};

pub type Matrix = Vec<Vec<f64>>;

#[derive(Debug, Clone, PartialEq)]
pub struct Phases {
    /// The chances of the phase in which a time begins. What is missing from 1 is a time of zero.
    initial: Vec<f64>,
    /// The rates of the moves within a time, with minus each phase's total rate on the diagonal.
    within: DMatrix<f64>,
    /// The rates of the moves that end a time, by the phase that the next one begins in.
    ending: Matrix,
    /// Of an arrival process: the long-run share of the time in each phase.
    shares: Vec<f64>,
    /// Whether a time begins where the last ended.
    pub is_correlated: bool,
    /// E\[X\], E\[X²\] and E\[X³\].
    pub moments: [f64; 3],
    /// How long the phase is remembered from one time to the next.
    pub correlation_time: f64,
    /// The squared coefficient of variation of a sum of n times, multiplied by n, for large n.
    pub variability: f64,
    /// The cumulative chances that pick the first phase.
    first_thresholds: Vec<f64>,
    /// For each phase, the cumulative chances of its next move. With n phases, outcome i < n is a move to phase i, and
    /// outcome n + i ends the time, with the next one to begin in phase i.
    move_thresholds: Matrix,
}

/// What is expected of an arrival process when a time begins in some phase.
#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    /// The mean of that time.
    pub mean: f64,
    /// By how much that time and all the later ones exceed the long-run mean, in total.
    pub outlook: f64,
    /// The mean outlook of the phase in which the next time begins.
    pub mean_next_outlook: f64,
}

fn square(rows: &[Vec<f64>]) -> DMatrix<f64> {
    DMatrix::from_fn(rows.len(), rows.len(), |row, column| rows[row][column])
}

/// x in `matrix`·x = `vector`, or NaN.
fn solve(matrix: DMatrix<f64>, vector: &DVector<f64>) -> DVector<f64> {
    let unsolved = || DVector::from_element(vector.len(), f64::NAN);
    matrix.lu().solve(vector).unwrap_or_else(unsolved)
}

fn dot(weights: &[f64], values: &DVector<f64>) -> f64 {
    weights
        .iter()
        .zip(values)
        .map(|(weight, value)| weight * value)
        .sum()
}

impl Phases {
    /// Independent times. A row of `within` ends the time at the rate by which it sums to less than zero.
    pub fn independent(initial: Vec<f64>, within: &[Vec<f64>]) -> Phases {
        let ending = |row: &Vec<f64>| vec![(-row.iter().sum::<f64>()).max(0.0)];
        Phases::new(initial, within, &Vec::from_iter(within.iter().map(ending)))
    }

    /// The times of an arrival process. The moves of `ending` end a time. `shares` are the long-run shares of time in
    /// each phase.
    pub fn correlated(within: &[Vec<f64>], ending: &[Vec<f64>], shares: &[f64]) -> Phases {
        let count = shares.len();
        let flow_into = |to: usize| (0..count).map(|from| shares[from] * ending[from][to]).sum();
        let flows: Vec<f64> = (0..count).map(flow_into).collect();
        let rate: f64 = flows.iter().sum();
        let mut phases = Phases::new(
            flows.iter().map(|flow| flow / rate).collect(),
            within,
            ending,
        );
        // The inverse of this is the chain's deviation matrix, plus the shares over the rate in each row.
        let shifted = DMatrix::from_fn(count, count, |_, to| rate * shares[to])
            - square(within)
            - square(ending);
        let inverse = shifted
            .try_inverse()
            .unwrap_or_else(|| DMatrix::zeros(count, count));
        let surplus = DVector::from_iterator(
            count,
            ending.iter().map(|row| row.iter().sum::<f64>() - rate),
        );
        let surplus_ahead =
            |from: usize| (0..count).map(|to| inverse[(from, to)] * surplus[to]).sum();
        let surpluses = DVector::from_iterator(count, (0..count).map(surplus_ahead));
        phases.variability = 1.0 + 2.0 * dot(&phases.initial, &surpluses);
        phases.correlation_time = (inverse.trace() - 1.0 / rate).max(0.0);
        phases.is_correlated = true;
        phases.shares = shares.to_vec();
        phases
    }

    fn new(initial: Vec<f64>, within: &[Vec<f64>], ending: &[Vec<f64>]) -> Phases {
        let mut from_each_phase = DVector::from_element(within.len(), 1.0);
        let moments = [1.0, 2.0, 3.0].map(|order| {
            from_each_phase = solve(-square(within), &from_each_phase) * order;
            dot(&initial, &from_each_phase)
        });
        let moves = |phase: usize| {
            let rates = within[phase]
                .iter()
                .chain(&ending[phase])
                .map(|rate| rate.max(0.0));
            thresholds_of(&Vec::from_iter(rates))
        };
        let at_zero = 1.0 - initial.iter().sum::<f64>();
        let at_zero = if at_zero > ROUNDING { at_zero } else { 0.0 };
        Phases {
            first_thresholds: thresholds_of(&[&initial[..], &[at_zero]].concat()),
            move_thresholds: (0..within.len()).map(moves).collect(),
            within: square(within),
            ending: ending.to_vec(),
            shares: Vec::new(),
            initial,
            is_correlated: false,
            moments,
            correlation_time: 0.0,
            variability: moments[1] / moments[0].powi(2) - 1.0,
        }
    }

    /// E[1 − e^(−sX)].
    pub fn transform_complement(&self, s: f64) -> f64 {
        let count = self.initial.len();
        let resolvent = DMatrix::from_diagonal_element(count, count, s) - &self.within;
        dot(
            &self.initial,
            &solve(resolvent, &DVector::from_element(count, s)),
        )
    }

    /// One time for each SIMD lane. A lane stops drawing when its own has ended.
    #[inline(always)]
    pub(super) fn draw<S: Simd>(&self, simd: S, generator: &mut Generator<S>) -> Vector<S> {
        let count = self.initial.len();
        let mut phases = generator
            .uniform()
            .to_array()
            .map(|u| branch(&self.first_thresholds, u));
        let mut time = Vector::splat(simd, 0.0);
        while phases.iter().any(|&phase| phase < count) {
            let has_ended = mask(simd, phases.map(|phase| phase >= count));
            let earlier = *generator;
            let stays = ln(generator.uniform());
            let moves = generator.uniform().to_array();
            generator.rewind(has_ended, &earlier);
            let minus_rates = phases.map(|phase| self.within[(phase % count, phase % count)]);
            time = has_ended.select(time, time + stays / Vector::load_array(simd, minus_rates));
            for (phase, u) in phases.iter_mut().zip(moves).filter(|pair| *pair.0 < count) {
                *phase = branch(&self.move_thresholds[*phase], u);
            }
        }
        if self.is_correlated {
            self.leave_at(simd, generator, phases.map(|end| end - count));
        }
        time
    }

    /// Moves each lane's stream on until its next uniform picks its phase.
    #[inline(always)]
    fn leave_at<S: Simd>(&self, simd: S, generator: &mut Generator<S>, phases: [usize; LANES]) {
        loop {
            let earlier = *generator;
            let next = generator.uniform().to_array();
            let picks = lanes(|lane| branch(&self.first_thresholds, next[lane]) == phases[lane]);
            generator.rewind(mask(simd, picks), &earlier);
            if picks == [true; LANES] {
                return;
            }
        }
    }

    /// Of an arrival process: the phase in which the next time begins, at this `position` of its stream.
    pub fn phase_at(&self, position: State) -> usize {
        branch(&self.first_thresholds, uniform_at(position))
    }

    /// Of an arrival process: the forecast in each phase. The outlooks solve Poisson's equation for the chain of the
    /// phases in which times begin.
    pub fn forecasts(&self) -> Vec<Forecast> {
        let count = self.initial.len();
        let means = solve(-&self.within, &DVector::from_element(count, 1.0));
        let unsolved = || DMatrix::from_element(count, count, f64::NAN);
        let moves = (-&self.within)
            .lu()
            .solve(&square(&self.ending))
            .unwrap_or_else(unsolved);
        let shifted = DMatrix::from_fn(count, count, |from, to| {
            f64::from(from == to) - moves[(from, to)] + self.initial[to]
        });
        let outlooks = solve(shifted, &means.add_scalar(-self.moments[0]));
        let forecast = |from: usize| Forecast {
            mean: means[from],
            outlook: outlooks[from],
            mean_next_outlook: (0..count).map(|to| moves[(from, to)] * outlooks[to]).sum(),
        };
        (0..count).map(forecast).collect()
    }

    pub fn initial(&self) -> &[f64] {
        &self.initial
    }

    pub fn shares(&self) -> &[f64] {
        &self.shares
    }

    pub fn rates_of_ending(&self) -> &[Vec<f64>] {
        &self.ending
    }

    /// Of an arrival process: the rate at which one phase gives way to another, with an arrival or without.
    pub fn rate_of_change(&self, from: usize, to: usize) -> f64 {
        if from == to {
            0.0
        } else {
            self.within[(from, to)] + self.ending[from][to]
        }
    }

    /// The mean time of one stay in the slowest phase.
    pub fn longest_stay(&self) -> f64 {
        -1.0 / self.within.diagonal().max()
    }

    pub fn rates_within(&self) -> Matrix {
        self.within
            .row_iter()
            .map(|row| row.iter().copied().collect())
            .collect()
    }

    /// The time from `phase` to the end, one move after another, and the phase that it ends in.
    pub fn finish(&self, mut phase: usize, uniform: &mut dyn FnMut() -> f64) -> (f64, usize) {
        let count = self.initial.len();
        let mut time = 0.0;
        while phase < count {
            time += libm::log(uniform()) / self.within[(phase, phase)];
            phase = branch(&self.move_thresholds[phase], uniform());
        }
        (time, phase - count)
    }

    /// How often its least used phase is entered, for each time that is drawn.
    pub fn rarest_phase(&self) -> f64 {
        let stays = solve(
            -self.within.transpose(),
            &DVector::from_column_slice(&self.initial),
        );
        let entries = |phase: usize| {
            let by_move: f64 = (0..stays.len())
                .filter(|&from| from != phase)
                .map(|from| stays[from] * self.within[(from, phase)])
                .sum();
            // In an arrival process one stay in a phase spans many times, and counts as only one entry.
            if self.is_correlated && by_move > 0.0 {
                by_move
            } else {
                by_move + self.initial[phase]
            }
        };
        (0..stays.len())
            .map(entries)
            .filter(|&count| count > ROUNDING)
            .fold(1.0, f64::min)
    }

    /// The phases that a time passes through, on average.
    pub fn mean_moves(&self) -> f64 {
        dot(
            &self.initial,
            &solve(-&self.within, &-self.within.diagonal()),
        )
    }

    /// The least chance of a phase that a time can begin in.
    pub fn rarest_beginning(&self) -> f64 {
        self.initial
            .iter()
            .copied()
            .filter(|&chance| chance > 0.0)
            .fold(1.0, f64::min)
    }
}

/// A chance below this is what rounding leaves of a sum of 1.
const ROUNDING: f64 = 1e-12;

/// The cumulative chances of `weights`. They stop at the last positive weight, so rounding cannot pick a later one.
fn thresholds_of(weights: &[f64]) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    let used = weights
        .iter()
        .rposition(|&weight| weight > 0.0)
        .map_or(1, |last| last + 1);
    thresholds(weights[..used].iter().map(|weight| weight / total))
}

#[inline(always)]
fn mask<S: Simd>(simd: S, flags: [bool; LANES]) -> mask64x8<S> {
    Vector::load_array(simd, flags.map(f64::from)).simd_gt(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Law, Sampler, SimdLevel, Streams};
    use crate::testing::assert_mean_within;

    /// Arrivals at the rates 5 and 0.5, in phases that end at the rates 0.3 and 0.1.
    fn bursts() -> Phases {
        let within = [vec![-5.3, 0.3], vec![0.1, -0.6]];
        Phases::correlated(&within, &[vec![5.0, 0.0], vec![0.0, 0.5]], &[0.25, 0.75])
    }

    /// The formulas are those of a two-phase Markov-modulated Poisson process (Heffes and Lucantoni 1986).
    #[test]
    fn bursts_have_their_rate_and_dispersion() {
        let phases = bursts();
        let rate = 0.25 * 5.0 + 0.75 * 0.5;
        let dispersion = 1.0 + 2.0 * 0.25 * 0.75 * 4.5_f64.powi(2) / (0.4 * rate);
        assert!((phases.moments[0] * rate - 1.0).abs() < 1e-12);
        assert!((phases.correlation_time * 0.4 - 1.0).abs() < 1e-12);
        assert!((phases.variability / dispersion - 1.0).abs() < 1e-12);

        let sampler = Sampler::new(&Law::Phases(phases.into()), SimdLevel::fastest());
        let mut state = Streams::new(5).starting_at(0).next().unwrap().substream(0);
        let mut times = [0.0; 1000];
        let squared_deviation = |_| {
            // In small pieces, so that the phase must pass from one to the next.
            times
                .chunks_mut(3)
                .for_each(|piece| sampler.fill_one(&mut state, piece));
            (times.iter().sum::<f64>() * rate - 1000.0).powi(2) / 1000.0
        };
        assert_mean_within(
            (0..1000).map(squared_deviation),
            dispersion,
            4.0,
            "dispersion",
        );
    }
}
