//! Jumps ahead in the generator's sequence, whose step is linear over GF(2).
//!
//! A jump of n steps is the polynomial xⁿ, modulo the step's characteristic polynomial, evaluated at the step. That
//! takes 256 steps (Haramoto and others, 2008). A jump that is used often is tabulated as a 256 × 256 bit matrix, cut
//! into 64 small tables, and then costs 64 look-ups.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::generator::{State, step};

const BITS: usize = 256;

/// The coefficients of x⁰ to x²⁵⁵ over GF(2), from the lowest bit of the first word.
type Polynomial = [u64; 4];

/// The characteristic polynomial of xoshiro256's step, without its term x²⁵⁶.
const CHARACTERISTIC: Polynomial = [
    0x9d11_6f2b_b0f0_f001,
    0x0280_002b_cefd_1a5e,
    0x04b4_edcf_2625_9f85,
    0x0003_c03c_3f3e_cb19,
];

/// For each of the 64 groups of four state bits, what each of its 16 values contributes to the new state.
type Tables = [[State; 16]; 64];

/// The map that advances a state by a power of two.
pub struct Jump {
    polynomial: Polynomial,
    /// How often the polynomial has been evaluated.
    uses: AtomicUsize,
    tables: OnceLock<Box<Tables>>,
}

impl Jump {
    /// The jump of 2^`power` steps, for powers up to 255.
    pub fn by_power(power: usize) -> &'static Jump {
        static JUMPS: [OnceLock<Jump>; BITS] = [const { OnceLock::new() }; _];
        JUMPS[power].get_or_init(|| Jump {
            polynomial: match power {
                0 => times_x([1, 0, 0, 0]),
                _ => squared(Jump::by_power(power - 1).polynomial),
            },
            uses: AtomicUsize::new(0),
            tables: OnceLock::new(),
        })
    }

    pub fn apply(&self, state: State) -> State {
        // The tables cost an evaluation for each bit, so they wait until as many have been spent without them.
        if self.tables.get().is_none() && self.uses.fetch_add(1, Relaxed) < BITS {
            return evaluate(self.polynomial, state, step);
        }
        let tables = self.tables.get_or_init(|| self.tabulate());
        let mut image = [0; 4];
        for (word, tables) in state.into_iter().zip(tables.chunks_exact(16)) {
            for (group, table) in tables.iter().enumerate() {
                image = xor(image, table[(word >> (4 * group)) as usize & 15]);
            }
        }
        image
    }

    fn tabulate(&self) -> Box<Tables> {
        let mut tables = Box::new([[[0; 4]; 16]; 64]);
        for bit in 0..BITS {
            let mut unit = [0; 4];
            unit[bit / 64] = 1 << (bit % 64);
            let image = evaluate(self.polynomial, unit, step);
            let table = &mut tables[bit / 4];
            let value = 1 << (bit % 4);
            for lower in 0..value {
                table[value + lower] = xor(table[lower], image);
            }
        }
        tables
    }
}

/// Applies `polynomial` of the linear `map` to `vector`.
fn evaluate(polynomial: Polynomial, mut vector: State, map: impl Fn(State) -> State) -> State {
    let mut sum = [0; 4];
    for word in polynomial {
        for bit in 0..64 {
            sum = xor(sum, times_bit(vector, word >> bit & 1));
            vector = map(vector);
        }
    }
    sum
}

fn squared(polynomial: Polynomial) -> Polynomial {
    evaluate(polynomial, polynomial, times_x)
}

fn times_x([a, b, c, d]: Polynomial) -> Polynomial {
    let shifted = [a << 1, b << 1 | a >> 63, c << 1 | b >> 63, d << 1 | c >> 63];
    xor(shifted, times_bit(CHARACTERISTIC, d >> 63))
}

fn times_bit(vector: State, bit: u64) -> State {
    vector.map(|word| word & bit.wrapping_neg())
}

fn xor(a: State, b: State) -> State {
    [a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2], a[3] ^ b[3]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_equals_its_steps_before_and_after_it_is_tabulated() {
        const POWER: usize = 10;
        let jump = Jump::by_power(POWER);
        let mut state = [1, 2, 3, 4];
        for _ in 0..2 * BITS {
            let stepped = (0..1 << POWER).fold(state, |state, _| step(state));
            assert_eq!(jump.apply(state), stepped);
            state = stepped;
        }
        assert!(jump.tables.get().is_some());
    }
}
