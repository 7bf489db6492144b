//! Finds the rare sets behind a loss or a long queue, for multilevel splitting: where jobs must gather, and how
//! many.
//!
//! A cell is one class of jobs at one station. A rare set is a set of states with unusually many jobs in some cells. A
//! region is a set of stations with a joint capacity, and a station's copies are the identical stations that it stands
//! for.

use super::counters::{CellCounter, Owner, RegionCounter, Terms};
use super::parts::{Network, UNLIMITED, UnservedExit, WhenFull};
use super::scope::NetworkMeasure;
use crate::models::measure_name::{MeasureName, Statistic};

/// The search for the causes of one rare set stops once it has this many sets, though its last step may add a few more.
/// A tree of blocking stations can have very many paths.
const MOST_PATHS: usize = 16;

/// One way in which a rare event comes about.
#[derive(Debug, Clone)]
pub struct RareSet {
    /// The cells in which the jobs gather, in rising order.
    pub cells: Vec<usize>,
    pub count: Count,
    /// The count at which the event happens.
    pub size: u64,
}

/// How some jobs are counted as a simulation runs.
#[derive(Debug, Clone)]
pub enum Count {
    /// The sum of the current values of these counters' integrands, such as the jobs present.
    Levels(Terms),
    /// The jobs at each copy of this station.
    AtCopies(usize),
}

impl Network {
    /// The rare sets of a measure. Returns `None` unless the measure counts drops or is the tail of a number of jobs.
    /// Returns an empty list if it is such a measure, but is surely zero.
    pub fn rare_sets(&self, measure: &NetworkMeasure, name: &MeasureName) -> Option<Vec<RareSet>> {
        let counts_drops = name.kind().counts_drops();
        let mut rare_sets = match (name.statistic(), &measure.length) {
            (Statistic::Mean, _) if counts_drops => self.behind_drops(&measure.sum),
            (Statistic::Tail(above), Some(length)) => {
                vec![self.of_length(&length.counters, above as u64 + 1)]
            }
            _ => return None,
        };
        rare_sets.retain(|rare_set| self.can_gather(rare_set, counts_drops));
        Some(rare_sets)
    }

    /// The count of all the jobs of `cells`.
    pub(super) fn count_of(&self, cells: &[usize]) -> Count {
        match self.only_station(cells) {
            Some(station) if self.stations[station].copies > 1 => Count::AtCopies(station),
            _ => Count::Levels(self.terms(cells, CellCounter::Number, 1.0)),
        }
    }

    pub(super) fn rare_set_of(&self, mut cells: Vec<usize>, size: u64) -> RareSet {
        cells.sort_unstable();
        RareSet {
            count: self.count_of(&cells),
            cells,
            size,
        }
    }

    pub(super) fn only_station(&self, cells: &[usize]) -> Option<usize> {
        let first = self.cells[*cells.first()?].station;
        cells
            .iter()
            .all(|&cell| self.cells[cell].station == first)
            .then_some(first)
    }

    /// Whether the network has enough jobs and room to reach `rare_set`. A drop takes one job more than the
    /// set's size.
    fn can_gather(&self, rare_set: &RareSet, is_for_a_drop: bool) -> bool {
        let closed = self.population_of(rare_set.cells.iter().copied());
        let has_tasks = rare_set
            .cells
            .iter()
            .any(|&cell| self.cells[cell].fork.is_some());
        let has_sizes = self
            .regions
            .iter()
            .flat_map(|region| &region.admissions)
            .any(|admission| admission.size > 1);
        let are_enough = has_tasks
            || has_sizes
            || closed.is_none_or(|jobs| jobs >= rare_set.size + u64::from(is_for_a_drop));
        let is_exact = self.regions.is_empty() && !self.blocks_at_destination;
        let room = self
            .only_station(&rare_set.cells)
            .filter(|_| is_exact)
            .map(|station| &self.stations[station]);
        let copies = |copies: u32| {
            if matches!(rare_set.count, Count::AtCopies(_)) {
                1
            } else {
                u64::from(copies)
            }
        };
        !rare_set.cells.is_empty()
            && are_enough
            && room.is_none_or(|station| {
                station.capacity == UNLIMITED
                    || u64::from(station.capacity) * copies(station.copies) >= rare_set.size
            })
    }

