//! The draws of a model, and its timetable.

use super::core::Machine;
use super::poisson;
use crate::expr::tree::Place;
use crate::process::calendar::end_of_instant;
use crate::process::code::{Site, Variate};
use crate::process::fault::{Result, ensure};
use crate::process::observer::{Drawn, Observer};
use crate::process::sources::Source;
use crate::process::state::Position;
use crate::process::value::{Kind, Value};

/// The largest mean of `poisson`. Beyond it, rounding would spoil the test that accepts a draw.
const LARGEST_POISSON_MEAN: f64 = 1e9;
/// The outcomes of `choice` are counted up to this index.
const MOST_OUTCOMES_COUNTED: usize = 64;

fn count_outcome(source: &mut Source, outcome: usize) {
    if outcome < MOST_OUTCOMES_COUNTED {
        if source.outcomes.len() <= outcome {
            source.outcomes.resize(outcome + 1, 0);
        }
        source.outcomes[outcome] += 1;
    }
}

impl<O: Observer> Machine<'_, O> {
    #[inline(always)]
    pub(super) fn draw(&mut self, id: u32, at: Position) -> Result<Value> {
        let site = &self.code.sites[id as usize];
        let drawn = match site.variate {
            Variate::Family(..) => self.draw_time(id, at.frame, site.place),
            _ => self.draw_other(id, site, at.frame),
        };
        drawn.map_err(|fault| fault.at(site.place))
    }

    #[inline(never)]
    pub(super) fn draw_input(&mut self, input: Value, call: u32, at: Position) -> Result<Value> {
        let (call, site) = (
            &self.code.calls[call as usize],
            &self.code.sites[input.id() as usize],
        );
        ensure!(
            call.positional.is_empty() && call.keywords.is_empty(),
            "{} takes no arguments",
            site.name
        );
        let place = self.code.places[at.pc as usize - 1];
        self.draw_time(input.id(), at.frame, place.unwrap_or(site.place))
    }

    /// The source of a site, prepared for the arguments that it has in `frame`, with one more draw counted.
    #[inline(always)]
    fn source(&mut self, id: u32, frame: u32) -> Result<&mut Source> {
        self.outside_conditions("draw")?;
        let site = &self.code.sites[id as usize];
        // The first arguments of bernoulli, poisson and choice need no preparation.
        let skipped = usize::from(matches!(
            site.variate,
            Variate::Bernoulli | Variate::Poisson | Variate::Choice
        ));
        let prepared = self.sources.sites[id as usize]
            .as_ref()
            .and_then(|source| source.prepared.as_ref());
        let is_prepared = prepared.is_some_and(|prepared| {
            let mut arguments = site.arguments[skipped..].iter().zip(&prepared.arguments);
            arguments.all(|(&operand, &known)| self.get(operand, frame) == known)
        });
        if !is_prepared {
            self.prepare(id, &site.arguments[skipped..], frame)?;
        }
        let source = self.sources.source(self.code, id);
        source.draws += 1;
        Ok(source)
    }

    /// Tells the observer of a draw. `spread` gives its innovation and its variance.
    #[inline(always)]
    fn report(
        &mut self,
        site: u32,
        place: Place,
        value: f64,
        spread: impl FnOnce(&mut Source) -> (f64, f64),
    ) {
        if O::SEES_DRAWS {
            let (innovation, variance) = spread(self.sources.source(self.code, site));
            self.observer.drawn(
                Drawn {
                    site,
                    place,
                    value,
                    innovation,
                    variance,
                },
                self.state,
            );
        }
    }

    #[inline(always)]
    fn draw_time(&mut self, id: u32, frame: u32, place: Place) -> Result<Value> {
        let source = self.source(id, frame)?;
        let standard = source.next();
        let (scale, offset) = source
            .prepared
            .as_ref()
            .map_or((1.0, 0.0), |prepared| (prepared.scale, prepared.offset));
        let value = (offset + scale * standard) * source.factor;
        self.report(id, place, value, |source| {
            let moments = source.prepared.as_mut().and_then(|prepared| {
                let law = prepared.law.as_ref()?;
                Some(
                    *prepared
                        .moments
                        .get_or_insert_with(|| (law.mean(), law.variance())),
                )
            });
            let ((mean, variance), scale) = (moments.unwrap_or_default(), scale * source.factor);
            ((standard - mean) * scale, variance * scale * scale)
        });
        Ok(Value::float(value))
    }

    #[inline(never)]
    fn draw_other(&mut self, id: u32, site: &Site, frame: u32) -> Result<Value> {
        let first = self.get(site.arguments[0], frame);
        match site.variate {
            Variate::Bernoulli => {
                let chance = self.context().real("p", first)?;
                ensure!(
                    (0.0..=1.0).contains(&chance),
                    "p must be a probability from 0 to 1, not {chance:?}"
                );
                let source = self.source(id, frame)?;
                let happens = source.next() < chance;
                count_outcome(source, happens.into());
                self.report(id, site.place, happens.into(), |_| {
                    (f64::from(happens) - chance, chance * (1.0 - chance))
                });
                Ok(Value::bool(happens))
            }
            Variate::Poisson => {
                let mean = self.context().real("mean", first)?;
                ensure!(
                    (0.0..=LARGEST_POISSON_MEAN).contains(&mean),
                    "mean must be from 0 to {LARGEST_POISSON_MEAN:e}, not {mean:?}"
                );
                let source = self.source(id, frame)?;
                let count = poisson::draw(mean, || source.next());
                self.report(id, site.place, count, |_| (count - mean, mean));
                Ok(Value::int(count as i64))
            }
            Variate::Choice => self.choose(id, site.place, first, frame),
            _ => self.next_arrival(id, site.place, frame),
        }
    }

    fn choose(&mut self, id: u32, place: Place, values: Value, frame: u32) -> Result<Value> {
        if !values.is_sequence() && values.kind != Kind::Range {
            return Err(self.context().wrong_type(
                "the values of choice",
                "a list, a tuple or a range",
                values,
            ));
        }
        let count = self.context().length(values)?;
        ensure!(count > 0, "choice is given no values");
        let source = self.source(id, frame)?;
        let uniform = source.next();
        let index = match sums_of(source) {
            [] => ((uniform * count as f64) as usize).min(count - 1),
            sums => {
                ensure!(
                    sums.len() == count,
                    "choice has {count} values and {} weights",
                    sums.len()
                );
                let total = sums[count - 1];
                ensure!(total > 0.0, "the weights are all zero");
                sums.partition_point(|&sum| sum <= uniform * total && sum < total)
            }
        };
        count_outcome(source, index);
        self.report(id, place, index as f64, |source| {
            let (mean, variance) = moments_of_index(sums_of(source), count as f64);
            (index as f64 - mean, variance)
        });
        self.context().item(values, Value::count(index))
    }

    /// The present part of a period that has `count` of them, and the share of that part that has passed.
    fn part_of_period(&self, count: usize) -> (usize, f64) {
        let length = self.program.setting.period.unwrap_or(1.0) / count as f64;
        let parts = (end_of_instant(self.now()) / length).floor();
        (
            (parts as u64 % count as u64) as usize,
            (self.now() / length - parts).max(0.0),
        )
    }

    pub(super) fn by_period(&mut self, values: Value) -> Result<Value> {
        self.outside_conditions("read the clock")?;
        if !values.is_sequence() && values.kind != Kind::Range {
            return Err(self
                .context()
                .wrong_type("the argument of by_period", "a list", values));
        }
        let count = self.context().length(values)?;
        ensure!(count > 0, "by_period is given an empty list");
        let (part, _) = self.part_of_period(count);
        self.context().item(values, Value::count(part))
    }

    /// Inverts the integral of the rate, which is counted in parts of the period.
    fn next_arrival(&mut self, id: u32, place: Place, frame: u32) -> Result<Value> {
        let source = self.source(id, frame)?;
        let (exponential, factor, count) = (source.next(), source.factor, sums_of(source).len());
        let (part, passed) = self.part_of_period(count);
        let length = self.program.setting.period.unwrap_or(1.0) / count as f64;
        let sums = sums_of(self.sources.source(self.code, id));
        let before = |part: usize| part.checked_sub(1).map_or(0.0, |earlier| sums[earlier]);
        let (rate, total) = (|part: usize| sums[part] - before(part), sums[count - 1]);
        let goal = before(part) + passed * rate(part) + exponential * factor / length;
        let time = if total > 0.0 {
            let periods = (goal / total).floor();
            let rest = (goal - periods * total).max(0.0);
            let last = sums.partition_point(|&sum| sum <= rest && sum < total);
            let parts = periods * count as f64
                + (last as f64 - part as f64)
                + ((rest - before(last)) / rate(last) - passed);
            parts.max(0.0) * length
        } else {
            f64::INFINITY
        };
        self.report(id, place, time, |_| {
            ((exponential - 1.0) * factor, factor * factor)
        });
        Ok(Value::float(time))
    }
}

fn sums_of(source: &Source) -> &[f64] {
    source
        .prepared
        .as_ref()
        .map_or(&[], |prepared| &prepared.sums)
}

/// The mean and the variance of the index that `choice` draws. `sums` is empty if all `count` are equally likely.
fn moments_of_index(sums: &[f64], count: f64) -> (f64, f64) {
    let Some(total) = sums.last() else {
        return ((count - 1.0) / 2.0, (count * count - 1.0) / 12.0);
    };
    let (mut mean, mut square) = (0.0, 0.0);
    for (index, sum) in sums.iter().enumerate() {
        let beyond = 1.0 - sum / total;
        mean += beyond;
        square += beyond * (2 * index + 1) as f64;
    }
    (mean, square - mean * mean)
}
