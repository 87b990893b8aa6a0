//! The timeline of a real run, with one lane for each thread.

use super::{axis, parts::legend};
use crate::analysis::{
    text::{counted, duration, grouped},
    timeline::{LaneSpan, Timeline, Work},
};
use maud::{Markup, html};
use std::fmt::Write;

/// In pixels.
const PITCH: usize = 40;
const HEIGHT: usize = 30;
/// The most slices of time in a lane whose stretches are too many to draw.
const SLICES: usize = 400;

/// The class, the name and the meaning of a kind of work.
fn style(work: Work) -> (&'static str, &'static str, &'static str) {
    match work {
        Work::InOrder => ("in-order", "Run in order", "next in line, so it cannot be wrong"),
        Work::Ahead => ("ahead", "Run ahead", "before its turn, and kept"),
        Work::Commit => ("commit", "Commit", "a run ahead is checked and made final"),
        Work::Wait => ("wait", "Wait", "stopped for an earlier transaction"),
        Work::Aborted => ("aborted", "Aborted run", "before its turn, and thrown away"),
    }
}

/// Draws about `shapes` shapes at most.
pub(super) fn section(timeline: &Timeline, threads: usize, shapes: usize) -> Markup {
    let (stretches, length) = (&timeline.stretches, timeline.length().max(1));
    let lanes = Vec::from_iter(stretches.chunk_by(|a, b| a.thread == b.thread));
    let is_sliced = stretches.len() > shapes;
    let slices = (shapes / lanes.len().max(1)).clamp(1, SLICES);
    let percent = |nanos: f64| format!("{:.3}%", 100.0 * nanos / length as f64);
    let entry = |work| {
        let (class, name, meaning) = style(work);
        let count = stretches.iter().filter(|stretch| stretch.work == work).count();
        (class, html! { b { (name) } " (" (grouped(count)) "): " (meaning) })
    };
    let width = if is_sliced { slices as f64 } else { length as f64 / 1e3 };
    let bottom = lanes.len() * PITCH;
    html! {
        section.timeline {
            h2 { "A real run" }
            p {
                "What each thread did in one run of Block-STM on this machine, which took "
                (duration(length as f64)) " with the recording. "
                "Gaps are idle time and bookkeeping. "
                @if is_sliced {
                    "The steps are too many to draw, so each column shows how its time was spent."
                } @else {
                    "Point at a bar for its transaction."
                }
                @if lanes.len() < threads {
                    " " (counted(threads - lanes.len(), "thread")) " ran nothing, as happens when "
                    "transactions are too cheap to hand over, or the machine is busy."
                }
            }
            (legend(Work::ALL.map(entry)))
            .lanes {
                .names { @for lane in &lanes {
                    @let busy: u64 = lane.iter().map(|it| it.end - it.start).sum();
                    div { "Thread " (lane[0].thread) small { (100 * busy / length) "% busy" } }
                } }
                .scroll { svg height=(bottom + 20) role="img" aria-label="The timeline" {
                    // A label at the very end would be cut off.
                    @for nanos in axis::marks(length - length / 20) {
                        (axis::mark(&percent(nanos), bottom, &duration(nanos)))
                    }
                    @for (at, lane) in lanes.iter().enumerate() {
                        svg.lane y=(at * PITCH + (PITCH - HEIGHT) / 2) height=(HEIGHT)
                            viewBox={ "0 0 " (width) " 100" }
                            preserveAspectRatio="none" {
                            @if is_sliced { (sliced(lane, length, slices)) } @else { (bars(lane)) }
                        }
                    }
                } }
            }
            @if !is_sliced {
                label.zoom { "Zoom " input type="range" min="0" max="6" step="0.1" value="0"; }
            }
        }
    }
}

/// In microseconds.
fn bars(lane: &[LaneSpan]) -> Markup {
    html! {
        @for &LaneSpan { tx, work, start, end, .. } in lane {
            @let (class, name, _) = style(work);
            @let nanos = (end - start) as f64;
            rect class=(class) x=(start as f64 / 1e3) width=(nanos / 1e3) height="100" {
                title { (name) ": transaction " (tx) ", " (duration(nanos)) }
            }
        }
    }
}

/// For each slice of time, the kinds of work stacked by their share of it.
fn sliced(lane: &[LaneSpan], length: u64, slices: usize) -> Markup {
    let mut outlines = Work::ALL.map(|_| String::new());
    for (x, shares) in shares(lane, length, slices).into_iter().enumerate() {
        let (mut sum, mut floor) = (0.0, 100.0);
        for (outline, share) in outlines.iter_mut().zip(shares) {
            sum += share;
            let top = (100.0 * (1.0 - sum)).round().max(0.0);
            if top < floor {
                write!(outline, "M{x} {top}h1V{floor}h-1z").expect("a string takes any text");
            }
            floor = top;
        }
    }
    html! {
        @for (work, outline) in Work::ALL.into_iter().zip(outlines) {
            path class=(style(work).0) d=(outline) { title { (style(work).1) } }
        }
    }
}

fn shares(lane: &[LaneSpan], length: u64, slices: usize) -> Vec<[f64; Work::ALL.len()]> {
    let mut shares = vec![[0.0; Work::ALL.len()]; slices];
    for stretch in lane {
        let [start, end] = [stretch.start, stretch.end].map(|at| at as f64 / length as f64);
        let (start, end) = (start * slices as f64, end * slices as f64);
        for (slice, shares) in
            shares.iter_mut().enumerate().take(end.ceil() as usize).skip(start as usize)
        {
            shares[stretch.work as usize] += end.min(slice as f64 + 1.0) - start.max(slice as f64);
        }
    }
    shares
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_is_shared_out_among_the_slices_that_it_covers() {
        let stretch = |work, start, end| LaneSpan { thread: 0, tx: 0, work, start, end };
        let lane = [stretch(Work::InOrder, 2, 9), stretch(Work::Aborted, 10, 16)];
        let slices = shares(&lane, 16, 4);
        let of = |work| Vec::from_iter(slices.iter().map(|shares| shares[work as usize]));
        assert_eq!(of(Work::InOrder), [0.5, 1.0, 0.25, 0.0]);
        assert_eq!(of(Work::Aborted), [0.0, 0.0, 0.5, 1.0]);
    }
}
