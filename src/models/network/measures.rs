//! Every measure of a network, as a ratio of sums of a few counters.
//!
//! Both engines and the exact solvers fill the same counters, so a measure is defined only here.

use super::parts::{Kind, Network, Station, UNLIMITED};

/// What is counted for each cell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CellCounter {
    /// The time integrals of the jobs present, the servers at work, and the jobs blocked.
    Number,
    Busy,
    Blocked,
    Departures,
    Offered,
    Dropped,
    /// Sums over the departed jobs.
    Response,
    Wait,
}

/// What is counted for the class in which jobs entered the network, or began a passage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClassCounter {
    Completed,
    /// The completed jobs, and those dropped after they had entered.
    Ended,
    /// Sums over the ended jobs.
    Response,
    Wait,
    Offered,
    Lost,
}

impl CellCounter {
    pub const COUNT: usize = 8;
}

impl ClassCounter {
    pub const COUNT: usize = 6;
}

/// Counters and their coefficients.
pub type Terms = Vec<(usize, f64)>;

#[derive(Debug, Clone, PartialEq)]
pub struct NetworkMeasure {
    pub name: String,
    pub sum: Terms,
    /// `None` stands for time.
    pub weight: Option<Terms>,
    pub by_default: bool,
}

/// The stations and classes that some measures are about.
struct Scope<'a> {
    prefix: String,
    cells: Vec<usize>,
    measures: &'a mut Vec<NetworkMeasure>,
}

impl Station {
    /// The name as it opens a measure's name.
    pub fn label(&self) -> String {
        if self.name == "system" {
            "\"system\"".into()
        } else {
            self.name.clone()
        }
    }
}

impl Network {
    pub fn cell_counter(&self, cell: usize, counter: CellCounter) -> usize {
        cell * CellCounter::COUNT + counter as usize
    }

    pub fn class_counter(&self, class: usize, counter: ClassCounter) -> usize {
        self.cells.len() * CellCounter::COUNT + class * ClassCounter::COUNT + counter as usize
    }

    pub fn counters(&self) -> usize {
        self.class_counter(self.classes.len(), ClassCounter::Completed)
    }

    pub fn measures(&self) -> Vec<NetworkMeasure> {
        let mut measures = Vec::new();
        let named = !self.classes[0].name.is_empty();
        for station in self
            .stations
            .iter()
            .filter(|station| !station.cells.is_empty())
        {
            let scope = Scope {
                prefix: station.label(),
                cells: station.cells.clone().collect(),
                measures: &mut measures,
            };
            self.offer_station(scope, station, true);
            for cell in station.cells.clone().filter(|_| named) {
                let prefix = format!(
                    "{}.{}",
                    station.label(),
                    self.classes[self.cells[cell].class].name
                );
                self.offer_station(
                    Scope {
                        prefix,
                        cells: vec![cell],
                        measures: &mut measures,
                    },
                    station,
                    station.cells.len() > 1,
                );
            }
        }
        let scope = Scope {
            prefix: "system".into(),
            cells: (0..self.cells.len()).collect(),
            measures: &mut measures,
        };
        self.offer_system(scope, &Vec::from_iter(0..self.classes.len()), true);
        for (index, class) in self.classes.iter().enumerate().filter(|_| named) {
            let cells: Vec<usize> = (0..self.cells.len())
                .filter(|&cell| self.cells[cell].class == index)
                .collect();
            if !cells.is_empty() {
                let scope = Scope {
                    prefix: format!("system.{}", class.name),
                    cells,
                    measures: &mut measures,
                };
                self.offer_system(scope, &[index], self.classes.len() > 1);
            }
        }
        measures
    }

    fn terms(&self, cells: &[usize], counter: CellCounter, coefficient: f64) -> Terms {
        cells
            .iter()
            .map(|&cell| (self.cell_counter(cell, counter), coefficient))
            .collect()
    }

    fn waiting(&self, cells: &[usize]) -> Terms {
        let parts = [
            (CellCounter::Number, 1.0),
            (CellCounter::Busy, -1.0),
            (CellCounter::Blocked, -1.0),
        ];
        cells
            .iter()
            .flat_map(|&cell| parts.map(|(counter, sign)| (self.cell_counter(cell, counter), sign)))
            .collect()
    }

