//! Servers that fail and are repaired. The job in hand stays with its server, and resumes.

use crate::engines::events::plan::NONE;
use crate::engines::events::simulation::Simulation;
use crate::engines::events::state_details::{REPAIR, Server, UP};
use crate::models::network::ServerCounter;
use crate::random::Stream;

/// The cycles that each is taken through in full, after which a random cycle has nearly forgotten its start.
const CYCLES_LIVED: f64 = 3.0;

impl<const DETAILED: bool> Simulation<'_, DETAILED> {
    /// Gives each server that can fail its record and its first time up.
    pub fn install_servers(&mut self, stream: &Stream) {
        let plan = self.plan;
        let starts_new = plan.details.horizon.is_some() || plan.network.period.is_some();
        let age = plan.age_at_the_start(stream).filter(|_| !starts_new);
        for (station, details) in plan.details.stations.iter().enumerate() {
            let own = &plan.network.stations[details.index];
            let Some(breakdown) = &own.breakdown else {
                continue;
            };
            let crew = &mut self.state.details.crews[station];
            crew.servers = vec![Server::NEW; own.servers as usize];
            crew.off_duty = (0..own.servers).rev().collect();
            let cycle = breakdown.cycle();
            let age = age.map_or(0.0, |age| age % cycle + CYCLES_LIVED * cycle);
            let repairs: Vec<Option<f64>> = (0..own.servers)
                .map(|server| self.live_through(station, server, age))
                .collect();
            self.rotate_servers(station);
            for (server, left) in (0..).zip(repairs) {
                left.into_iter()
                    .for_each(|left| self.fail(station, server, left));
            }
        }
    }

    /// Sets the life that a server has left at `age`, or returns the rest of the repair that it is then under.
    fn live_through(&mut self, station: usize, server: u32, mut age: f64) -> Option<f64> {
        loop {
            age -= self.draw(station, UP);
            if age <= 0.0 {
                self.state.details.crews[station].servers[server as usize].life = -age;
                return None;
            }
            age -= self.draw(station, REPAIR);
            if age < 0.0 {
                return Some(-age);
            }
        }
    }

    fn draw(&mut self, station: usize, kind: usize) -> f64 {
        let index = self.plan.details.stations[station].index;
        match (
            &mut self.state.details.feeds.breakdowns[index],
            &self.plan.details.breakdowns[index],
        ) {
            (Some(feeds), Some(samplers)) => feeds[kind].draw(&samplers[kind]),
            _ => f64::INFINITY,
        }
    }

    /// A server that is up starts or stops working.
    #[inline(always)]
    pub fn note_work(&mut self, station: usize, server: u32, works: bool) {
        if let Some((first_timer, true)) = self.plan.details.stations[station].failing {
            self.set_ageing(station, server, first_timer, works);
        }
    }

    /// A server that is up comes on duty, or goes off.
    pub fn note_duty(&mut self, station: usize, server: u32, is_on: bool) {
        if let Some((first_timer, false)) = self.plan.details.stations[station].failing {
            self.set_ageing(station, server, first_timer, is_on);
        }
    }

    #[inline(always)]
    fn set_ageing(&mut self, station: usize, server: u32, first_timer: usize, ages: bool) {
        let timer = first_timer + server as usize;
        self.note_ageing(station, f64::from(ages) - f64::from(self.is_set(timer)));
        let rounding = 2.0 * self.tolerance(self.state.now);
        let life = &mut self.state.details.crews[station].servers[server as usize].life;
        if ages {
            self.state.agenda.set(timer, self.state.now + *life);
        } else {
            let left = self.state.agenda.time_of(timer) - self.state.now;
            *life = if left > rounding { left } else { 0.0 };
            self.state.agenda.set(timer, f64::INFINITY);
        }
    }

    fn is_set(&self, timer: usize) -> bool {
        self.state.agenda.time_of(timer) != f64::INFINITY
    }

    fn timer_of(&self, station: usize, server: u32) -> usize {
        self.plan.details.stations[station].timer_of(server as usize)
    }

    pub fn fail_or_return(&mut self, timer: usize) {
        let details = &self.plan.details;
        let station = details.stations_of_servers[timer - details.timers.first_server] as usize;
        let server = (timer - self.timer_of(station, 0)) as u32;
        if self.state.details.crews[station].servers[server as usize].is_down {
            self.return_from_repair(station, server);
        } else {
            let repair = self.draw(station, REPAIR);
            self.note_failure(station, repair);
            self.fail(station, server, repair);
        }
        self.dispatch(station);
    }

    fn fail(&mut self, station: usize, index: u32, repair: f64) {
        let timer = self.timer_of(station, index);
        self.note_ageing(station, -f64::from(self.is_set(timer)));
        self.state.agenda.set(timer, self.state.now + repair);
        self.change_servers(station, ServerCounter::Down, 1.0);
        let crew = &mut self.state.details.crews[station];
        let server = &mut crew.servers[index as usize];
        server.is_down = true;
        crew.down += 1;
        if server.holds == 0 {
            crew.free.retain(|&other| other != index);
            crew.occupied += 1;
        } else if self.plan.details.stations[station].is_shared {
            server.holds = 0;
        } else if server.job != NONE {
            let job = server.job;
            self.interrupt(job, station);
        }
    }

    fn return_from_repair(&mut self, station: usize, index: u32) {
        self.state
            .agenda
            .set(self.timer_of(station, index), f64::INFINITY);
        self.change_servers(station, ServerCounter::Down, -1.0);
        let life = self.draw(station, UP);
        self.note_repair(station, life);
        let crew = &mut self.state.details.crews[station];
        let server = &mut crew.servers[index as usize];
        server.is_down = false;
        server.life = life;
        crew.down -= 1;
        let job = server.job;
        if server.holds == 0 {
            crew.free.push_back(index);
            crew.occupied -= 1;
        }
        self.note_duty(station, index, true);
        if job != NONE {
            self.note_work(station, index, true);
            self.resume(job, station);
        }
    }
}
