//! The one kind of chart that the plots are made of: lines, points with intervals, and rules.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::error::{Result, failure};
use crate::text::{printable, significant};

/// Distinct under the common kinds of colour blindness.
pub const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
];
pub const INK: RGBColor = RGBColor(60, 68, 80);

const WIDTH: u32 = 540;
const HEIGHT: u32 = 310;

type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn svg(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Drawn,
) -> Result<String> {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    draw(&area)
        .and_then(|()| area.present())
        .map_err(|error| failure!("cannot draw a plot: {error}"))?;
    drop(area);
    Ok(text)
}

pub enum Mark {
    Line(Vec<(f64, f64)>),
    /// x, and the lower limit, the value and the upper limit.
    Intervals(Vec<(f64, [f64; 3])>),
    Horizontal(f64),
    Vertical(f64),
}

#[derive(Default)]
pub struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    /// If any, x counts through these.
    pub categories: Vec<String>,
    pub logarithmic: bool,
    /// With their names in the legend, or none.
    pub marks: Vec<(String, Mark)>,
}

impl Mark {
    fn points(&self) -> Vec<(f64, f64)> {
        match self {
            Mark::Line(points) => points.clone(),
            Mark::Intervals(points) => points
                .iter()
                .flat_map(|&(x, ys)| ys.map(|y| (x, y)))
                .collect(),
            Mark::Horizontal(y) => vec![(f64::NAN, *y)],
            Mark::Vertical(x) => vec![(*x, f64::NAN)],
        }
    }
}

/// The range of the finite values, with a margin.
fn padded(values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
    let (low, high) = values
        .filter(|value| value.is_finite())
        .fold(None, |range, value| {
            Some(range.map_or((value, value), |(low, high): (f64, f64)| {
                (low.min(value), high.max(value))
            }))
        })
        .unwrap_or_default();
    let margin = (0.08 * (high - low))
        .max(1e-6 * high.abs())
        .max(if high == low { 0.1 } else { 0.0 });
    low - margin..high + margin
}

/// A tick of a logarithmic axis, which seldom falls on a round number.
fn abbreviated(value: f64) -> String {
    let prefix = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(size, _)| value >= 0.999 * size);
    prefix.map_or_else(
        || significant(value, 3),
        |(size, letter)| significant(value / size, 3) + letter,
    )
}

impl Chart {
    fn coloured_marks(&self) -> impl Iterator<Item = (&String, &Mark, RGBColor)> {
        let mut colours = COLOURS.into_iter().cycle();
        self.marks.iter().map(move |(name, mark)| {
            (
                name,
                mark,
                if let Mark::Horizontal(_) = mark {
                    INK
                } else {
                    colours.next().unwrap_or(INK)
                },
            )
        })
    }

    /// The named marks, in rows below the plot, where they hide no data.
    fn legend(&self) -> Vec<((i32, i32), String, RGBColor)> {
        const LEFT: i32 = 82;
        let mut x = LEFT;
        let mut y = 8;
        let mut entries = Vec::new();
        for (name, _, colour) in self.coloured_marks().filter(|(name, ..)| !name.is_empty()) {
            let width = 40 + 7 * name.chars().count() as i32;
            if x > LEFT && x + width > WIDTH as i32 {
                x = LEFT;
                y += 18;
            }
            entries.push(((x, y), printable(name), colour));
            x += width;
        }
        entries
    }

    pub fn draw(&self) -> Result<String> {
        let scale = |value: f64| {
            if self.logarithmic {
                value.log10()
            } else {
                value
            }
        };
        let points: Vec<(f64, f64)> = self
            .marks
            .iter()
            .flat_map(|(_, mark)| mark.points())
            .collect();
        let xs = if self.categories.is_empty() {
            padded(points.iter().map(|point| scale(point.0)))
        } else {
            -0.5..self.categories.len() as f64 - 0.5
        };
        let ys = padded(points.iter().map(|point| scale(point.1)));
        let tick = |value: f64, span: f64| match self.logarithmic {
            true => abbreviated(10f64.powf(value)),
            false if value.abs() < 1e-9 * span => "0".into(),
            false => significant(
                value,
                (2.0 + (value.abs() / span).log10().ceil()).clamp(2.0, 10.0) as usize,
            ),
        };
        let x_tick = |&x: &f64| match self.categories.get(x.round() as usize) {
            Some(name) => {
                if (x - x.round()).abs() < 1e-6 {
                    printable(name)
                } else {
                    String::new()
                }
            }
            None if self.categories.is_empty() => tick(x, xs.end - xs.start),
            None => String::new(),
        };
        let legend = self.legend();
        svg(
            (
                WIDTH,
                HEIGHT + legend.last().map_or(0, |((_, y), ..)| *y as u32 + 10),
            ),
            |area| {
                let (plot, key) = area.split_vertically(HEIGHT);
                let mut builder = ChartBuilder::on(&plot);
                builder
                    .caption(printable(&self.title), ("sans-serif", 19))
                    .margin(10)
                    .x_label_area_size(42)
                    .y_label_area_size(72);
                let mut chart = builder.build_cartesian_2d(xs.clone(), ys.clone())?;
                let x_ticks = if self.categories.is_empty() {
                    6
                } else {
                    2 * self.categories.len() + 1
                };
                chart
                    .configure_mesh()
                    .light_line_style(TRANSPARENT)
                    .bold_line_style(RGBColor(232, 236, 241))
                    .x_labels(x_ticks)
                    .y_labels(7)
                    .label_style(("sans-serif", 15))
                    .x_label_formatter(&x_tick)
                    .y_label_formatter(&|&y| tick(y, ys.end - ys.start))
                    .x_desc(printable(&self.x_label))
                    .y_desc(printable(&self.y_label))
                    .draw()?;
                for (_, mark, colour) in self.coloured_marks() {
                    let finite = |points: Vec<(f64, f64)>| {
                        points
                            .into_iter()
                            .map(|(x, y)| (scale(x), scale(y)))
                            .filter(|(x, y)| (x + y).is_finite())
                    };
                    match *mark {
                        Mark::Line(_) => chart.draw_series(LineSeries::new(
                            finite(mark.points()),
                            colour.stroke_width(2),
                        ))?,
                        Mark::Horizontal(y) => chart.draw_series(DashedLineSeries::new(
                            [(xs.start, scale(y)), (xs.end, scale(y))],
                            6,
                            4,
                            colour.into(),
                        ))?,
                        Mark::Vertical(x) => chart.draw_series(DashedLineSeries::new(
                            [(scale(x), ys.start), (scale(x), ys.end)],
                            6,
                            4,
                            colour.into(),
                        ))?,
                        Mark::Intervals(ref points) => {
                            let bars = points.iter().map(|&(x, ys)| {
                                finite(vec![(x, ys[0]), (x, ys[2])]).collect::<Vec<_>>()
                            });
                            chart.draw_series(
                                bars.map(|ends| PathElement::new(ends, colour.stroke_width(2))),
                            )?;
                            chart.draw_series(
                                finite(points.iter().map(|&(x, ys)| (x, ys[1])).collect())
                                    .map(|point| Circle::new(point, 3, colour.filled())),
                            )?
                        }
                    };
                }
                for (place, name, colour) in &legend {
                    key.draw(&PathElement::new(
                        [*place, (place.0 + 18, place.1)],
                        colour.stroke_width(2),
                    ))?;
                    key.draw(&Text::new(
                        name.as_str(),
                        (place.0 + 24, place.1 - 6),
                        ("sans-serif", 15),
                    ))?;
                }
                Ok(())
            },
        )
    }
}
