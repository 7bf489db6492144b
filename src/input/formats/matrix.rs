//! Records a vector as one run, or a matrix as replications, from any format that stores arrays.
//!
//! An array is read in tiles (rectangles of values), in the order in which it is stored, whichever way its replications
//! run.

use std::ops::Range;

use crate::error::{Result, require};
use crate::input::collection::{Collection, Place};
use crate::input::selection::MatrixSeries;
use crate::text::listed;

/// A tile of this many values takes 2 MB.
const VALUES_PER_TILE: usize = 1 << 18;
/// A chunk, the unit in which a file is compressed, is read in parts if it has more values, to bound the memory.
const LARGEST_TILE: usize = 1 << 24;

/// A range along each axis of an array as it is stored. The second axis varies fastest.
pub type Region = [Range<usize>; 2];

/// Numbers along two axes. A vector has the extent 1 along one of them.
pub trait Array {
    fn stored_shape(&self) -> [usize; 2];

    /// Whether the program that wrote the array shows the first stored axis as its columns.
    fn is_stored_by_column(&self) -> bool;

    /// The shape of the parts that can only be unpacked whole.
    fn chunk(&self) -> [usize; 2] {
        [1, 1]
    }

    /// Whether `--column` can pick the columns of the matrix.
    fn can_be_a_table(&self) -> bool {
        false
    }

    /// The values of `region`, in the order in which they are stored.
    fn read(&self, region: Region) -> Result<Vec<f64>>;

    fn is_vector(&self) -> bool {
        self.stored_shape().contains(&1)
    }

    /// The numbers of rows and columns, as the program that wrote the array shows it.
    fn shown_shape(&self) -> [usize; 2] {
        let [first, second] = self.stored_shape();
        match self.is_stored_by_column() {
            true => [second, first],
            false => [first, second],
        }
    }
}

/// Where the times of an array's values are.
#[derive(Clone, Copy)]
pub enum Times<'a> {
    None,
    /// One time for each value, or a vector for all replications.
    SeparateArray(&'a dyn Array),
    /// In the row or column of the matrix with this index, which is then no replication.
    InMatrix(usize),
}

/// An array seen as several series, each a sequence of values. A step is a position in that sequence.
#[derive(Clone, Copy)]
struct View<'a> {
    array: &'a dyn Array,
    /// The stored axis along which the steps run.
    step_axis: usize,
}

/// The values of some steps of some series.
struct Tile {
    values: Vec<f64>,
    series_stride: usize,
    step_stride: usize,
}

impl<'a> View<'a> {
    fn new(array: &'a dyn Array, direction: MatrixSeries) -> View<'a> {
        let runs_along_storage = match array.is_vector() {
            true => array.stored_shape()[0] == 1,
            false => (direction == MatrixSeries::Columns) == array.is_stored_by_column(),
        };
        View {
            array,
            step_axis: usize::from(runs_along_storage),
        }
    }

    fn series(self) -> usize {
        self.array.stored_shape()[1 - self.step_axis]
    }

    fn steps(self) -> usize {
        self.array.stored_shape()[self.step_axis]
    }

    fn tile(self, series: Range<usize>, steps: Range<usize>) -> Result<Tile> {
        let (series_stride, step_stride, region) = match self.step_axis {
            0 => (1, series.len(), [steps, series]),
            _ => (steps.len(), 1, [series, steps]),
        };
        Ok(Tile {
            values: self.array.read(region)?,
            series_stride,
            step_stride,
        })
    }

    /// The series and the steps of each tile, in the order of storage. No chunk is unpacked twice.
    fn tiles(self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        let shape = self.array.stored_shape();
        let chunk = self.array.chunk();
        let (chunk, values) = match chunk[0].saturating_mul(chunk[1]) {
            1..=LARGEST_TILE => (chunk, VALUES_PER_TILE),
            _ => ([1, 1], LARGEST_TILE),
        };
        let whole_chunks = |room: usize, axis: usize| (room / chunk[axis]).max(1) * chunk[axis];
        let width = whole_chunks(values / chunk[0], 1).min(shape[1]);
        let height = whole_chunks(values / width, 0);
        let parts = |extent: usize, size: usize| {
            let starts = (0..extent).step_by(size);
            starts.map(move |start| start..extent.min(start.saturating_add(size)))
        };
        parts(shape[0], height).flat_map(move |first| {
            parts(shape[1], width).map(move |second| match self.step_axis {
                0 => (second, first.clone()),
                _ => (first.clone(), second),
            })
        })
    }
}

impl Tile {
    /// `series` and `step` count from the tile's corner.
    #[inline]
    fn get(&self, series: usize, step: usize) -> f64 {
        self.values[series * self.series_stride + step * self.step_stride]
    }
}

impl Times<'_> {
    fn check(self, name: &str, values: View, direction: MatrixSeries) -> Result<()> {
        let [rows, columns] = values.array.shown_shape();
        match self {
            Times::None => {}
            Times::InMatrix(index) => require!(
                index < values.series(),
                "--time-column must be a number from 1 to {}",
                values.series()
            ),
            Times::SeparateArray(array) => {
                let times = View::new(array, direction);
                let [time_rows, time_columns] = array.shown_shape();
                require!(
                    times.steps() == values.steps()
                        && [1, values.series()].contains(&times.series()),
                    "{name} and its times differ in shape: {rows} × {columns} and {time_rows} × \
                     {time_columns}. A replication has {} values; --series says which way those run",
                    values.steps()
                );
            }
        }
        Ok(())
    }

