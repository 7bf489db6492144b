//! Computes the exact steady-state values of a network's measures. Each solver gives the long-run rates of the counters
//! that an engine would keep, and a measure is a ratio of sums of those. A cell is one class of jobs at one station. A
//! station's `copies` are the identical stations that it stands for.

use std::collections::HashMap;

use super::birth_death::BirthDeath;
use super::solved::Solved;
use super::{product_form, single_station};
use crate::models::measure_name::{MeasureKind, MeasureName, Statistic};
use crate::models::network::counters::{CellCounter, ClassCounter, ServerCounter, Terms};
use crate::models::network::feature_set::{Feature, Features};
use crate::models::network::parts::{Kind, Network, Rule, Station, UNLIMITED};

/// A chance this near a quantile's level may be that level, but for rounding.
const ROUNDING: f64 = 1e-12;

/// The features of the networks that are solved as a whole, from their traffic equations.
const ACCEPTS: Features = Features::CLASSIC_DISCIPLINES.and(&[
    Feature::Classes,
    Feature::ClassSwitching,
    Feature::ClosedChain,
    Feature::InitialJobs,
    Feature::Routing,
    Feature::Branching,
    Feature::RoundRobin,
    Feature::ShortestQueue,
    Feature::Routers,
    Feature::Forks,
    Feature::SeveralServers,
    Feature::InfiniteServers,
    Feature::Dropping,
    Feature::Blocking,
    Feature::GeneralArrivals,
    Feature::GeneralServices,
    Feature::HeavyTails,
    Feature::Ties,
]);

impl Network {
    /// [`Network::exact_values`], and those of the `asked` quantiles, tails and service levels that are known.
    pub fn exact_values_and(&self, asked: &[MeasureName]) -> HashMap<String, f64> {
        let mut values = self.exact_values();
        let stations = self
            .stations
            .iter()
            .map(|station| (station.label(), station))
            .collect();
        for name in asked {
            values.extend(
                self.exact_statistic(name, &stations)
                    .map(|value| (name.to_string(), value)),
            );
        }
        values
    }

    /// The exact quantile, tail or service level of one station, if it is known. `stations` are keyed by their
    /// labels.
    fn exact_statistic(
        &self,
        name: &MeasureName,
        stations: &HashMap<String, &Station>,
    ) -> Option<f64> {
        let (kind, statistic) = (name.kind(), name.statistic());
        if statistic == Statistic::Mean {
            return None;
        }
        let process = BirthDeath::of(self, stations.get(name.place())?)?;
        let length = |jobs: usize| match kind {
            MeasureKind::Waiting => (jobs - process.busy(jobs)) as f64,
            _ => jobs as f64,
        };
        match statistic {
            Statistic::Within(limit) => process.service_level(limit),
            Statistic::Tail(limit) if kind == MeasureKind::Wait => process.waits_beyond(limit),
            _ if !kind.is_length() => None,
            Statistic::Tail(threshold) => {
                Some(process.mean(|jobs| f64::from(length(jobs) > threshold)))
            }
            Statistic::Quantile(probability) => {
                let mut below = 0.0;
                let reaches = |chance: &f64| {
                    below += chance;
                    below >= probability - ROUNDING
                };
                process.law.iter().position(reaches).map(length)
            }
            Statistic::Mean | Statistic::Ever => None,
        }
    }

