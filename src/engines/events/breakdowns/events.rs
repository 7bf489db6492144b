//! Ages the servers, makes them fail, and returns them from repair.
//!
//! A server ages while its time to failure runs down. A timer is an entry of the future event list. A feed is a
//! buffered stream of random variates.

use super::plan::{BreakdownPlan, FailingServers};
use super::state::Phase;
use crate::engines::events::places::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state::servers::Server;
use crate::models::network::ServerCounter;
use crate::random::Stream;

/// Before the start, each server goes through this many cycles of failure and repair. By then a random cycle has
/// nearly forgotten how it began.
const CYCLES_BEFORE_START: f64 = 3.0;

/// The events of breakdowns in one replication.
pub struct Breakdowns<'a, const DETAILED: bool> {
    plan: &'a BreakdownPlan,
    sim: Simulation<'a, DETAILED>,
}

impl BreakdownPlan {
    #[inline(always)]
    pub fn events<'a, const DETAILED: bool>(
        &'a self,
        simulation: &'a mut Simulation<'_, DETAILED>,
    ) -> Breakdowns<'a, DETAILED> {
        Breakdowns {
            plan: self,
            sim: simulation.reborrow(),
        }
    }
}

impl<const DETAILED: bool> Breakdowns<'_, DETAILED> {
    /// A second handle, for a call that is not inlined. The caller can then keep its own in registers.
    #[inline(always)]
    fn reborrow(&mut self) -> Breakdowns<'_, DETAILED> {
        self.plan.events(&mut self.sim)
    }

    /// Gives each server that can fail its record, and its first time to failure or the rest of a repair.
    pub fn start(&mut self, stream: &Stream) {
        let plan = self.sim.plan;
        // Servers start new in a terminating run, and under a repeating timetable.
        let starts_new = plan.timeline.is_some() || plan.network.period.is_some();
        let age = plan.age_at_the_start(stream).filter(|_| !starts_new);
        for (station, rules) in plan.stations.iter().enumerate() {
            let Some(breakdown) = &plan.network.stations[rules.index].breakdown else {
                continue;
            };
            let pool = &mut self.sim.state.details.server_pools[station];
            pool.servers = vec![Server::NEW; rules.servers as usize];
            pool.off_duty = (0..rules.servers).rev().collect();
            let cycle = breakdown.cycle();
            let age = age.map_or(0.0, |age| age % cycle + CYCLES_BEFORE_START * cycle);
            let repairs: Vec<Option<f64>> = (0..rules.servers)
                .map(|server| self.advance_to_age(station, server, age))
                .collect();
            self.fit_to_shift(station);
            for (server, repair_left) in (0..).zip(repairs) {
                if let Some(repair_left) = repair_left {
                    self.fail(station, server, repair_left);
                }
            }
        }
    }

    /// Sets the time to failure that a server has at `age`, or returns the rest of the repair that it is then under.
    fn advance_to_age(&mut self, station: usize, server: u32, mut age: f64) -> Option<f64> {
        loop {
            age -= self.draw(station, Phase::Up);
            if age <= 0.0 {
                let pool = &mut self.sim.state.details.server_pools[station];
                pool.servers[server as usize].time_to_failure.0 = -age;
                return None;
            }
            age -= self.draw(station, Phase::Repair);
            if age < 0.0 {
                return Some(-age);
            }
        }
    }

    fn draw(&mut self, station: usize, phase: Phase) -> f64 {
        let feeds = &mut self.sim.state.details.feeds.breakdowns;
        self.plan.draw(feeds, station, phase)
    }

    /// Takes note that a server which is up starts or stops working.
    #[inline(always)]
    pub fn set_busy(&mut self, station: usize, server: u32, is_busy: bool) {
        if let Some(servers) = self.plan.ageing_while_busy(station) {
            self.set_ageing(station, servers, server, is_busy);
        }
    }

    /// Takes note that a server which is up comes on duty or goes off.
    fn set_on_duty(&mut self, station: usize, server: u32, is_on_duty: bool) {
        let servers = self.plan.servers_at(station);
        if !servers.ages_only_while_busy {
            self.set_ageing(station, servers, server, is_on_duty);
        }
    }

    /// Sends free servers home, or calls them in, until those on duty fit the shift. It matters which of them
    /// are on duty only where they can fail.
    #[inline(always)]
    pub fn fit_to_shift(&mut self, station: usize) {
        if self.plan.stations[station].is_some() {
            self.reborrow().rotate_servers(station);
        }
    }

    fn rotate_servers(&mut self, station: usize) {
        loop {
            let pool = &mut self.sim.state.details.server_pools[station];
            let on_duty = pool.occupied + pool.free.len() as u32;
            if on_duty > pool.on_shift
                && let Some(server) = pool.free.pop_front()
            {
                pool.off_duty.push(server);
                self.set_on_duty(station, server, false);
            } else if on_duty < pool.on_shift
                && let Some(server) = pool.off_duty.pop()
            {
                pool.free.push_back(server);
                self.set_on_duty(station, server, true);
            } else {
                return;
            }
        }
    }

    #[inline(always)]
    fn set_ageing(&mut self, station: usize, servers: FailingServers, server: u32, ages: bool) {
        let clock = (self.sim.state.now, self.sim.tolerance(self.sim.state.now));
        let state = &mut *self.sim.state;
        let record = &mut state.details.server_pools[station].servers[server as usize];
        let more = servers.set_ageing((server, record), &mut state.event_list, clock, ages);
        self.note_at_risk(station, more);
    }

    #[inline(always)]
    fn is_running(&self, timer: usize) -> bool {
        self.sim.state.event_list.time_of(timer) != f64::INFINITY
    }

    /// Takes the failure, or the end of a repair, that is due on `timer`.
    pub fn take_event(&mut self, timer: usize) {
        let (station, server) = self.plan.server_of(timer);
        if self.sim.state.details.server_pools[station].servers[server as usize].is_down {
            self.end_repair(station, server);
        } else {
            let repair = self.draw(station, Phase::Repair);
            let state = &mut *self.sim.state;
            if let Some(inputs) = self.sim.plan.controls.inputs.breakdowns.get(station) {
                inputs.note_failure(&mut state.controls.sums, state.now, repair);
            }
            self.fail(station, server, repair);
        }
        self.sim.dispatch(station);
    }

    fn fail(&mut self, station: usize, index: u32, repair: f64) {
        let timer = self.plan.servers_at(station).timer(index);
        self.note_at_risk(station, -f64::from(self.is_running(timer)));
        self.sim
            .state
            .event_list
            .set(timer, self.sim.state.now + repair);
        self.sim.change_servers(station, ServerCounter::Down, 1.0);
        let pool = &mut self.sim.state.details.server_pools[station];
        let server = &mut pool.servers[index as usize];
        server.is_down = true;
        pool.down += 1;
        if server.holds == 0 {
            pool.free.retain(|&other| other != index);
            pool.occupied += 1;
        } else if self.sim.plan.stations[station].is_shared {
            server.holds = 0;
        } else if server.job != NONE {
            let job = server.job;
            self.sim.interrupt(job, station);
        }
    }

    fn end_repair(&mut self, station: usize, index: u32) {
        let timer = self.plan.servers_at(station).timer(index);
        self.sim.state.event_list.set(timer, f64::INFINITY);
        self.sim.change_servers(station, ServerCounter::Down, -1.0);
        let time_to_failure = self.draw(station, Phase::Up);
        let state = &mut *self.sim.state;
        if let Some(inputs) = self.sim.plan.controls.inputs.breakdowns.get(station) {
            inputs.note_repair(&mut state.controls.sums, state.now, time_to_failure);
        }
        let pool = &mut state.details.server_pools[station];
        let server = &mut pool.servers[index as usize];
        server.is_down = false;
        server.time_to_failure.0 = time_to_failure;
        pool.down -= 1;
        let job = server.job;
        if server.holds == 0 {
            pool.free.push_back(index);
            pool.occupied -= 1;
        }
        self.set_on_duty(station, index, true);
        if job != NONE {
            self.set_busy(station, index, true);
            self.sim.resume(job, station);
        }
    }

    /// Tells the control variates that the servers which may fail at `station` have changed `by` so many.
    #[inline(always)]
    fn note_at_risk(&mut self, station: usize, by: f64) {
        if let Some(at_risk) = self.sim.state.controls.servers_at_risk.get_mut(station) {
            at_risk.change(by);
        }
    }
}
