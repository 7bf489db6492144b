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

type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn svg(size: (u32, u32), draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Drawn) -> Result<String> {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    draw(&area).and_then(|()| area.present()).map_err(|error| failure!("cannot draw a plot: {error}"))?;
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
            Mark::Intervals(points) => points.iter().flat_map(|&(x, ys)| ys.map(|y| (x, y))).collect(),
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
            Some(range.map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))))
        })
        .unwrap_or_default();
    let margin = (0.08 * (high - low)).max(1e-6 * high.abs()).max(if high == low { 0.1 } else { 0.0 });
    low - margin..high + margin
}

impl Chart {
    pub fn draw(&self) -> Result<String> {
        let scale = |value: f64| if self.logarithmic { value.log10() } else { value };
        let points: Vec<(f64, f64)> = self.marks.iter().flat_map(|(_, mark)| mark.points()).collect();
        let xs = if self.categories.is_empty() {
            padded(points.iter().map(|point| scale(point.0)))
        } else {
            -0.5..self.categories.len() as f64 - 0.5
        };
        let ys = padded(points.iter().map(|point| scale(point.1)));
        let tick = |value: f64, span: f64| match self.logarithmic {
            true => significant(10f64.powf(value), 3),
            false if value.abs() < 1e-9 * span => "0".into(),
            false => significant(value, (2.0 + (value.abs() / span).log10().ceil()).clamp(2.0, 10.0) as usize),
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
        svg((540, 320), |area| {
            let mut builder = ChartBuilder::on(area);
            builder
                .caption(printable(&self.title), ("sans-serif", 19))
                .margin(10)
                .x_label_area_size(42)
                .y_label_area_size(72);
            let mut chart = builder.build_cartesian_2d(xs.clone(), ys.clone())?;
            let x_ticks = if self.categories.is_empty() { 6 } else { 2 * self.categories.len() + 1 };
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
            let mut colours = COLOURS.into_iter().cycle();
            for (name, mark) in &self.marks {
                let colour = if let Mark::Horizontal(_) = mark { INK } else { colours.next().unwrap_or(INK) };
                let finite = |points: Vec<(f64, f64)>| {
                    points.into_iter().map(|(x, y)| (scale(x), scale(y))).filter(|(x, y)| (x + y).is_finite())
                };
                let series = match *mark {
                    Mark::Line(_) => {
                        chart.draw_series(LineSeries::new(finite(mark.points()), colour.stroke_width(2)))?
                    }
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
                        let bars =
                            points.iter().map(|&(x, ys)| finite(vec![(x, ys[0]), (x, ys[2])]).collect::<Vec<_>>());
                        chart.draw_series(bars.map(|ends| PathElement::new(ends, colour.stroke_width(2))))?;
                        chart.draw_series(
                            finite(points.iter().map(|&(x, ys)| (x, ys[1])).collect())
                                .map(|point| Circle::new(point, 3, colour.filled())),
                        )?
                    }
                };
                if !name.is_empty() {
                    series
                        .label(printable(name))
                        .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
                }
            }
            let falls = points
                .first()
                .zip(self.marks.first().and_then(|(_, mark)| mark.points().pop()))
                .is_some_and(|(first, last)| last.1 < first.1);
            if self.marks.iter().any(|(name, _)| !name.is_empty()) {
                let place = if falls { SeriesLabelPosition::UpperRight } else { SeriesLabelPosition::LowerRight };
                chart
                    .configure_series_labels()
                    .position(place)
                    .label_font(("sans-serif", 15))
                    .background_style(WHITE.mix(0.8))
                    .draw()?;
            }
            Ok(())
        })
    }
}
