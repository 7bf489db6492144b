//! Finds the slow inputs that are rare parts of a distribution: a large listed value, a long phase, or a burst, which
//! is a stay of a Markovian arrival process in its rare phases.
//!
//! A slow input is something that the model makes happen so seldom that a short run would not see it, such as a rare
//! breakdown. A cell is one class of jobs at one station. To force an input is to make it happen on purpose, which its
//! `Trigger` says how to do.

use std::ops::RangeInclusive;

use super::finder::InputFinder;
use super::input::{Drawn, RarePhases, SlowInput, Timing, Trigger};
use crate::models::graph::reachable;
use crate::models::network::parts::Breakdown;
use crate::random::{Law, Phases};

/// The largest values of a law, with less than this chance in all, do not count among its usual ones.
const LARGEST_VALUES: f64 = 0.05;
/// A value is out of the ordinary if it is this many times the mean of the usual ones.
const UNUSUAL: f64 = 4.0;
/// The fourth moment over the squared second moment of an exponential time, such as a stay in one phase.
const EXPONENTIAL_KURTOSIS: f64 = 6.0;
/// Rare values within this factor of each other are one input.
const VALUES_ALIKE: f64 = 8.0;

/// One place in the network that draws from a law.
struct DrawSite<'a> {
    law: &'a Law,
    /// A noun phrase for a large draw, such as `a long service at station "cpu"`.
    name: String,
    /// The draws in a unit of time.
    rate: f64,
    /// The time that one unit of a draw stands for: 1 for a time, and a mean service time for a number of jobs.
    unit: f64,
    /// What is drawn, or `None` where the draws cannot be forced.
    drawn: Option<Drawn>,
}

/// The listed values of a law, or the means of its parallel phases, each with its chance.
pub(super) fn listed_values(law: &Law) -> Vec<(f64, f64)> {
    match law {
        Law::Empirical {
            values,
            probabilities,
        } => values
            .iter()
            .copied()
            .zip(probabilities.iter().copied())
            .collect(),
        Law::Hyperexponential {
            rates,
            probabilities,
        } => {
            let means = rates.iter().map(|rate| 1.0 / rate);
            means.zip(probabilities.iter().copied()).collect()
        }
        _ => Vec::new(),
    }
}

/// `law`, given that `keeps` is true of its value, or of its phase's mean.
pub(super) fn restricted(law: &Law, keeps: impl Fn(f64) -> bool) -> Law {
    let kept = listed_values(law)
        .into_iter()
        .filter(|&(value, _)| keeps(value));
    let (values, mut probabilities): (Vec<f64>, Vec<f64>) = kept.unzip();
    let total: f64 = probabilities.iter().sum();
    probabilities.iter_mut().for_each(|chance| *chance /= total);
    match (law, &values[..]) {
        (Law::Hyperexponential { .. }, &[mean]) => Law::Exponential { mean },
        (Law::Hyperexponential { .. }, _) => Law::Hyperexponential {
            rates: values.iter().map(|mean| 1.0 / mean).collect(),
            probabilities,
        },
        _ => Law::Empirical {
            values,
            probabilities,
        },
    }
}

/// The mean of the usual values of `law`, and its unusually large values in groups of like ones, each with its chance.
fn large_values(law: &Law) -> (f64, Vec<(RangeInclusive<f64>, f64)>) {
    let mut values = listed_values(law);
    values.retain(|&(_, chance)| chance > 0.0);
    values.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut tail = 0.0;
    let is_in_tail = |&&(_, chance): &&(f64, f64)| {
        tail += chance;
        tail < LARGEST_VALUES
    };
    let (large, usual) = values.split_at(values.iter().take_while(is_in_tail).count());
    let usual_chance: f64 = usual.iter().map(|entry| entry.1).sum();
    let usual_mean = usual
        .iter()
        .map(|(value, chance)| value * chance)
        .sum::<f64>()
        / usual_chance;
    let largest_usual = usual.first().map_or(0.0, |entry| entry.0);
    let mut groups: Vec<(RangeInclusive<f64>, f64)> = Vec::new();
    for &(value, chance) in large
        .iter()
        .filter(|entry| entry.0 >= UNUSUAL * usual_mean && entry.0 > largest_usual)
    {
        match groups.last_mut() {
            Some((range, total)) if value * VALUES_ALIKE > *range.end() => {
                *range = value..=*range.end();
                *total += chance;
            }
            _ => groups.push((value..=value, chance)),
        }
    }
    (usual_mean, groups)
}

