//! Records the processors on which the seconds of a run were spent, so that a speed-up study knows whether it can use
//! them.

use serde::{Deserialize, Serialize};

/// The processors of a run. Its seconds add up over its resumes, and each resume may have other processors.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Allocation {
    /// The threads of all ranks. Zero if that changed at a resume, or an earlier release did not record it.
    pub processors: u64,
    pub resumes: u64,
}

impl Allocation {
    pub fn of(processors: u64) -> Allocation {
        Allocation {
            processors,
            resumes: 0,
        }
    }

    pub fn resumed_on(self, processors: u64) -> Allocation {
        self.with(Allocation {
            processors,
            resumes: self.resumes + 1,
        })
    }

    /// The allocation of two points of a sweep together.
    pub fn with(self, other: Allocation) -> Allocation {
        let is_steady = self.processors == other.processors;
        Allocation {
            processors: if is_steady { self.processors } else { 0 },
            resumes: self.resumes.max(other.resumes),
        }
    }
}
