//! The two ways to measure the innovation of a random input: what it turned out to be, less what was expected.
//!
//! An innovation times a function of the state has mean zero, and so serves as a control variate. `Products` lists the
//! functions that an input is multiplied by, and where each result is summed. The `Scheme` chooses them from the
//! input's `Perturbation`, which is its effect on the network.

use super::scheme::{Perturbation, Products, Scheme};
use super::sums::Sums;
use crate::random::Law;

/// A drawn amount. It has two innovations: its distance from the mean, and that of its square from the variance.
#[derive(Default)]
pub struct Amount {
    mean: f64,
    variance: f64,
    products: Products,
    /// For the squared innovation: the row in which it is summed alone, and its products. `None` for a fixed amount.
    square: Option<(u32, Products)>,
}

/// Events that come at a constant rate to each job or server at risk. The innovation is their count less its
/// expectation.
///
/// The count makes a better control than the drawn times, since each event meets the state as it is when the event
/// comes.
#[derive(Default)]
pub struct Hazard {
    pub rate: f64,
    pub products: Products,
}

impl Amount {
    pub fn new(law: Option<&Law>, perturbation: Perturbation, scheme: &mut dyn Scheme) -> Amount {
        law.filter(|law| law.is_random())
            .map_or_else(Amount::default, |law| Amount {
                mean: law.mean(),
                variance: law.variance(),
                products: scheme.products(perturbation),
                square: Some(scheme.square(perturbation)),
            })
    }

    #[inline(always)]
    pub fn note(&self, sums: &mut Sums, now: f64, value: f64) {
        if let Some((square_row, square_products)) = &self.square {
            let innovation = value - self.mean;
            sums.add(&self.products, now, innovation);
            let square = innovation * innovation - self.variance;
            sums.add_alone(*square_row, square);
            sums.add(square_products, now, square);
        }
    }
}

impl Hazard {
    pub fn new(law: Option<&Law>, perturbation: Perturbation, scheme: &mut dyn Scheme) -> Hazard {
        law.filter(|law| law.is_exponential())
            .map_or_else(Hazard::default, |law| Hazard {
                rate: 1.0 / law.mean(),
                products: scheme.products(perturbation),
            })
    }

    /// Puts so many `more` jobs or servers at risk from now on.
    #[inline(always)]
    pub fn expose(&self, sums: &mut Sums, now: f64, more: f64) {
        sums.change_rate(&self.products, now, more * self.rate);
    }
}