    fn cells_in_region(&self, region: usize, class: Option<usize>) -> Vec<usize> {
        let is_inside = |&cell: &usize| {
            self.station_of(cell).is_in(region)
                && class.is_none_or(|class| self.cells[cell].class == class)
        };
        (0..self.cells.len()).filter(is_inside).collect()
    }

    /// The rare set with `jobs` in the sum of `counters`. A line forms only once the servers or the region are
    /// full.
    fn of_length(&self, counters: &[usize], jobs: u64) -> RareSet {
        let all = self.counters();
        let as_given = Count::Levels(counters.iter().map(|&counter| (counter, 1.0)).collect());
        if let Owner::Region(index, class) = all.owner(counters[0]) {
            let [inside, outside] = [RegionCounter::Number, RegionCounter::Waiting]
                .map(|counter| all.region(index, counter));
            let capacity = self.regions[index].capacity;
            let (count, size) = match counters == [outside] && capacity != UNLIMITED {
                true => (
                    Count::Levels(vec![(inside, 1.0), (outside, 1.0)]),
                    jobs + u64::from(capacity),
                ),
                false => (as_given, jobs),
            };
            return RareSet {
                cells: self.cells_in_region(index, class),
                count,
                size,
            };
        }
        let cell_of = |&counter: &usize| match all.owner(counter) {
            Owner::Cell(cell) => Some(cell),
            _ => None,
        };
        let mut cells: Vec<usize> = counters.iter().filter_map(cell_of).collect();
        cells.sort_unstable();
        cells.dedup();
        let only_waiting = counters[0] == all.cell(cells[0], CellCounter::Waiting);
        let station = self
            .only_station(&cells)
            .map(|station| &self.stations[station]);
        match station.filter(|station| station.cells.len() == cells.len() || station.copies > 1) {
            Some(_) if !only_waiting => self.rare_set_of(cells, jobs),
            Some(station) if station.has_steady_servers() && station.servers != UNLIMITED => {
                self.rare_set_of(cells, jobs + u64::from(station.servers))
            }
            _ => RareSet {
                cells,
                count: as_given,
                size: jobs,
            },
        }
    }

    /// The rare sets in which the counters of `drops` can rise.
    fn behind_drops(&self, drops: &Terms) -> Vec<RareSet> {
        let mut cells = Vec::new();
        let mut in_regions = Vec::new();
        for &(counter, _) in drops {
            match self.counters().owner(counter) {
                Owner::Cell(cell) => cells.push(cell),
                Owner::Region(region, class) => in_regions.push((region, class)),
                Owner::Class(class) => {
                    // A job is lost in the class that it has then, and counts in that in which it came.
                    let class = Some(class).filter(|_| !self.switches_class());
                    let is_final = |&cell: &usize| {
                        let this_cell = &self.cells[cell];
                        class.is_none_or(|class| this_cell.class == class)
                            && this_cell.diversion(UnservedExit::Drop).exit > 0.0
                    };
                    cells.extend((0..self.cells.len()).filter(is_final));
                    in_regions.extend((0..self.regions.len()).map(|region| (region, class)));
                }
                Owner::Other => {}
            }
        }
        cells.sort_unstable();
        cells.dedup();
        in_regions.sort_unstable();
        in_regions.dedup();
        let by_station = cells.chunk_by(|&a, &b| self.cells[a].station == self.cells[b].station);
        let at_stations = by_station
            .filter(|cells| self.can_drop(self.station_of(cells[0])))
            .map(|cells| self.that_turns_away(cells));
        at_stations
            .chain(
                in_regions
                    .into_iter()
                    .flat_map(|(region, class)| self.that_fill(region, class)),
            )
            .collect()
    }