    fn tile(
        self,
        values: View,
        direction: MatrixSeries,
        series: Range<usize>,
        steps: Range<usize>,
    ) -> Result<Option<Tile>> {
        let (times, shared) = match self {
            Times::None => return Ok(None),
            // One wide read is far quicker than a read for each step.
            Times::InMatrix(index) if values.step_axis == 0 && series.contains(&index) => {
                let mut tile = values.tile(series.clone(), steps)?;
                tile.values.drain(..index - series.start);
                tile.series_stride = 0;
                return Ok(Some(tile));
            }
            Times::InMatrix(index) => (values, index),
            Times::SeparateArray(array) if array.is_vector() => (View::new(array, direction), 0),
            Times::SeparateArray(array) => {
                return View::new(array, direction).tile(series, steps).map(Some);
            }
        };
        Ok(Some(Tile {
            series_stride: 0,
            ..times.tile(shared..shared + 1, steps)?
        }))
    }
}

/// Records `array` as the series `name`.
pub fn record(
    name: &str,
    array: &dyn Array,
    times: Times,
    collection: &mut Collection,
) -> Result<()> {
    require!(!array.stored_shape().contains(&0), "{name} is empty");
    let direction = collection.selection.series.unwrap_or(MatrixSeries::Rows);
    let view = View::new(array, direction);
    times.check(name, view, direction)?;
    let places = replications(name, view, times, collection)?;
    let mut missing = 0;
    for (series, steps) in view.tiles() {
        let values = view.tile(series.clone(), steps.clone())?;
        let times = times.tile(view, direction, series.clone(), steps.clone())?;
        for (within, number) in series.enumerate() {
            let Some(place) = places[number] else {
                continue;
            };
            for step in 0..steps.len() {
                let position = || {
                    let index = steps.start + step;
                    format!(
                        "{name}, {} {number}, index {index} (counted from 0)",
                        noun(direction)
                    )
                };
                let time = times.as_ref().map(|times| times.get(within, step));
                require!(
                    time.is_none_or(f64::is_finite),
                    "{}: its time is not a number",
                    position()
                );
                let value = values.get(within, step);
                missing += u64::from(collection.add_stored(place, time, value, position)?);
            }
        }
    }
    collection.left_out(missing, "missing value", &format!("of {name}"));
    Ok(())
}

fn noun(direction: MatrixSeries) -> &'static str {
    match direction {
        MatrixSeries::Rows => "row",
        MatrixSeries::Columns => "column",
    }
}

/// Starts a replication in `collection` for each series of `view`. One that holds the times gets `None`.
fn replications(
    name: &str,
    view: View,
    times: Times,
    collection: &mut Collection,
) -> Result<Vec<Option<Place>>> {
    if view.array.is_vector() {
        return Ok(vec![Some(collection.new_track(name, &[])?)]);
    }
    collection.consulted.series = true;
    let asked = collection.selection.series;
    let direction = asked.unwrap_or(MatrixSeries::Rows);
    let count = view.series() - usize::from(matches!(times, Times::InMatrix(_)));
    let places = collection.matrix_tracks(name, count as u64, direction);
    let places = places.map_err(|error| {
        let noun = noun(direction);
        error.at(format_args!(
            "each {noun} of {name} is a replication, unless --series says otherwise"
        ))
    })?;
    if asked.is_none() {
        let as_table = match view.array.can_be_a_table() {
            true => ", and --column reads it as a table",
            false => "",
        };
        collection.note(format!(
            "the {count} rows of {name} are taken as replications; --series columns takes its columns{as_table}"
        ));
    }
    let mut places: Vec<_> = places.into_iter().map(Some).collect();
    if let Times::InMatrix(index) = times {
        places.insert(index, None);
    }
    Ok(places)
}

/// The one array of a file that can be meant when no `--column` is given. `series` are those of `all` that hold
/// several numbers, and `noun` is the format's word for an array.
pub fn only_series(
    all: &[String],
    series: Vec<String>,
    noun: &str,
    collection: &mut Collection,
) -> Result<String> {
    let mut candidates = if series.is_empty() {
        all.to_vec()
    } else {
        series
    };
    require!(!candidates.is_empty(), "it has no {noun} of values");
    require!(
        candidates.len() == 1,
        "it has {} {noun}s ({}); choose with --column",
        candidates.len(),
        listed(&candidates)
    );
    let only = candidates.remove(0);
    if all.len() > 1 {
        collection.note(format!(
            "of its {} {noun}s, only {only:?} is a series of numbers, and is read",
            all.len()
        ));
    }
    Ok(only)
}
