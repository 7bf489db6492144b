//! Requests for resources: how they stand in line, are granted, displace others and give up.

use super::core::{Flow, Machine};
use crate::process::calendar::ROUNDING;
use crate::process::code::Operand;
use crate::process::fault::{Result, ensure};
use crate::process::objects::{Request, Resource};
use crate::process::observer::{Observer, Series, Step};
use crate::process::state::{Holding, Position, Status};
use crate::process::value::{Kind, Value};
use crate::process::watch::Key;
use crate::trace::Outcome;

/// A holding takes about as much memory as so many entries of a list.
pub const HOLDING_SIZE: usize = 4;

impl<O: Observer> Machine<'_, O> {
    /// A resource that is about to change.
    #[inline(always)]
    pub(super) fn changing(&mut self, id: u32) -> &mut Resource {
        self.settle_resource(id);
        self.state.heap.watch.changed(Key::object(id));
        self.state.heap.resource(id).0
    }

    #[inline(always)]
    pub(super) fn first_series(&self, id: u32) -> u32 {
        self.state.heap.objects[id as usize].tag
    }

    pub(super) fn resource_name(&self, id: u32) -> &str {
        match self.first_series(id) {
            0 => "a resource",
            first => self.program.name_of(first),
        }
    }

    #[inline(always)]
    pub(super) fn seize(
        &mut self,
        [given, units, rank, within]: [Value; 4],
        to: Operand,
        at: Position,
    ) -> Result<Flow> {
        self.in_a_process("seize")?;
        let request = Request {
            units: self.units("units", units, 1)?,
            rank: self.context().real("rank", rank)?,
            order: self.state.calendar.next_order(),
            process: self.running,
            is_displaced: false,
        };
        ensure!(!request.rank.is_nan(), "rank must be a number, not nan");
        let within = self.timeout(within)?;
        if given.kind == Kind::Resource && !O::TRACES {
            let resource = self.state.heap.resource(given.id()).0;
            if resource.has_room_for(&request) && resource.lets_through(&request) {
                self.grant(given.id(), request, 0.0, at.pc);
                self.set(to, at.frame, given);
                return self.collect_if_due().map(|()| Flow::GoesOn);
            }
        }
        self.seize_in_general(given, request, within, to, at)
    }

    #[inline(never)]
    fn seize_in_general(
        &mut self,
        given: Value,
        request: Request,
        within: Option<f64>,
        to: Operand,
        at: Position,
    ) -> Result<Flow> {
        self.set_targets("seize", Kind::Resource, given)?;
        let id = self.running;
        self.trace(|this| {
            this.requested(
                &request,
                this.state.processes[id as usize]
                    .targets
                    .iter()
                    .map(|target| target.id()),
            )
        });
        let chosen = self.first_target(&request, Resource::has_room_for);
        if let Some(chosen) =
            chosen.or_else(|| self.first_target(&request, Resource::can_make_room_for))
        {
            self.process(id).targets.clear();
            self.grant(chosen.id(), request, 0.0, at.pc);
            self.serve(chosen.id());
            self.set(to, at.frame, chosen);
            return self.collect_if_due().map(|()| Flow::GoesOn);
        }
        for index in 0..self.process(id).targets.len() {
            let target = self.process(id).targets[index];
            self.changing(target.id()).line.insert(request);
        }
        let now = self.now();
        let process = self.process(id);
        (process.request, process.since) = (request, now);
        self.suspend(Status::Seizing, Value::NONE, to, at);
        self.set_timeout(within);
        self.collect_if_due().map(|()| Flow::Waits)
    }

    /// The first resource that a new request is for, that lets it through and that it `fits`.
    #[inline(always)]
    fn first_target(
        &mut self,
        request: &Request,
        fits: impl Fn(&Resource, &Request) -> bool,
    ) -> Option<Value> {
        let mut targets = self.state.processes[request.process as usize]
            .targets
            .iter()
            .copied();
        targets.find(|target| {
            let resource = self.state.heap.resource(target.id()).0;
            resource.lets_through(request) && fits(resource, request)
        })
    }

    fn requested(&self, request: &Request, resources: impl Iterator<Item = u32>) -> Step {
        let process = &self.state.processes[request.process as usize];
        Step::Requested {
            order: request.order,
            job: process.job,
            function: process.function,
            resources: resources.map(|id| self.first_series(id)).collect(),
        }
    }

    /// Gives a request that fits its units, and displaces holders if there is no room.
    #[inline(always)]
    fn occupy(&mut self, id: u32, request: Request) {
        if self.changing(id).is_preemptive {
            self.displace_for(id, request);
        }
        self.state.heap.resource(id).0.busy += request.units;
        self.trace(|this| Step::Granted {
            order: request.order,
            resource: this.first_series(id),
        });
    }

    /// Grants a request for the first time.
    #[inline(always)]
    fn grant(&mut self, id: u32, request: Request, waited: f64, pc: u32) {
        self.occupy(id, request);
        let (cohort, now) = (self.cohort_of(request.process), self.now());
        let (resource, first) = self.state.heap.resource(id);
        if !resource.is_preemptive {
            self.observer
                .observe(Series::Observation.of(first), waited, cohort);
        }
        // A wait that equals the limit of a service level but for rounding must not count as above it.
        self.observer
            .observe(Series::FirstWait.of(first), waited - now * ROUNDING, cohort);
        self.observer.observe(Series::GaveUp.of(first), 0.0, cohort);
        let holdings = &mut self.state.processes[request.process as usize].holdings;
        if holdings.len() == holdings.capacity() {
            holdings.reserve_exact(holdings.len().max(1));
            self.state
                .heap
                .count_entries(HOLDING_SIZE * holdings.capacity());
        }
        holdings.push(Holding {
            resource: id,
            pc,
            request,
            waited,
        });
    }

    #[inline(never)]
    fn displace_for(&mut self, id: u32, request: Request) {
        loop {
            let resource = self.state.heap.resource(id).0;
            if resource.has_room_for(&request) {
                return resource.holders.insert(request);
            }
            let holders = &mut resource.holders.0;
            let last = holders
                .iter()
                .rposition(|holder| holder.process != request.process);
            let mut holder = last
                .and_then(|last| holders.remove(last))
                .expect("the request fits");
            holder.is_displaced = true;
            resource.busy -= holder.units;
            resource.line.insert(holder);
            self.trace(|_| Step::Ended {
                order: holder.order,
                outcome: Outcome::Preempted,
            });
            self.trace(|this| this.requested(&holder, [id].into_iter()));
            self.pause(holder);
        }
    }

    fn holding_of(&mut self, request: &Request) -> &mut Holding {
        let mut holdings = self.process(request.process).holdings.iter_mut();
        holdings
            .rfind(|holding| holding.request.order == request.order)
            .expect("a granted request is held")
    }

    fn pause(&mut self, holder: Request) {
        let now = self.now();
        let holding = self.holding_of(&holder);
        holding.request.is_displaced = true;
        holding.waited -= now;
        let process = self.process(holder.process);
        process.displaced += 1;
        if process.status == Status::Delaying {
            (process.status, process.due) = (Status::Paused, (process.due - now).max(0.0));
            self.new_ticket(holder.process);
        }
    }

    #[inline(never)]
    fn give_back(&mut self, id: u32, mut request: Request) {
        request.is_displaced = false;
        self.occupy(id, request);
        let now = self.now();
        let holding = self.holding_of(&request);
        holding.request.is_displaced = false;
        holding.waited += now;
        let process = self.process(request.process);
        process.displaced -= 1;
        if process.displaced == 0 && process.status == Status::Paused {
            process.status = Status::Delaying;
            let left = process.due;
            self.set_timer(request.process, left);
        }
    }

    /// Serves the line of a resource, and then any others that this makes due.
    #[inline(always)]
    pub(super) fn serve(&mut self, id: u32) {
        if !self.state.heap.resource(id).0.line.0.is_empty() {
            self.serve_line(id);
            self.serve_lines_due();
        }
    }

    #[inline(always)]
    pub(super) fn serve_lines_due(&mut self) {
        while let Some(id) = self.lines_due.pop_front() {
            self.serve_line(id);
        }
    }

    #[inline(never)]
    fn serve_line(&mut self, id: u32) {
        let mut place = 0;
        loop {
            let resource = self.state.heap.resource(id).0;
            let Some(&request) = resource.line.0.get(place) else {
                return;
            };
            if resource.has_room_for(&request)
                || resource.is_preemptive && resource.can_make_room_for(&request)
            {
                match place {
                    0 => self.changing(id).line.0.pop_front(),
                    _ => self.changing(id).line.0.remove(place),
                };
                match request.is_displaced {
                    true => self.give_back(id, request),
                    false => self.grant_from_line(id, request),
                }
            } else if resource.has_passing
                && (resource.busy < resource.capacity || resource.is_preemptive)
            {
                place += 1;
            } else {
                return;
            }
        }
    }

    #[inline(always)]
    fn grant_from_line(&mut self, id: u32, request: Request) {
        let now = self.now();
        let process = self.process(request.process);
        let (waited, pc) = (now - process.since, process.position.pc);
        match process.targets.len() {
            1 => process.targets.clear(),
            _ => self.leave_lines(request.process, Some(id)),
        }
        self.grant(id, request, waited, pc);
        self.wake(request.process, Value::of(Kind::Resource, id));
    }

    /// Takes the request of a process out of all its lines, but for one that it has `left`.
    #[inline(never)]
    fn leave_lines(&mut self, id: u32, left: Option<u32>) {
        let request = self.process(id).request;
        for index in 0..self.process(id).targets.len() {
            let resource = self.process(id).targets[index].id();
            if Some(resource) != left {
                self.changing(resource).line.remove(&request);
                self.lines_due.push_back(resource);
            }
        }
        self.process(id).targets.clear();
    }

    pub(super) fn give_up_request(&mut self, id: u32, outcome: Outcome) {
        let (cohort, process) = (self.cohort_of(id), &self.state.processes[id as usize]);
        for target in &process.targets {
            let first = self.first_series(target.id());
            self.observer
                .observe(Series::FirstWait.of(first), f64::INFINITY, cohort);
            self.observer.observe(Series::GaveUp.of(first), 1.0, cohort);
        }
        let order = process.request.order;
        self.trace(|_| Step::Ended { order, outcome });
        self.leave_lines(id, None);
    }

    pub(super) fn set_capacity(&mut self, resource: Value, capacity: Value) -> Result<()> {
        self.outside_conditions("change anything")?;
        let capacity = self.capacity(capacity, 0)?;
        self.changing(resource.id()).capacity = capacity;
        self.serve(resource.id());
        Ok(())
    }
}