    /// The name of each solver, and whether it gives any of this network's exact means.
    pub fn exact_solvers(&self) -> [(&'static str, bool); 4] {
        let is_whole = self.features().are_within(ACCEPTS);
        let has_product_form = product_form::applies(self);
        let solved = if is_whole && !has_product_form {
            self.solve()
        } else {
            Vec::new()
        };
        let stands_alone = |station| BirthDeath::of(self, station).is_some();
        [
            (
                "traffic_equations",
                solved
                    .iter()
                    .any(|cell| cell.number.is_nan() && cell.throughput.is_finite()),
            ),
            ("product_form", has_product_form),
            (
                "single_station",
                solved.iter().any(|cell| cell.number.is_finite()),
            ),
            (
                "birth_death",
                !is_whole && self.stations.iter().any(stands_alone),
            ),
        ]
    }

    /// The means whose values are known.
    pub fn exact_values(&self) -> HashMap<String, f64> {
        let mut rates = match self.features().are_within(ACCEPTS) {
            true => self.counter_rates(&self.solve()),
            false => self.rates_of_birth_and_death(),
        };
        let counters = self.counters();
        // No solver gives the counters that follow a job as a whole through its forks and to its end.
        for counter in (0..rates.len()).filter(|&counter| counters.is_of_whole_jobs(counter)) {
            rates[counter] = f64::NAN;
        }
        let total = |terms: &Terms| {
            terms
                .iter()
                .map(|&(counter, coefficient)| coefficient * rates[counter])
                .sum::<f64>()
        };
        // The rates below file a job under its present class, not the one it entered in.
        let switches = self.switches_class();
        let misfiled = |terms: &Terms| {
            switches && terms.len() == 1 && self.counters().is_of_a_class(terms[0].0)
        };
        let measures = self
            .measures()
            .into_iter()
            .filter(|measure| !misfiled(&measure.sum));
        let values = measures.map(|measure| {
            (
                measure.name,
                total(&measure.sum).abs() / measure.weight.as_ref().map_or(1.0, total),
            )
        });
        values.filter(|(_, value)| value.is_finite()).collect()
    }

    /// The counters' rates in a network that is not solved as a whole. Only stations that get all their jobs
    /// from outside are solved.
    fn rates_of_birth_and_death(&self) -> Vec<f64> {
        let mut rates = vec![f64::NAN; self.counters().count];
        let mut of_classes = vec![[0.0; ClassCounter::COUNT]; self.classes.len()];
        for (index, station) in self.stations.iter().enumerate() {
            if let Some(process) = BirthDeath::of(self, station) {
                self.set_rates_of(station, &process, &mut rates);
            }
            let breakdown = station.breakdown.as_ref();
            let always_ages = breakdown.is_none_or(|breakdown| !breakdown.only_when_busy);
            if station.shifts.is_empty() && always_ages {
                let share =
                    breakdown.map_or(0.0, |breakdown| breakdown.repair.mean() / breakdown.cycle());
                let servers = f64::from(station.servers) * f64::from(station.copies);
                rates[self.counters().servers(index, ServerCounter::Down)] = share * servers;
            }
        }
        for (index, cell) in self.cells.iter().enumerate() {
            let is_the_only_visit = cell.onward().next().is_none();
            let rate = |counter| match is_the_only_visit {
                true => rates[self.cell_counter(index, counter)],
                false => f64::NAN,
            };
            let mut add =
                |counter: ClassCounter, value| of_classes[cell.class][counter as usize] += value;
            add(ClassCounter::Completed, rate(CellCounter::Departures));
            add(
                ClassCounter::Ended,
                rate(CellCounter::Departures) + rate(CellCounter::Abandoned),
            );
            add(ClassCounter::Response, rate(CellCounter::Number));
            add(
                ClassCounter::Wait,
                rate(CellCounter::Number) - rate(CellCounter::Busy),
            );
            // A station that pauses holds its source up while it is full, so its rate of arrivals is not known.
            let pauses = self.station_of(index).pauses();
            add(
                ClassCounter::Offered,
                if pauses {
                    f64::NAN
                } else {
                    cell.arrival_rate()
                },
            );
            add(ClassCounter::Lost, rate(CellCounter::Dropped));
            add(ClassCounter::Abandoned, rate(CellCounter::Abandoned));
            add(ClassCounter::Balked, rate(CellCounter::Balked));
        }
        let first = self.class_counter(0, ClassCounter::Completed);
        rates[first..][..of_classes.as_flattened().len()]
            .copy_from_slice(of_classes.as_flattened());
        rates
    }

    fn set_rates_of(&self, station: &Station, process: &BirthDeath, rates: &mut [f64]) {
        let arrivals = process.arrival_rate;
        let (wait, service) = process
            .times_of_the_served()
            .map_or((f64::NAN, f64::NAN), |times| (times.wait, times.service));
        let of_one_copy = [
            (CellCounter::Number, process.mean(|jobs| jobs as f64)),
            (
                CellCounter::Busy,
                process.mean(|jobs| process.busy(jobs) as f64),
            ),
            (CellCounter::Blocked, 0.0),
            (CellCounter::OutsideRegion, 0.0),
            (
                CellCounter::Departures,
                process.mean(|jobs| process.services(jobs)),
            ),
            (CellCounter::Offered, arrivals),
            (
                CellCounter::Dropped,
                arrivals * process.mean(|jobs| process.is_full(jobs).into()),
            ),
            (
                CellCounter::Balked,
                arrivals * process.mean(|jobs| process.balks(jobs)),
            ),
            (
                CellCounter::Abandoned,
                process.mean(|jobs| process.abandonments(jobs)),
            ),
            (CellCounter::Response, arrivals * (wait + service)),
            (CellCounter::Wait, arrivals * wait),
        ];
        for cell in station.cells.clone() {
            for (counter, rate) in of_one_copy {
                rates[self.cell_counter(cell, counter)] =
                    rate * self.cells[cell].arrival_rate() / arrivals;
            }
        }
    }

    fn solve(&self) -> Vec<Solved> {
        let flows = self.flows();
        let mut cells = vec![
            Solved {
                throughput: f64::NAN,
                number: f64::NAN,
                dropped: 0.0
            };
            self.cells.len()
        ];
        let limited = self
            .stations
            .iter()
            .any(|station| station.capacity != UNLIMITED);
        if !limited
            && self
                .cells
                .iter()
                .all(|cell| cell.rule != Rule::ShortestQueue)
        {
            for &cell in self
                .chains
                .iter()
                .filter(|chain| chain.population.is_none())
                .flat_map(|chain| &chain.cells)
            {
                cells[cell].throughput = flows[cell];
            }
        }
        if product_form::solve(self, &flows, &mut cells).is_none() {
            for station in &self.stations {
                let of_station = &mut cells[station.cells.clone()];
                of_station.iter_mut().for_each(|cell| {
                    cell.dropped = if self.can_drop(station) {
                        f64::NAN
                    } else {
                        0.0
                    }
                });
                single_station::solve(self, station, of_station);
            }
        }
        cells
    }

    fn counter_rates(&self, cells: &[Solved]) -> Vec<f64> {
        let mut rates = vec![0.0; self.counters().count];
        let forks = self
            .stations
            .iter()
            .any(|station| station.kind == Kind::Fork);
        for (index, (cell, solved)) in self.cells.iter().zip(cells).enumerate() {
            for (counter, rate) in self.cell_rates(index, solved) {
                rates[self.cell_counter(index, counter)] = rate;
            }
            // With forks, the time of a job is not the sum of its tasks' times.
            let time = |counter| {
                if forks {
                    f64::NAN
                } else {
                    rates[self.cell_counter(index, counter)]
                }
            };
            // A closed job counts as completed when it leaves its reference station (`ends_passage`).
            let ending = if cell.ends_passage {
                1.0
            } else {
                cell.exit / cell.tasks
            };
            let completed = if ending > 0.0 {
                solved.throughput * ending
            } else {
                0.0
            };
            // Drops are known only where all jobs come from outside, and those never entered.
            let ended = if solved.dropped.is_nan() {
                f64::NAN
            } else {
                completed
            };
            for (counter, rate) in [
                (ClassCounter::Completed, completed),
                (ClassCounter::Ended, ended),
                (ClassCounter::Response, time(CellCounter::Response)),
                (ClassCounter::Wait, time(CellCounter::Wait)),
                (ClassCounter::Offered, cell.arrival_rate()),
                (ClassCounter::Lost, solved.dropped),
            ] {
                rates[self.class_counter(cell.class, counter)] += rate;
            }
        }
        rates
    }

    fn cell_rates(&self, cell: usize, solved: &Solved) -> [(CellCounter, f64); 8] {
        let station = self.station_of(cell);
        let busy = solved.throughput * self.cells[cell].service.mean();
        let blocked = if self.can_be_blocked(station) {
            f64::NAN
        } else {
            0.0
        };
        let never_waits = station.servers >= station.capacity && station.kind != Kind::Join;
        let number = if never_waits {
            busy + blocked
        } else {
            solved.number
        };
        let departures = if station.kind == Kind::Join {
            f64::NAN
        } else {
            solved.throughput
        };
        [
            (CellCounter::Number, number),
            (CellCounter::Busy, busy),
            (CellCounter::Blocked, blocked),
            (CellCounter::Departures, departures),
            (CellCounter::Offered, solved.throughput + solved.dropped),
            (CellCounter::Dropped, solved.dropped),
            (CellCounter::Response, number),
            (CellCounter::Wait, number - busy - blocked),
        ]
    }
}
