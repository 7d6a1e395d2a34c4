//! Draws the main results as bars.

use std::fmt::Write;

use anyhow::Result;

use crate::groups::CHARTED;
use crate::report::{Report, Spread};

const WIDTH: f64 = 860.0;
/// Where the bars start, and how long the longest is.
const LEFT: f64 = 350.0;
const LONGEST: f64 = 440.0;
const ROW: f64 = 20.0;

pub fn draw(report: &Report) -> Result<String> {
    let (mut body, mut y) = (String::new(), 8.0);
    for task in report.tasks.iter().filter(|task| CHARTED.contains(&task.task.as_str())) {
        y += ROW;
        let title = escape(&format!("{}, {}; shorter is better", task.task, task.unit));
        writeln!(body, r#"<text x="12" y="{y}" font-weight="bold">{title}</text>"#)?;
        let scale = LONGEST / task.results.iter().map(|result| result.max).fold(0.0, f64::max);
        for Spread { who, median, min, max } in &task.results {
            y += ROW;
            let fill = match who.split([',', ':']).next() {
                Some("merkle") => "#1f6feb",
                Some("floor") => "#c9d1d9",
                _ => "#d9822b",
            };
            let (label, bar) = (escape(who), median * scale);
            let (from, to) = (LEFT + min * scale, LEFT + max * scale);
            let (end, top, middle, after) = (LEFT - 8.0, y - 12.0, y - 5.0, to + 6.0);
            writeln!(body, r#"<text x="{end}" y="{y}" text-anchor="end">{label}</text>"#)?;
            writeln!(
                body,
                r#"<rect x="{LEFT}" y="{top}" width="{bar:.1}" height="14" fill="{fill}"/>"#
            )?;
            writeln!(body, r#"<path d="M{from:.1} {middle}H{to:.1}" stroke="black"/>"#)?;
            writeln!(body, r#"<text x="{after:.1}" y="{y}">{median}</text>"#)?;
        }
        y += ROW / 2.0;
    }
    let size = format!(r#"width="{WIDTH}" height="{}""#, y + 8.0);
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect {size} fill=\"white\"/>\n{body}</svg>\n"
    ))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
