//! The comparison as an SVG: a column for each measure, and a pair of bars for each size.

use crate::comparison::{CPU, Comparison, Measure, PEAK_MEMORY, TIME};
use crate::stats::{count, figure};

const MEASURES: [Measure; 3] = [PEAK_MEMORY, CPU, TIME];
/// A blue and a grey, which differ in lightness too.
const SIDES: [(&str, &str); 2] = [("idsync", "#1f5fbf"), ("baseline (Go, controller-runtime)", "#b4bac2")];

const MARGIN: usize = 16;
const LABELS: usize = 140;
const HEADER: usize = 44;
const COLUMN: usize = 230;
const ROW: usize = 54;
const BAR: usize = 17;
const LONGEST_BAR: f64 = 150.0;

pub fn draw(comparisons: &[Comparison]) -> String {
    let (width, legend) = (LABELS + COLUMN * MEASURES.len(), HEADER + ROW * comparisons.len());
    let height = legend + BAR + MARGIN;
    let mut shapes = vec![
        "<title>Memory, CPU time and time to Ready of idsync and the baseline</title>".to_owned(),
        // Its own background keeps it legible on a dark page.
        rectangle(0, 0, width as f64, height, "#fff"),
    ];
    for (column, measure) in MEASURES.iter().enumerate() {
        let x = LABELS + column * COLUMN;
        shapes.push(format!(r#"<g font-weight="bold">{}</g>"#, text(x, MARGIN, measure.name)));
        for (row, comparison) in comparisons.iter().enumerate() {
            shapes.extend(pair(x, HEADER + row * ROW, comparison.medians(measure), measure.unit));
        }
    }
    for (row, comparison) in comparisons.iter().enumerate() {
        shapes.push(text(MARGIN, HEADER + row * ROW + BAR / 2, &format!("{} resources", count(comparison.size))));
    }
    for (column, (name, colour)) in SIDES.into_iter().enumerate() {
        let x = LABELS + column * COLUMN / 2;
        shapes.extend([rectangle(x, legend, BAR as f64, BAR, colour), text(x + BAR + 6, legend, name)]);
    }
    shapes.push(text(LABELS + COLUMN * 7 / 4, legend, "Shorter is better. Each pair has its own scale."));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"sans-serif\" font-size=\"12\" fill=\"#1f2328\">\n{}\n</svg>\n",
        shapes.join("\n")
    )
}

fn pair(x: usize, y: usize, values: [Option<f64>; 2], unit: &str) -> Vec<String> {
    let largest = values.into_iter().flatten().fold(f64::MIN_POSITIVE, f64::max);
    let bars = values.into_iter().flatten().zip(SIDES).enumerate().flat_map(|(side, (value, (_, colour)))| {
        let (y, length) = (y + side * (BAR + 2), value / largest * LONGEST_BAR);
        [rectangle(x, y, length, BAR, colour), text(x + length as usize + 6, y, &format!("{} {unit}", figure(value)))]
    });
    bars.collect()
}

fn rectangle(x: usize, y: usize, width: f64, height: usize, colour: &str) -> String {
    format!(r#"<rect x="{x}" y="{y}" width="{width:.1}" height="{height}" fill="{colour}"/>"#)
}

/// Text that lines up with a bar whose top is at `y`.
fn text(x: usize, y: usize, content: &str) -> String {
    format!(r#"<text x="{x}" y="{}">{content}</text>"#, y + BAR - 4)
}
