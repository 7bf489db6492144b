//! Ŝ as a picture.

use plotters::prelude::*;

use super::chart::{COLOURS, svg};
use super::markup::figure;
use crate::error::Result;
use crate::estimators::Checkpoints;
use crate::results::CheckpointTable;
use crate::text::significant;

pub fn covariance(table: &CheckpointTable, data: &Checkpoints) -> Result<String> {
    let n = table.times.len();
    let largest = data
        .covariance
        .iter()
        .fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let tick = |&place: &f64| {
        table
            .times
            .get(place.round() as usize)
            .filter(|_| place.fract() == 0.0)
            .map_or(String::new(), |&time| significant(time, 3))
    };
    let picture = svg((480, 290), |area| {
        let edges = -0.5..n as f64 - 0.5;
        let mut builder = ChartBuilder::on(area);
        builder
            .margin(10)
            .margin_right(110)
            .x_label_area_size(42)
            .y_label_area_size(100);
        let mut chart = builder.build_cartesian_2d(edges.clone(), edges)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_labels(4)
            .y_labels(6)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(&table.unit)
            .draw()?;
        let cell = |index: usize| square(index / n, index % n, data.covariance[index] / largest);
        chart.draw_series((0..n * n).map(cell)).map(drop)
    })?;
    let caption = format!(
        "The covariance of one replication's running means at the checkpoints, from 0 (white) to {}.",
        significant(largest, 3)
    );
    Ok(figure("Ŝ", &picture, &caption))
}

/// `share` is of the largest entry.
fn square(column: usize, row: usize, share: f64) -> Rectangle<(f64, f64)> {
    let corners = [-0.5, 0.5].map(|side| (column as f64 + side, row as f64 + side));
    let shade = if share.is_finite() { share.abs() } else { 0.0 };
    Rectangle::new(
        corners,
        COLOURS[usize::from(share < 0.0)].mix(shade).filled(),
    )
}
