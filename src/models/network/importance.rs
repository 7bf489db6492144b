//! The importance function for multilevel splitting of a queueing network: how near a state is to a rare set, judged
//! from the jobs in that set's cells and upstream of them. A cell is one class of jobs at one station. A rare set is a
//! set of states with unusually many jobs in some cells. A station's copies are the identical stations that it stands
//! for.
//!
//! A potential is minus the logarithm of the probability of a number of jobs, as a birth-and-death queue would
//! have it. It needs to be only roughly right, since the thresholds are learned from a pilot run.
//! docs/rare-events.md gives the reasons.

use super::parts::{Kind, Network, Station, entry_or_last};
use super::rare_sets::{Count, RareSet};
use crate::random::Law;

/// Splitting tries one importance function for each of these weights of the jobs upstream.
pub const UPSTREAM_WEIGHTS: [f64; 3] = [1.0, 2.0, 0.25];
/// A job's chance of reaching the rare set's cells is followed through this many stations.
const SWEEPS: usize = 200;
/// A job upstream that is worth less than this fraction of one in the rare set's cells is ignored.
const NEGLIGIBLE: f64 = 0.02;
/// A job of another class at the rare set's station counts like one that joins the set's cells with this chance.
const CHANCE_OF_A_RIVAL: f64 = 0.5;
/// Upstream, at most this many jobs matter for each job of the rare set and each busy server.
const MOST_UPSTREAM: f64 = 4.0;
/// A bound on the effect of the squared coefficients of variation, either way.
const MOST_VARIABLE: f64 = 20.0;

/// The potential of 0, 1, 2, ... jobs. The last value holds for any larger number.
pub struct Potential {
    pub count: Count,
    values: Vec<f64>,
}

/// The potentials that measure the distance to one rare set: that of its cells, and those of the stations
/// upstream.
pub struct PathToRareSet {
    pub in_set: Potential,
    pub upstream: Vec<Potential>,
}

/// The rarest thing that happens in a network by a single random draw.
#[derive(Debug, Clone)]
pub struct RarestInput {
    /// The mean number of events from one occurrence to the next.
    pub events_between: f64,
    /// A noun phrase for one occurrence, for messages.
    pub name: String,
}

impl Potential {
    fn new(count: Count, most: u64, rise: impl Fn(f64) -> f64) -> Potential {
        let mut values = vec![0.0];
        for jobs in 1..=most {
            values.push(values[values.len() - 1] + rise(jobs as f64));
        }
        Potential { count, values }
    }

    /// The potential of `jobs`, rounded, since under processor sharing a count is a sum of fractions.
    pub fn at(&self, jobs: f64) -> f64 {
        self.values[((jobs + 0.5) as usize).min(self.values.len() - 1)]
    }
}

impl PathToRareSet {
    /// The distance from an empty network to the rare set.
    pub fn length(&self) -> f64 {
        self.in_set.at(f64::INFINITY)
    }

    /// The distance that is left, at these potentials in the rare set's cells and upstream.
    pub fn left(&self, in_set: f64, upstream: f64) -> f64 {
        distance_with_help(self.length() - in_set, upstream)
    }
}

/// What is left of the distance `gap`, at this potential `upstream`.
///
/// Jobs upstream count in full while the event is far. Near it they would come too late, and count for little. So the
/// distance is zero only at the event itself.
pub(super) fn distance_with_help(gap: f64, upstream: f64) -> f64 {
    if gap <= 0.0 {
        return 0.0;
    }
    // The divisor is the start of the series of exp(help).
    let help = upstream / gap;
    gap / (1.0 + help + help * help / 2.0)
}

/// Some cells of one copy of a station, as a birth-death queue.
struct Queue<'a> {
    station: &'a Station,
    /// The servers that these cells keep busy. `servers` are those that the other cells leave to them.
    work: f64,
    servers: f64,
    /// The rate at which a waiting job gives up, per mean service time.
    impatience: f64,
    /// Half the sum of the squared coefficients of variation of the interarrival and service times.
    variability: f64,
}