    /// The visits that have ended. At a join, one departure ends a visit of each of its tasks.
    fn visits(&self, cells: &[usize], station: &Station) -> Terms {
        let term = |&cell: &usize| {
            let tasks = self.cells[cell]
                .branches
                .filter(|_| station.kind == Kind::Join);
            (
                self.cell_counter(cell, CellCounter::Departures),
                tasks.unwrap_or(1) as f64,
            )
        };
        cells.iter().map(term).collect()
    }

    fn offer_station(&self, mut scope: Scope, station: &Station, by_default: bool) {
        use CellCounter::*;
        let cells = std::mem::take(&mut scope.cells);
        let sum = |counter| self.terms(&cells, counter, 1.0);
        let by_default = by_default && station.kind == Kind::Queue;
        let finite = station.servers != UNLIMITED;
        let queues = by_default && station.servers < station.capacity;
        let per_server = if finite {
            1.0 / f64::from(station.servers)
        } else {
            1.0
        };
        scope.offer("number", sum(Number), None, by_default);
        scope.offer("waiting", self.waiting(&cells), None, queues);
        let visits = self.visits(&cells, station);
        scope.offer("wait", sum(Wait), Some(visits.clone()), queues);
        scope.offer("response", sum(Response), Some(visits), by_default);
        scope.offer(
            "utilization",
            self.terms(&cells, Busy, per_server),
            None,
            by_default && finite,
        );
        scope.offer("throughput", sum(Departures), None, by_default);
        scope.offer(
            "loss",
            sum(Dropped),
            Some(sum(Offered)),
            by_default && self.can_drop(station),
        );
        scope.offer(
            "blocked",
            sum(Blocked),
            None,
            by_default && self.can_be_blocked(station),
        );
    }

    /// Over the stations that jobs visit and that have a finite number.
    fn servers(&self) -> f64 {
        let visited = self
            .stations
            .iter()
            .filter(|station| !station.cells.is_empty());
        let counts = visited
            .map(|station| station.servers)
            .filter(|&servers| servers != UNLIMITED);
        counts.map(f64::from).sum()
    }

    fn offer_system(&self, mut scope: Scope, classes: &[usize], by_default: bool) {
        use ClassCounter::*;
        let cells = std::mem::take(&mut scope.cells);
        let sum = |counter| {
            classes
                .iter()
                .map(|&class| (self.class_counter(class, counter), 1.0))
                .collect::<Terms>()
        };
        let is_finite = |&cell: &usize| self.station_of(cell).servers != UNLIMITED;
        let finite: Vec<usize> = cells.iter().copied().filter(is_finite).collect();
        let servers = self.servers();
        let open = cells.iter().any(|&cell| self.cells[cell].arrival.is_some());
        let begins = open
            || cells.iter().any(|&cell| {
                self.edges()
                    .any(|(from, to)| to == cell && self.cells[from].ends_passage)
            });
        scope.offer(
            "number",
            self.terms(&cells, CellCounter::Number, 1.0),
            None,
            by_default && open,
        );
        scope.offer("waiting", self.waiting(&cells), None, false);
        if !finite.is_empty() {
            scope.offer(
                "utilization",
                self.terms(&finite, CellCounter::Busy, 1.0 / servers),
                None,
                false,
            );
        }
        if begins || classes.len() == self.classes.len() {
            scope.offer("wait", sum(Wait), Some(sum(Ended)), false);
            scope.offer("response", sum(Response), Some(sum(Ended)), by_default);
            scope.offer("throughput", sum(Completed), None, by_default);
        }
        if open {
            let lossy = cells
                .iter()
                .any(|&cell| self.can_drop(self.station_of(cell)));
            scope.offer("loss", sum(Lost), Some(sum(Offered)), by_default && lossy);
        }
    }
}

impl Scope<'_> {
    fn offer(&mut self, name: &str, sum: Terms, weight: Option<Terms>, by_default: bool) {
        self.measures.push(NetworkMeasure {
            name: format!("{}.{name}", self.prefix),
            sum,
            weight,
            by_default,
        });
    }
}
