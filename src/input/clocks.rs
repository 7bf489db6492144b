//! What the files of one command show about their times with two parts, such as 3:38.
//!
//! A column's first hours, as in 1:02:05, can come late in a file or only in a later file. They show that the cells before them
//! were minutes and seconds, and all the files are then read again.

#[derive(Debug, Clone, Default)]
pub struct Clocks {
    /// The names of the columns that are known to hold minutes and seconds.
    with_minutes: Vec<String>,
    /// The names of the columns that have been read as hours and minutes for want of a sign.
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
