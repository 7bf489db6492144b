//! What is counted in a network, and where each counter stands among them all.

use super::parts::Network;

/// What is counted for each cell, over all the copies of its station.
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
    Abandoned,
    Balked,
    /// The sum of the waits until service first began.
    FirstWait,
    /// The time integrals of the jobs that wait, of those in batches beyond one for each server, and of
    /// those that wait outside a region on their way here. Only the detailed event loop keeps them.
    Waiting,
    Riding,
    AtGate,
}

/// What is counted for the class in which jobs entered the network, or began a passage.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ClassCounter {
    Completed,
    /// The completed jobs, and those that left unserved after they had entered.
    Ended,
    /// Sums over the ended jobs.
    Response,
    Wait,
    Offered,
    /// The jobs that left after a drop, after giving up, and after balking.
    Lost,
    Abandoned,
    Balked,
}

/// Time integrals for each station. The first is kept only in a network with a period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ServerCounter {
    Present,
    Down,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RegionCounter {
    /// The time integrals of the jobs inside, and of those that wait outside.
    Number,
    Waiting,
    Offered,
    Dropped,
    Departures,
    /// Sums over the departed jobs.
    Response,
    Wait,
    /// The sum of the waits, taken as each job enters.
    FirstWait,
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

/// Counters and their coefficients.
pub type Terms = Vec<(usize, f64)>;

/// Where each group of counters begins, after those of the cells.
#[derive(Debug, Clone, Copy)]
pub struct Counters {
    classes: usize,
    stations: usize,
    regions: usize,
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
        let count = regions + self.regions.len() * RegionCounter::COUNT;
        Counters {
            classes,
            stations,
            regions,
            count,
        }
    }

    pub fn cell_counter(&self, cell: usize, counter: CellCounter) -> usize {
        self.counters().cell(cell, counter)
    }

    pub fn class_counter(&self, class: usize, counter: ClassCounter) -> usize {
        self.counters().class(class, counter)
    }
}
