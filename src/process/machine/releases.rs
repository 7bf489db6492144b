//! Giving back the units of a resource.

use super::core::Machine;
use crate::process::fault::{Fault, Result, fault};
use crate::process::observer::{Observer, Series, Step};
use crate::process::state::Holding;
use crate::process::value::{Kind, Value};
use crate::text::counted;
use crate::trace::Outcome;

impl<O: Observer> Machine<'_, O> {
    #[inline(always)]
    pub(super) fn release(&mut self, resource: Value, units: Value) -> Result<()> {
        self.in_a_process("release")?;
        if resource.kind != Kind::Resource {
            return Err(self.not_a_resource(resource));
        }
        let (id, units) = (resource.id(), self.units("units", units, 1)?);
        let holdings = &mut self.process(self.running).holdings;
        match holdings.pop_if(|last| last.resource == id && last.request.units == units) {
            Some(holding) => self.end_holding(holding, Outcome::Served),
            None => self.release_in_general(id, units)?,
        }
        self.serve(id);
        Ok(())
    }

    #[cold]
    fn not_a_resource(&mut self, given: Value) -> Fault {
        let hint = match given.kind {
            Kind::None => "; seize returns None when its time runs out, and then holds nothing",
            Kind::List | Kind::Tuple => "; release the one that seize returned",
            _ => "",
        };
        fault!(
            "release needs a Resource, not {}{hint}",
            self.context().kind_of(given)
        )
    }

    #[inline(never)]
    fn release_in_general(&mut self, id: u32, mut units: i64) -> Result<()> {
        let holdings = &self.state.processes[self.running as usize].holdings;
        self.state.heap.spend(holdings.len())?;
        let of_resource = holdings.iter().filter(|holding| holding.resource == id);
        let held = of_resource.fold(0, |sum: i64, holding| {
            sum.saturating_add(holding.request.units)
        });
        if held < units {
            return Err(fault!(
                "this process releases {} of {}, and holds {held}; only the process that seized a resource can release it",
                counted(units as u64, "unit"),
                self.resource_name(id)
            ));
        }
        while units > 0 {
            let holdings = &mut self.process(self.running).holdings;
            let latest = holdings
                .iter()
                .rposition(|holding| holding.resource == id)
                .expect("enough is held");
            if holdings[latest].request.units > units {
                self.shrink_holding(latest, units);
                break;
            }
            let holding = holdings.remove(latest);
            units -= holding.request.units;
            self.end_holding(holding, Outcome::Served);
        }
        Ok(())
    }

    /// Gives back some of the units of one of the running process's holdings.
    fn shrink_holding(&mut self, index: usize, units: i64) {
        let holding = &mut self.process(self.running).holdings[index];
        holding.request.units -= units;
        let Holding {
            resource, request, ..
        } = *holding;
        let resource = self.changing(resource);
        if !request.is_displaced {
            resource.busy -= units;
        }
        if resource.is_preemptive {
            let line = if request.is_displaced {
                &mut resource.line
            } else {
                &mut resource.holders
            };
            let place = line.place_of(&request);
            line.0[place] = request;
        }
    }

    #[inline(always)]
    fn end_holding(&mut self, holding: Holding, outcome: Outcome) {
        let resource = self.changing(holding.resource);
        match resource.is_preemptive {
            true => self.end_preemptible_holding(holding),
            false => resource.busy -= holding.request.units,
        }
        if outcome == Outcome::Served {
            let first = self.first_series(holding.resource);
            self.observer
                .observe(Series::Flow.of(first), 1.0, self.state.cohort);
        }
        self.trace(|_| Step::Ended {
            order: holding.request.order,
            outcome,
        });
    }

    #[inline(never)]
    fn end_preemptible_holding(
        &mut self,
        Holding {
            resource,
            request,
            mut waited,
            ..
        }: Holding,
    ) {
        let (resource, first) = self.state.heap.resource(resource);
        if request.is_displaced {
            resource.line.remove(&request);
            self.process(request.process).displaced -= 1;
            waited += self.now();
        } else {
            resource.holders.remove(&request);
            resource.busy -= request.units;
        }
        let cohort = self.cohort_of(request.process);
        self.observer
            .observe(Series::Observation.of(first), waited.max(0.0), cohort);
    }

    /// Frees all that a cancelled process holds. The lines become due to be served, the oldest holding's first.
    pub(super) fn release_all(&mut self, id: u32) {
        for index in 0..self.process(id).holdings.len() {
            let holding = self.process(id).holdings[index];
            self.end_holding(holding, Outcome::Cancelled);
            self.lines_due.push_back(holding.resource);
        }
        self.process(id).holdings.clear();
    }
}
