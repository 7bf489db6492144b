//! The recursion itself, for eight replications at once.

use fearless_simd::prelude::*;

use super::controls::{Controls, Sum};
use super::outages::Outages;
use super::plan::{Line, Replication, Supply, Time};
use crate::engines::rounding::later;
use crate::random::simd::{Kernel, LANES, Vector, lanes};
use crate::random::{CHUNK, States};

type Row = [f64; LANES];
type Chunk = [Row; CHUNK];

/// Takes some replications through so many jobs. Lanes to spare repeat the last replication.
pub struct Advance<'a, 'b> {
    pub line: &'a Line,
    pub replications: &'a mut [Replication],
    pub jobs: u64,
    /// The totals of each replication, for the quantiles and the tails.
    pub rows: &'a mut [&'b mut [f64]],
}

/// Sums over the jobs at one machine.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub first_waits: Row,
    pub work: Row,
    pub lost: Row,
    pub blocked: Row,
    pub failures: Row,
}

pub struct Outcome {
    pub tallies: Vec<Tally>,
    pub time: Row,
    pub controls: Vec<Sum>,
    /// What the controls see before the span and after it.
    pub stays: [Vec<Row>; 2],
}

/// One machine, and the jobs of the chunk in hand.
struct Track {
    services: States<LANES>,
    /// Those that it remembers, and then one for each job.
    departures: Vec<Row>,
    works: Chunk,
    first_waits: Chunk,
    outages: Outages,
    tally: Tally,
}

struct Pack<'a> {
    line: &'a Line,
    tracks: Vec<Track>,
    /// The gap after each job, and when the job came.
    gaps: Chunk,
    entries: Chunk,
    stays: Vec<Row>,
    features: Vec<Sum>,
    controls: Vec<Sum>,
}

#[inline(always)]
fn add<S: Simd>(total: &mut Row, value: Vector<S>) {
    (Vector::load_array_ref(value.simd, total) + value).store_array(total);
}

