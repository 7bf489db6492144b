//! `coverage`: each worker runs whole experiments, through the same loop as a run on all ranks.

use super::prepared::Study;

use crate::error::{Result, bad_input, require};
use crate::parallel::{Control, Workers, World};
use crate::procedures::Problem;
use crate::procedures::coverage::{Counting, CoverageRequest, Experiments};
use crate::random::MAX_EXPERIMENTS;
use crate::results::{CoverageResults, StopReason};
use crate::rounds::{
    Block, Item, Leftover, Outline, Record, Setting, Sums, Unwatched, Work, drive,
};
use crate::text::suggestion;

/// Collective: a coverage study. Rank 0 gets the results.
pub fn count_coverage(
    study: &Study,
    request: &CoverageRequest,
    setting: Setting,
) -> Result<Option<CoverageResults>> {
    let provenance = study.provenance(setting.workers);
    let work = Repeats {
        study,
        problem: study.problem.intervals_only(),
    };
    let interval = study.config.run.checkpoint_seconds;
    let fresh = counting(study, request)?;
    let Some((counting, ending)) = drive(&work, &|| fresh.clone(), request, setting, interval)?
    else {
        return Ok(None);
    };
    let coverage = counting.rows(&study.config.analysis);
    let mut warnings = counting.warnings;
    if ending.reason == StopReason::MaxReplications {
        warnings.push("--experiments was reached before the precision and the misses".into());
    }
    Ok(Some(CoverageResults {
        coverage,
        confidence: study.config.confidence,
        seconds: ending.seconds,
        stop_reason: ending.reason,
        warnings,
        provenance,
    }))
}

/// Follows the measures whose true values are given or known.
fn counting(study: &Study, request: &CoverageRequest) -> Result<Counting> {
    require!(
        (1..=MAX_EXPERIMENTS).contains(&request.experiments),
        "--experiments must be from 1 to {MAX_EXPERIMENTS}"
    );
    let analysis = &study.config.analysis;
    let measures: &Vec<String> = &(0..analysis.quantities())
        .map(|index| analysis.name_of_quantity(index))
        .collect();
    let mut truths = study.exact();
    for (name, value) in &request.truths {
        let Some(index) = measures.iter().position(|measure| measure == name) else {
            let hint = suggestion(name, measures);
            return Err(bad_input!(
                "--truth names {name:?}, which is not measured; {hint}"
            ));
        };
        truths[index] = Some(*value);
    }
    let mut warnings = study.caveats();
    if let Some(first) = truths.iter().position(Option::is_none) {
        let example = &measures[first];
        let unknown = truths.iter().filter(|truth| truth.is_none()).count();
        require!(
            unknown < measures.len(),
            "no exact value is known for this model; give one, as in --truth {example}=1.5"
        );
        warnings.push(format!(
            "{unknown} measures, such as {example}, have no known value and are left out"
        ));
    }
    Ok(Counting::new(&truths, analysis.methods.len(), warnings))
}

struct Repeats<'a> {
    study: &'a Study,
    problem: Problem,
}

impl Work for Repeats<'_> {
    type Round = Experiments;

    fn restore(&self, _: Record, _: &[u8]) -> Result<Block<'_>> {
        Err(bad_input!("a coverage study saves no replications"))
    }

    fn prepare(&self, _: &mut Experiments, _: Workers) -> Result<()> {
        Ok(())
    }

    fn outline(&self, round: &Experiments) -> Outline {
        let experiments = round.numbers.end - round.numbers.start;
        Outline {
            new_items: experiments,
            sums: round.sums(),
            expected_progress: experiments as f64,
            ..Outline::default()
        }
    }

    fn work_on<'a>(
        &'a self,
        round: &Experiments,
        item: Item<'a>,
        sums: &mut Sums,
        control: &Control,
    ) -> Result<Leftover<'a>> {
        let Item::New(index) = item else {
            return Ok(Leftover::Nothing);
        };
        let number = round.numbers.start + index;
        let world = World::alone();
        let setting = Setting {
            workers: Workers::calling_thread(&world),
            watcher: &mut Unwatched,
            store: None,
        };
        let outcome = self.study.estimate(&self.problem, number, setting);
        match outcome.map_err(|error| error.at(format_args!("experiment {number}")))? {
            Some(results) if results.stop_reason != StopReason::Interrupted => {
                round.record(&results, sums);
                control.add_progress(1);
                Ok(Leftover::Nothing)
            }
            _ => Ok(Leftover::Abandoned),
        }
    }
}
