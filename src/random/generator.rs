//! xoshiro256++ (Blackman and Vigna) with one stream in each SIMD lane.

use std::ops::{BitOr, BitXor, Shl, Shr};

use fearless_simd::prelude::*;
use fearless_simd::{mask64x8, u64x8};

use super::simd::{LANES, Vector, lanes};

/// The four words of one stream's position.
pub type State = [u64; 4];

/// The positions of `L` streams, laid out for loading into vectors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct States<const L: usize> {
    words: [[u64; L]; 4],
}

impl<const L: usize> States<L> {
    #[inline(always)]
    pub fn new(states: [State; L]) -> Self {
        States {
            words: lanes_of_words(|word, lane| states[lane][word]),
        }
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> State {
        lanes(|word| self.words[word][lane])
    }

    pub fn set(&mut self, lane: usize, state: State) {
        self.words
            .iter_mut()
            .zip(state)
            .for_each(|(word, value)| word[lane] = value);
    }
}

#[inline(always)]
fn lanes_of_words<const L: usize>(value: impl Fn(usize, usize) -> u64) -> [[u64; L]; 4] {
    [
        lanes(|l| value(0, l)),
        lanes(|l| value(1, l)),
        lanes(|l| value(2, l)),
        lanes(|l| value(3, l)),
    ]
}

/// The state one step on. It is linear over GF(2), which makes it possible to jump ahead.
#[inline(always)]
pub fn step<W>([a, b, c, d]: [W; 4]) -> [W; 4]
where
    W: Copy + BitXor<Output = W> + BitOr<Output = W> + Shl<u32, Output = W> + Shr<u32, Output = W>,
{
    let ac = a ^ c;
    let bd = b ^ d;
    [a ^ bd, b ^ ac, ac ^ (b << 17), (bd << 45) | (bd >> 19)]
}

/// The uniform that [`Generator::uniform`] gives at this position of a stream.
pub fn uniform_at([a, _, _, d]: State) -> f64 {
    let bits = a.wrapping_add(d).rotate_left(23).wrapping_add(a);
    ((bits >> 12) as f64 + 0.5) * f64::EPSILON
}

/// Streams in registers.
#[derive(Clone, Copy)]
pub struct Generator<S: Simd> {
    words: [u64x8<S>; 4],
}

impl<S: Simd> Generator<S> {
    #[inline(always)]
    pub fn load<const L: usize>(simd: S, states: &States<L>) -> Self {
        #[inline(always)]
        fn word<S: Simd>(simd: S, lanes: &[u64]) -> u64x8<S> {
            if lanes.len() == LANES {
                u64x8::from_slice(simd, lanes)
            } else {
                u64x8::splat(simd, lanes[0])
            }
        }
        let [a, b, c, d] = &states.words;
        Generator {
            words: [word(simd, a), word(simd, b), word(simd, c), word(simd, d)],
        }
    }

    #[inline(always)]
    pub fn store<const L: usize>(&self, states: &mut States<L>) {
        for (stored, word) in states.words.iter_mut().zip(self.words) {
            stored.copy_from_slice(&word.to_array()[..L]);
        }
    }

    /// Uniform on the 2^52 midpoints of (0, 1), so a logarithm is always finite.
    #[inline(always)]
    pub fn uniform(&mut self) -> Vector<S> {
        let [a, _, _, d] = self.words;
        self.words = step(self.words);
        let bits = (((a + d) << 23) | ((a + d) >> 41)) + a;
        Vector::from_bits((bits >> 12) | 1f64.to_bits()) - (1.0 - f64::EPSILON / 2.0)
    }

    /// Takes back the steps since `earlier` in the lanes of `mask`.
    #[inline(always)]
    pub fn rewind(&mut self, mask: mask64x8<S>, earlier: &Self) {
        for (word, earlier) in self.words.iter_mut().zip(earlier.words) {
            *word = mask.select(earlier, *word);
        }
    }
}
