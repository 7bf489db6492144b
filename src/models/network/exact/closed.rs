//! Solves closed product-form networks by mean value analysis, or by convolution where a station has several
//! servers, since mean value analysis is numerically unstable there.
//!
//! A passage is one trip of a closed job from its reference station back to it.

use crate::models::network::parts::UNLIMITED;

/// Beyond this many steps a network is left unsolved.
const MOST_STEPS: f64 = 3e7;

/// A service centre, as the closed chains see it.
pub struct Centre {
    pub servers: u32,
    /// The service time that one passage of each chain needs here.
    pub demands: Vec<f64>,
}

/// The steady state of the closed chains.
pub struct Solution {
    /// Passages per unit of time, by chain.
    pub throughputs: Vec<f64>,
    /// The mean number of jobs, by centre and chain.
    pub numbers: Vec<Vec<f64>>,
}

/// The population vectors up to a limit, numbered in mixed radix.
struct Lattice<'a> {
    limits: &'a [usize],
    strides: Vec<usize>,
    size: usize,
}

impl Lattice<'_> {
    fn jobs(&self, point: usize, chain: usize) -> usize {
        point / self.strides[chain] % (self.limits[chain] + 1)
    }

    fn chains(&self) -> std::ops::Range<usize> {
        0..self.limits.len()
    }
}

/// Whether solving would take too long. `pooled` is whether closed jobs visit a centre with several servers, which
/// needs the slower convolution.
pub fn is_too_large(centres: usize, populations: &[usize], pooled: bool) -> bool {
    let size: f64 = populations.iter().map(|&jobs| jobs as f64 + 1.0).product();
    size * if pooled { size } else { 1.0 } * (centres * populations.len()) as f64 > MOST_STEPS
}

pub fn solve(centres: &[Centre], populations: &[usize]) -> Option<Solution> {
    let pooled = centres.iter().any(|c| {
        !matches!(c.servers, 1 | UNLIMITED) && c.demands.iter().any(|&demand| demand > 0.0)
    });
    if is_too_large(centres.len(), populations, pooled) {
        return None;
    }
    let strides = populations
        .iter()
        .scan(1, |stride, jobs| {
            Some(std::mem::replace(stride, *stride * (jobs + 1)))
        })
        .collect();
    let lattice = Lattice {
        limits: populations,
        strides,
        size: populations.iter().map(|jobs| jobs + 1).product(),
    };
    Some(if pooled {
        convolution(centres, &lattice)
    } else {
        mean_value_analysis(centres, &lattice)
    })
}

/// Reiser and Lavenberg: an arriving job sees the network as it would be without that job.
fn mean_value_analysis(centres: &[Centre], lattice: &Lattice) -> Solution {
    let chains = lattice.limits.len();
    let mut solution = Solution {
        throughputs: vec![0.0; chains],
        numbers: vec![vec![0.0; chains]; centres.len()],
    };
    let mut totals = vec![0.0; lattice.size * centres.len()];
    for point in 1..lattice.size {
        for chain in lattice
            .chains()
            .filter(|&chain| lattice.jobs(point, chain) > 0)
        {
            let seen = &totals[(point - lattice.strides[chain]) * centres.len()..];
            let residence = |(centre, seen): (&Centre, &f64)| {
                centre.demands[chain] * if centre.servers == 1 { 1.0 + seen } else { 1.0 }
            };
            let residences: Vec<f64> = centres.iter().zip(seen).map(residence).collect();
            solution.throughputs[chain] =
                lattice.jobs(point, chain) as f64 / residences.iter().sum::<f64>();
            for (centre, residence) in residences.iter().enumerate() {
                solution.numbers[centre][chain] = solution.throughputs[chain] * residence;
                totals[point * centres.len() + centre] += solution.numbers[centre][chain];
            }
        }
    }
    solution
}

/// Buzen's convolution, in logarithms.
fn convolution(centres: &[Centre], lattice: &Lattice) -> Solution {
    let weights: Vec<Vec<f64>> = centres
        .iter()
        .map(|centre| log_weights(centre, lattice))
        .collect();
    let nothing: Vec<f64> = (0..lattice.size)
        .map(|point| if point == 0 { 0.0 } else { f64::NEG_INFINITY })
        .collect();
    // `before[i]` is the convolution of the centres before centre i, and `after` that of the centres after it.
    let mut before = vec![nothing.clone()];
    for (index, weights) in weights.iter().enumerate() {
        before.push(convolve(&before[index], weights, lattice));
    }
    let all = &before[centres.len()];
    let full = lattice.size - 1;
    let mut after = nothing;
    let mut numbers = vec![Vec::new(); centres.len()];
    for centre in (0..centres.len()).rev() {
        let others = convolve(&before[centre], &after, lattice);
        let probability =
            |point: usize| libm::exp(weights[centre][point] + others[full - point] - all[full]);
        let mean = |chain| {
            (0..lattice.size)
                .map(|point| lattice.jobs(point, chain) as f64 * probability(point))
                .sum()
        };
        numbers[centre] = lattice.chains().map(mean).collect();
        after = convolve(&after, &weights[centre], lattice);
    }
    Solution {
        throughputs: lattice
            .strides
            .iter()
            .map(|stride| libm::exp(all[full - stride] - all[full]))
            .collect(),
        numbers,
    }
}

fn log_weights(centre: &Centre, lattice: &Lattice) -> Vec<f64> {
    let mut weights = vec![0.0];
    for point in 1..lattice.size {
        let total = lattice
            .chains()
            .map(|chain| lattice.jobs(point, chain))
            .sum::<usize>() as f64;
        let chain = lattice
            .chains()
            .find(|&chain| lattice.jobs(point, chain) > 0)
            .unwrap_or(0);
        let factor = centre.demands[chain] * total
            / lattice.jobs(point, chain) as f64
            / total.min(centre.servers.into());
        weights.push(weights[point - lattice.strides[chain]] + libm::log(factor));
    }
    weights
}

fn convolve(a: &[f64], b: &[f64], lattice: &Lattice) -> Vec<f64> {
    let at = |point: usize| {
        let within = |part: &usize| {
            lattice
                .chains()
                .all(|chain| lattice.jobs(*part, chain) <= lattice.jobs(point, chain))
        };
        let terms: Vec<f64> = (0..=point)
            .filter(within)
            .map(|part| a[part] + b[point - part])
            .collect();
        let largest = terms.iter().copied().fold(f64::MIN, f64::max);
        largest + libm::log(terms.iter().map(|term| libm::exp(term - largest)).sum())
    };
    (0..lattice.size).map(at).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(30))]

        #[test]
        fn both_algorithms_agree(demands in prop::collection::vec(0.1..5.0, 6), first in 1..6usize, second in 1..6usize) {
            // With as many servers as jobs, the convolution takes over from the infinite server.
            let solve_with = |servers: u32| {
                let centre = |(servers, demands): (u32, &[f64])| Centre { servers, demands: demands.to_vec() };
                solve(&[servers, 1, 1].into_iter().zip(demands.chunks(2)).map(centre).collect::<Vec<_>>(), &[first, second]).unwrap()
            };
            let flat = |solution: Solution| [solution.numbers.concat(), solution.throughputs].concat();
            for (a, b) in flat(solve_with(UNLIMITED)).into_iter().zip(flat(solve_with(10))) {
                prop_assert!((a / b - 1.0).abs() < 1e-11);
            }
        }
    }
}