impl<'a> Pack<'a> {
    fn new(line: &'a Line, replications: &[Replication]) -> Pack<'a> {
        let track = |index: usize| {
            let of_lane =
                |lane: usize| &replications[lane.min(replications.len() - 1)].machines[index];
            let remembered = (0..line.machines[index].memory)
                .map(|place| lanes(|lane| of_lane(lane).departures[place]));
            Track {
                services: States::new(lanes(|lane| of_lane(lane).services)),
                departures: remembered.chain([[0.0; LANES]; CHUNK]).collect(),
                works: [[0.0; LANES]; CHUNK],
                first_waits: [[0.0; LANES]; CHUNK],
                outages: Outages::NONE,
                tally: Tally::default(),
            }
        };
        let machines = line.machines.len();
        Pack {
            line,
            tracks: (0..machines).map(track).collect(),
            gaps: [[0.0; LANES]; CHUNK],
            entries: [[0.0; LANES]; CHUNK],
            stays: vec![[0.0; LANES]; machines],
            features: Controls::features(machines),
            controls: vec![[0.0; LANES]; line.controls.as_ref().map_or(0, |own| own.sums)],
        }
    }

    /// When the job so many `before` the chunk's `job` left `machine`.
    #[inline(always)]
    fn departure(&self, machine: usize, job: usize, before: usize) -> &Row {
        &self.tracks[machine].departures[self.line.machines[machine].memory + job - before]
    }

    /// When `job` comes to the first machine, and what it finds. In an open line it comes at `clock`.
    #[inline(always)]
    fn enter<S: Simd>(&mut self, simd: S, job: usize, clock: Vector<S>) -> Vector<S> {
        let entry = match self.line.supply {
            Supply::Arrivals(_) => clock,
            Supply::Closed(jobs) => {
                Vector::load_array_ref(simd, self.departure(self.tracks.len() - 1, job, jobs))
            }
        };
        let mut came = entry;
        for machine in 0..self.tracks.len() {
            let left = Vector::load_array_ref(simd, self.departure(machine, job, 1));
            (left - came)
                .max(Vector::splat(simd, 0.0))
                .store_array(&mut self.stays[machine]);
            came = left;
        }
        entry
    }

    #[inline(always)]
    fn note_surprises<S: Simd>(&mut self, simd: S, job: usize) {
        let Some(controls) = &self.line.controls else {
            return;
        };
        let mut notes = controls.begin(simd, &self.stays, &mut self.features, &mut self.controls);
        notes.gap(Vector::load_array_ref(simd, &self.gaps[job]));
        for (index, (track, machine)) in self.tracks.iter().zip(&self.line.machines).enumerate() {
            notes.service(index, Vector::load_array_ref(simd, &track.works[job]));
            if machine.failures.is_some() {
                let [repairs, squares, lives] = &track.outages.surprises;
                let surprises = [
                    Vector::load_array_ref(simd, &repairs[job]),
                    Vector::load_array_ref(simd, &squares[job]),
                    Vector::load_array_ref(simd, &lives[job]),
                ];
                notes.outages(index, surprises);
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
            let work = Vector::load_array_ref(simd, &self.tracks[index].works[job]);
            let lost = Vector::load_array_ref(simd, &self.tracks[index].outages.lost[job]);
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
            let track = &mut self.tracks[index];
            left.store_array(&mut track.departures[machine.memory + job]);
            (start - time).store_array(&mut track.first_waits[job]);
            add(&mut track.tally.first_waits, start - time);
            add(&mut track.tally.work, work);
            add(&mut track.tally.lost, lost);
            add(&mut track.tally.blocked, left - done);
            time = left;
        }
    }

    /// Returns the time that the chunk's `count` jobs took, by which the clock is then set back.
    #[inline(always)]
    fn run_chunk<S: Simd>(&mut self, simd: S, count: usize, rows: &mut [&mut [f64]]) -> Vector<S> {
        let mut clock = Vector::splat(simd, 0.0);
        for job in 0..count {
            let entry = self.enter(simd, job, clock);
            self.note_surprises(simd, job);
            self.pass(simd, job, entry);
            clock += Vector::load_array_ref(simd, &self.gaps[job]);
        }
        self.record_times(count, rows);
        if let Supply::Closed(_) = self.line.supply {
            clock = Vector::load_array_ref(simd, self.departure(self.tracks.len() - 1, count, 1));
        }
        for (track, machine) in self.tracks.iter_mut().zip(&self.line.machines) {
            for place in 0..machine.memory {
                (Vector::load_array_ref(simd, &track.departures[place + count]) - clock)
                    .store_array(&mut track.departures[place]);
            }
        }
        clock
    }

    fn record_times(&self, count: usize, rows: &mut [&mut [f64]]) {
        for &(counter, time) in &self.line.probed {
            for (lane, row) in rows.iter_mut().enumerate() {
                let came = |machine: usize, job: usize| match machine {
                    0 => self.entries[job][lane],
                    _ => self.departure(machine - 1, job, 0)[lane],
                };
                let of_job = |job: usize| match time {
                    Time::FirstWait(machine) => self.tracks[machine].first_waits[job][lane],
                    Time::Wait(machine) => {
                        self.tracks[machine].first_waits[job][lane]
                            + self.tracks[machine].outages.lost[job][lane]
                    }
                    Time::Response(machine) => came(machine + 1, job) - came(machine, job),
                    Time::InTheLine => came(self.tracks.len(), job) - came(0, job),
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
        for (index, (track, machine)) in self.tracks.iter_mut().zip(&self.line.machines).enumerate()
        {
            let works = &mut track.works[..count];
            machine.service.fill(&mut track.services, works);
            let Some(failures) = &machine.failures else {
                continue;
            };
            failures.expect(works, &mut track.outages);
            for (lane, own) in replications.iter_mut().enumerate() {
                if let Some(wear) = &mut own.machines[index].wear {
                    failures.wear_out(wear, lane, works, &mut track.outages);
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
        let mut pack = Pack::new(line, replications);
        let mut arrivals = States::<LANES>::new(lanes(|lane| {
            replications[lane.min(replications.len() - 1)].arrivals
        }));
        let zero = Vector::splat(simd, 0.0);
        pack.enter(simd, 0, zero);
        let before = pack.stays.clone();
        let mut time = [0.0; LANES];
        for first in (0..jobs).step_by(CHUNK) {
            let count = (jobs - first).min(CHUNK as u64) as usize;
            if let Supply::Arrivals(gaps) = &line.supply {
                gaps.fill(&mut arrivals, &mut pack.gaps[..count]);
            }
            pack.draw_services(count, replications);
            add(&mut time, pack.run_chunk(simd, count, rows));
        }
        pack.enter(simd, 0, zero);
        for (lane, own) in replications.iter_mut().enumerate() {
            own.arrivals = arrivals.get(lane);
            for (machine, track) in own.machines.iter_mut().zip(&pack.tracks) {
                machine.services = track.services.get(lane);
                machine
                    .departures
                    .iter_mut()
                    .zip(&track.departures)
                    .for_each(|(own, row)| *own = row[lane]);
            }
        }
        let tally = |track: &Track| Tally {
            failures: track.outages.failures,
            ..track.tally
        };
        Outcome {
            tallies: pack.tracks.iter().map(tally).collect(),
            time,
            controls: pack.controls,
            stays: [before, pack.stays],
        }
    }
}
