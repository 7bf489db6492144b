//! Ŝ as a picture.

use plotters::prelude::*;

use super::chart::{COLOURS, svg};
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
    svg((540, 320), |area| {
        let edges = -0.5..n as f64 - 0.5;
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(
                format!("Ŝ, from 0 (white) to {}", significant(largest, 3)),
                ("sans-serif", 19),
            )
            .margin(10)
            .margin_right(110)
            .x_label_area_size(42)
            .y_label_area_size(130);
        let mut chart = builder.build_cartesian_2d(edges.clone(), edges)?;
        chart
            .configure_mesh()
            .disable_mesh()
            .x_labels(6)
            .y_labels(6)
            .label_style(("sans-serif", 15))
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(&table.unit)
            .draw()?;
        let cell = |index: usize| {
            let x = (index / n) as f64;
            let y = (index % n) as f64;
            let value = data.covariance[index];
            let shade = Some(value.abs() / largest)
                .filter(|shade| shade.is_finite())
                .unwrap_or(0.0);
            Rectangle::new(
                [(x - 0.5, y - 0.5), (x + 0.5, y + 0.5)],
                COLOURS[usize::from(value < 0.0)].mix(shade).filled(),
            )
        };
        chart.draw_series((0..n * n).map(cell)).map(drop)
    })
}
