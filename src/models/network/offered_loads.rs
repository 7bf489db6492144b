//! The loads that `check` and the report give beside those of flows.rs: of regions, and over a part of the timetable.
//!
//! A cell is one class of jobs at one station, and a region is a set of stations with a joint limit on their jobs.

use super::parts::{Cell, Kind, Network, Station, UNLIMITED};
use crate::random::Law;

/// The places that the jobs offered to a region would hold, over the places that it has.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct RegionLoad {
    /// The region's name, followed by that of a class if the load is on that class's own limit.
    pub region: String,
    /// `None` if only closed jobs come, since their flow depends on the limit itself.
    pub load: Option<f64>,
    /// Whether jobs hold their places for longer than was counted, as when they wait at a station inside.
    pub is_lower_bound: bool,
}

/// The mean from `start` to `end` of a timetable whose `values` divide each `period` into equal parts.
fn mean_between(values: &[f64], period: f64, [start, end]: [f64; 2]) -> f64 {
    let integral = |time: f64| {
        let parts = (time / period).fract() * values.len() as f64;
        let (whole, total) = (parts as usize, values.iter().sum::<f64>());
        let begun = values.get(whole).map_or(0.0, |value| value * parts.fract());
        (time / period).floor() * total + values[..whole].iter().sum::<f64>() + begun
    };
    (integral(end) - integral(start)) * period / values.len() as f64 / (end - start)
}

impl Network {
    /// The loads of the stations, as in [`Network::loads`], and of the regions. With a `stretch` of time, they take
    /// the arrivals and the shifts in that stretch, and not those of a whole period.
    pub fn loads_during(&self, stretch: Option<[f64; 2]>) -> (Vec<(String, f64)>, Vec<RegionLoad>) {
        let Some((period, stretch)) = self.period.zip(stretch) else {
            return (self.loads(), self.region_loads());
        };
        let mut during = self.clone();
        for cell in during
            .cells
            .iter_mut()
            .filter(|cell| !cell.rates.is_empty())
        {
            let rate = mean_between(&cell.rates, period, stretch);
            cell.arrival = Some(Law::Exponential { mean: 1.0 / rate });
        }
        let mut loads = during.loads();
        for station in self.stations.iter().filter(|own| !own.shifts.is_empty()) {
            let shifts = Vec::from_iter(station.shifts.iter().copied().map(f64::from));
            let own = loads.iter_mut().find(|load| load.0 == station.name);
            if let Some((_, load)) = own.filter(|load| load.1 > 0.0) {
                *load *= station.mean_servers() / mean_between(&shifts, period, stretch);
            }
        }
        (loads, during.region_loads())
    }

    /// The load on each limit of each region, by Little's law, if every job is served.
    fn region_loads(&self) -> Vec<RegionLoad> {
        let mut loads = Vec::new();
        let flows = match self.regions.is_empty() {
            true => return loads,
            false => self.flows(),
        };
        for (index, region) in self.regions.iter().enumerate() {
            if region.capacity != UNLIMITED {
                let size = |class: usize| f64::from(region.admissions[class].size);
                let share = |class| size(class) / f64::from(region.capacity);
                loads.push(self.load_on(index, region.name.clone(), &flows, share));
            }
            for (limited, admission) in region.admissions.iter().enumerate() {
                if admission.capacity != UNLIMITED {
                    let name = format!("{}.{}", region.name, self.classes[limited].name);
                    let share = |class| f64::from(class == limited) / f64::from(admission.capacity);
                    loads.push(self.load_on(index, name, &flows, share));
                }
            }
        }
        loads
    }

    /// The load on one limit of `region`, of which a job that came in some class takes the `share`.
    fn load_on(
        &self,
        region: usize,
        name: String,
        flows: &[f64],
        share: impl Fn(usize) -> f64,
    ) -> RegionLoad {
        let is_inside = |cell: usize| self.station_of(cell).is_in(region);
        let mut found = RegionLoad {
            region: name,
            load: None,
            is_lower_bound: false,
        };
        for index in (0..self.cells.len()).filter(|&cell| is_inside(cell)) {
            let (cell, station) = (&self.cells[index], self.station_of(index));
            // A job keeps the class in which it came, which may be any of its chain.
            let shares = || {
                self.chains[cell.chain]
                    .classes
                    .iter()
                    .map(|&own| share(own))
            };
            let least = shares().fold(f64::INFINITY, f64::min);
            if shares().all(|share| share == 0.0) {
                continue;
            }
            // The tasks of a fork inside overlap, and hold one place together.
            let is_counted = self.is_open(index) && !cell.fork.is_some_and(is_inside);
            if self.is_open(index) {
                let service = cell.services().map(Law::mean).fold(f64::INFINITY, f64::min);
                let held = flows[index] * service / station.best_speed() * least;
                *found.load.get_or_insert(0.0) += if is_counted { held } else { 0.0 };
            }
            found.is_lower_bound |= !is_counted
                || shares().any(|share| share > least)
                || self.may_delay(station, cell, self.regions[region].capacity);
        }
        // Jobs that come back after leaving unserved are not among the flows.
        found.is_lower_bound |= self.cells.iter().flat_map(Cell::diverted_to).count() > 0;
        found
    }

    /// Whether a job of `cell` may stay longer than its service, where at most `most_jobs` can be present.
    fn may_delay(&self, station: &Station, cell: &Cell, most_jobs: u32) -> bool {
        let fewest_servers = station.shifts.iter().min().unwrap_or(&station.servers);
        let may_wait = *fewest_servers < most_jobs.min(station.capacity)
            || station.breakdown.is_some()
            || station.batch.is_some()
            || !station.speed.is_empty()
            || !cell.service_by_load.is_empty();
        // A job keeps its place while it waits for one in another region.
        station.kind == Kind::Queue && may_wait
            || station.kind == Kind::Join
            || cell.leads_to_blocking
            || station.regions.count_ones() > 1
    }
}

#[cfg(test)]
mod tests {
    use super::mean_between;

    #[test]
    fn a_timetable_is_averaged_over_a_stretch_that_cuts_its_parts() {
        let mean = |stretch| mean_between(&[1.0, 5.0], 10.0, stretch);
        assert_eq!(mean([0.0, 5.0]), 1.0);
        assert_eq!(mean([0.0, 30.0]), 3.0);
        assert_eq!(mean([7.5, 12.5]), 3.0);
    }
}
