//! Draws from a [`Law`], a buffer at a time.
//!
//! Each SIMD lane has a random stream of its own. A lane's values depend on its stream alone: not on the lane count,
//! nor on the buffer's length.

use fearless_simd::mask64x8;
use fearless_simd::prelude::*;

use super::branches::{branch, thresholds};
use super::generator::{Generator, State, States};
use super::law::Law;
use super::lone::fill_by_attempts;
use super::math::{exp, ln, normal};
use super::overlap::draw_ahead;
use super::simd::{Kernel, LANES, SimdLevel, Vector, lanes, load, row};
use super::two_exponentials::TwoExponentials;

/// Draws per lane in one buffer: enough to keep the vector units fed, few enough to stay in L1.
pub const CHUNK: usize = 64;

/// An Erlang time is drawn from a product of uniforms, up to this many phases. A longer product could underflow.
const MOST_PRODUCT_PHASES: f64 = 16.0;

/// In a mixture of two exponentials one uniform both picks a phase and times it, so a rarer phase would be timed with
/// too few bits.
const RAREST_PHASE: f64 = 1e-3;

/// A law prepared for sampling.
#[derive(Debug, Clone)]
pub struct Sampler {
    recipe: Recipe,
    level: SimdLevel,
}

#[derive(Debug, Clone)]
enum Recipe {
    /// A law, with the running sums of the law's branch probabilities, without the last.
    Law(Law, Vec<f64>),
    TwoExponentials(TwoExponentials),
    Normal,
}

impl Sampler {
    pub fn new(law: &Law, level: SimdLevel) -> Sampler {
        let thresholds = match law {
            Law::Hyperexponential {
                probabilities,
                rates,
            } if rates.len() == 2 && probabilities.iter().all(|&p| p > RAREST_PHASE) => {
                return Sampler::mixture(
                    TwoExponentials::new(probabilities[0], [1.0 / rates[0], 1.0 / rates[1]]),
                    level,
                );
            }
            Law::Hyperexponential { probabilities, .. } | Law::Empirical { probabilities, .. } => {
                thresholds(probabilities.iter().copied())
            }
            _ => Vec::new(),
        };
        Sampler {
            recipe: Recipe::Law(law.clone(), thresholds),
            level,
        }
    }

    pub fn mixture(law: TwoExponentials, level: SimdLevel) -> Sampler {
        Sampler {
            recipe: Recipe::TwoExponentials(law),
            level,
        }
    }

    pub fn normal(level: SimdLevel) -> Sampler {
        Sampler {
            recipe: Recipe::Normal,
            level,
        }
    }

    pub fn uniform(level: SimdLevel) -> Sampler {
        Sampler::new(&Law::Uniform { min: 0.0, max: 1.0 }, level)
    }

    /// Fills `out` with successive draws of each lane. `L` is 8 or 1.
    pub fn fill<const L: usize>(&self, states: &mut States<L>, out: &mut [[f64; L]]) {
        self.level.run(Fill {
            sampler: self,
            states,
            out,
        });
    }

    /// Fills `out` from one stream.
    pub fn fill_one(&self, state: &mut State, out: &mut [f64]) {
        let mut states = States::new([*state]);
        self.fill(&mut states, out.as_chunks_mut().0);
        *state = states.get(0);
    }

    /// The position of a stream after `count` draws, at most [`CHUNK`].
    pub fn skip(&self, mut state: State, count: usize) -> State {
        if count > 0 {
            self.fill_one(&mut state, &mut [0.0; CHUNK][..count]);
        }
        state
    }
}

struct Fill<'a, const L: usize> {
    sampler: &'a Sampler,
    states: &'a mut States<L>,
    out: &'a mut [[f64; L]],
}

/// Sets each row of `$out` to a vector expression.
macro_rules! draw {
    ($out:ident, $value:expr) => {
        for slot in $out.iter_mut() {
            *slot = row($value);
        }
    };
}

/// Applies a vector expression to every value of `$out`, eight at a time whatever its lane count.
///
/// As a pass of its own its steps are independent, so the processor overlaps them.
macro_rules! transform {
    ($simd:ident, $out:ident, |$x:ident| $value:expr) => {{
        let (whole, rest) = $out.as_flattened_mut().as_chunks_mut::<LANES>();
        for values in whole {
            let $x = Vector::load_array_ref($simd, values);
            $value.store_array(values);
        }
        if !rest.is_empty() {
            let $x = Vector::load_array($simd, lanes(|lane| rest[lane.min(rest.len() - 1)]));
            rest.copy_from_slice(&$value.to_array()[..rest.len()]);
        }
    }};
}