impl Queue<'_> {
    /// The logarithm of how much less likely `jobs` are than one fewer.
    fn rise(&self, jobs: f64) -> f64 {
        let speed = entry_or_last(&self.station.speed, jobs as usize - 1)
            .map_or(1.0, |speed| speed / self.station.best_speed());
        let waiting = (jobs - f64::from(self.station.servers)).max(0.0);
        let serving = jobs.min(self.servers) * speed + waiting * self.impatience;
        let rise = libm::log(serving / self.work).max(0.0);
        if waiting > 0.0 {
            rise / self.variability
        } else {
            rise
        }
    }
}

impl Network {
    /// The potentials for each of `rare_sets`, and for each set of full stations that would bring it about.
    pub fn paths_to_rare_sets(&self, rare_sets: &[RareSet]) -> Vec<PathToRareSet> {
        let flows = self.flows();
        let rates = self.rough_rates();
        let all = rare_sets
            .iter()
            .flat_map(|rare_set| self.with_causes(rare_set, &flows));
        all.map(|rare_set| self.path_to_set(rare_set, &rates))
            .collect()
    }

    fn path_to_set(&self, rare_set: RareSet, rates: &[f64]) -> PathToRareSet {
        let by_station = rare_set
            .cells
            .chunk_by(|&a, &b| self.cells[a].station == self.cells[b].station);
        let queues: Vec<Queue> = by_station
            .filter_map(|cells| self.queue(cells, rates))
            .collect();
        // Jobs gather at the station where that is likeliest. Each adds a little, so the potential always rises.
        let rise = |jobs: f64| {
            let at_one_copy = |queue: &Queue| match rare_set.count {
                Count::AtCopies(_) => queue.rise(jobs),
                Count::Levels(_) => queue.rise((jobs / f64::from(queue.station.copies)).ceil()),
            };
            queues
                .iter()
                .map(at_one_copy)
                .reduce(f64::min)
                .unwrap_or(0.0)
                .max(1.0 / rare_set.size as f64)
        };
        let last_rise = rise(rare_set.size as f64);
        let chances = self.chances_of_joining(&rare_set, rates);
        let upstream =
            |station: &Station| self.upstream(station, &rare_set, (&chances, rates), last_rise);
        PathToRareSet {
            upstream: self.stations.iter().filter_map(upstream).collect(),
            in_set: Potential::new(rare_set.count.clone(), rare_set.size, rise),
        }
    }

    /// The other stations whose jobs help to gather `size` jobs in these `cells` of one station, with their potentials.
    /// Each job in the cells adds `rise`.
    pub(super) fn potentials_upstream(
        &self,
        cells: Vec<usize>,
        size: u64,
        rise: f64,
    ) -> Vec<(usize, Potential)> {
        let rates = self.rough_rates();
        let own = self.only_station(&cells);
        let rare_set = self.rare_set_of(cells, size);
        let chances = self.chances_of_joining(&rare_set, &rates);
        let of_station = |(index, station): (usize, &Station)| {
            let potential = self.upstream(station, &rare_set, (&chances, &rates), rise)?;
            (Some(index) != own).then_some((index, potential))
        };
        let stations = self.stations.iter().enumerate();
        stations.filter_map(of_station).collect()
    }

