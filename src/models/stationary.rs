//! The stationary law of a finite Markov chain, and which of its states reach which.

use nalgebra::DMatrix;

/// Larger chains are not solved: the matrix is dense.
pub const MOST_STATES: usize = 4000;

/// Solves an irreducible chain, given as `(from, to, rate)`, by the state reduction of Grassmann,
/// Taksar and Heyman. It subtracts nothing, so small probabilities keep their digits.
pub fn stationary_law(
    states: usize,
    rates: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Vec<f64> {
    // Column i holds the rates out of state i.
    let mut out_of = DMatrix::<f64>::zeros(states, states);
    rates
        .into_iter()
        .for_each(|(from, to, rate)| out_of[(to, from)] += rate);
    for removed in (1..states).rev() {
        let onward = out_of
            .view((0, removed), (removed, 1))
            .column(0)
            .into_owned();
        let total = onward.sum();
        for from in 0..removed {
            if out_of[(removed, from)] > 0.0 {
                out_of[(removed, from)] /= total;
                let share = out_of[(removed, from)];
                out_of
                    .column_mut(from)
                    .rows_mut(0, removed)
                    .axpy(share, &onward, 1.0);
            }
        }
    }
    let mut law = vec![1.0];
    for state in 1..states {
        law.push(
            law.iter()
                .enumerate()
                .map(|(from, weight)| weight * out_of[(state, from)])
                .sum(),
        );
        let scale = law[state].max(1.0);
        law.iter_mut().for_each(|weight| *weight /= scale);
    }
    let total: f64 = law.iter().sum();
    law.iter().map(|weight| weight / total).collect()
}

/// Which nodes can be reached from `starts` along `edges`.
pub fn reachable(
    nodes: usize,
    edges: impl IntoIterator<Item = (usize, usize)>,
    starts: impl IntoIterator<Item = usize>,
) -> Vec<bool> {
    let mut onward = vec![Vec::new(); nodes];
    edges
        .into_iter()
        .for_each(|(from, to)| onward[from].push(to));
    let mut seen = vec![false; nodes];
    let mut open = Vec::from_iter(starts);
    while let Some(node) = open.pop() {
        if !std::mem::replace(&mut seen[node], true) {
            open.extend(&onward[node]);
        }
    }
    seen
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(100))]

        #[test]
        fn the_law_balances_the_flow_at_every_state(rates in prop::collection::vec(0.001..10.0, 36)) {
            let law = stationary_law(6, (0..36).map(|k| (k / 6, k % 6, rates[k])));
            prop_assert!((law.iter().sum::<f64>() - 1.0).abs() < 1e-14);
            for i in 0..6 {
                let net: f64 = (0..6).map(|j| law[j] * rates[6 * j + i] - law[i] * rates[6 * i + j]).sum();
                prop_assert!(net.abs() < 1e-13);
            }
        }
    }
}
