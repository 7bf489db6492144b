//! Computes the inner products of two matrices' columns, with the same bits on every processor.
//!
//! The libraries of linear algebra fuse and reorder their sums to suit the processor, so they cannot serve.

use fearless_simd::prelude::*;

use crate::random::SimdLevel;
use crate::random::simd::{Kernel, LANES, Vector};

/// This many vectors of sums fit the registers of AVX2.
const AT_ONCE: usize = 4;

/// A matrix, stored as strips of eight columns. Zeros fill the last strip.
pub struct Strips {
    rows: usize,
    values: Vec<[f64; LANES]>,
}

impl Strips {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Strips {
        let mut values = vec![[0.0; LANES]; rows * columns.div_ceil(LANES)];
        for row in 0..rows {
            for column in 0..columns {
                values[column / LANES * rows + row][column % LANES] = entry(row, column);
            }
        }
        Strips { rows, values }
    }

    fn strips(&self) -> std::slice::ChunksExact<'_, [f64; LANES]> {
        self.values.chunks_exact(self.rows.max(1))
    }

    /// The number of columns, with the zeros that fill the last strip.
    pub fn width(&self) -> usize {
        LANES * self.strips().len()
    }

    /// The inner product of each column with each column of `other`, row by row.
    pub fn times(&self, other: &Strips) -> Vec<f64> {
        SimdLevel::fastest().run(Products {
            left: self,
            right: other,
            up_to_the_diagonal: false,
        })
    }

    /// The inner product of each column with each other column, row by row.
    pub fn squared(&self) -> Vec<f64> {
        let mut products = SimdLevel::fastest().run(Products {
            left: self,
            right: self,
            up_to_the_diagonal: true,
        });
        let width = self.width();
        for strip in (0..width).step_by(LANES) {
            for column in strip + LANES..width {
                (strip..strip + LANES).for_each(|row| {
                    products[row * width + column] = products[column * width + row]
                });
            }
        }
        products
    }
}

struct Products<'a> {
    left: &'a Strips,
    right: &'a Strips,
    up_to_the_diagonal: bool,
}

impl Kernel for Products<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Vec<f64> {
        let width = self.right.width();
        let mut products = vec![0.0; self.left.width() * width];
        for (i, left) in self.left.strips().enumerate() {
            let strips = if self.up_to_the_diagonal {
                i + 1
            } else {
                usize::MAX
            };
            for (j, right) in self.right.strips().enumerate().take(strips) {
                for first in [0, AT_ONCE] {
                    let mut sums = [Vector::splat(simd, 0.0); AT_ONCE];
                    for (left, right) in left.iter().zip(right) {
                        let right = Vector::load_array_ref(simd, right);
                        for (lane, sum) in sums.iter_mut().enumerate() {
                            *sum += right * left[first + lane];
                        }
                    }
                    for (lane, sum) in sums.iter().enumerate() {
                        sum.store_slice(
                            &mut products[(i * LANES + first + lane) * width + j * LANES..]
                                [..LANES],
                        );
                    }
                }
            }
        }
        products
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::uniforms;

    #[test]
    fn every_instruction_set_gives_the_bits_of_a_plain_sum() {
        let values: Vec<f64> = uniforms(5).take(13 * 19).collect();
        let entry = |row: usize, column: usize| values[row * 19 + column] - 0.5;
        let table = Strips::new(13, 19, entry);
        let plain = |i, j| (0..13).fold(0.0, |sum, row| sum + entry(row, i) * entry(row, j));
        let on = |level: SimdLevel| {
            level.run(Products {
                left: &table,
                right: &table,
                up_to_the_diagonal: false,
            })
        };
        for products in SimdLevel::available()
            .into_iter()
            .map(on)
            .chain([table.squared()])
        {
            for (i, j) in (0..19).flat_map(|i| (0..19).map(move |j| (i, j))) {
                assert_eq!(products[i * table.width() + j], plain(i, j));
            }
        }
    }
}
