//! The simulated speed-ups over the number of cores, with the ceiling and the measurement.

use crate::analysis::{prediction::Prediction, report::Findings};
use plotters::{coord::Shift, prelude::*};
use std::io;

const SIZE: (u32, u32) = (680, 320);
const FONT: (&str, u32) = ("sans-serif", 16);
const BLOCK_STM: RGBColor = RGBColor(0, 114, 178);
const SCHEDULE: RGBColor = RGBColor(0, 158, 115);
const CEILING: RGBColor = RGBColor(213, 94, 0);
/// The ends of the axis of cores, as powers of two.
const CORES: (f64, f64) = (-0.2, 6.2);

pub(super) fn svg(findings: &Findings, threads: usize) -> io::Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    draw(area, findings, threads).map_err(io::Error::other)?;
    Ok(svg)
}

fn draw(
    area: DrawingArea<SVGBackend<'_>, Shift>,
    Findings { measured, prediction, .. }: &Findings,
    threads: usize,
) -> Result<(), DrawingAreaErrorKind<io::Error>> {
    let Prediction { predicted, predicted_schedule, ceiling } = prediction;
    let figures = predicted.values().chain(predicted_schedule.values());
    let highest = figures.copied().fold(measured.max(1.0), f64::max);
    // A ceiling far above the curves would flatten them.
    let ceiling = Some(*ceiling).filter(|&ceiling| ceiling <= 3.0 * highest);
    // The room above is the legend's.
    let top = highest.max(ceiling.unwrap_or(0.0)) * 1.6;
    let mut chart = ChartBuilder::on(&area)
        .margin(8)
        .x_label_area_size(42)
        .y_label_area_size(56)
        .build_cartesian_2d(CORES.0..CORES.1, 0.0..top)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .x_labels(7)
        .y_labels(7)
        .x_label_formatter(&|power| format!("{:.0}", power.exp2()))
        .y_label_formatter(&|factor| format!("{}x", (factor * 10.0).round() / 10.0))
        .x_desc("cores")
        .y_desc("speed-up")
        .label_style(FONT)
        .draw()?;
    let place = |cores: usize| (cores as f64).log2();
    let stroke = |colour: RGBColor| {
        move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2))
    };
    for (name, curve, colour) in [
        ("Block-STM, simulated", predicted, BLOCK_STM),
        ("With a schedule, simulated", predicted_schedule, SCHEDULE),
    ] {
        let points = Vec::from_iter(curve.iter().map(|(&cores, &factor)| (place(cores), factor)));
        chart.draw_series(points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?;
        let line = PathElement::new(points, colour.stroke_width(2));
        chart.draw_series([line])?.label(name).legend(stroke(colour));
    }
    if let Some(ceiling) = ceiling {
        let line =
            PathElement::new([(CORES.0, ceiling), (CORES.1, ceiling)], CEILING.stroke_width(2));
        chart.draw_series([line])?.label("Ceiling, by measured times").legend(stroke(CEILING));
    }
    if place(threads) <= CORES.1 {
        chart
            .draw_series([Circle::new((place(threads), *measured), 5, BLACK.filled())])?
            .label("Block-STM, measured")
            .legend(|(x, y)| Circle::new((x + 9, y), 5, BLACK.filled()));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperLeft)
        .background_style(WHITE)
        .label_font(FONT)
        .draw()?;
    area.present()
}
