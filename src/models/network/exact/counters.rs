//! The exact values of a network's measures, from the long-run rates of its counters.

use std::collections::HashMap;

use super::solved::Solved;
use super::{product_form, single_station};
use crate::models::network::measures::{CellCounter, ClassCounter, Terms};
use crate::models::network::parts::{Kind, Network, Rule, UNLIMITED};

impl Network {
    /// The measures whose values are known.
    pub fn exact_values(&self) -> HashMap<String, f64> {
        let rates = self.counter_rates(&self.solve());
        let total = |terms: &Terms| {
            terms
                .iter()
                .map(|&(counter, coefficient)| coefficient * rates[counter])
                .sum::<f64>()
        };
        // The rates below file a job under its present class, not the one it entered in.
        let switches = self
            .edges()
            .any(|(from, to)| self.cells[from].class != self.cells[to].class);
        let misfiled = |terms: &Terms| {
            switches
                && terms.len() == 1
                && terms[0].0 >= self.class_counter(0, ClassCounter::Completed)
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
                let own = &mut cells[station.cells.clone()];
                own.iter_mut().for_each(|cell| {
                    cell.dropped = if self.can_drop(station) {
                        f64::NAN
                    } else {
                        0.0
                    }
                });
                single_station::solve(self, station, own);
            }
        }
        cells
    }

    fn counter_rates(&self, cells: &[Solved]) -> Vec<f64> {
        let mut rates = vec![0.0; self.counters()];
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

    fn cell_rates(&self, cell: usize, solved: &Solved) -> [(CellCounter, f64); CellCounter::COUNT] {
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
