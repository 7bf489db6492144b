//! Holds the observations that another simulator recorded, in memory that does not grow with their number.
//!
//! Each replication is a track. An item is one observation or one regeneration cycle, and an entry holds the
//! totals of neighbouring items.

use crate::error::{Result, require};

/// The most entries over all replications. Past this, the long ones have neighbouring entries merged.
const MOST_ENTRIES: usize = 1 << 20;
const FEWEST_ENTRIES_EACH: usize = 64;
const MOST_REPLICATIONS: usize = 30_000;

/// One recorded series, with all its replications.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recording {
    pub name: String,
    /// What sets the series apart from others of its name, as pairs of a key and a value.
    pub scenario: Vec<(String, String)>,
    /// The first value. It is subtracted from every value, so that a large common part costs no digits.
    pub offset: Option<f64>,
    /// If given, an item is a cycle that starts at this value, rather than an observation.
    pub regenerates_at: Option<f64>,
    /// The number of observations to drop from the start of each replication.
    pub warmup: u64,
    pub tracks: Vec<Track>,
    /// If this list is present, each observation after the warm-up is added to it too, for the caller to take
    /// away.
    pub copies: Option<Vec<Observation>>,
    /// What a test of the finished recording found of its start.
    pub start: RecordedStart,
    /// The least value, if the series mostly stays near it and only now and then rises far above, as a lightly loaded
    /// queue does.
    pub rests_at: Option<f64>,
    entries: usize,
    most_entries: usize,
}

/// How the start of a recording compares with the rest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum RecordedStart {
    #[default]
    MayHaveTransient,
    /// The start differs no more than the correlation of the series allows. That can still hide a small bias.
    NoVisibleTransient,
    /// The start differs no more than independent values would.
    Steady,
}

/// One value of one replication, with its weight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Observation {
    pub track: usize,
    pub value: f64,
    pub weight: f64,
}

/// What a series in time does between two of its values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Interpolation {
    /// The earlier value holds.
    SampleHold,
    /// The later value holds.
    BackwardSampleHold,
    /// The series runs in a straight line.
    Linear,
}

/// One replication.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Track {
    /// The totals of 2^`doublings` items each. The last entry may hold fewer.
    pub entries: Vec<Entry>,
    pub doublings: u32,
    pub items: u64,
    pub observations: u64,
    before_cycles: Entry,
    open_cycle: Option<Entry>,
    /// For a series in time: when it last changed, and to what.
    held: Option<(f64, f64)>,
}

/// The weighted sum and the weight of some observations.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Entry {
    pub sum: f64,
    pub weight: f64,
}

impl Entry {
    pub fn total(entries: &[Entry]) -> Entry {
        entries.iter().copied().fold(Entry::default(), Entry::plus)
    }

    pub fn plus(self, other: Entry) -> Entry {
        Entry {
            sum: self.sum + other.sum,
            weight: self.weight + other.weight,
        }
    }
}

impl Track {
    pub fn total(&self) -> Entry {
        Entry::total(&self.entries)
    }

    /// The observations before the first cycle and after the last whole one.
    pub fn outside_cycles(&self) -> Entry {
        self.before_cycles.plus(self.open_cycle.unwrap_or_default())
    }
}

impl Recording {
    pub fn new(name: &str, warmup: u64, regenerates_at: Option<f64>) -> Recording {
        Recording {
            name: name.into(),
            warmup,
            regenerates_at,
            most_entries: MOST_ENTRIES,
            ..Recording::default()
        }
    }

    pub fn add_track(&mut self) -> Result<usize> {
        require!(
            self.tracks.len() < MOST_REPLICATIONS,
            "there are more than {MOST_REPLICATIONS} replications; if they are the steps of a run, check --series or --replication-column"
        );
        self.tracks.push(Track::default());
        Ok(self.tracks.len() - 1)
    }

