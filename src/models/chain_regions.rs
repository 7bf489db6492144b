//! Divides a chain into regions, around states that are as hard to reach from each other as can be.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::ctmc::{Ctmc, Reward};

/// More of the run's own measures would add little to what the regions show.
const MOST_REWARDS: usize = 16;
/// Added for each jump, so that distance grows along a path of certain jumps too.
const COST_OF_A_JUMP: f64 = 0.01;

/// The chain with the regions' indicators and the `asked` measures as its rewards, and up to `count`
/// centres of regions. The initial state is one more centre.
pub fn divided(chain: &Ctmc, asked: &[String], count: usize) -> (Ctmc, Vec<usize>) {
    let states = chain.states.len();
    let mut nearest = vec![
        Nearest {
            distance: f64::INFINITY,
            region: 0
        };
        states
    ];
    let mut centres = vec![chain.initial];
    claim(chain, chain.initial, 0, &mut nearest);
    while centres.len() <= count.min(states - 1) {
        let by_distance =
            |&a: &usize, &b: &usize| nearest[a].distance.total_cmp(&nearest[b].distance);
        let farthest = (0..states).max_by(by_distance).unwrap_or(0);
        claim(chain, farthest, centres.len(), &mut nearest);
        centres.push(farthest);
    }
    let mut values = vec![Vec::new(); centres.len()];
    for (state, nearest) in nearest.iter().enumerate() {
        values[nearest.region].push((state, 1.0));
    }
    let regions = centres.iter().zip(values).map(|(&centre, values)| Reward {
        name: format!(
            "the share of time near state {:?}",
            chain.states[centre].name
        ),
        values,
    });
    let own = chain
        .rewards
        .iter()
        .filter(|reward| asked.contains(&reward.name));
    let rewards = regions.chain(own.take(MOST_REWARDS).cloned()).collect();
    (
        Ctmc {
            rewards,
            ..chain.clone()
        },
        centres.split_off(1),
    )
}

#[derive(Clone, Copy)]
struct Nearest {
    /// Minus the logarithm of the chance of the likeliest path from the centre.
    distance: f64,
    region: usize,
}

/// Gives `region` the states that are nearer to `centre` than to the earlier centres (Dijkstra).
fn claim(chain: &Ctmc, centre: usize, region: usize, nearest: &mut [Nearest]) {
    // The bits of non-negative doubles order as the doubles do.
    let mut open = BinaryHeap::from([Reverse((0f64.to_bits(), centre))]);
    while let Some(Reverse((bits, state))) = open.pop() {
        let distance = f64::from_bits(bits);
        if distance >= nearest[state].distance {
            continue;
        }
        nearest[state] = Nearest { distance, region };
        let total_rate = chain.states[state].total_rate();
        for &(to, rate) in &chain.states[state].rates {
            let further = distance + libm::log(total_rate / rate) + COST_OF_A_JUMP;
            open.push(Reverse((further.to_bits(), to)));
        }
    }
}
