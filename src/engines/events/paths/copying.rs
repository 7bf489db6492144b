//! Puts a replication into the state of another, and leaves it its own random numbers.

use crate::engines::events::state::State;
use crate::engines::events::state_details::StateDetails;

impl State {
    /// Every field is named, so that a new one cannot be forgotten. Sums are not copied, since a path reads
    /// and clears those that it needs at every step.
    pub fn take_state_of(&mut self, other: &State) {
        let State {
            now,
            agenda,
            stations,
            cells,
            lines,
            jobs,
            spare,
            live_jobs,
            joined,
            details,
            ties,
            customers: _,
            arrivals: _,
            classes: _,
            tracker: _,
            leaves_jobs_out: _,
            scratch: _,
        } = other;
        self.now = *now;
        self.agenda.take_times_of(agenda);
        self.stations.clone_from(stations);
        self.cells
            .iter_mut()
            .zip(cells)
            .for_each(|(own, other)| own.turn = other.turn);
        self.lines.clone_from(lines);
        self.jobs.clone_from(jobs);
        self.spare = *spare;
        self.live_jobs = *live_jobs;
        self.joined.clone_from(joined);
        self.details.take_state_of(details);
        self.ties.origin = ties.origin;
        self.ties.last_restart = ties.last_restart;
    }
}

impl StateDetails {
    /// The calendar is not copied, since no path with a period is split. Nor is the order of shuffled candidates, which is of no account.
    fn take_state_of(&mut self, other: &StateDetails) {
        let StateDetails {
            visits,
            crews,
            sharing,
            deadlines,
            gates,
            ledger,
            gathering,
            shares,
            rankings,
            histories,
            turns,
            feeds: _,
            shuffled: _,
            freed: _,
            change: _,
            next_change: _,
            slot: _,
            passed: _,
            is_past_horizon: _,
        } = other;
        self.visits.clone_from(visits);
        self.crews.clone_from(crews);
        self.sharing.clone_from(sharing);
        self.deadlines.clone_from(deadlines);
        self.gates.clone_from(gates);
        self.ledger.levels.clone_from(&ledger.levels);
        self.ledger.gauges.clone_from(&ledger.gauges);
        self.gathering.clone_from(gathering);
        self.shares.clone_from(shares);
        self.rankings.clone_from(rankings);
        self.histories.clone_from(histories);
        self.turns.clone_from(turns);
    }
}
