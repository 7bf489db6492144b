//! Makes resources, stores, tallies and levels, and reports the last two and every time average to the observer.

use super::core::Machine;
use crate::process::fault::{Result, ensure, fault};
use crate::process::objects::{Body, Resource, Store, UNLIMITED};
use crate::process::observer::{Observer, Series, Step};
use crate::process::value::{Kind, Value};

/// The largest size of an observation. Beyond it, the powers that the estimators take leave the range of a float.
const LARGEST: f64 = 1e60;
/// The largest capacity, and the most units of one request.
const MOST_UNITS: i64 = 1 << 53;

impl<O: Observer> Machine<'_, O> {
    /// A whole number from `least` on, which may be written as a float.
    #[inline(always)]
    pub(super) fn units(&mut self, what: &str, value: Value, least: i64) -> Result<i64> {
        let whole = value.as_int().or_else(|| {
            value
                .as_f64()
                .filter(|x| x.fract() == 0.0)
                .map(|x| x as i64)
        });
        whole
            .filter(|whole| (least..=MOST_UNITS).contains(whole))
            .ok_or_else(|| {
                fault!(
                    "{what} must be a whole number from {least}, not {}",
                    self.context().shown(value)
                )
            })
    }

    pub(super) fn capacity(&mut self, value: Value, least: i64) -> Result<i64> {
        match value == Value::float(f64::INFINITY) {
            true => Ok(UNLIMITED),
            false => self.units("a capacity that is not inf", value, least),
        }
    }

    #[inline(always)]
    fn measurable(&mut self, what: &str, value: Value) -> Result<f64> {
        let number = self.context().real(what, value)?;
        ensure!(
            number.abs() <= LARGEST,
            "{what} must be finite, and of a size below {LARGEST:e}, not {number:e}"
        );
        Ok(number)
    }

    fn new_measured(&mut self, kind: Kind, body: Body) -> Result<Value> {
        /// A resource or a store takes about as much memory as so many entries of a list.
        const SIZE: usize = 10;
        self.outside_conditions("change anything")?;
        self.state.heap.count_entries(SIZE);
        if self.state.has_begun {
            return Ok(self.state.heap.make_with(kind, 0, body));
        }
        let series = self
            .program
            .series
            .as_ref()
            .and_then(|series| series.get(self.state.measured.len()));
        let value = self
            .state
            .heap
            .make_with(kind, series.copied().unwrap_or(0), body);
        self.state.measured.push(value);
        Ok(value)
    }

    pub(super) fn new_resource(
        &mut self,
        capacity: Value,
        preemptive: Value,
        passing: Value,
    ) -> Result<Value> {
        let resource = Resource {
            capacity: self.capacity(capacity, 0)?,
            is_preemptive: self.is_true(preemptive),
            has_passing: self.is_true(passing),
            ..Resource::default()
        };
        self.new_measured(Kind::Resource, Body::Resource(Box::new(resource)))
    }

    pub(super) fn new_store(&mut self, capacity: Value) -> Result<Value> {
        let store = Store {
            capacity: self.capacity(capacity, 1)?,
            ..Store::default()
        };
        self.new_measured(Kind::Store, Body::Store(Box::new(store)))
    }

    pub(super) fn new_tally(&mut self) -> Result<Value> {
        self.new_measured(Kind::Tally, Body::Plain)
    }

    pub(super) fn new_level(&mut self, initial: Value) -> Result<Value> {
        self.measurable("the value of a level", initial)?;
        let level = self.new_measured(Kind::Level, Body::Plain)?;
        self.state
            .heap
            .change(level)?
            .items
            .extend([initial, Value::float(0.0)]);
        Ok(level)
    }

    #[inline(always)]
    pub(super) fn observe(&mut self, tally: Value, value: Value) -> Result<()> {
        if tally.kind != Kind::Tally {
            return Err(self.context().no_method(tally, "add"));
        }
        self.outside_conditions("change anything")?;
        let (first, value) = (
            self.state.heap.peek(tally).tag,
            self.measurable("an observation", value)?,
        );
        self.observer.observe(
            Series::Observation.of(first),
            value,
            self.cohort_of(self.running),
        );
        self.observer
            .observe(Series::Flow.of(first), value, self.state.cohort);
        Ok(())
    }

    pub(super) fn set_level(&mut self, level: Value, value: Value) -> Result<()> {
        self.measurable("the value of a level", value)?;
        self.settle_level(level.id());
        self.state.heap.change(level)?.items[0] = value;
        Ok(())
    }

    #[inline(always)]
    fn settle_level(&mut self, id: u32) {
        let (now, level) = (self.now(), &mut self.state.heap.objects[id as usize]);
        let since = std::mem::replace(&mut level.items[1], Value::float(now));
        let value = level.items[0].as_f64().unwrap_or_default();
        self.observer.hold(
            Series::Number.of(level.tag),
            value,
            now - f64::from_bits(since.bits),
        );
    }

    /// Reports what a resource has been like since it last changed.
    #[inline(always)]
    pub(super) fn settle_resource(&mut self, id: u32) {
        let now = self.now();
        let (resource, first) = self.state.heap.resource(id);
        let duration = now - std::mem::replace(&mut resource.since, now);
        if duration > 0.0 {
            let present = match resource.capacity {
                UNLIMITED => 1,
                capacity => capacity.max(resource.busy),
            };
            self.observer.hold(
                Series::Number.of(first),
                resource.line.0.len() as i64 as f64,
                duration,
            );
            self.observer
                .hold(Series::Busy.of(first), resource.busy as f64, duration);
            self.observer
                .hold(Series::Present.of(first), present as f64, duration);
        }
    }

    #[inline(always)]
    pub(super) fn settle_store(&mut self, id: u32) {
        let now = self.now();
        let (store, items, first) = self.state.heap.store(id);
        let duration = now - std::mem::replace(&mut store.since, now);
        self.observer.hold(
            Series::Number.of(first),
            items.len() as i64 as f64,
            duration,
        );
    }

    /// Brings every time average up to the present.
    pub(super) fn settle(&mut self) {
        for index in 0..self.state.measured.len() {
            let object = self.state.measured[index];
            match object.kind {
                Kind::Resource => self.settle_resource(object.id()),
                Kind::Store => self.settle_store(object.id()),
                Kind::Level => self.settle_level(object.id()),
                _ => {}
            }
        }
    }

    pub(super) fn print(&mut self, values: Value, separator: Value) -> Result<()> {
        self.outside_conditions("print")?;
        if O::TRACES {
            let context = self.context();
            let separator = match separator.kind {
                Kind::None => " ".into(),
                _ => context.string("sep", separator)?.to_owned(),
            };
            let parts = context
                .heap
                .items(values)
                .iter()
                .map(|&value| context.str(value));
            let parts = parts.collect::<Result<Vec<_>>>()?;
            context.heap.spend(parts.len() * separator.len())?;
            self.trace(|_| Step::Printed(parts.join(&separator)));
        }
        Ok(())
    }
}