/// The phases that the process reaches from its most common one only by moves that happen less often than `slow_rate`.
fn rare_phases(phases: &Phases, slow_rate: f64) -> Option<RarePhases> {
    let shares = phases.shares();
    let all = 0..shares.len();
    let flow = |from: usize, to: usize| shares[from] * phases.rate_of_change(from, to);
    let most_common = all
        .clone()
        .max_by(|&a, &b| shares[a].total_cmp(&shares[b]))?;
    let moves = all
        .clone()
        .flat_map(|from| (0..shares.len()).map(move |to| (from, to)));
    let usual_moves = Vec::from_iter(moves.filter(|&(from, to)| flow(from, to) >= slow_rate));
    let is_usual = reachable(shares.len(), usual_moves, [most_common]);
    let usual = || all.clone().filter(|&phase| is_usual[phase]);
    let usual_share: f64 = usual().map(|phase| shares[phase]).sum();
    let rare_share: f64 = all
        .clone()
        .filter(|&phase| !is_usual[phase])
        .map(|phase| shares[phase])
        .sum();
    let entry_rate = |to: usize| match is_usual[to] {
        true => 0.0,
        false => usual().map(|from| flow(from, to)).sum::<f64>() / usual_share,
    };
    let entry_rates: Vec<f64> = all.clone().map(entry_rate).collect();
    let rate: f64 = entry_rates.iter().sum();
    (rate > 0.0).then(|| RarePhases {
        is_rare: is_usual.iter().map(|usual| !usual).collect(),
        entry_rates,
        stay: rare_share / (rate * usual_share),
    })
}