impl<const L: usize> Kernel for Fill<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Fill {
            sampler,
            states,
            out,
        } = self;
        let mut generator = Generator::load(simd, states);
        match sampler.recipe {
            Recipe::Law(ref law, ref thresholds) => {
                draw_law(simd, law, thresholds, &mut generator, out)
            }
            Recipe::Normal => normals(simd, &mut generator, out),
            Recipe::TwoExponentials(law) => {
                draw!(out, generator.uniform());
                transform!(simd, out, |u| {
                    let (argument, factor) = law.argument_and_factor(u);
                    ln(argument) * factor
                });
            }
        }
        generator.store(states);
    }
}

#[inline(always)]
fn draw_law<S: Simd, const L: usize>(
    simd: S,
    law: &Law,
    thresholds: &[f64],
    generator: &mut Generator<S>,
    out: &mut [[f64; L]],
) {
    match *law {
        Law::Deterministic { value } => out.fill([value; L]),
        Law::Exponential { mean } if L == LANES => draw_ahead!(index < out.len(), {
            out[index] = row(generator.uniform());
        } then {
            out[index] = row(ln(load(simd, &out[index])) * -mean);
        }),
        Law::Exponential { mean } => {
            draw!(out, generator.uniform());
            transform!(simd, out, |u| ln(u) * -mean);
        }
        Law::Uniform { min, max } => draw!(out, generator.uniform() * (max - min) + min),
        Law::Weibull { shape, scale } => weibulls(simd, generator, shape, scale, out),
        Law::Pareto { shape, scale } => {
            draw!(out, generator.uniform());
            transform!(simd, out, |u| exp(ln(u) * (-1.0 / shape)) * scale);
        }
        Law::Triangular { min, mode, max } => {
            draw!(out, generator.uniform());
            transform!(simd, out, |u| triangular(u, min, mode, max));
        }
        Law::Empirical { ref values, .. } => {
            draw!(out, generator.uniform());
            for u in out.as_flattened_mut() {
                *u = values[branch(thresholds, *u)];
            }
        }
        Law::Normal { mean, sd } => positive_normals(simd, generator, mean, sd, out),
        Law::Lognormal { mu, sigma } => {
            normals(simd, generator, out);
            transform!(simd, out, |z| exp(z * sigma + mu));
        }
        Law::Gamma { shape, scale } if shape.fract() == 0.0 && shape <= MOST_PRODUCT_PHASES => {
            draw!(out, product_of_uniforms(generator, shape as usize));
            transform!(simd, out, |product| ln(product) * -scale);
        }
        Law::Phases(ref phases) => draw!(out, phases.draw(simd, generator)),
        Law::Gamma { shape, scale } => gammas(simd, generator, shape, scale, out),
        Law::Hyperexponential { ref rates, .. } => {
            draw!(out, hyperexponential(simd, generator, thresholds, rates))
        }
        Law::Coxian {
            ref rates,
            ref onward,
        } => draw!(out, coxian(simd, generator, rates, onward)),
    }
}

#[inline(always)]
fn weibulls<S: Simd, const L: usize>(
    simd: S,
    generator: &mut Generator<S>,
    shape: f64,
    scale: f64,
    out: &mut [[f64; L]],
) {
    draw!(out, generator.uniform());
    transform!(simd, out, |u| -ln(u));
    transform!(simd, out, |x| ln(x) * (1.0 / shape));
    transform!(simd, out, |x| exp(x) * scale);
}

/// The inverse of the distribution function.
#[inline(always)]
fn triangular<S: Simd>(u: Vector<S>, min: f64, mode: f64, max: f64) -> Vector<S> {
    let rising = u.simd_lt((mode - min) / (max - min));
    let area = rising.select(u * (mode - min), (-u + 1.0) * (max - mode));
    let from_the_end = (area * (max - min)).sqrt();
    rising.select(from_the_end + min, -from_the_end + max)
}

#[inline(always)]
fn product_of_uniforms<S: Simd>(generator: &mut Generator<S>, count: usize) -> Vector<S> {
    let mut product = generator.uniform();
    for _ in 1..count {
        product *= generator.uniform();
    }
    product
}

#[inline(always)]
fn hyperexponential<S: Simd>(
    simd: S,
    generator: &mut Generator<S>,
    thresholds: &[f64],
    rates: &[f64],
) -> Vector<S> {
    let u = generator.uniform();
    let choice = generator.uniform();
    let mut minus_rate = Vector::splat(simd, -rates[0]);
    for (&edge, &next) in thresholds.iter().zip(&rates[1..]) {
        minus_rate = choice
            .simd_lt(edge)
            .select(minus_rate, Vector::splat(simd, -next));
    }
    ln(u) / minus_rate
}

/// Every phase is drawn, and counts if `choice` is below the chance of reaching it.
#[inline(always)]
fn coxian<S: Simd>(
    simd: S,
    generator: &mut Generator<S>,
    rates: &[f64],
    onward: &[f64],
) -> Vector<S> {
    let choice = generator.uniform();
    let mut total = Vector::splat(simd, 0.0);
    let mut reach = 1.0;
    for (phase, rate) in rates.iter().enumerate() {
        let longer = total - ln(generator.uniform()) * (1.0 / rate);
        total = choice.simd_lt(reach).select(longer, total);
        reach *= onward.get(phase).unwrap_or(&0.0);
    }
    total
}