    /// The potential of one station upstream. A job there is worth what it would add in the rare set's cells (Juneja
    /// and Nicola 2005), but no more than the rise of its own queue. `last_rise` is what the job that completes the
    /// rare set adds.
    fn upstream(
        &self,
        station: &Station,
        rare_set: &RareSet,
        (chances, rates): (&[f64], &[f64]),
        last_rise: f64,
    ) -> Option<Potential> {
        let is_outside = |cell: &usize| rare_set.cells.binary_search(cell).is_err();
        let cells: Vec<usize> = station.cells.clone().filter(is_outside).collect();
        let queue = self.queue(&cells, rates)?;
        let flow: f64 = cells.iter().map(|&cell| rates[cell]).sum();
        let chance = cells
            .iter()
            .map(|&cell| rates[cell] * chances[cell])
            .sum::<f64>()
            / flow;
        let worth = libm::log1p(chance * libm::expm1(last_rise));
        // Jobs at copies are counted over all classes, so the rare set's own count already has these.
        let is_counted = station.copies > 1 && cells.len() < station.cells.len();
        let most =
            (MOST_UPSTREAM * (rare_set.size as f64 + queue.work)).min(station.capacity.into());
        (worth > NEGLIGIBLE * last_rise && !is_counted).then(|| {
            Potential::new(self.count_of(&cells), most as u64, |jobs| {
                queue.rise(jobs).min(worth)
            })
        })
    }

    /// For each cell, the chance that a job there reaches the rare set's cells. Closed jobs would all come in
    /// the end, so they are followed only to where most of them stay.
    fn chances_of_joining(&self, rare_set: &RareSet, rates: &[f64]) -> Vec<f64> {
        let mut fixed: Vec<Option<f64>> = vec![None; self.cells.len()];
        for &cell in &rare_set.cells {
            let priority = self.priority_of(&self.cells[cell]);
            for rival in self
                .station_of(cell)
                .cells
                .clone()
                .filter(|&other| self.priority_of(&self.cells[other]) <= priority)
            {
                fixed[rival] = Some(CHANCE_OF_A_RIVAL);
            }
        }
        for &cell in &rare_set.cells {
            let copies = if matches!(rare_set.count, Count::AtCopies(_)) {
                self.cells[cell].copies
            } else {
                1
            };
            fixed[cell] = Some(1.0 / f64::from(copies));
        }
        for chain in &self.chains {
            let others = chain
                .cells
                .iter()
                .copied()
                .filter(|&cell| fixed[cell].is_none());
            if let Some(home) = chain
                .population
                .and_then(|jobs| self.fullest(others, jobs as f64, rates))
            {
                fixed[home] = Some(0.0);
            }
        }
        let mut chances: Vec<f64> = fixed.iter().map(|chance| chance.unwrap_or(0.0)).collect();
        for _ in 0..SWEEPS {
            for cell in (0..self.cells.len())
                .rev()
                .filter(|&cell| fixed[cell].is_none())
            {
                chances[cell] = self.cells[cell]
                    .routes
                    .iter()
                    .map(|&(to, share)| share * chances[to])
                    .sum();
            }
        }
        chances
    }

    /// The one of `cells` with the highest load and the most of the closed `jobs` in service.
    fn fullest(
        &self,
        cells: impl Iterator<Item = usize>,
        jobs: f64,
        rates: &[f64],
    ) -> Option<usize> {
        let holds = |cell: usize| {
            rates[cell]
                * self.cells[cell].service.mean()
                * (1.0 / self.station_of(cell).work_rate() + 1.0 / jobs)
        };
        cells.max_by(|&a, &b| holds(a).total_cmp(&holds(b)))
    }

