//! Putting items into a store, and getting them out.

use super::core::{Flow, Machine};
use crate::process::code::Operand;
use crate::process::fault::{Result, ensure};
use crate::process::observer::{Observer, Series};
use crate::process::state::{Position, Status};
use crate::process::value::{Kind, Value};
use crate::process::watch::Key;

impl<O: Observer> Machine<'_, O> {
    pub(super) fn put(
        &mut self,
        given: Value,
        item: Value,
        within: Value,
        to: Operand,
        at: Position,
    ) -> Result<Flow> {
        if given.kind != Kind::Store {
            return Err(self.context().no_method(given, "put"));
        }
        self.outside_conditions("change anything")?;
        let within = self.timeout(within)?;
        let (store, items, first) = self.state.heap.store(given.id());
        if let Some(getter) = store.getters.pop_front() {
            self.observer
                .observe(Series::Observation.of(first), 0.0, self.state.cohort);
            self.process(getter).targets.clear();
            self.wake(getter, item);
        } else if (items.len() as i64) < store.capacity {
            self.add_item(given.id(), item);
        } else {
            store.putters.push_back(self.running);
            self.wait_at_store(given, Status::Putting, within, to, at)?;
            self.process(self.running).value = item;
            return Ok(Flow::Waits);
        }
        self.set(to, at.frame, Value::bool(true));
        self.collect_if_due().map(|()| Flow::GoesOn)
    }

    #[inline(always)]
    fn add_item(&mut self, id: u32, item: Value) {
        self.settle_store(id);
        self.state.heap.watch.changed(Key::object(id));
        self.state.heap.count_entries(1);
        let (store, items, _) = self.state.heap.store(id);
        store.entered.push_back(self.state.calendar.now);
        items.push_back(item);
    }

    /// A store's `get`. It shares its signature with a dict's, so `within` may come by position.
    pub(super) fn take(
        &mut self,
        given: Value,
        positional: [Value; 2],
        within: Value,
        to: Operand,
        at: Position,
    ) -> Result<Flow> {
        self.outside_conditions("change anything")?;
        ensure!(
            positional[1].is_unset() && (positional[0].is_unset() || within.is_unset()),
            "get of a Store takes only within"
        );
        let within = self.timeout(if within.is_unset() {
            positional[0]
        } else {
            within
        })?;
        self.settle_store(given.id());
        let (store, items, first) = self.state.heap.store(given.id());
        let (Some(item), Some(entered)) = (items.pop_front(), store.entered.pop_front()) else {
            store.getters.push_back(self.running);
            return self
                .wait_at_store(given, Status::Getting, within, to, at)
                .map(|()| Flow::Waits);
        };
        if let Some(putter) = store.putters.pop_front() {
            let waiting_item = std::mem::take(&mut self.process(putter).value);
            self.add_item(given.id(), waiting_item);
            self.process(putter).targets.clear();
            self.wake(putter, Value::bool(true));
        }
        self.state.heap.watch.changed(Key::object(given.id()));
        self.observer.observe(
            Series::Observation.of(first),
            self.now() - entered,
            self.state.cohort,
        );
        self.set(to, at.frame, item);
        Ok(Flow::GoesOn)
    }

    #[inline(always)]
    fn wait_at_store(
        &mut self,
        store: Value,
        status: Status,
        within: Option<f64>,
        to: Operand,
        at: Position,
    ) -> Result<()> {
        self.in_a_process("wait")?;
        self.process(self.running).targets.push(store);
        let on_timeout = if status == Status::Putting {
            Value::bool(false)
        } else {
            Value::NONE
        };
        self.suspend(status, on_timeout, to, at);
        self.set_timeout(within);
        Ok(())
    }

    pub(super) fn leave_store(&mut self, id: u32) {
        let Some(store) = self.process(id).targets.pop() else {
            return;
        };
        let (store, ..) = self.state.heap.store(store.id());
        for line in [&mut store.getters, &mut store.putters] {
            if let Some(place) = line.iter().position(|&other| other == id) {
                line.remove(place);
            }
        }
    }
}