impl InputFinder<'_> {
    pub fn rare_parts_at(&self, cell: usize) -> Vec<SlowInput> {
        let network = self.network;
        let this_cell = &network.cells[cell];
        let place = network.place(cell);
        let site = |law, what: &str, rate, drawn| DrawSite {
            law,
            name: format!("{what} at {place}"),
            rate,
            unit: 1.0,
            drawn,
        };
        let visits = self.rates[cell];
        let mut sites: Vec<DrawSite> = match &this_cell.service_by_load[..] {
            [] => vec![site(
                &this_cell.service,
                "a long service",
                visits,
                Some(Drawn::Service(cell)),
            )],
            laws => laws
                .iter()
                .map(|law| site(law, "a long service", visits, None))
                .collect(),
        };
        let arrivals = self.network.cells[cell].arrival_events();
        sites.extend(this_cell.arrival.iter().map(|law| {
            site(
                law,
                "a long gap between arrivals",
                arrivals,
                Some(Drawn::Gap(cell)),
            )
        }));
        sites.extend(this_cell.arrival_batch.iter().map(|law| DrawSite {
            unit: this_cell.service.mean().max(self.shortest_service),
            ..site(law, "a large batch", arrivals, Some(Drawn::BatchSize(cell)))
        }));
        sites.extend(self.sites_at_fork(cell));
        sites
            .iter()
            .flat_map(|site| self.rare_parts_of(site))
            .collect()
    }

    fn sites_at_fork(&self, cell: usize) -> Vec<DrawSite<'_>> {
        let cells = &self.network.cells;
        let Some(split) = &cells[cell].split else {
            return Vec::new();
        };
        let place = self.network.place(cell);
        let of_branch = |(route, law)| DrawSite {
            law,
            name: format!("a large number of tasks at {place}"),
            rate: self.rates[cell] * cells[cell].chance_of_route(route),
            unit: cells[cells[cell].routes[route].0]
                .service
                .mean()
                .max(self.shortest_service),
            drawn: self
                .draws_its_routes(cell)
                .then_some(Drawn::Tasks { cell, route }),
        };
        let of_choice = |law| DrawSite {
            law,
            name: format!("a large choice of branches at {place}"),
            rate: self.rates[cell],
            unit: self.shortest_service,
            drawn: None,
        };
        let branches = split.tasks.iter().enumerate().map(of_branch);
        branches.chain(split.choose.iter().map(of_choice)).collect()
    }

    /// The slow inputs in a station's repair times and up times. `rate` is that of its failures.
    pub fn rare_parts_of_breakdown(
        &self,
        station: usize,
        breakdown: &Breakdown,
        rate: f64,
    ) -> Vec<SlowInput> {
        let name = &self.network.stations[station].name;
        let laws = [
            (&breakdown.repair, "repair", Some(Drawn::Repair(station))),
            (&breakdown.up, "time up", None),
        ];
        let rare_parts = |(law, what, drawn)| {
            self.rare_parts_of(&DrawSite {
                law,
                name: format!("a long {what} at station {name:?}"),
                rate,
                unit: 1.0,
                drawn,
            })
        };
        laws.into_iter().flat_map(rare_parts).collect()
    }

    fn rare_parts_of(&self, site: &DrawSite) -> Vec<SlowInput> {
        match site.law {
            Law::Phases(phases) if phases.is_correlated => Vec::from_iter(self.burst(site, phases)),
            Law::Phases(phases) => Vec::from_iter(self.long_phase(site, phases.longest_stay())),
            Law::Coxian { rates, .. } => {
                let longest = rates.iter().map(|rate| 1.0 / rate).fold(0.0, f64::max);
                Vec::from_iter(self.long_phase(site, longest))
            }
            law => {
                let (usual, groups) = large_values(law);
                let input = |(values, chance)| self.large_value(site, usual, values, chance);
                groups.into_iter().filter_map(input).collect()
            }
        }
    }

    /// An input for values of about `size` with this `chance`. `None` if a run sees them often enough anyway, or if the
    /// site itself is reached only through a rarer input.
    fn rare_input(&self, site: &DrawSite, chance: f64, size: f64, usual: f64) -> Option<SlowInput> {
        let duration = size * site.unit;
        (site.rate * chance < self.slow_rate && self.is_frequent(site.rate)).then(|| SlowInput {
            name: site.name.clone(),
            interval: 1.0 / (site.rate * chance),
            duration,
            duration_in_services: duration / (usual * site.unit).max(self.shortest_service),
            kurtosis: EXPONENTIAL_KURTOSIS,
            timing: Timing::Memoryless,
            trigger: None,
        })
    }

    fn large_value(
        &self,
        site: &DrawSite,
        usual: f64,
        values: RangeInclusive<f64>,
        chance: f64,
    ) -> Option<SlowInput> {
        let rare = restricted(site.law, |value| values.contains(&value));
        let input = self.rare_input(site, chance, rare.second_moment() / rare.mean(), usual)?;
        Some(SlowInput {
            kurtosis: rare.kurtosis_about_zero(),
            trigger: site.drawn.map(|of| Trigger::Draw {
                of,
                values,
                rare,
                chance,
            }),
            ..input
        })
    }

    /// The slow input of a phase-type distribution, whose `longest` phase is taken to be the rarest.
    fn long_phase(&self, site: &DrawSite, longest: f64) -> Option<SlowInput> {
        let chance = site.law.rarest_branch();
        let usual = (site.law.mean() - chance * longest).max(0.0);
        self.rare_input(site, chance, longest, usual)
            .filter(|_| chance < LARGEST_VALUES && longest >= UNUSUAL * usual)
    }

    fn burst(&self, site: &DrawSite, process: &Phases) -> Option<SlowInput> {
        // The phases of a service change only while one is under way.
        let active_fraction = site.rate * site.law.mean();
        let phases = rare_phases(process, self.slow_rate / active_fraction)
            .filter(|_| self.is_frequent(site.rate))?;
        let between = 1.0 / phases.entry_rates.iter().sum::<f64>() + phases.stay;
        let duration = phases.stay / active_fraction;
        // A run that forces bursts keeps only the usual phases between them, so those must have arrivals.
        let (name, trigger) = match site.drawn {
            Some(Drawn::Gap(cell)) => (
                format!(
                    "a rare phase of the arrivals at {}",
                    self.network.place(cell)
                ),
                phases
                    .is_rare
                    .iter()
                    .enumerate()
                    .any(|(phase, &is_rare)| {
                        !is_rare && process.rates_of_ending()[phase][phase] > 0.0
                    })
                    .then_some(Trigger::Burst { cell, phases }),
            ),
            _ => (format!("a rare phase that leads to {}", site.name), None),
        };
        Some(SlowInput {
            name,
            interval: between / active_fraction,
            duration,
            duration_in_services: duration / self.shortest_service,
            kurtosis: EXPONENTIAL_KURTOSIS,
            timing: Timing::Memoryless,
            trigger,
        })
    }
}
