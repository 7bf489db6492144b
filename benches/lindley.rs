//! The M/M/1 lane kernel against a plain scalar Lindley loop.

mod common;

use rand_distr::{Distribution, Exp1};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::SeedableRng;

fn scalar_lindley(customers: u64) -> f64 {
    let mut generator = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut wait, mut total) = (0.0, 0.0);
    for _ in 0..customers {
        total += wait;
        let (service, gap): (f64, f64) = (Exp1.sample(&mut generator), Exp1.sample(&mut generator));
        let next = wait + (service - gap * (1.0 / 0.9));
        wait = if next > 0.0 { next } else { 0.0 };
    }
    total / customers as f64
}

fn main() {
    let long = ["run.replications=64", "run.length.customers=2e6", "analysis={ methods = ['ratio'] }"];
    let mut contenders = vec![common::baseline("scalar loop on `rand_distr::Exp1`", 20_000_000, 9.0, scalar_lindley)];
    for level in common::vector_levels() {
        contenders.push(common::steadysim("long replications", "mm1.toml", "observations", level, &long));
        let timed = ["run.replications=64", "run.length={ time = 2e6 }", long[2]];
        contenders.push(common::steadysim("long, arrivals drawn apart", "mm1.toml", "observations", level, &timed));
        let short = ["run.replications=65536"];
        contenders.push(common::steadysim(
            "2,000 customers, 18 checkpoints",
            "mm1.toml",
            "observations",
            level,
            &short,
        ));
    }
    common::compare("M/M/1 customers", &contenders);
}
