//! Draws the phase that a phase-type time is in, given only that it has lasted for a certain age.
//!
//! The chances are α·exp(T·age), scaled to sum to 1, where α has the initial chances and T the rates between phases.
//! The products are written out, since a library's would differ in their last bits between processors.

use super::phases::Matrix;

/// Enough for the series of exp(x), with x up to 1.
const TERMS: u32 = 18;
/// An age can be up to 2 to this power times the mean stay in the fastest phase.
const DOUBLINGS: usize = 40;

#[derive(Debug, Clone)]
pub struct Ageing {
    /// The total rate of the fastest phase. All phases move at this rate, by the chances of `moves` (uniformization).
    rate: f64,
    moves: Matrix,
    /// exp(T·t) for t = 1, 2, 4, ... over `rate`, each up to a factor.
    doublings: Vec<Matrix>,
}

fn product(chances: &[f64], matrix: &Matrix) -> Vec<f64> {
    let mut sums = vec![0.0; chances.len()];
    put_product(chances, matrix, &mut sums);
    sums
}

fn put_product(chances: &[f64], matrix: &Matrix, sums: &mut [f64]) {
    for (to, sum) in sums.iter_mut().enumerate() {
        let rows = chances.iter().zip(matrix);
        *sum = rows.fold(0.0, |sum, (chance, row)| sum + chance * row[to]);
    }
}

/// The square of `matrix`, scaled so that it does not underflow.
fn squared(matrix: &Matrix) -> Matrix {
    let mut square: Matrix = matrix.iter().map(|row| product(row, matrix)).collect();
    let largest = square
        .iter()
        .flatten()
        .copied()
        .fold(f64::MIN_POSITIVE, f64::max);
    square
        .iter_mut()
        .flatten()
        .for_each(|entry| *entry /= largest);
    square
}

impl Ageing {
    /// `within` has the rates of the moves between phases, and minus each phase's total rate on its diagonal.
    pub fn new(within: &Matrix) -> Ageing {
        let phases = 0..within.len();
        let rate = phases
            .clone()
            .map(|phase| -within[phase][phase])
            .fold(0.0, f64::max);
        let stay_in = |from: usize| Vec::from_iter(phases.clone().map(|to| f64::from(from == to)));
        let moves_from = |from: usize| {
            let pairs = stay_in(from).into_iter().zip(&within[from]);
            pairs.map(|(stay, moment)| stay + moment / rate).collect()
        };
        let mut ageing = Ageing {
            rate,
            moves: phases.clone().map(moves_from).collect(),
            doublings: Vec::new(),
        };
        let first = phases
            .clone()
            .map(|from| ageing.after(stay_in(from), 1.0))
            .collect();
        ageing.doublings = std::iter::successors(Some(first), |last| Some(squared(last)))
            .take(DOUBLINGS)
            .collect();
        ageing
    }

    /// What the chances `term` become, up to a factor, after a time with this expected number of `moves`, at most 1.
    fn after(&self, mut term: Vec<f64>, moves: f64) -> Vec<f64> {
        let mut sums = term.clone();
        let mut next = term.clone();
        let mut factor = 1.0;
        for count in 1..=TERMS {
            put_product(&term, &self.moves, &mut next);
            std::mem::swap(&mut term, &mut next);
            factor *= moves / f64::from(count);
            sums.iter_mut()
                .zip(&term)
                .for_each(|(sum, term)| *sum += factor * term);
        }
        sums
    }

    /// The phase at `age` of a time that began with the chances `start`, picked by the uniform `u`. `None` if the age
    /// is too great, or the chances underflow.
    pub fn phase_at(&self, start: Vec<f64>, age: f64, u: f64) -> Option<usize> {
        let moves = self.rate * age;
        let whole = Some(moves as u64).filter(|whole| whole >> DOUBLINGS == 0)?;
        let mut chances = self.after(start, moves.fract());
        let bits = (u64::BITS - whole.leading_zeros()) as usize;
        for (bit, matrix) in self.doublings[..bits].iter().enumerate() {
            if whole >> bit & 1 == 1 {
                chances = product(&chances, matrix);
            }
        }
        pick(&chances, u)
    }
}

/// The index that the uniform `u` picks in proportion to `weights`, unless all have underflowed.
pub fn pick(weights: &[f64], u: f64) -> Option<usize> {
    let mut left = u * Some(weights.iter().sum::<f64>()).filter(|total| total.is_normal())?;
    weights.iter().position(|weight| {
        left -= weight;
        left < 0.0
    })
}