    #[inline(always)]
    pub fn push(&mut self, track: usize, value: f64, weight: f64) {
        let offset = *self.offset.get_or_insert(value);
        let replication = &mut self.tracks[track];
        replication.observations += 1;
        if replication.observations <= self.warmup {
            return;
        }
        if let Some(copies) = &mut self.copies {
            copies.push(Observation {
                track,
                value,
                weight,
            });
        }
        let mut item = Entry {
            sum: (value - offset) * weight,
            weight,
        };
        if let Some(state) = self.regenerates_at {
            if value != state {
                let open = replication
                    .open_cycle
                    .as_mut()
                    .unwrap_or(&mut replication.before_cycles);
                *open = open.plus(item);
                return;
            }
            let Some(closed) = replication.open_cycle.replace(item) else {
                return;
            };
            item = closed;
        }
        match replication
            .entries
            .get_mut((replication.items >> replication.doublings) as usize)
        {
            Some(last) => *last = last.plus(item),
            None => {
                replication.entries.push(item);
                self.entries += 1;
            }
        }
        replication.items += 1;
        if self.is_too_full() {
            self.compact();
        }
    }

    fn is_too_full(&self) -> bool {
        self.entries
            > self
                .most_entries
                .max(2 * FEWEST_ENTRIES_EACH * self.tracks.len())
    }

    /// Shrinks the recording to its part of the memory, which is divided among `series` recordings.
    pub fn share_memory(&mut self, series: usize) {
        self.most_entries = MOST_ENTRIES.min(2 * MOST_ENTRIES / series);
        while self.is_too_full() {
            self.compact();
        }
    }

    /// Adds one observation, or with a `time` a value that holds from then on.
    #[inline(always)]
    pub fn add(&mut self, track: usize, time: Option<f64>, value: f64) -> Result<()> {
        match time {
            Some(time) => self.pass(track, time, value, Interpolation::SampleHold)?,
            None => self.push(track, value, 1.0),
        }
        Ok(())
    }

    /// Adds the next point of a series in time.
    pub fn pass(
        &mut self,
        track: usize,
        time: f64,
        value: f64,
        between: Interpolation,
    ) -> Result<()> {
        if let Some((since, held)) = self.tracks[track].held.replace((time, value)) {
            require!(
                time >= since,
                "time goes back from {since} to {time}; if a new run starts here, name the replication column. If midnight has passed, \
                 put the dates in the column before the times. Otherwise --sort-by puts the rows in order"
            );
            let mean = match between {
                Interpolation::SampleHold => held,
                Interpolation::BackwardSampleHold => value,
                Interpolation::Linear => (held + value) / 2.0,
            };
            self.push(track, mean, time - since);
        }
        Ok(())
    }

    /// Ends a series in time at `time`, if that is after its last change.
    pub fn hold_until(&mut self, track: usize, time: f64) {
        if let Some((since, held)) = self.tracks[track]
            .held
            .take()
            .filter(|(since, _)| time > *since)
        {
            self.push(track, held, time - since);
        }
    }

    #[cold]
    fn compact(&mut self) {
        for track in self
            .tracks
            .iter_mut()
            .filter(|track| track.entries.len() > FEWEST_ENTRIES_EACH)
        {
            track.entries = track.entries.chunks(2).map(Entry::total).collect();
            track.doublings += 1;
        }
        self.entries = self.tracks.iter().map(|track| track.entries.len()).sum();
    }

    /// The replications that have anything to use.
    pub fn used_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.items > 0)
    }

    /// Whether the observations are weighted by how long they held, and are not grouped in cycles.
    pub fn is_in_time(&self) -> bool {
        let has_durations = |track: &Track| track.total().weight != track.items as f64;
        self.regenerates_at.is_none() && self.tracks.iter().any(has_durations)
    }

    pub fn scenario_label(&self) -> String {
        let pairs = self.scenario.iter();
        let pairs = pairs.map(|(key, value)| format!("{key}={value}"));
        pairs.collect::<Vec<_>>().join(", ")
    }

    /// The series' name, with its scenario if it has one.
    pub fn label(&self) -> String {
        match self.scenario_label().as_str() {
            "" => self.name.clone(),
            scenario => format!("{} [{scenario}]", self.name),
        }
    }

    pub fn longest(&self) -> u64 {
        self.tracks
            .iter()
            .map(|track| track.items)
            .max()
            .unwrap_or(0)
    }
}