#[inline(always)]
fn normals<S: Simd, const L: usize>(simd: S, generator: &mut Generator<S>, out: &mut [[f64; L]]) {
    for rows in out.chunks_mut(LANES) {
        let mut radial = [[0.5; L]; LANES];
        let mut angular = [[0.5; L]; LANES];
        for step in 0..rows.len() {
            radial[step] = row(generator.uniform());
            angular[step] = row(generator.uniform());
        }
        for (radial, angular) in radial
            .as_flattened_mut()
            .chunks_exact_mut(LANES)
            .zip(angular.as_flattened().chunks_exact(LANES))
        {
            normal(
                Vector::from_slice(simd, radial),
                Vector::from_slice(simd, angular),
            )
            .store_slice(radial);
        }
        rows.copy_from_slice(&radial[..rows.len()]);
    }
}

/// A lane stops drawing once its value is not negative.
#[inline(always)]
fn positive_normal<S: Simd>(
    simd: S,
    generator: &mut Generator<S>,
    mean: f64,
    sd: f64,
) -> Vector<S> {
    let mut accepted = mask64x8::splat(simd, false);
    let mut value = Vector::splat(simd, 0.0);
    while !accepted.all_true() {
        let earlier = *generator;
        let drawn = normal(generator.uniform(), generator.uniform()) * sd + mean;
        generator.rewind(accepted, &earlier);
        value = accepted.select(value, drawn);
        accepted |= drawn.simd_ge(0.0);
    }
    value
}

/// Marsaglia and Tsang (2000), with their boost for shapes below 1. A lane stops drawing once it accepts.
#[inline(always)]
fn gamma<S: Simd>(simd: S, generator: &mut Generator<S>, shape: f64) -> Vector<S> {
    let d = if shape < 1.0 { shape + 1.0 } else { shape } - 1.0 / 3.0;
    let mut accepted = mask64x8::splat(simd, false);
    let mut cube = Vector::splat(simd, 0.0);
    while !accepted.all_true() {
        let earlier = *generator;
        let uniforms = [
            generator.uniform(),
            generator.uniform(),
            generator.uniform(),
        ];
        generator.rewind(accepted, &earlier);
        let (v, is_accepted) = gamma_attempt(d, uniforms);
        cube = accepted.select(cube, v);
        accepted |= is_accepted;
    }
    if shape < 1.0 {
        cube * d * exp(ln(generator.uniform()) * (1.0 / shape))
    } else {
        cube * d
    }
}

/// A candidate for a gamma variate divided by `d`, and whether it is accepted.
#[inline(always)]
fn gamma_attempt<S: Simd>(
    d: f64,
    [radial, angular, u]: [Vector<S>; 3],
) -> (Vector<S>, mask64x8<S>) {
    let z = normal(radial, angular);
    let root = z * (1.0 / (9.0 * d).sqrt()) + 1.0;
    let v = root * root * root;
    (
        v,
        v.simd_gt(0.0) & ln(u).simd_lt(z * z * 0.5 + (ln(v) - v + 1.0) * d),
    )
}

#[inline(always)]
fn gammas<S: Simd, const L: usize>(
    simd: S,
    generator: &mut Generator<S>,
    shape: f64,
    scale: f64,
    out: &mut [[f64; L]],
) {
    // Below a shape of 1, an attempt that is accepted takes one more uniform than one that is not.
    if L == LANES || shape < 1.0 {
        return draw!(out, gamma(simd, generator, shape) * scale);
    }
    let out = out.as_flattened_mut();
    let d = shape - 1.0 / 3.0;
    fill_by_attempts(
        simd,
        generator,
        out,
        #[inline(always)]
        |uniforms| {
            let (cube, is_accepted) = gamma_attempt(d, uniforms);
            is_accepted.select(cube * d * scale, Vector::splat(simd, f64::NAN))
        },
    );
}

#[inline(always)]
fn positive_normals<S: Simd, const L: usize>(
    simd: S,
    generator: &mut Generator<S>,
    mean: f64,
    sd: f64,
    out: &mut [[f64; L]],
) {
    if L == LANES {
        return draw!(out, positive_normal(simd, generator, mean, sd));
    }
    let out = out.as_flattened_mut();
    fill_by_attempts(
        simd,
        generator,
        out,
        #[inline(always)]
        |[radial, angular]| {
            let drawn = normal(radial, angular) * sd + mean;
            drawn
                .simd_ge(0.0)
                .select(drawn, Vector::splat(simd, f64::NAN))
        },
    );
}

#[cfg(test)]
mod tests;
