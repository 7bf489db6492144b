//! A model that is ready to run: its code, and what the config adds to it.

use super::code::{Code, Variate};
use super::families::Families;
use super::fault::Source;
use super::heap::hash_of_text;
use super::value::Kind;
use crate::expr;
use crate::random::Law;

/// What a config gives to a model's file.
#[derive(Debug, Clone)]
pub struct Setting {
    /// The value of each parameter that the file declares.
    pub parameters: Vec<(String, expr::Value)>,
    pub inputs: Vec<(String, Law)>,
    pub period: Option<f64>,
    pub families: Families,
}

/// A resource, a store, a tally or a level that has measures.
#[derive(Debug, Clone, PartialEq)]
pub struct Named {
    pub name: String,
    pub kind: Kind,
    /// Its place among those that the top level makes.
    pub made: usize,
    /// Whether it is a variable itself, and not inside one.
    pub is_variable: bool,
}

/// What all replications of a model share.
#[derive(Debug, Clone)]
pub struct Program {
    pub source: Source,
    pub code: Code,
    pub setting: Setting,
    pub named: Vec<Named>,
    /// The first series of each object that the top level makes, or `None` while the names are being found.
    pub series: Option<Vec<u32>>,
}

impl Program {
    /// One of `model.inputs` that the file does not declare.
    pub fn unused_input(&self) -> Option<&str> {
        let declared = self
            .code
            .sites
            .iter()
            .filter(|site| matches!(site.variate, Variate::Input(_)));
        let mut names = self.setting.inputs.iter().map(|input| input.0.as_str());
        names.find(|name| !declared.clone().any(|site| site.name == *name))
    }

    /// A checksum of the code, which a saved state is good for.
    pub fn fingerprint(&self) -> u64 {
        let sizes = Vec::from_iter(
            self.code
                .functions
                .iter()
                .map(|function| function.frame_size),
        );
        hash_of_text(&format!(
            "{:?} {:?} {sizes:?}",
            self.code.ops, self.code.operands
        ))
    }
}
