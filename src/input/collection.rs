//! Collects the series that `analyze` reads from its files, with the readers' notes and warnings.
//!
//! A `Recording` summarises the observations of one series, and has a track for each replication. A doubt is a coded
//! warning that is attached to estimates.

use std::collections::HashMap;

use super::clocks::Clocks;
use super::selection::{MatrixSeries, Selection};
use super::spill::Spill;
use super::unused_flags::{self, Consulted};
use crate::error::{Result, require};
use crate::estimators::Doubt;
use crate::models::Recording;
use crate::text::{counted, grouped};

/// Each recording may take about 30 MB.
const MOST_RECORDINGS: usize = 200;
/// The most observations that wait in memory, in a recording's `copies`, to be written to its temporary file.
const MOST_COPIES: usize = 2048;
/// The code of the doubt that the observations are not in the order in which they happened.
pub const OUT_OF_ORDER: &str = "out_of_order";
pub const MISSING_HINT: &str = "; --skip-missing leaves missing values out";

pub struct Collection<'a> {
    /// The flags that say what to read.
    pub selection: &'a Selection,
    pub series: Vec<Series>,
    /// How the files were read, and what was left out.
    pub notes: Vec<String>,
    /// Signs that a result is not what was meant.
    pub warnings: Vec<String>,
    /// Which of those flags the readers had a use for.
    pub consulted: Consulted,
    /// Whether each column's times such as 3:38 are h:m or m:s.
    pub(super) clocks: Clocks,
    /// For each column that has had a row of units, its unit in the first such file.
    units: HashMap<String, String>,
    /// The name of the file that is being read.
    pub(super) file: String,
}

pub struct Series {
    pub recording: Recording,
    /// A temporary file of every observation. It is kept only if quantiles are asked for.
    pub spill: Option<Spill>,
    /// What its reader found that speaks against every interval of this series.
    pub doubts: Vec<Doubt>,
    /// Which way the replications were taken to run, if they come from a matrix.
    pub matrix: Option<MatrixSeries>,
}

/// One replication of one series.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    series: usize,
    track: usize,
}

impl Place {
    /// The place of its series among the collection's.
    #[inline(always)]
    pub fn series(self) -> usize {
        self.series
    }
}

impl Series {
    #[inline]
    fn spill_beyond(&mut self, waiting: usize) -> Result<()> {
        match (&mut self.spill, &mut self.recording.copies) {
            (Some(spill), Some(copies)) if copies.len() > waiting => spill.take(copies),
            _ => Ok(()),
        }
    }
}

impl<'a> Collection<'a> {
    pub(super) fn new(selection: &'a Selection) -> Self {
        Collection {
            selection,
            series: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
            consulted: Consulted::default(),
            clocks: Clocks::default(),
            units: HashMap::new(),
            file: String::new(),
        }
    }

    pub fn note(&mut self, note: String) {
        self.notes.push(format!("{}: {note}", self.file));
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(format!("{}: {warning}", self.file));
    }

    /// Raises a doubt about the series of `place`, unless it has one with that code.
    pub fn doubt(&mut self, place: Place, code: &'static str, message: String) {
        let doubts = &mut self.series[place.series].doubts;
        if doubts.iter().all(|doubt| doubt.code != code) {
            doubts.push(Doubt { code, message });
        }
    }

    /// Notes that `count` of `noun` were left out, unless that is none. `which` describes them, after the noun.
    pub fn left_out(&mut self, count: u64, noun: &str, which: &str) {
        if count > 0 {
            self.note(format!("{} {which} left out", counted(count, noun)));
        }
    }

    fn add_series(&mut self, name: &str, scenario: &[(String, String)]) -> Result<usize> {
        let selection = self.selection;
        let remedy = if selection.by.is_empty() {
            "choose with --column"
        } else {
            "choose with --where"
        };
        require!(
            self.series.len() < MOST_RECORDINGS,
            "there are more than {} series; {remedy}",
            grouped(MOST_RECORDINGS as u64)
        );
        let spill = (!selection.quantiles.is_empty())
            .then(Spill::new)
            .transpose()?;
        let mut recording = Recording::new(name, selection.warmup, selection.regenerates_at);
        recording.scenario = scenario.into();
        recording.copies = spill.as_ref().map(|_| Vec::new());
        self.series.push(Series {
            recording,
            spill,
            doubts: Vec::new(),
            matrix: None,
        });
        let count = self.series.len();
        if !selection.by.is_empty() {
            self.series
                .iter_mut()
                .for_each(|series| series.recording.share_memory(count));
        }
        Ok(count - 1)
    }

