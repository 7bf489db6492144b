//! The counters that an engine keeps for a queueing network, and the position of each in one flat array. Every
//! measure is a ratio of sums of counters.
//!
//! A cell is one class of jobs at one station. A passage is one trip of a closed job from its reference station back to
//! it. A region is a set of stations with a joint capacity.

use super::parts::Network;

/// What is counted for each cell, over all the identical stations (copies) that its station stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CellCounter {
    /// The time integral of the jobs present. `Busy` and `Blocked` are those of the servers at work and the jobs
    /// blocked.
    Number,
    Busy,
    Blocked,
    Departures,
    Offered,
    Dropped,
    /// The sum of the departed jobs' response times. `Wait` is that of their waits.
    Response,
    Wait,
    Abandoned,
    Balked,
    /// The sum of the waits until service first began.
    FirstWait,
    /// The time integral of the jobs that wait. This counter and the next two are kept only by the detailed event loop,
    /// the slower one that handles every feature.
    Waiting,
    /// The time integral of the jobs in service batches, beyond one for each server.
    ExtraInBatch,
    /// The time integral of the jobs that wait outside a region on their way here.
    OutsideRegion,
}

/// What is counted for the class in which jobs entered the network, or began a passage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClassCounter {
    Completed,
    /// The completed jobs, and those that left unserved after they had entered.
    Ended,
    /// The sum of the ended jobs' response times. `Wait` is that of their waits.
    Response,
    Wait,
    Offered,
    /// The jobs that left after a drop. `Abandoned` and `Balked` count those that left in those ways.
    Lost,
    Abandoned,
    Balked,
}

/// The time integrals of each station's servers. `Present` is kept only in a network with a repeating timetable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ServerCounter {
    Present,
    Down,
}

/// What is counted for a region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RegionCounter {
    /// The time integral of the jobs inside. `Waiting` is that of the jobs that wait outside.
    Number,
    Waiting,
    Offered,
    Dropped,
    Departures,
    /// The sum of the departed jobs' response times. `Wait` is that of their waits.
    Response,
    Wait,
    /// The sum of the waits, taken as each job enters.
    FirstWait,
}

/// What is counted of whole jobs, as against the tasks that a fork splits them into, for each cell. Only the detailed
/// event loop keeps these.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum JobCounter {
    /// The jobs that were completed here or ended a passage, and the sum of their response times.
    Finished,
    FinishedTime,
    /// At a fork: the time integral of the jobs whose tasks are out, the jobs that were joined, and the sum of their times.
    Forked,
    Joined,
    JoinTime,
}

impl JobCounter {
    const COUNT: usize = 5;
}

impl CellCounter {
    pub const COUNT: usize = 14;
}

impl ClassCounter {
    pub const COUNT: usize = 8;
}

impl ServerCounter {
    const COUNT: usize = 2;
}

impl RegionCounter {
    const COUNT: usize = 8;
}

/// A linear combination of counters: each counter's position, with its coefficient.
pub type Terms = Vec<(usize, f64)>;

/// What a counter is kept for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Cell(usize),
    Class(usize),
    /// A region, with the class if the counter is for one.
    Region(usize, Option<usize>),
    Other,
}

/// Where each group of counters begins, after those of the cells.
#[derive(Debug, Clone, Copy)]
pub struct Counters {
    classes: usize,
    stations: usize,
    regions: usize,
    jobs: usize,
    regions_by_class: usize,
    closing: usize,
    class_count: usize,
    pub count: usize,
}

impl Counters {
    #[inline(always)]
    pub fn cell(&self, cell: usize, counter: CellCounter) -> usize {
        cell * CellCounter::COUNT + counter as usize
    }

    #[inline(always)]
    pub fn class(&self, class: usize, counter: ClassCounter) -> usize {
        self.classes + class * ClassCounter::COUNT + counter as usize
    }

    pub fn servers(&self, station: usize, counter: ServerCounter) -> usize {
        self.stations + station * ServerCounter::COUNT + counter as usize
    }

    pub fn region(&self, region: usize, counter: RegionCounter) -> usize {
        self.regions + region * RegionCounter::COUNT + counter as usize
    }

    #[inline(always)]
    pub fn job(&self, cell: usize, counter: JobCounter) -> usize {
        self.jobs + cell * JobCounter::COUNT + counter as usize
    }

    /// The position of a counter of the jobs that came to `region` in `class`.
    pub fn region_by_class(&self, region: usize, class: usize, counter: RegionCounter) -> usize {
        let pair = region * self.class_count + class;
        self.regions_by_class + pair * RegionCounter::COUNT + counter as usize
    }

    /// The positions of two counters of a network that closes at its horizon: the sum of the times that it then takes
    /// to empty, and their number.
    pub fn closing(&self) -> [usize; 2] {
        [self.closing, self.closing + 1]
    }

    /// What `counter` is kept for.
    pub fn owner(&self, counter: usize) -> Owner {
        if counter < self.classes {
            Owner::Cell(counter / CellCounter::COUNT)
        } else if self.is_of_a_class(counter) {
            Owner::Class((counter - self.classes) / ClassCounter::COUNT)
        } else if (self.regions..self.jobs).contains(&counter) {
            Owner::Region((counter - self.regions) / RegionCounter::COUNT, None)
        } else if (self.regions_by_class..self.closing).contains(&counter) {
            let pair = (counter - self.regions_by_class) / RegionCounter::COUNT;
            Owner::Region(pair / self.class_count, Some(pair % self.class_count))
        } else {
            Owner::Other
        }
    }

    pub fn is_of_whole_jobs(&self, counter: usize) -> bool {
        (self.jobs..self.regions_by_class).contains(&counter)
    }

    pub fn is_of_a_class(&self, counter: usize) -> bool {
        (self.classes..self.stations).contains(&counter)
    }
}

impl Network {
    #[inline]
    pub fn counters(&self) -> Counters {
        let classes = self.cells.len() * CellCounter::COUNT;
        let stations = classes + self.classes.len() * ClassCounter::COUNT;
        let regions = stations + self.stations.len() * ServerCounter::COUNT;
        let jobs = regions + self.regions.len() * RegionCounter::COUNT;
        let regions_by_class = jobs + self.cells.len() * JobCounter::COUNT;
        let closing =
            regions_by_class + self.regions.len() * self.classes.len() * RegionCounter::COUNT;
        Counters {
            classes,
            stations,
            regions,
            jobs,
            regions_by_class,
            closing,
            class_count: self.classes.len(),
            // The last two are those of `Counters::closing`.
            count: closing + 2,
        }
    }

    pub fn cell_counter(&self, cell: usize, counter: CellCounter) -> usize {
        self.counters().cell(cell, counter)
    }

    pub fn class_counter(&self, class: usize, counter: ClassCounter) -> usize {
        self.counters().class(class, counter)
    }
}
