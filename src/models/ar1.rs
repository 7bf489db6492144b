//! The autoregressive process X ← μ + φ(X − μ) + σZ, whose every property is known.

/// The parameters of an AR(1) process.
#[derive(Debug, Clone, PartialEq)]
pub struct Ar1 {
    pub mean: f64,
    pub phi: f64,
    /// The standard deviation σ of the innovations.
    pub sd: f64,
    /// The first value; `None` draws it from the stationary law.
    pub initial: Option<f64>,
}

impl Ar1 {
    pub fn stationary_sd(&self) -> f64 {
        self.sd / (1.0 - self.phi * self.phi).sqrt()
    }
}
