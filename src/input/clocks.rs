//! Remembers, across the files of one command, whether a column's times such as 3:38 are h:m or m:s.
//!
//! Without evidence they are read as hours and minutes. A later cell such as 1:02:05, perhaps in a later file, shows
//! that they were minutes and seconds, and all the files are then read again.

#[derive(Debug, Clone, Default)]
pub struct Clocks {
    /// The names of the columns that are known to hold minutes and seconds.
    with_minutes: Vec<String>,
    /// The names of the columns that have been read as hours and minutes for lack of evidence.
    assumed: Vec<String>,
}

impl Clocks {
    pub fn has_minutes(&self, column: &str) -> bool {
        self.with_minutes.iter().any(|name| name == column)
    }

    pub fn learn_minutes(&mut self, column: &str) {
        if !self.has_minutes(column) {
            self.with_minutes.push(column.into());
        }
    }

    pub fn assume_hours(&mut self, column: &str) {
        self.assumed.push(column.into());
    }

    /// Whether a column has been read as hours and minutes, and is now known to hold minutes and seconds.
    pub fn is_overturned(&self) -> bool {
        self.assumed.iter().any(|name| self.has_minutes(name))
    }

    /// What is known, for reading the files again.
    pub fn known(&self) -> Clocks {
        Clocks {
            with_minutes: self.with_minutes.clone(),
            assumed: Vec::new(),
        }
    }
}
