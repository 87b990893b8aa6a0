//! A sweep's speed-ups as bars, with the machine's capacity beside them.

use super::{
    Suite,
    results::{CaseReport, SweepReport},
};
use crate::measure::comparison::Method;
use plotters::{coord::Shift, prelude::*};
use std::io;

const SIZE: (u32, u32) = (760, 420);
const FONT: &str = "sans-serif";
/// `None` is the capacity. The colours stay apart for colour-blind readers.
const BARS: [(Option<Method>, RGBColor); 7] = [
    (Some(Method::BlockStm), RGBColor(0, 114, 178)),
    (Some(Method::Miner), RGBColor(230, 159, 0)),
    (Some(Method::LockingMiner), RGBColor(204, 121, 167)),
    (Some(Method::Validator), RGBColor(0, 158, 115)),
    (Some(Method::Bal), RGBColor(86, 180, 233)),
    (Some(Method::Factory), RGBColor(213, 94, 0)),
    (None, RGBColor(190, 190, 190)),
];

pub(super) fn svg(suite: Suite, sweep: &SweepReport) -> io::Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    draw(area, suite, sweep).map_err(io::Error::other)?;
    Ok(svg)
}

fn height(case: &CaseReport, bar: Option<Method>) -> f64 {
    bar.map_or(case.scores.capacity, |method| case.scores.modes[&method].speedup)
}

fn draw(
    area: DrawingArea<SVGBackend<'_>, Shift>,
    suite: Suite,
    SweepReport { name, axis, cases }: &SweepReport,
) -> Result<(), DrawingAreaErrorKind<io::Error>> {
    let mut bars = BARS.to_vec();
    bars.retain(|(bar, _)| bar.is_none_or(|method| suite.methods().contains(&method)));
    // A case has the width 1, and a bar's width is left free between cases.
    let bar_width = 1.0 / (bars.len() + 1) as f64;
    let heights = cases.iter().flat_map(|case| bars.iter().map(|(bar, _)| height(case, *bar)));
    // The room above the highest bar is the legend's.
    let (top, right) = (heights.fold(1.0, f64::max) * 1.4, cases.len() as f64 - 0.5);
    let mut title = format!("{suite}: {name}");
    if let [first, .., last] = &cases[..]
        && first.threads == last.threads
    {
        title += &format!(", --threads {}", first.threads);
    }
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .caption(title, (FONT, 22))
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(56)
        .build_cartesian_2d(-0.5..right, 0.0..top)?;
    let label = |x: &f64| {
        let case = cases.get(x.round() as usize).filter(|_| (x - x.round()).abs() < 1e-6);
        case.map(|case| case.label.clone()).unwrap_or_default()
    };
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .x_labels(cases.len() + 1)
        .x_label_formatter(&label)
        .x_desc(*axis)
        .y_desc("speed-up over sequential")
        .label_style((FONT, 15))
        .draw()?;
    for (place, (bar, colour)) in bars.into_iter().enumerate() {
        let rectangles = cases.iter().enumerate().map(|(index, case)| {
            let left = index as f64 - 0.5 + (place as f64 + 0.5) * bar_width;
            Rectangle::new([(left, 0.0), (left + bar_width, height(case, bar))], colour.filled())
        });
        chart
            .draw_series(rectangles)?
            .label(bar.map_or("capacity".to_owned(), |method| method.to_string()))
            .legend(move |(x, y)| Rectangle::new([(x, y - 5), (x + 14, y + 5)], colour.filled()));
    }
    chart.draw_series([PathElement::new([(-0.5, 1.0), (right, 1.0)], BLACK)])?;
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .background_style(WHITE)
        .label_font((FONT, 15))
        .draw()?;
    area.present()
}
