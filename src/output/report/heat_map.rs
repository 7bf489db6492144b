//! Draws a heat map of the covariance matrix of the running means, with its scale of shades. The checkpoints are the
//! times at which those means were recorded.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde_json::json;

use super::axis::Axis;
use super::canvas::{COLOURS, Canvas, Drawn, FONT, INK, PIXEL, THIN, svg};
use super::figures::{Picture, Plot};
use crate::error::Result;
use crate::estimators::Checkpoints;
use crate::results::CheckpointTable;
use crate::text::significant;

/// The size of the picture, and of the part on its right that holds the scale, in pixels.
const SIZE: (i32, i32) = (480, 300);
const SCALE_WIDTH: i32 = 130;
/// The shades that the scale shows.
const SHADES: i32 = 20;
/// The checkpoints that have a label on each axis.
const MOST_LABELS: usize = 4;

pub struct Covariance<'a> {
    pub table: &'a CheckpointTable,
    pub data: &'a Checkpoints,
}

impl Plot for Covariance<'_> {
    fn picture(&self) -> Result<Picture> {
        let times = &self.table.times;
        let entry = |(index, value): (usize, &f64)| {
            let (x, y) = (times[index / times.len()], times[index % times.len()]);
            json!({ "x": x, "y": y, "covariance": value })
        };
        Ok(Picture {
            svg: svg(SIZE, PIXEL, |canvas| self.draw(canvas))?,
            columns: vec!["x", "y", "covariance"],
            rows: self.data.covariance.iter().enumerate().map(entry).collect(),
        })
    }
}

impl Covariance<'_> {
    fn draw(&self, canvas: &Canvas) -> Drawn {
        let n = self.table.times.len();
        let entries = &self.data.covariance;
        let largest = entries
            .iter()
            .fold(0.0, |most, entry| entry.abs().max(most));
        let names = self.table.times.iter().map(|&time| significant(time, 3));
        let axis = Axis::of_categories(&Vec::from_iter(names)).thinned(MOST_LABELS);
        let title = format!("checkpoint ({})", self.table.unit);
        let mut chart = ChartBuilder::on(canvas)
            .margin(8 * PIXEL)
            .margin_right(SCALE_WIDTH * PIXEL)
            .x_label_area_size(44 * PIXEL)
            .y_label_area_size(100 * PIXEL)
            .build_cartesian_2d(axis.clone(), axis.clone())?;
        let cell = |index: usize| {
            let (column, row) = ((index / n) as f64, (index % n) as f64);
            let corners = [-0.5, 0.5].map(|side| (column + side, row + side));
            Rectangle::new(corners, shade(entries[index] / largest))
        };
        chart.draw_series((0..n * n).map(cell))?;
        chart
            .configure_mesh()
            .disable_mesh()
            .axis_style(INK.stroke_width(THIN))
            .set_all_tick_mark_size(4 * PIXEL)
            .label_style(FONT)
            .x_label_formatter(&|&place| axis.label_at(place))
            .y_label_formatter(&|&place| axis.label_at(place))
            .x_desc(&title)
            .y_desc(&title)
            .draw()?;
        let has_negatives = entries.iter().any(|&entry| entry < 0.0);
        draw_scale(canvas, if has_negatives { -largest } else { 0.0 }, largest)
    }
}

fn draw_scale(canvas: &Canvas, least: f64, largest: f64) -> Drawn {
    let left = (SIZE.0 - SCALE_WIDTH + 20) * PIXEL;
    let right = left + 14 * PIXEL;
    let height = |step: i32| (246 - 10 * step) * PIXEL;
    for step in 0..SHADES {
        let value = least + (largest - least) * f64::from(step) / f64::from(SHADES - 1);
        let corners = [(left, height(step + 1)), (right, height(step))];
        canvas.draw(&Rectangle::new(corners, shade(value / largest)))?;
    }
    let frame = [(left, height(SHADES)), (right, height(0))];
    canvas.draw(&Rectangle::new(frame, INK.stroke_width(THIN)))?;
    let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
    for (value, step) in [(least, 0), (largest, SHADES)] {
        let place = (right + 6 * PIXEL, height(step));
        canvas.draw_text(&significant(value, 3), &style, place)?;
    }
    canvas.draw_text("covariance", &style, (left, height(SHADES + 2)))
}

/// The colour of an entry that is `fraction` of the largest entry.
fn shade(fraction: f64) -> ShapeStyle {
    let strength = if fraction.is_finite() {
        fraction.abs()
    } else {
        0.0
    };
    COLOURS[usize::from(fraction < 0.0)].mix(strength).filled()
}
