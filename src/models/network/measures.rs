//! Defines every measure of a queueing network as a ratio of sums of a few counters. A cell is one class of jobs at one
//! station. A station's copies are the identical stations that it stands for, and its measures are those of one copy.
//!
//! The engines and the exact solvers fill the same counters, so a measure is defined only here. To offer a measure is
//! to add it to a `Scope`. For a number of jobs, `follows` names the counters from which its quantiles and tails are
//! taken.

use super::counters::{CellCounter, ClassCounter, ServerCounter, Terms};
use super::parts::{Kind, Network, Region, Station, UNLIMITED, UnservedExit};
use super::scope::{NetworkMeasure, Scope};

impl Station {
    /// The station's name as it opens a measure's name. "system" is quoted, since without quotes it means the whole
    /// network.
    pub fn label(&self) -> String {
        if self.name == "system" {
            "\"system\"".into()
        } else {
            self.name.clone()
        }
    }
}

impl Network {
    pub fn measures(&self) -> Vec<NetworkMeasure> {
        let mut measures = Vec::new();
        let named = !self.classes[0].name.is_empty();
        for station in self
            .stations
            .iter()
            .filter(|station| !station.cells.is_empty())
        {
            let mut scope = Scope {
                prefix: station.label(),
                cells: station.cells.clone().collect(),
                measures: &mut measures,
            };
            self.offer_flows(&mut scope, station);
            self.offer_station(&mut scope, station, true);
            self.offer_down(&mut scope, station);
            for cell in station.cells.clone().filter(|_| named) {
                scope.prefix = format!(
                    "{}.{}",
                    station.label(),
                    self.classes[self.cells[cell].class].name
                );
                scope.cells = vec![cell];
                self.offer_flows(&mut scope, station);
                self.offer_station(&mut scope, station, station.cells.len() > 1);
            }
        }
        let mut scope = Scope {
            prefix: "system".into(),
            cells: (0..self.cells.len()).collect(),
            measures: &mut measures,
        };
        self.offer_overtime(&mut scope);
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
        (0..self.regions.len()).for_each(|region| self.offer_region(region, &mut measures));
        measures
    }

    pub(super) fn terms(&self, cells: &[usize], counter: CellCounter, coefficient: f64) -> Terms {
        cells
            .iter()
            .map(|&cell| (self.cell_counter(cell, counter), coefficient))
            .collect()
    }

    /// The time integral of the jobs that wait: those present, less those in service or blocked.
    fn waiting(&self, cells: &[usize], coefficient: f64) -> Terms {
        let of_cell = |&cell: &usize| {
            let in_batches = self
                .station_of(cell)
                .batch
                .map(|_| (CellCounter::ExtraInBatch, -1.0));
            let parts = [
                (CellCounter::Number, 1.0),
                (CellCounter::Busy, -1.0),
                (CellCounter::Blocked, -1.0),
            ];
            let parts = parts.into_iter().chain(in_batches);
            parts.map(move |(counter, sign)| (self.cell_counter(cell, counter), sign * coefficient))
        };
        cells.iter().flat_map(of_cell).collect()
    }

    /// The time integral of the servers that are present at `station`, if shifts make it vary.
    fn servers_present(&self, station: &Station) -> Option<Terms> {
        let index = self.cells_at(station).first()?.station;
        let counter = self.counters().servers(index, ServerCounter::Present);
        (!station.shifts.is_empty() && station.servers != UNLIMITED).then(|| vec![(counter, 1.0)])
    }

    /// The factor that turns a count of servers into a fraction of all the station's servers. With shifts it is 1,
    /// since the measure is then divided by `servers_present`. With infinite servers it gives the count at one copy.
    fn per_server(&self, station: &Station) -> f64 {
        match station.servers {
            UNLIMITED => 1.0 / f64::from(station.copies),
            _ if !station.shifts.is_empty() => 1.0,
            servers => 1.0 / (f64::from(servers) * f64::from(station.copies)),
        }
    }

