//! Jump-ahead as a product with a 256 × 256 bit matrix.
//!
//! The generator's step is linear over GF(2). With the matrix cut into 64 small tables a jump costs
//! 64 look-ups, about a tenth of the usual 256 steps, and any stream is a few jumps away.

use std::sync::OnceLock;

use super::generator::{State, step};

/// The map that advances a state by a power of two.
pub struct Jump {
    /// For each of the 64 groups of four state bits, what each of its 16 values contributes to the new state.
    images: Box<[[State; 16]; 64]>,
}

/// Powers below this are only stepping stones, and are not kept.
const SMALLEST_POWER: usize = 96;

impl Jump {
    /// The jump of 2^`power` steps, for powers from 96 to 255.
    pub fn by_power(power: usize) -> &'static Jump {
        static JUMPS: [OnceLock<Jump>; 256 - SMALLEST_POWER] = [const { OnceLock::new() }; _];
        JUMPS[power - SMALLEST_POWER].get_or_init(|| match power {
            SMALLEST_POWER => (0..power).fold(Jump::one_step(), |jump, _| jump.squared()),
            _ => Jump::by_power(power - 1).squared(),
        })
    }

    pub fn apply(&self, state: State) -> State {
        let mut image = [0; 4];
        for (word, tables) in state.into_iter().zip(self.images.chunks_exact(16)) {
            for (group, table) in tables.iter().enumerate() {
                image = xor(image, table[(word >> (4 * group)) as usize & 15]);
            }
        }
        image
    }

    fn squared(&self) -> Jump {
        Jump::from_columns(|bit| self.apply(self.images[bit / 4][1 << (bit % 4)]))
    }

    fn one_step() -> Jump {
        Jump::from_columns(|bit| {
            let mut unit = [0; 4];
            unit[bit / 64] = 1 << (bit % 64);
            step(unit)
        })
    }

    fn from_columns(column: impl Fn(usize) -> State) -> Jump {
        let mut images = Box::new([[[0; 4]; 16]; 64]);
        for (group, table) in images.iter_mut().enumerate() {
            for bit in 0..4 {
                let image = column(4 * group + bit);
                for lower in 0..1 << bit {
                    table[(1 << bit) + lower] = xor(table[lower], image);
                }
            }
        }
        Jump { images }
    }
}

fn xor(a: State, b: State) -> State {
    [a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2], a[3] ^ b[3]]
}
