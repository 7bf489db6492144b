//! An (s, S) inventory with daily review, as a model of your own.
//!
//!     cargo build --release --example inventory
//!     mpirun -n 4 target/release/examples/inventory run examples/inventory.toml

use serde::{Deserialize, Serialize};
use steadysim::{Model, Observations, Random};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Policy {
    reorder_point: f64,
    order_up_to: f64,
    mean_demand: f64,
    order_cost: f64,
    holding_cost: f64,
    shortage_cost: f64,
}

#[derive(Serialize, Deserialize)]
struct Inventory {
    /// Negative when there are back orders.
    level: f64,
}

impl Model for Inventory {
    type Parameters = Policy;

    const MEASURES: &[&str] = &["cost", "stockout", "order_size"];

    fn new(policy: &Policy, _: &mut Random) -> Result<Self, String> {
        if policy.reorder_point >= policy.order_up_to {
            return Err("reorder_point must be below order_up_to".into());
        }
        Ok(Inventory {
            level: policy.order_up_to,
        })
    }

    /// One day: order if the stock is low, meet the demand, and pay for what is left or short.
    fn step(&mut self, policy: &Policy, random: &mut Random, observations: &mut Observations) {
        let mut cost = 0.0;
        if self.level < policy.reorder_point {
            observations.record("order_size", policy.order_up_to - self.level);
            self.level = policy.order_up_to;
            cost = policy.order_cost;
        }
        self.level -= random.exponential(policy.mean_demand);
        cost += (policy.holding_cost * self.level).max(-policy.shortage_cost * self.level);
        observations.record("cost", cost);
        observations.record("stockout", f64::from(self.level < 0.0));
        observations.elapse(1.0);
    }
}

fn main() -> std::process::ExitCode {
    steadysim::main_with::<Inventory>()
}