    /// The visits that have ended. At a join, one departure ends a visit of each of the job's tasks. If their number is
    /// random, or the job goes on before all are in (a quorum), the arrivals of tasks (`Offered`) stand in, since in
    /// the long run they are as many.
    fn visits(&self, cells: &[usize], station: &Station) -> Terms {
        let term = |&cell: &usize| {
            let this_cell = &self.cells[cell];
            let fork = this_cell.fork.filter(|_| station.kind == Kind::Join);
            let (counter, each) = match fork.and_then(|fork| self.cells[fork].split.as_ref()) {
                None => (CellCounter::Departures, 1.0),
                Some(split) if split.fixed_tasks().is_none() || this_cell.quorum.is_some() => {
                    (CellCounter::Offered, 1.0)
                }
                Some(split) => (CellCounter::Departures, split.mean_tasks().sum()),
            };
            (self.cell_counter(cell, counter), each)
        };
        cells.iter().map(term).collect()
    }

    fn offer_station(&self, scope: &mut Scope, station: &Station, by_default: bool) {
        use CellCounter::*;
        let cells = std::mem::take(&mut scope.cells);
        let sum = |counter| self.terms(&cells, counter, 1.0);
        let copies = station.copies;
        let per_copy = 1.0 / f64::from(copies);
        let of_one = |counter| self.terms(&cells, counter, per_copy);
        let by_default = by_default && station.kind == Kind::Queue;
        let holds_back = station.batch.is_some_and(|batch| batch.min > 1)
            || station.breakdown.is_some()
            || !station.shifts.is_empty();
        let queues = by_default && (station.servers < station.capacity || holds_back);
        scope
            .over_time("number", of_one(Number), by_default)
            .follows(sum(Number), copies);
        scope
            .over_time("waiting", self.waiting(&cells, per_copy), queues)
            .follows(sum(Waiting), copies);
        let visits = self.visits(&cells, station);
        scope
            .per_job("wait", sum(Wait), visits.clone(), queues)
            .service_level = (station.kind == Kind::Queue).then(|| (sum(FirstWait), sum(Offered)));
        scope.per_job("response", sum(Response), visits, by_default);
        let busy = self.terms(&cells, Busy, self.per_server(station));
        let finite = station.servers != UNLIMITED;
        scope
            .over_time("utilization", busy, by_default && finite)
            .weight = self.servers_present(station);
        scope.over_time("throughput", of_one(Departures), by_default);
        scope.per_job(
            "loss",
            sum(Dropped),
            sum(Offered),
            by_default && self.can_drop(station),
        );
        scope.over_time(
            "blocked",
            of_one(Blocked),
            by_default
                && match self.blocks_at_destination {
                    true => station.blocks(),
                    false => self.can_be_blocked(station),
                },
        );
        self.offer_impatience(scope, &cells, by_default);
    }

    fn offer_impatience(&self, scope: &mut Scope, cells: &[usize], by_default: bool) {
        use CellCounter::*;
        let sum = |counter| self.terms(cells, counter, 1.0);
        for (name, counter, way_out) in [
            ("abandonment", Abandoned, UnservedExit::Abandon),
            ("balking", Balked, UnservedExit::Balk),
        ] {
            let happens = cells
                .iter()
                .any(|&cell| self.can_exit_unserved(cell, way_out));
            scope.per_job(name, sum(counter), sum(Offered), by_default && happens);
        }
    }

    fn offer_down(&self, scope: &mut Scope, station: &Station) {
        let index = self.cells_at(station)[0].station;
        let counter = self.counters().servers(index, ServerCounter::Down);
        let down = vec![(counter, self.per_server(station))];
        scope
            .over_time("down", down, station.breakdown.is_some())
            .weight = self.servers_present(station);
    }

