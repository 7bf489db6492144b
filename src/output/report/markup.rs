//! Pieces of HTML, in which users' text stays text.

use crate::output::table::Grid;

pub fn escaped(text: &str) -> String {
    crate::text::printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

pub fn element(opening: &str, text: &str) -> String {
    format!(
        "<{opening}>{}</{}>\n",
        escaped(text),
        opening.split(' ').next().unwrap_or_default()
    )
}

pub fn figure(svg: &str, caption: &str) -> String {
    format!("<figure>{svg}{}</figure>\n", element("figcaption", caption))
}

pub fn table((headings, rows): Grid) -> String {
    let used: Vec<usize> = (0..headings.len())
        .filter(|&column| rows.iter().any(|row| !row[column].is_empty()))
        .collect();
    let line = |tag: &str, cells: &[String]| {
        format!(
            "<tr>{}</tr>",
            used.iter()
                .map(|&column| element(tag, &cells[column]))
                .collect::<String>()
        )
    };
    format!(
        "<table>{}{}</table>\n",
        line("th", &headings),
        rows.iter().map(|row| line("td", row)).collect::<String>()
    )
}