    /// A new replication of the series with this name and scenario.
    pub fn new_track(&mut self, name: &str, scenario: &[(String, String)]) -> Result<Place> {
        let is_it = |series: &Series| {
            series.recording.name == name && series.recording.scenario == scenario
        };
        let series = match self.series.iter().position(is_it) {
            Some(series) => series,
            None => self.add_series(name, scenario)?,
        };
        let track = self.series[series].recording.add_track()?;
        Ok(Place { series, track })
    }

    /// A new replication for each of the `count` rows or columns of a matrix.
    pub fn matrix_tracks(
        &mut self,
        name: &str,
        count: u64,
        direction: MatrixSeries,
    ) -> Result<Vec<Place>> {
        let mut places = Vec::new();
        for _ in 0..count {
            let place = self.new_track(name, &[])?;
            self.series[place.series].matrix = Some(direction);
            places.push(place);
        }
        Ok(places)
    }

    /// Calls `change` with a place's recording and track.
    #[inline(always)]
    pub fn update(
        &mut self,
        place: Place,
        change: impl FnOnce(&mut Recording, usize) -> Result<()>,
    ) -> Result<()> {
        let series = &mut self.series[place.series];
        change(&mut series.recording, place.track)?;
        series.spill_beyond(MOST_COPIES)
    }

    /// One observation, or with a `time` a value that holds from then on. A missing value ends the one before it.
    #[inline(always)]
    pub fn add(&mut self, place: Place, time: Option<f64>, value: Option<f64>) -> Result<()> {
        let series = &mut self.series[place.series];
        match (value, time) {
            (Some(value), _) => series.recording.add(place.track, time, value)?,
            (None, Some(time)) => series.recording.hold_until(place.track, time),
            (None, None) => {}
        }
        series.spill_beyond(MOST_COPIES)
    }

    /// Adds a stored number, where NaN is a missing one, and returns whether it was missing. `position` names it in an error.
    #[inline]
    pub fn add_stored(
        &mut self,
        place: Place,
        time: Option<f64>,
        value: f64,
        position: impl Fn() -> String,
    ) -> Result<bool> {
        let is_missing = value.is_nan();
        require!(
            value.is_finite() || is_missing && self.selection.skips_missing,
            "{}: {value} is not a number{}",
            position(),
            if is_missing { MISSING_HINT } else { "" }
        );
        self.add(place, time, Some(value).filter(|_| !is_missing))?;
        Ok(is_missing)
    }

    /// Refuses a column whose unit differs from that in an earlier file.
    pub fn check_unit(&mut self, column: String, unit: &str) -> Result<()> {
        let earlier = self.units.entry(column.clone()).or_insert(unit.into());
        require!(
            earlier == unit,
            "the unit of {column} is {unit:?} here, and {earlier:?} in an earlier file"
        );
        Ok(())
    }

    /// The series names for a table's columns. After the first file, they are matched by position to the earlier ones.
    pub fn continued(&mut self, names: Vec<String>) -> Result<Vec<String>> {
        let scenario = self.series.first().map(|first| &first.recording.scenario);
        let recordings = self.series.iter().map(|series| &series.recording);
        let alike = recordings.filter(|recording| Some(&recording.scenario) == scenario);
        let earlier: Vec<String> = alike.map(|recording| recording.name.clone()).collect();
        if earlier.is_empty() {
            return Ok(names);
        }
        require!(
            earlier.len() == names.len(),
            "its columns are not those of the files before it"
        );
        if let Some((earlier, name)) = earlier
            .iter()
            .zip(&names)
            .find(|(earlier, name)| earlier != name)
        {
            self.note(format!("{name:?} is taken as a replication of {earlier:?}"));
        }
        Ok(earlier)
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        let unused = unused_flags::warnings(self.selection, &self.consulted);
        self.warnings.splice(0..0, unused);
        self.series
            .iter_mut()
            .try_for_each(|series| series.spill_beyond(0))
    }
}