    /// These `cells` of one station as a queue, or `None` if they hold no jobs.
    fn queue(&self, cells: &[usize], rates: &[f64]) -> Option<Queue<'_>> {
        let station = self.station_of(*cells.first()?);
        let copies = f64::from(station.copies);
        let work_of = |cell: usize| rates[cell] * self.cells[cell].service.mean() / copies;
        let work: f64 = cells.iter().map(|&cell| work_of(cell)).sum();
        let of_all: f64 = station.cells.clone().map(work_of).sum();
        let mean_of = |value: &dyn Fn(usize) -> f64| {
            cells
                .iter()
                .map(|&cell| work_of(cell) * value(cell))
                .sum::<f64>()
                / work
        };
        let impatience = mean_of(&|cell| {
            let this_cell = &self.cells[cell];
            this_cell
                .patience
                .as_ref()
                .map_or(0.0, |patience| this_cell.service.mean() / patience.mean())
        });
        let variability = mean_of(&|cell| {
            let this_cell = &self.cells[cell];
            let batch = this_cell
                .arrival_batch
                .as_ref()
                .map_or(1.0, |law| law.second_moment() / law.mean());
            (this_cell.arrival.as_ref().map_or(1.0, Law::variability) * batch
                + this_cell.service.scv())
                / 2.0
        });
        (station.kind == Kind::Queue && work > 0.0).then(|| Queue {
            station,
            work,
            servers: (station.work_rate() / copies - (of_all - work)).max(work),
            impatience,
            variability: variability.clamp(1.0 / MOST_VARIABLE, MOST_VARIABLE),
        })
    }

    /// The rarest thing that happens by a single random draw, such as a failure.
    pub fn rarest_input(&self) -> Option<RarestInput> {
        let rates = self.rough_rates();
        let of_cell = |(index, rate): (usize, &f64)| {
            let cell = &self.cells[index];
            let laws = [&cell.arrival, &cell.arrival_batch]
                .into_iter()
                .flatten()
                .chain([&cell.service]);
            let rate = rate * laws.map(Law::rarest_branch).fold(1.0, f64::min);
            (
                rate,
                format!(
                    "the rarest kind of arrival or service at {}",
                    self.place(index)
                ),
            )
        };
        let of_station = |station: &Station| {
            let breakdown = station
                .breakdown
                .as_ref()
                .filter(|_| !station.cells.is_empty())?;
            let servers = station.mean_servers() * f64::from(station.copies);
            let rate = servers * breakdown.repair.rarest_branch() / breakdown.cycle();
            Some((
                rate,
                format!("the rarest kind of failure at station {:?}", station.name),
            ))
        };
        let inputs = rates
            .iter()
            .enumerate()
            .map(of_cell)
            .chain(self.stations.iter().filter_map(of_station));
        let (rate, name) = inputs
            .filter(|input| input.0 > 0.0)
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let arrivals: f64 = self.cells.iter().map(|cell| cell.arrival_rate()).sum();
        Some(RarestInput {
            events_between: (rates.iter().sum::<f64>() + arrivals) / rate,
            name,
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::config::{network_of, table};
    use crate::models::MeasureName;

    /// What the first job at the first of two queues in tandem is worth, over a job at the second.
    fn worth_upstream(first_rate: f64, second_rate: f64) -> f64 {
        let station = |name: &str, rate: f64, more: &str| {
            format!(
                "[[model.stations]]\nname = '{name}'\nservice = {{ dist = 'exponential', rate = {rate} }}\n{more}\n"
            )
        };
        let first = station(
            "a",
            first_rate,
            "arrival = { dist = 'exponential', rate = 1 }\nrouting = { b = 1 }",
        );
        let text = format!(
            "[model]\nkind = 'network'\n{first}{}",
            station("b", second_rate, "capacity = 20")
        );
        let network = network_of(table(&text, &[]).unwrap()).unwrap();
        let loss = network
            .measures()
            .into_iter()
            .find(|measure| measure.name == "b.loss")
            .unwrap();
        let paths_to_rare_sets = network.paths_to_rare_sets(
            &network
                .rare_sets(&loss, &MeasureName::of_jobs("b.loss"))
                .unwrap(),
        );
        assert!((paths_to_rare_sets[0].length() - 20.0 * second_rate.ln()).abs() < 1e-9);
        paths_to_rare_sets[0].upstream[0].at(1.0) / paths_to_rare_sets[0].in_set.at(1.0)
    }

    #[test]
    fn jobs_at_a_faster_queue_upstream_count_in_full_and_those_at_a_slower_one_by_its_load() {
        assert!((worth_upstream(4.0, 2.0) - 1.0).abs() < 1e-9);
        assert!((worth_upstream(2.0, 4.0) - 0.5).abs() < 1e-9);
    }
}
