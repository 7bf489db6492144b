//! The max-plus recursion for the departure times of a production line with blocking and breakdowns.
//!
//! Each lane of a SIMD vector holds one replication. Jobs are simulated in chunks, whose random inputs are drawn
//! first. A gap is a time between arrivals.

use fearless_simd::prelude::*;

use super::breakdowns::Downtime;
use super::controls::{Controls, Sum};
use super::plan::{Line, Replication, Supply, Time};
use crate::engines::rounding::later;
use crate::random::simd::{Kernel, LANES, Vector, lanes};
use crate::random::{CHUNK, States};

/// One number for each lane.
type Row = [f64; LANES];
/// One row for each job of a chunk.
type Chunk = [Row; CHUNK];

/// Advances up to eight replications by `jobs` jobs. Spare lanes repeat the last replication.
pub struct Advance<'a, 'b> {
    pub line: &'a Line,
    pub replications: &'a mut [Replication],
    pub jobs: u64,
    /// The totals of each replication, for the quantiles and the tails.
    pub rows: &'a mut [&'b mut [f64]],
}

/// Sums over the jobs at one machine. `first_waits` is the time until their services began, and `lost` the time that
/// went to repairs.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub first_waits: Row,
    pub work: Row,
    pub lost: Row,
    pub blocked: Row,
    pub failures: Row,
}

/// The sums of one call of the recursion, in each lane.
pub struct Outcome {
    pub tallies: Vec<Tally>,
    pub time: Row,
    pub controls: Vec<Sum>,
    /// The sojourn times at each machine before the call and after it, for the control variates.
    pub sojourns: [Vec<Row>; 2],
}

/// One machine, and the jobs of the chunk in hand.
struct MachineLanes {
    services: States<LANES>,
    /// The departure times of the earlier jobs that still matter, and then one for each job of the chunk.
    departures: Vec<Row>,
    works: Chunk,
    first_waits: Chunk,
    downtime: Downtime,
    tally: Tally,
}

/// The working state of the whole line, in all lanes.
struct LineLanes<'a> {
    line: &'a Line,
    machine_lanes: Vec<MachineLanes>,
    /// The gap after each job, and when the job came.
    gaps: Chunk,
    entries: Chunk,
    sojourns: Vec<Row>,
    /// The functions of the sojourn times by which the control variates multiply the random inputs.
    features: Vec<Sum>,
    controls: Vec<Sum>,
}

#[inline(always)]
fn add<S: Simd>(total: &mut Row, value: Vector<S>) {
    (Vector::load_array_ref(value.simd, total) + value).store_array(total);
}

