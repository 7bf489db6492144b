//! `wait_until`. The watch records what a condition reads while it is tested.

use super::core::{Flow, Machine};
use crate::process::code::{Call, Operand};
use crate::process::fault::{Result, ensure};
use crate::process::heap::MOST_STEPS;
use crate::process::observer::Observer;
use crate::process::state::{Position, Status};
use crate::process::value::{Kind, Value};

impl<O: Observer> Machine<'_, O> {
    fn test(&mut self, condition: Value) -> Result<bool> {
        self.state.heap.watch.begin_test();
        let entry = self.enter(condition, None, &Call::default(), 0)?;
        let result = self.execute(entry)?.unwrap_or_default();
        let holds = self.is_true(result);
        self.state.heap.watch.end_test();
        Ok(holds)
    }

    pub(super) fn wait_until(
        &mut self,
        condition: Value,
        within: Value,
        to: Operand,
        at: Position,
    ) -> Result<Flow> {
        self.in_a_process("wait")?;
        ensure!(
            matches!(
                condition.kind,
                Kind::Function | Kind::Closure | Kind::Method
            ),
            "wait_until needs a function, not {}; write wait_until(lambda: ...)",
            self.context().kind_of(condition)
        );
        let (id, within) = (self.running, self.timeout(within)?);
        if self.test(condition)? {
            self.set(to, at.frame, Value::bool(true));
            return Ok(Flow::GoesOn);
        }
        self.process(id).value = condition;
        self.state.heap.watch.wait(id);
        self.suspend(Status::Watching, Value::bool(false), to, at);
        self.set_timeout(within);
        Ok(Flow::Waits)
    }

    /// Whether the condition of a waiting process has become true. If so, the process must run next.
    #[inline(never)]
    pub(super) fn test_again(&mut self, id: u32) -> Result<bool> {
        self.state.heap.steps_left.set(MOST_STEPS);
        let (condition, at) = (self.process(id).value, self.process(id).position);
        if !self
            .test(condition)
            .map_err(|fault| self.locate(fault, at))?
        {
            self.state.heap.watch.wait(id);
            return Ok(false);
        }
        self.state.heap.watch.forget(id);
        self.new_ticket(id);
        self.process(id).status = Status::Ready;
        let register = self.process(id).result_register;
        self.state.registers[register as usize] = Value::bool(true);
        Ok(true)
    }
}
