//! Pieces of HTML, with users' text escaped.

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

/// Figures side by side, as many as fit.
pub fn gallery(figures: &str) -> String {
    format!("<div class=\"plots\">{figures}</div>\n")
}

/// A heading, an introduction and a gallery. The section is left out if it has no `figures`.
pub fn section(heading: &str, introduction: &str, figures: &str) -> String {
    match figures {
        "" => String::new(),
        _ => element("h3", heading) + &note(introduction) + &gallery(figures),
    }
}

pub fn note(text: &str) -> String {
    if text.is_empty() {
        String::new()
    } else {
        element("p class=\"note\"", text)
    }
}

pub fn warnings(warnings: &[String]) -> String {
    warnings
        .iter()
        .map(|warning| element("p class=\"warning\"", warning))
        .collect()
}

/// A collapsed section, whose `html` stays hidden until the reader opens it.
pub fn folded(summary: &str, html: &str) -> String {
    format!("<details>{}{html}</details>\n", element("summary", summary))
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
        "<div class=\"scrolls\"><table>{}{}</table></div>\n",
        line("th", &headings),
        rows.iter().map(|row| line("td", row)).collect::<String>()
    )
}
