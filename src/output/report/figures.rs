//! Collects the plots of a report, so that each can also be written as an SVG file with its numbers as CSV.

use std::collections::HashSet;

use serde_json::Value;

use super::markup::{element, escaped};
use crate::error::Result;
use crate::output::csv;

/// The longest name of a figure, in characters. It keeps a file name within what file systems allow.
const LONGEST_NAME: usize = 120;

/// A drawing, and the numbers that it shows.
pub struct Picture {
    pub svg: String,
    pub columns: Vec<&'static str>,
    /// The plot's numbers as JSON objects, whose keys are among the columns.
    pub rows: Vec<Value>,
}

pub trait Plot {
    fn picture(&self) -> Result<Picture>;
}

/// One plot as two files.
pub struct Figure {
    /// The file name without an extension. It is unique in its report, and has only `a-z`, `0-9` and `-`.
    pub name: String,
    pub svg: String,
    pub csv: String,
}

#[derive(Default)]
pub struct Figures {
    pub all: Vec<Figure>,
    /// What the next plots are about, such as a file and then a measure. It begins their names.
    subjects: Vec<String>,
    names: HashSet<String>,
}

impl Figures {
    /// Runs `draw`, and puts `subject` at the start of the name of every plot that it adds.
    pub fn about<T>(&mut self, subject: &str, draw: impl FnOnce(&mut Figures) -> T) -> T {
        self.subjects.push(subject.into());
        let drawn = draw(self);
        self.subjects.pop();
        drawn
    }

    /// Returns the HTML of the plot, between its title and its caption.
    pub fn add(&mut self, title: &str, plot: &impl Plot, caption: &str) -> Result<String> {
        let svg = self.add_picture(title, plot.picture()?, caption)?;
        let caption = match caption {
            "" => String::new(),
            _ => element("figcaption", caption),
        };
        Ok(format!(
            "<figure>{}{svg}{caption}</figure>\n",
            element("h4", title)
        ))
    }

    /// Returns the bare drawing, for a part of the page that frames it in its own way.
    pub fn add_picture(&mut self, title: &str, picture: Picture, caption: &str) -> Result<String> {
        let figure = Figure {
            name: self.new_name(title),
            svg: as_a_file(&picture.svg, title, caption),
            csv: csv::of_objects(&picture.columns, &picture.rows)?,
        };
        self.all.push(figure);
        Ok(picture.svg)
    }

    fn new_name(&mut self, title: &str) -> String {
        let text = format!("{} {title}", self.subjects.join(" ")).to_ascii_lowercase();
        let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
        let mut stem = Vec::from_iter(words.filter(|word| !word.is_empty())).join("-");
        stem.truncate(LONGEST_NAME);
        if stem.is_empty() {
            stem = "figure".into();
        }
        let mut name = stem.clone();
        let mut copy = 1;
        while !self.names.insert(name.clone()) {
            copy += 1;
            name = format!("{stem}-{copy}");
        }
        name
    }
}

/// The drawing as an SVG file. A paper sets its own title and caption, so these are kept in the file but not drawn.
fn as_a_file(svg: &str, title: &str, caption: &str) -> String {
    let (opening, drawing) = svg.split_once('>').unwrap_or_default();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{opening}>\n<title>{}</title>\n<desc>{}</desc>\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#FFFFFF\"/>{drawing}",
        escaped(title),
        escaped(caption)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_plain_and_unique() {
        let mut figures = Figures::default();
        let names = figures.about("../Run 1", |figures| {
            ["a/b.wait", "A b wait", "a-b-wait-2"].map(|title| figures.new_name(title))
        });
        let expected = ["", "-2", "-2-2"].map(|ending| format!("run-1-a-b-wait{ending}"));
        assert_eq!(names, expected);
        assert_eq!(figures.new_name("待ち"), "figure");
        assert_eq!(figures.new_name(&"w".repeat(999)).len(), LONGEST_NAME);
    }
}
