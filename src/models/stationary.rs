//! The stationary law of a finite Markov chain.

use nalgebra::DMatrix;

use super::state_reduction::Reduction;

/// Larger chains are not solved: the matrix may be dense.
pub const MOST_STATES: usize = 4000;

/// Solves a chain in which every state leads to state 0, given as `(from, to, rate)`, by the state reduction
/// of Grassmann, Taksar and Heyman. It subtracts nothing, so small probabilities keep their digits.
pub fn stationary_law(
    states: usize,
    rates: impl IntoIterator<Item = (usize, usize, f64)>,
) -> Vec<f64> {
    let rates = Vec::from_iter(rates);
    // The sparse reduction may leave states so far apart that every rate out of one underflows. The dense order is then
    // used instead.
    Reduction::of(states, &rates)
        .map(|reduction| reduction.law(dense_law))
        .filter(|law| law.iter().all(|chance| chance.is_finite()))
        .unwrap_or_else(|| dense_law(states, &rates))
}

/// Solves a chain with a dense matrix, by taking the states out from the last to the first.
fn dense_law(states: usize, rates: &[(usize, usize, f64)]) -> Vec<f64> {
    // Column i holds the rates out of state i.
    let mut out_of = DMatrix::<f64>::zeros(states, states);
    for &(from, to, rate) in rates {
        out_of[(to, from)] += rate;
    }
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn tiny_probabilities_of_a_large_chain_keep_their_digits() {
        // Two independent queues of 40 places, each a thousand times as likely to shrink as to grow.
        let side = 40;
        let mut rates = Vec::new();
        for state in 0..side * side {
            for (jobs, step) in [(state % side, 1), (state / side, side)] {
                if jobs + 1 < side {
                    rates.extend([(state, state + step, 0.001), (state + step, state, 1.0)]);
                }
            }
        }
        for (state, chance) in stationary_law(side * side, rates).iter().enumerate() {
            let exact = 0.999f64.powi(2) * 0.001f64.powi((state % side + state / side) as i32);
            assert!((chance / exact - 1.0).abs() < 1e-11, "{state}: {chance}");
        }
    }

    #[test]
    fn weights_that_grow_along_a_large_chain_do_not_overflow() {
        let step = |state: usize| [(state, state + 1, 10.0), (state + 1, state, 1.0)];
        let law = stationary_law(3000, (0..2999).flat_map(step));
        assert!((law[2999] - 0.9).abs() < 1e-12 && (law[2899] / 0.9e-100 - 1.0).abs() < 1e-11);
    }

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