    /// The mean number of servers, as the shifts plan them, over the stations that jobs visit and that have a
    /// finite number.
    fn servers(&self) -> f64 {
        let counts = |station: &&Station| !station.cells.is_empty() && station.servers != UNLIMITED;
        let finite = self.stations.iter().filter(counts);
        finite
            .map(|station| station.mean_servers() * f64::from(station.copies))
            .sum()
    }

    /// With shifts anywhere, the time integral of all finite servers that are present.
    fn all_servers_present(&self) -> Option<Terms> {
        let has_shifts = self
            .stations
            .iter()
            .any(|station| !station.shifts.is_empty());
        let finite = self
            .stations
            .iter()
            .enumerate()
            .filter(|(_, station)| station.servers != UNLIMITED && !station.cells.is_empty());
        let term = |(index, _)| (self.counters().servers(index, ServerCounter::Present), 1.0);
        has_shifts.then(|| finite.map(term).collect())
    }

    fn offer_system(&self, mut scope: Scope, classes: &[usize], by_default: bool) {
        use ClassCounter::*;
        self.offer_whole_jobs(&mut scope, classes);
        let cells = std::mem::take(&mut scope.cells);
        let term = |counter| move |&class: &usize| (self.class_counter(class, counter), 1.0);
        let sum = |counter| classes.iter().map(term(counter)).collect::<Terms>();
        let open = cells.iter().any(|&cell| self.cells[cell].arrival.is_some());
        // Trips begin with an arrival, or when a closed job leaves its reference station (`ends_passage`).
        let begins = open
            || self
                .edges()
                .any(|(from, to)| self.cells[from].ends_passage && cells.contains(&to));
        self.offer_system_over_time(&mut scope, &cells, by_default && open);
        if begins || classes.len() == self.classes.len() {
            scope.per_job("wait", sum(Wait), sum(Ended), false);
            scope.per_job("response", sum(Response), sum(Ended), by_default);
            scope.over_time("throughput", sum(Completed), by_default);
        }
        if open {
            let loses = |&cell: &usize| {
                let is_final = self.cells[cell].diversion(UnservedExit::Drop).exit > 0.0;
                // A job is lost at a full station, or at a full region (`is_behind_a_limit`).
                self.can_drop(self.station_of(cell)) && is_final || self.is_behind_a_limit(cell)
            };
            scope.per_job(
                "loss",
                sum(Lost),
                sum(Offered),
                by_default && cells.iter().any(loses),
            );
            scope.per_job("abandonment", sum(Abandoned), sum(Offered), false);
            scope.per_job("balking", sum(Balked), sum(Offered), false);
        }
    }

    fn offer_system_over_time(&self, scope: &mut Scope, cells: &[usize], by_default: bool) {
        let has_lines_outside = self.regions.iter().any(Region::has_line);
        let outside_regions = self.terms(
            if has_lines_outside { cells } else { &[] },
            CellCounter::OutsideRegion,
            1.0,
        );
        let with_those_outside = |terms: Terms| [terms, outside_regions.clone()].concat();
        let number = with_those_outside(self.terms(cells, CellCounter::Number, 1.0));
        scope
            .over_time("number", number.clone(), by_default)
            .follows(number, 1);
        let waiting = with_those_outside(self.terms(cells, CellCounter::Waiting, 1.0));
        scope
            .over_time(
                "waiting",
                with_those_outside(self.waiting(cells, 1.0)),
                false,
            )
            .follows(waiting, 1);
        let is_finite = |&cell: &usize| self.station_of(cell).servers != UNLIMITED;
        let finite: Vec<usize> = cells.iter().copied().filter(is_finite).collect();
        if !finite.is_empty() {
            let present = self.all_servers_present();
            let per_server = if present.is_some() {
                1.0
            } else {
                1.0 / self.servers()
            };
            let busy = self.terms(&finite, CellCounter::Busy, per_server);
            scope.over_time("utilization", busy, false).weight = present;
        }
    }
}
