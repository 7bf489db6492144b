//! The one kind of chart that the plots are made of: lines, points and steps with intervals, and rules.

use plotters::coord::Shift;

use plotters::prelude::*;

use super::axis::Axis;
use crate::error::{Result, failure};
use crate::results::Estimate;
use crate::text::printable;

/// Distinct under the common kinds of colour blindness.
pub const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
];
pub const INK: RGBColor = RGBColor(60, 68, 80);

const WIDTH: u32 = 480;
const HEIGHT: u32 = 280;
const FONT: (&str, u32) = ("sans-serif", 17);
/// Values that all lie above this share of the largest would be flattened by an axis from zero.
const NEAR_ZERO: f64 = 0.5;
/// The opacity of an interval that is drawn as a band.
const BAND: f64 = 0.22;

type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;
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
    /// The same, joined by a line.
    Curve(Vec<(f64, [f64; 3])>),
    /// The same for each of equal slots of this width, from zero.
    Steps(f64, Vec<[f64; 3]>),
    Horizontal(f64),
    Vertical(f64),
}

#[derive(Default)]
pub struct Chart {
    pub x_label: String,
    pub y_label: String,
    /// If any, x counts through these.
    pub categories: Vec<String>,
    pub x_is_logarithmic: bool,
    pub y_is_logarithmic: bool,
    /// Whether the axis of y reaches zero where the values come near it, so that changes are seen in proportion.
    pub from_zero: bool,
    /// With their names in the legend, or none.
    pub marks: Vec<(String, Mark)>,
}

pub fn limits(estimate: &Estimate) -> [f64; 3] {
    [estimate.lower, estimate.estimate, estimate.upper]
}

