//! The M/M/1 lane kernel against a plain scalar Lindley loop, and against its own generator alone.

mod common;
// The generator is private to the library, so its source is compiled in here.
#[allow(dead_code, unused_imports, unused_macros)]
#[path = "../src/error.rs"]
mod error;
#[allow(dead_code)]
#[path = "../src/random/generator.rs"]
mod generator;
#[allow(dead_code)]
#[path = "../src/random/simd.rs"]
mod simd;

use fearless_simd::prelude::*;

use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

fn scalar_lindley(customers: u64) -> f64 {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut wait = 0.0;
    let mut total = 0.0;
    for _ in 0..customers {
        total += wait;
        let (service, gap): (f64, f64) = (Exp1.sample(&mut generator), Exp1.sample(&mut generator));
        let next = wait + (service - gap * (1.0 / 0.9));
        wait = if next > 0.0 { next } else { 0.0 };
    }
    total / customers as f64
}

/// The mean of this many uniforms.
struct Uniforms(u64);

impl simd::Kernel for Uniforms {
    type Output = f64;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> f64 {
        let states = generator::States::<{ simd::LANES }>::new(std::array::from_fn(|lane| {
            [lane as u64, 1, 2, 3]
        }));
        let mut generator = generator::Generator::load(simd, &states);
        let mut total = simd::Vector::splat(simd, 0.0);
        for _ in 0..self.0 / simd::LANES as u64 {
            total += generator.uniform();
        }
        total.reduce_sum() / self.0 as f64
    }
}

fn main() {
    let long = [
        "run.replications=64",
        "run.length.customers=2e6",
        "analysis={ methods = ['ratio'] }",
    ];
    let mut contenders = vec![common::baseline(
        "scalar loop on `rand_distr::Exp1`",
        20_000_000,
        9.0,
        scalar_lindley,
    )];
    for level in common::vector_levels() {
        contenders.push(common::steadysim(
            "long replications",
            "mm1.toml",
            "observations",
            level,
            &long,
        ));
        let timed = ["run.replications=64", "run.length={ time = 2e6 }", long[2]];
        contenders.push(common::steadysim(
            "long, arrivals drawn apart",
            "mm1.toml",
            "observations",
            level,
            &timed,
        ));
        let short = ["run.replications=65536"];
        contenders.push(common::steadysim(
            "2,000 customers, 18 checkpoints",
            "mm1.toml",
            "observations",
            level,
            &short,
        ));
    }
    let uniforms = |count| simd::SimdLevel::fastest().run(Uniforms(count));
    contenders.push(common::baseline(
        "the generator alone, one uniform for each",
        200_000_000,
        0.5,
        uniforms,
    ));
    common::compare("M/M/1 customers", &contenders);
}
