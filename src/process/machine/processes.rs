//! The life of a process: its start, its end, and what other processes can do to it.

use super::core::{Flow, Machine};
use crate::process::code::Operand;
use crate::process::fault::{Fault, Result, ensure, fault};
use crate::process::observer::{Observer, UNCOUNTED};
use crate::process::state::{Position, Process, Role, Status};
use crate::process::value::{Kind, Value};
use crate::process::watch::Key;
use crate::text::grouped;
use crate::trace::Outcome;

/// A process takes about as much memory as so many entries of a list.
pub const PROCESS_SIZE: usize = 12;

impl<O: Observer> Machine<'_, O> {
    /// `is_shared` says whether the caller keeps the result.
    #[inline(never)]
    pub(super) fn start(
        &mut self,
        callee: Value,
        call: u32,
        frame: u32,
        is_arrivals: bool,
        is_shared: bool,
    ) -> Result<Value> {
        self.outside_conditions("start a process")?;
        if !matches!(callee.kind, Kind::Function | Kind::Closure | Kind::Method) {
            return Err(self.not_a_function(callee));
        }
        if self.state.counts.live >= self.limits.processes {
            return Err(self.piles_up());
        }
        let position = self.enter(callee, None, &self.code.calls[call as usize], frame)?;
        let (function, (role, job, cohort)) = (
            self.function_of(position.frame),
            self.next_role(is_arrivals),
        );
        let id = self.state.free_processes.pop().unwrap_or_else(|| {
            self.state.processes.push(Process::default());
            self.state.processes.len() as u32 - 1
        });
        let process = self.process(id);
        (process.role, process.job, process.cohort) = (role, job, cohort);
        (process.position, process.function, process.is_shared) = (position, function, is_shared);
        self.count_live(id, 1);
        self.make_ready(id);
        self.state
            .heap
            .count_entries(PROCESS_SIZE * usize::from(is_shared));
        Ok(if is_shared {
            Value::of(Kind::Process, id)
        } else {
            Value::NONE
        })
    }

    /// The role, the number and the cohort of a process that the running one starts.
    #[inline(always)]
    fn next_role(&mut self, is_arrivals: bool) -> (Role, i64, u32) {
        let counts = &mut self.state.counts;
        match self
            .state
            .processes
            .get(self.running as usize)
            .filter(|_| !is_arrivals)
        {
            Some(parent) if parent.role == Role::Job => (Role::Job, parent.job, parent.cohort),
            Some(parent) if parent.role == Role::Arrivals => {
                counts.jobs_started += 1;
                (Role::Job, counts.jobs_started as i64, self.state.cohort)
            }
            _ => {
                counts.others_started += 1;
                let role = if is_arrivals {
                    Role::Arrivals
                } else {
                    Role::Other
                };
                (role, -(counts.others_started as i64), UNCOUNTED)
            }
        }
    }

    #[inline(always)]
    fn count_live(&mut self, id: u32, change: i32) {
        let (process, counts) = (&self.state.processes[id as usize], &mut self.state.counts);
        let add = |count: &mut u64, is_in: bool| {
            *count = count.wrapping_add_signed(i64::from(change) * i64::from(is_in))
        };
        add(&mut counts.live, true);
        add(&mut counts.live_in_jobs, process.role == Role::Job);
        add(
            &mut counts.live_in_counted_jobs,
            process.cohort != UNCOUNTED,
        );
        let of_function = &mut counts.live_by_function[process.function as usize];
        *of_function = of_function.wrapping_add_signed(change);
    }

    #[cold]
    fn not_a_function(&mut self, callee: Value) -> Fault {
        fault!(
            "start needs a function, not {}; write start(f, x) and not start(f(x))",
            self.context().kind_of(callee)
        )
    }

    #[cold]
    fn piles_up(&self) -> Fault {
        fault!(
            "processes pile up: more than {} are alive, which is run.max_jobs, so the model may be overloaded; there are {}",
            grouped(self.limits.processes),
            self.census().0
        )
    }

    /// Ends a process whose function has returned.
    #[inline(always)]
    pub(super) fn finish(&mut self, id: u32, result: Value) -> Result<()> {
        if !self.process(id).holdings.is_empty() {
            return Err(self.ends_while_holding(id));
        }
        self.end(id, result);
        Ok(())
    }

    #[cold]
    fn ends_while_holding(&self, id: u32) -> Fault {
        let process = &self.state.processes[id as usize];
        let holding = process.holdings[0];
        let fault = fault!(
            "{} ends while it holds {}, which it seized here; release that first, or write \"with use(...)\"",
            self.code.functions[process.function as usize].name,
            self.resource_name(holding.resource)
        );
        fault.at(self.code.places[holding.pc as usize - 1])
    }

    #[inline(always)]
    fn end(&mut self, id: u32, result: Value) {
        self.count_live(id, -1);
        let process = self.process(id);
        (process.status, process.value) = (Status::Ended, result);
        match process.is_shared {
            true => self.tell_of_the_end(id),
            false => self.state.free_processes.push(id),
        }
    }

    #[inline(never)]
    fn tell_of_the_end(&mut self, id: u32) {
        self.state.heap.watch.changed(Key::process(id));
        let mut joiners = std::mem::take(&mut self.process(id).joiners);
        for joiner in joiners.drain(..) {
            self.stop_joining(joiner);
            self.wake(joiner, Value::of(Kind::Process, id));
        }
        self.process(id).joiners = joiners;
    }

    fn stop_joining(&mut self, id: u32) {
        while let Some(target) = self.process(id).targets.pop() {
            self.process(target.id())
                .joiners
                .retain(|&joiner| joiner != id);
        }
    }

    fn process_id(&mut self, what: &str, value: Value) -> Result<u32> {
        match value.kind {
            Kind::Process => Ok(value.id()),
            _ => Err(fault!(
                "{what} needs a process, as start returns one, not {}",
                self.context().kind_of(value)
            )),
        }
    }

    /// Makes the running process's targets the distinct things of this `kind` that `given` is or lists.
    #[inline]
    pub(super) fn set_targets(&mut self, what: &str, kind: Kind, given: Value) -> Result<()> {
        let (heap, targets) = (
            &self.state.heap,
            &mut self.state.processes[self.running as usize].targets,
        );
        if targets.capacity() == 0 {
            targets.reserve_exact(1);
        }
        if given.is_sequence() {
            for item in heap.items(given) {
                heap.spend(targets.len() / 16)?;
                if !targets.contains(item) {
                    targets.push(*item);
                }
            }
        } else {
            targets.push(given);
        }
        ensure!(!targets.is_empty(), "{what} is given an empty list");
        match targets.iter().find(|target| target.kind != kind).copied() {
            Some(other) => Err(fault!(
                "{what} needs {kind} or a list of them, not {}",
                self.context().kind_of(other)
            )),
            None => Ok(()),
        }
    }

    pub(super) fn wait_for(
        &mut self,
        given: Value,
        within: Value,
        to: Operand,
        at: Position,
    ) -> Result<Flow> {
        self.in_a_process("wait")?;
        let (id, within) = (self.running, self.timeout(within)?);
        self.set_targets("wait_for", Kind::Process, given)?;
        let processes = &self.state.processes;
        let targets = &processes[id as usize].targets;
        if let Some(&ended) = targets
            .iter()
            .find(|target| processes[target.id() as usize].status == Status::Ended)
        {
            self.process(id).targets.clear();
            self.set(to, at.frame, ended);
            return Ok(Flow::GoesOn);
        }
        for index in 0..targets.len() {
            let target = self.process(id).targets[index];
            self.process(target.id()).joiners.push(id);
        }
        self.suspend(Status::Joining, Value::NONE, to, at);
        self.set_timeout(within);
        Ok(Flow::Waits)
    }

    pub(super) fn interrupt(&mut self, process: Value) -> Result<()> {
        self.outside_conditions("change anything")?;
        let (id, now) = (self.process_id("interrupt", process)?, self.now());
        let Process { status, due, .. } = *self.process(id);
        match status {
            Status::Delaying => self.wake(id, Value::float((due - now).max(0.0))),
            Status::Paused => self.wake(id, Value::float(due)),
            _ => {}
        }
        Ok(())
    }

    /// Takes a process out of whatever it waits for. The lines that it leaves become due to be served.
    fn stop_waiting(&mut self, id: u32, outcome: Outcome) {
        match std::mem::replace(&mut self.process(id).status, Status::Ready) {
            Status::Seizing => self.give_up_request(id, outcome),
            Status::Getting | Status::Putting => self.leave_store(id),
            Status::Joining => self.stop_joining(id),
            Status::Watching => self.state.heap.watch.forget(id),
            _ => {}
        }
    }

    #[inline(never)]
    pub(super) fn time_out(&mut self, id: u32) {
        self.stop_waiting(id, Outcome::Abandoned);
        self.serve_lines_due();
    }

    /// The running process goes no further if it cancels itself.
    pub(super) fn cancel_value(&mut self, process: Value, at: Position) -> Result<Flow> {
        self.outside_conditions("change anything")?;
        let id = self.process_id("cancel", process)?;
        if id == self.running {
            self.process(id).position = at;
        }
        self.cancel(id);
        Ok(if id == self.running {
            Flow::Waits
        } else {
            Flow::GoesOn
        })
    }

    fn cancel(&mut self, id: u32) {
        if self.process(id).status == Status::Ended {
            return;
        }
        self.stop_waiting(id, Outcome::Cancelled);
        self.new_ticket(id);
        self.release_all(id);
        self.serve_lines_due();
        let frame = self.process(id).position.frame;
        self.unwind(frame);
        self.end(id, Value::NONE);
    }

    /// Cancels the `arrivals` processes, in the order of their start.
    pub fn stop_arrivals(&mut self) {
        let processes = (0..).zip(&self.state.processes);
        let arrivals = processes.filter(|(_, process)| process.role == Role::Arrivals);
        let mut arrivals = Vec::from_iter(arrivals.map(|(id, process)| (-process.job, id)));
        arrivals.sort_unstable();
        arrivals.into_iter().for_each(|(_, id)| self.cancel(id));
    }
}
