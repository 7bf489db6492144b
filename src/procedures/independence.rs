//! Checks that the replications of an outside program, which seeds itself, are independent.

use serde::{Deserialize, Serialize};

use crate::engines::early_output::{BATCH_SIZES, EarlyOutput};
use crate::estimators::Doubt;
use crate::estimators::cross_correlation::are_correlated;

/// The result of the test, on the largest sample so far of the replications' first observations.
#[derive(Default, Serialize, Deserialize)]
pub struct Independence {
    observations: usize,
    /// A measure in which the replications move together.
    correlated: Option<String>,
}

impl Independence {
    pub fn absorb(&mut self, mut outputs: Vec<EarlyOutput>) {
        let measures = outputs.iter().flat_map(|output| &output.measures);
        let observations = measures.map(|measure| measure.observations).sum();
        if observations <= self.observations {
            return;
        }
        outputs.sort_by_key(|output| output.replication);
        let moves_together = |&measure: &usize| {
            (0..BATCH_SIZES.len()).any(|size| {
                let batches = outputs
                    .iter()
                    .filter_map(|output| output.measures.get(measure));
                are_correlated(&Vec::from_iter(batches.map(|batch| &batch.sums[size][..])))
            })
        };
        let measures = &outputs[0].measures;
        let found = (0..measures.len()).find(moves_together);
        self.correlated = found.map(|measure| measures[measure].name.clone());
        self.observations = observations;
    }

    pub fn doubt(&self) -> Option<Doubt> {
        let message = format!(
            "the replications are not independent, so the interval is too narrow: they rise and fall together in \
             {}. Every random stream of the model must be seeded from the replication's seed, STEADYSIM_SEED",
            self.correlated.as_ref()?
        );
        Some(Doubt::new(Doubt::CORRELATED_REPLICATIONS, message))
    }
}
