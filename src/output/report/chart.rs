//! The one kind of chart that the plots are made of: lines, points with intervals, and rules.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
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

/// A tick this near a value, for the size of its axis, is at that value.
const ROUNDING: f64 = 1e-9;

type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn svg(size: (u32, u32), draw: impl FnOnce(&Canvas) -> Drawn) -> Result<String> {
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
fn padded(values: impl Iterator<Item = f64>) -> Range<f64> {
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

    fn scaled(&self, value: f64) -> f64 {
        if self.logarithmic {
            value.log10()
        } else {
            value
        }
    }

    /// The ranges of x and y, after scaling.
    fn ranges(&self) -> (Range<f64>, Range<f64>) {
        let points = || self.marks.iter().flat_map(|(_, mark)| mark.points());
        let xs = match self.categories.len() {
            0 => padded(points().map(|(x, _)| self.scaled(x))),
            count => -0.5..count as f64 - 0.5,
        };
        (xs, padded(points().map(|(_, y)| self.scaled(y))))
    }

    /// With enough digits to tell the ticks of `range` apart.
    fn tick(&self, value: f64, range: &Range<f64>) -> String {
        let span = range.end - range.start;
        if self.logarithmic {
            abbreviated(10f64.powf(value))
        } else if value.abs() < ROUNDING * span {
            "0".into()
        } else {
            let digits = 2.0 + (value.abs() / span).log10().ceil();
            significant(value, digits.clamp(2.0, 10.0) as usize)
        }
    }

    fn x_tick(&self, x: f64, range: &Range<f64>) -> String {
        if self.categories.is_empty() {
            return self.tick(x, range);
        }
        let name = self.categories.get(x.round() as usize);
        name.filter(|_| (x - x.round()).abs() < ROUNDING)
            .map_or(String::new(), |name| printable(name))
    }

    pub fn draw(&self) -> Result<String> {
        let (xs, ys) = self.ranges();
        let legend = self.legend();
        let legend_height = legend.last().map_or(0, |((_, y), ..)| *y as u32 + 10);
        let x_ticks = match self.categories.len() {
            0 => 6,
            count => 2 * count + 1,
        };
        svg((WIDTH, HEIGHT + legend_height), |area| {
            let (plot, key) = area.split_vertically(HEIGHT);
            let mut axes = ChartBuilder::on(&plot)
                .caption(printable(&self.title), ("sans-serif", 19))
                .margin(10)
                .x_label_area_size(42)
                .y_label_area_size(72)
                .build_cartesian_2d(xs.clone(), ys.clone())?;
            axes.configure_mesh()
                .light_line_style(TRANSPARENT)
                .bold_line_style(RGBColor(232, 236, 241))
                .x_labels(x_ticks)
                .y_labels(7)
                .label_style(("sans-serif", 15))
                .x_label_formatter(&|&x| self.x_tick(x, &xs))
                .y_label_formatter(&|&y| self.tick(y, &ys))
                .x_desc(printable(&self.x_label))
                .y_desc(printable(&self.y_label))
                .draw()?;
            for (_, mark, colour) in self.coloured_marks() {
                self.draw_mark(&mut axes, mark, colour)?;
            }
            for &((x, y), ref name, colour) in &legend {
                key.draw(&PathElement::new(
                    [(x, y), (x + 18, y)],
                    colour.stroke_width(2),
                ))?;
                key.draw(&Text::new(
                    name.as_str(),
                    (x + 24, y - 6),
                    ("sans-serif", 15),
                ))?;
            }
            Ok(())
        })
    }

    fn draw_mark(&self, axes: &mut Axes, mark: &Mark, colour: RGBColor) -> Drawn {
        let finite = |points: Vec<(f64, f64)>| -> Vec<(f64, f64)> {
            let scaled = points
                .into_iter()
                .map(|(x, y)| (self.scaled(x), self.scaled(y)));
            scaled.filter(|(x, y)| (x + y).is_finite()).collect()
        };
        let dashed = |ends: [(f64, f64); 2]| DashedLineSeries::new(ends, 6, 4, colour.into());
        let thick = colour.stroke_width(2);
        let xs = axes.x_range();
        let ys = axes.y_range();
        match *mark {
            Mark::Line(_) => axes.draw_series(LineSeries::new(finite(mark.points()), thick))?,
            Mark::Horizontal(y) => {
                axes.draw_series(dashed([xs.start, xs.end].map(|x| (x, self.scaled(y)))))?
            }
            Mark::Vertical(x) => {
                axes.draw_series(dashed([ys.start, ys.end].map(|y| (self.scaled(x), y))))?
            }
            Mark::Intervals(ref points) => {
                let bars = points
                    .iter()
                    .map(|&(x, [lower, _, upper])| finite(vec![(x, lower), (x, upper)]));
                axes.draw_series(bars.map(|ends| PathElement::new(ends, thick)))?;
                let values = finite(points.iter().map(|&(x, [_, y, _])| (x, y)).collect());
                let dot = |point| Circle::new(point, 3, colour.filled());
                axes.draw_series(values.into_iter().map(dot))?
            }
        };
        Ok(())
    }
}