    /// The rare set in which the station of the `dropped` cells is full. If arrivals there push out jobs of lower
    /// priority, it counts only the jobs that the weakest class of `dropped` cannot push out.
    fn that_turns_away(&self, dropped: &[usize]) -> RareSet {
        let station = self.station_of(dropped[0]);
        let priority = |cell: usize| self.classes[self.cells[cell].class].priority;
        let weakest = dropped.iter().map(|&cell| priority(cell)).max();
        let stays = |&cell: &usize| {
            station.when_full != WhenFull::PushOut || Some(priority(cell)) <= weakest
        };
        self.rare_set_of(
            station.cells.clone().filter(stays).collect(),
            station.capacity.into(),
        )
    }

    /// The rare sets that leave no room in a region for a job of `class`, or of any class.
    fn that_fill(&self, index: usize, class: Option<usize>) -> Vec<RareSet> {
        let region = &self.regions[index];
        let inside = |class: usize| {
            self.counters()
                .region_by_class(index, class, RegionCounter::Number)
        };
        let all_classes = 0..self.classes.len();
        let dropped: Vec<usize> = all_classes
            .clone()
            .filter(|&candidate| {
                class.is_none_or(|class| class == candidate) && region.drops(candidate)
            })
            .collect();
        let of_class = |&class: &usize| RareSet {
            cells: self.cells_in_region(index, Some(class)),
            count: Count::Levels(vec![(inside(class), 1.0)]),
            size: region.admissions[class].capacity.into(),
        };
        let mut rare_sets: Vec<RareSet> = dropped
            .iter()
            .filter(|&&class| region.admissions[class].capacity != UNLIMITED)
            .map(of_class)
            .collect();
        let largest = dropped
            .iter()
            .map(|&class| region.admissions[class].size)
            .max();
        if let Some(largest) = largest.filter(|_| region.capacity != UNLIMITED) {
            let places =
                all_classes.map(|class| (inside(class), region.admissions[class].size.into()));
            rare_sets.push(RareSet {
                cells: self.cells_in_region(index, None),
                count: Count::Levels(places.collect()),
                size: u64::from(region.capacity.saturating_sub(largest)) + 1,
            });
        }
        rare_sets
    }

    /// Returns `rare_set`, and larger sets that add to it a line of full stations which would bring it about. Each
    /// station of the line blocks the one added before it, or overflows into that one.
    pub(super) fn with_causes(&self, rare_set: &RareSet, flows: &[f64]) -> Vec<RareSet> {
        let mut found = vec![(rare_set.clone(), self.only_station(&rare_set.cells))];
        let mut next = 0;
        while let Some((known, last)) = found
            .get(next)
            .cloned()
            .filter(|_| found.len() < MOST_PATHS)
        {
            next += 1;
            let causes = last.into_iter().flat_map(|last| self.causes_of(last));
            for index in causes.filter(|_| matches!(known.count, Count::Levels(_))) {
                let cause = &self.stations[index];
                if cause.copies == 1 && !known.cells.contains(&cause.cells.start) {
                    let cells = known
                        .cells
                        .iter()
                        .copied()
                        .chain(cause.cells.clone())
                        .collect();
                    found.push((
                        self.rare_set_of(cells, known.size + u64::from(cause.capacity)),
                        Some(index),
                    ));
                }
            }
        }
        let is_fed = |rare_set: &RareSet| rare_set.cells.iter().any(|&cell| flows[cell] > 0.0);
        let mut rare_sets: Vec<RareSet> = found.into_iter().map(|entry| entry.0).collect();
        if rare_sets.iter().any(is_fed) {
            rare_sets.retain(is_fed);
        }
        rare_sets
    }

    /// The stations that, when full, block `station` or overflow into it.
    fn causes_of(&self, station: usize) -> Vec<usize> {
        let this_station = &self.stations[station];
        let onward = self
            .cells_at(this_station)
            .iter()
            .flat_map(|cell| &cell.routes)
            .map(|route| self.cells[route.0].station);
        let overflows = self.cells.iter().filter(|cell| {
            let mut routes = cell.diversion(UnservedExit::Drop).routes.iter();
            self.stations[cell.station].capacity != UNLIMITED
                && routes.any(|route| this_station.cells.contains(&route.0))
        });
        let mut causes: Vec<usize> = onward
            .filter(|&next| self.stations[next].blocks())
            .chain(overflows.map(|cell| cell.station))
            .collect();
        causes.sort_unstable();
        causes.dedup();
        causes
    }
}