impl Mark {
    fn points(&self) -> Vec<(f64, f64)> {
        match self {
            Mark::Line(points) => points.clone(),
            Mark::Intervals(points) | Mark::Curve(points) => points
                .iter()
                .flat_map(|&(x, ys)| ys.map(|y| (x, y)))
                .collect(),
            // The interval of a slot with few jobs must not flatten the rest.
            Mark::Steps(_, slots) => {
                let reach = slots.iter().map(|slot| slot[1].abs()).fold(0.0, f64::max) / 4.0;
                let near = |&[lower, value, upper]: &[f64; 3]| {
                    [
                        lower.max(value - reach).max(value.min(0.0)),
                        upper.min(value + reach),
                    ]
                    .map(|y| (f64::NAN, y))
                };
                slots
                    .iter()
                    .filter(|slot| slot[1].is_finite())
                    .flat_map(near)
                    .collect()
            }
            Mark::Horizontal(y) => vec![(f64::NAN, *y)],
            Mark::Vertical(x) => vec![(*x, f64::NAN)],
        }
    }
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
        const LEFT: i32 = 20;
        let mut x = LEFT;
        let mut y = 8;
        let mut entries = Vec::new();
        for (name, _, colour) in self.coloured_marks().filter(|(name, ..)| !name.is_empty()) {
            let width = 40 + 8 * name.chars().count() as i32;
            if x > LEFT && x + width > WIDTH as i32 {
                x = LEFT;
                y += 18;
            }
            entries.push(((x, y), printable(name), colour));
            x += width;
        }
        entries
    }

    fn position(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let scaled =
            |value: f64, is_logarithmic| if is_logarithmic { value.log10() } else { value };
        (
            scaled(x, self.x_is_logarithmic),
            scaled(y, self.y_is_logarithmic),
        )
    }

    fn axes(&self) -> (Axis, Axis) {
        let points = || self.marks.iter().flat_map(|(_, mark)| mark.points());
        let xs = points().map(|(x, _)| x);
        let heights = || points().map(|(_, y)| y);
        let is_near_zero =
            heights().fold(f64::INFINITY, f64::min) <= NEAR_ZERO * heights().fold(0.0, f64::max);
        let ys = heights().chain((self.from_zero && is_near_zero).then_some(0.0));
        let end_of_slots = self.marks.iter().find_map(|(_, mark)| match mark {
            Mark::Steps(width, slots) => Some(width * slots.len() as f64),
            _ => None,
        });
        let x = match end_of_slots {
            Some(end) => Axis::up_to((end as f32).into()),
            None if self.x_is_logarithmic => Axis::logarithmic(xs),
            None if self.categories.is_empty() => Axis::linear(xs),
            None => Axis::of_categories(&self.categories),
        };
        (
            x,
            if self.y_is_logarithmic {
                Axis::logarithmic(ys)
            } else {
                Axis::linear(ys)
            },
        )
    }

    pub fn draw(&self) -> Result<String> {
        let (xs, ys) = self.axes();
        let legend = self.legend();
        let legend_height = legend.last().map_or(0, |((_, y), ..)| *y as u32 + 12);
        svg((WIDTH, HEIGHT + legend_height), |area| {
            let (plot, key) = area.split_vertically(HEIGHT);
            let mut axes = ChartBuilder::on(&plot)
                .margin(8)
                .margin_right(26)
                .x_label_area_size(if self.x_label.is_empty() { 26 } else { 44 })
                .y_label_area_size(if self.y_label.is_empty() { 62 } else { 76 })
                .build_cartesian_2d(xs.clone(), ys.clone())?;
            axes.configure_mesh()
                .bold_line_style(RGBColor(232, 236, 241))
                .axis_style(INK)
                .label_style(FONT)
                .x_label_formatter(&|&x| xs.label_at(x))
                .y_label_formatter(&|&y| ys.label_at(y))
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
                key.draw(&Text::new(name.as_str(), (x + 24, y - 6), FONT))?;
            }
            Ok(())
        })
    }

    /// The points that can be drawn, as positions on the axes.
    fn placed(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Vec<(f64, f64)> {
        let scaled = points.into_iter().map(|point| self.position(point));
        scaled.filter(|(x, y)| (x + y).is_finite()).collect()
    }

    fn draw_mark(&self, axes: &mut Axes, mark: &Mark, colour: RGBColor) -> Drawn {
        let dashed = |ends: [(f64, f64); 2]| DashedLineSeries::new(ends, 6, 4, colour.into());
        let xs = axes.x_range();
        let ys = axes.y_range();
        match *mark {
            Mark::Line(ref points) => axes.draw_series(LineSeries::new(
                self.placed(points.clone()),
                colour.stroke_width(2),
            ))?,
            Mark::Horizontal(y) => axes.draw_series(dashed(
                [xs.start, xs.end].map(|x| (x, self.position((x, y)).1)),
            ))?,
            Mark::Vertical(x) => axes.draw_series(dashed(
                [ys.start, ys.end].map(|y| (self.position((x, y)).0, y)),
            ))?,
            Mark::Intervals(ref points) => return self.draw_intervals(axes, points, colour),
            Mark::Curve(ref points) => {
                self.draw_intervals(axes, points, colour)?;
                axes.draw_series(LineSeries::new(
                    self.placed(points.iter().map(|&(x, ys)| (x, ys[1]))),
                    colour,
                ))?
            }
            Mark::Steps(width, ref slots) => return draw_steps(axes, width, slots, colour),
        };
        Ok(())
    }

    fn draw_intervals(
        &self,
        axes: &mut Axes,
        points: &[(f64, [f64; 3])],
        colour: RGBColor,
    ) -> Drawn {
        // On a logarithmic axis, an upper bound is a bar from the bottom.
        let bottom = if self.y_is_logarithmic {
            10f64.powf(axes.y_range().start)
        } else {
            f64::NEG_INFINITY
        };
        let bars = points
            .iter()
            .map(|&(x, [lower, _, upper])| self.placed([(x, lower.max(bottom)), (x, upper)]));
        axes.draw_series(bars.map(|ends| PathElement::new(ends, colour.stroke_width(2))))?;
        let values = self.placed(points.iter().map(|&(x, ys)| (x, ys[1])));
        axes.draw_series(
            values
                .into_iter()
                .map(|point| Circle::new(point, 3, colour.filled())),
        )
        .map(drop)
    }
}

/// A slot in which nothing was observed leaves a gap.
fn draw_steps(axes: &mut Axes, width: f64, slots: &[[f64; 3]], colour: RGBColor) -> Drawn {
    let spans = slots
        .iter()
        .enumerate()
        .map(|(slot, &ys)| ([slot as f64 * width, (slot + 1) as f64 * width], ys));
    let spans: Vec<([f64; 2], [f64; 3])> = spans.collect();
    let bands = spans.iter().filter(|(_, [lower, _, upper])| lower < upper);
    let band = |&([from, to], [lower, _, upper]): &([f64; 2], [f64; 3])| {
        Rectangle::new([(from, lower), (to, upper)], colour.mix(BAND).filled())
    };
    axes.draw_series(bands.map(band))?;
    for stretch in spans
        .split(|(_, ys)| !ys[1].is_finite())
        .filter(|stretch| !stretch.is_empty())
    {
        let corners: Vec<(f64, f64)> = stretch
            .iter()
            .flat_map(|(ends, ys)| ends.map(|x| (x, ys[1])))
            .collect();
        axes.draw_series([PathElement::new(corners, colour.stroke_width(2))])?;
    }
    Ok(())
}