impl<'a> LineLanes<'a> {
    fn new(line: &'a Line, replications: &[Replication]) -> LineLanes<'a> {
        let in_lanes = |index: usize| {
            let of_lane =
                |lane: usize| &replications[lane.min(replications.len() - 1)].machines[index];
            let remembered = (0..line.machines[index].memory)
                .map(|place| lanes(|lane| of_lane(lane).departures[place]));
            MachineLanes {
                services: States::new(lanes(|lane| of_lane(lane).services)),
                departures: remembered.chain([[0.0; LANES]; CHUNK]).collect(),
                works: [[0.0; LANES]; CHUNK],
                first_waits: [[0.0; LANES]; CHUNK],
                downtime: Downtime::NONE,
                tally: Tally::default(),
            }
        };
        let machines = line.machines.len();
        LineLanes {
            line,
            machine_lanes: (0..machines).map(in_lanes).collect(),
            gaps: [[0.0; LANES]; CHUNK],
            entries: [[0.0; LANES]; CHUNK],
            sojourns: vec![[0.0; LANES]; machines],
            features: Controls::features(machines),
            controls: vec![
                [0.0; LANES];
                line.controls.as_ref().map_or(0, |controls| controls.sums)
            ],
        }
    }

    /// The time at which job number `job` − `before` of the chunk left `machine`. A machine's `memory` is the number of
    /// departures that it keeps from earlier chunks.
    #[inline(always)]
    fn departure(&self, machine: usize, job: usize, before: usize) -> &Row {
        &self.machine_lanes[machine].departures[self.line.machines[machine].memory + job - before]
    }

    /// Returns when `job` comes to the first machine, and records the sojourn times that it finds. In an open
    /// line it comes at `clock`.
    #[inline(always)]
    fn enter<S: Simd>(&mut self, simd: S, job: usize, clock: Vector<S>) -> Vector<S> {
        let entry = match self.line.supply {
            Supply::Arrivals(_) => clock,
            Supply::Closed(jobs) => Vector::load_array_ref(
                simd,
                self.departure(self.machine_lanes.len() - 1, job, jobs),
            ),
        };
        let mut came = entry;
        for machine in 0..self.machine_lanes.len() {
            let left = Vector::load_array_ref(simd, self.departure(machine, job, 1));
            (left - came)
                .max(Vector::splat(simd, 0.0))
                .store_array(&mut self.sojourns[machine]);
            came = left;
        }
        entry
    }

    /// Adds the random inputs of `job`, each less its mean, to the control variates.
    #[inline(always)]
    fn add_innovations<S: Simd>(&mut self, simd: S, job: usize) {
        let Some(controls) = &self.line.controls else {
            return;
        };
        let mut sums = controls.begin(simd, &self.sojourns, &mut self.features, &mut self.controls);
        sums.gap(Vector::load_array_ref(simd, &self.gaps[job]));
        for (index, (in_lanes, machine)) in self
            .machine_lanes
            .iter()
            .zip(&self.line.machines)
            .enumerate()
        {
            sums.service(index, Vector::load_array_ref(simd, &in_lanes.works[job]));
            if machine.failures.is_some() {
                let [repairs, squares, up_times] = &in_lanes.downtime.innovations;
                let innovations = [
                    Vector::load_array_ref(simd, &repairs[job]),
                    Vector::load_array_ref(simd, &squares[job]),
                    Vector::load_array_ref(simd, &up_times[job]),
                ];
                sums.downtime(index, innovations);
            }
        }
    }

    /// Takes `job`, which came at `time`, down the line.
    #[inline(always)]
    fn pass<S: Simd>(&mut self, simd: S, job: usize, mut time: Vector<S>) {
        let rounding = self.line.rounding;
        time.store_array(&mut self.entries[job]);
        for (index, machine) in self.line.machines.iter().enumerate() {
            let start = later(
                time,
                Vector::load_array_ref(simd, self.departure(index, job, 1)),
                rounding,
            );
            let work = Vector::load_array_ref(simd, &self.machine_lanes[index].works[job]);
            let lost = Vector::load_array_ref(simd, &self.machine_lanes[index].downtime.lost[job]);
            let done = start + (work + lost);
            let left = match self
                .line
                .machines
                .get(index + 1)
                .and_then(|next| next.capacity)
            {
                Some(places) => {
                    let room = Vector::load_array_ref(simd, self.departure(index + 1, job, places));
                    later(done, room, rounding)
                }
                None => done,
            };
            let in_lanes = &mut self.machine_lanes[index];
            left.store_array(&mut in_lanes.departures[machine.memory + job]);
            (start - time).store_array(&mut in_lanes.first_waits[job]);
            add(&mut in_lanes.tally.first_waits, start - time);
            add(&mut in_lanes.tally.work, work);
            add(&mut in_lanes.tally.lost, lost);
            add(&mut in_lanes.tally.blocked, left - done);
            time = left;
        }
    }

    /// Simulates a chunk of `count` jobs. Returns the time that they took, by which the clock is then set back.
    #[inline(always)]
    fn run_chunk<S: Simd>(&mut self, simd: S, count: usize, rows: &mut [&mut [f64]]) -> Vector<S> {
        let mut clock = Vector::splat(simd, 0.0);
        for job in 0..count {
            let entry = self.enter(simd, job, clock);
            self.add_innovations(simd, job);
            self.pass(simd, job, entry);
            clock += Vector::load_array_ref(simd, &self.gaps[job]);
        }
        self.record_times(count, rows);
        if let Supply::Closed(_) = self.line.supply {
            clock = Vector::load_array_ref(
                simd,
                self.departure(self.machine_lanes.len() - 1, count, 1),
            );
        }
        for (in_lanes, machine) in self.machine_lanes.iter_mut().zip(&self.line.machines) {
            for place in 0..machine.memory {
                (Vector::load_array_ref(simd, &in_lanes.departures[place + count]) - clock)
                    .store_array(&mut in_lanes.departures[place]);
            }
        }
        clock
    }

    /// Counts the single times of the chunk's jobs into the quantiles and tails that were asked for.
    fn record_times(&self, count: usize, rows: &mut [&mut [f64]]) {
        for &(counter, time) in &self.line.probed {
            for (lane, row) in rows.iter_mut().enumerate() {
                let came = |machine: usize, job: usize| match machine {
                    0 => self.entries[job][lane],
                    _ => self.departure(machine - 1, job, 0)[lane],
                };
                let of_job = |job: usize| match time {
                    Time::FirstWait(machine) => self.machine_lanes[machine].first_waits[job][lane],
                    Time::Wait(machine) => {
                        self.machine_lanes[machine].first_waits[job][lane]
                            + self.machine_lanes[machine].downtime.lost[job][lane]
                    }
                    Time::Response(machine) => came(machine + 1, job) - came(machine, job),
                    Time::InTheLine => came(self.machine_lanes.len(), job) - came(0, job),
                };
                self.line.projection.record_all(
                    counter,
                    (0..count).map(of_job),
                    self.line.rounding,
                    row,
                );
            }
        }
    }

    #[inline(always)]
    fn draw_services(&mut self, count: usize, replications: &mut [Replication]) {
        for (index, (in_lanes, machine)) in self
            .machine_lanes
            .iter_mut()
            .zip(&self.line.machines)
            .enumerate()
        {
            let works = &mut in_lanes.works[..count];
            machine.service.fill(&mut in_lanes.services, works);
            let Some(failures) = &machine.failures else {
                continue;
            };
            failures.expect(works, &mut in_lanes.downtime);
            for (lane, replication) in replications.iter_mut().enumerate() {
                if let Some(failure_state) = &mut replication.machines[index].failure_state {
                    failures.add_failures(failure_state, lane, works, &mut in_lanes.downtime);
                }
            }
        }
    }
}

impl Kernel for Advance<'_, '_> {
    type Output = Outcome;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Outcome {
        let Advance {
            line,
            replications,
            jobs,
            rows,
        } = self;
        let mut state = LineLanes::new(line, replications);
        let mut arrivals = States::<LANES>::new(lanes(|lane| {
            replications[lane.min(replications.len() - 1)].arrivals
        }));
        let zero = Vector::splat(simd, 0.0);
        state.enter(simd, 0, zero);
        let before = state.sojourns.clone();
        let mut time = [0.0; LANES];
        for first in (0..jobs).step_by(CHUNK) {
            let count = (jobs - first).min(CHUNK as u64) as usize;
            if let Supply::Arrivals(gaps) = &line.supply {
                gaps.fill(&mut arrivals, &mut state.gaps[..count]);
            }
            state.draw_services(count, replications);
            add(&mut time, state.run_chunk(simd, count, rows));
        }
        state.enter(simd, 0, zero);
        for (lane, replication) in replications.iter_mut().enumerate() {
            replication.arrivals = arrivals.get(lane);
            for (machine, in_lanes) in replication.machines.iter_mut().zip(&state.machine_lanes) {
                machine.services = in_lanes.services.get(lane);
                machine
                    .departures
                    .iter_mut()
                    .zip(&in_lanes.departures)
                    .for_each(|(departure, row)| *departure = row[lane]);
            }
        }
        let tally = |in_lanes: &MachineLanes| Tally {
            failures: in_lanes.downtime.failures,
            ..in_lanes.tally
        };
        Outcome {
            tallies: state.machine_lanes.iter().map(tally).collect(),
            time,
            controls: state.controls,
            sojourns: [before, state.sojourns],
        }
    }
}
