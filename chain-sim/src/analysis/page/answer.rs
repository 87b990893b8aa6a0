//! The top of a block's page: how fast it is, could be, and would be on more cores.

use super::curve;
use crate::{
    analysis::{
        Settings,
        hot::Hot,
        key::Key,
        obstacle::{Obstacle, is_notable},
        prediction::Prediction,
        report::Findings,
        structure::Structure,
        text::{counted, duration, times},
    },
    runner::Mode,
};
use maud::{Markup, PreEscaped, html};
use std::io;

/// The simulated figure that is shown beside the measured one.
const CORES: usize = 16;
/// A ceiling that is this many times every simulated figure needs a word of explanation.
const FAR_UNDER: f64 = 3.0;

pub(super) fn section(findings: &Findings, settings: Settings) -> io::Result<Markup> {
    let Findings {
        ms,
        measured,
        measured_schedule,
        prediction: Prediction { predicted, predicted_schedule, ceiling },
        structure,
        ..
    } = findings;
    let time = |mode| duration(ms[&mode] * 1e6);
    let threads = counted(settings.threads.get(), "thread");
    Ok(html! {
        section.answer {
            .cards {
                .card.measured {
                    h3 { "Measured here" } b { (times(*measured)) }
                    (time(Mode::BlockStm)) " on " (threads) ", against "
                    (time(Mode::Sequential)) " one transaction after another"
                }
                .card.limit {
                    h3 { "Limit of the dependencies" } b { (times(structure.max_speedup)) }
                    "The block's gas over that of its longest chain of dependent transactions"
                }
                .card.limit {
                    h3 { "Ceiling" } b { (times(*ceiling)) }
                    "The most that any number of cores can give, by measured times"
                }
                .card.predicted {
                    h3 { "Simulated on " (CORES) " cores" } b { (times(predicted[&CORES])) }
                    "A prediction, and an optimistic one"
                }
            }
            p.lead { (verdict(structure)) }
            @if predicted.values().all(|factor| factor * FAR_UNDER < *ceiling) {
                p.lead {
                    "The simulated figures stay far under the ceiling, so the dependencies are not "
                    "all that holds this block back. Threads must be woken, and results are made "
                    "final in order."
                }
            }
            h2 { "What more cores would give (simulated)" }
            .beside {
                figure.curve { (PreEscaped(curve::svg(findings, settings.threads.get())?)) }
                table {
                    tr { th { "Cores" } th.n { "Block-STM" } th.n { "With a schedule" } }
                    tr.here {
                        td { (threads) ", measured" }
                        td.n { (times(*measured)) } td.n { (times(*measured_schedule)) }
                    }
                    @for (cores, factor) in predicted {
                        tr {
                            td { (cores) ", simulated" }
                            td.n { (times(*factor)) } td.n { (times(predicted_schedule[cores])) }
                        }
                    }
                }
            }
            p.note {
                "Block-STM finds the dependencies while it runs; a schedule lists them beforehand. "
                "The simulation runs the real scheduler, but its cores never queue for memory or "
                "locks. The ceiling can lie above the limit: gas is only a rough measure of time, "
                "and the engine has shortcuts that the sequential executor lacks. Other programs on "
                "the machine disturb both the measured and the simulated figures."
                @if !settings.lazy_storage { " Lazy storage was turned off." }
            }
        }
    })
}

/// What sets the limit, and the changes that raise it most.
fn verdict(structure: &Structure) -> Markup {
    let share = format!("{:.1}%", 100.0 / structure.max_speedup);
    let obstacle = Obstacle::of(structure);
    let key = |hot: &Hot<Key>| html! { code title=(hot.cause) { (hot.cause.brief()) } };
    let alone = structure.hot.hot_keys.first().filter(|hot| is_notable(hot.gain, 1.0));
    let to_beat = obstacle.limit_without().unwrap_or(structure.max_speedup);
    let contract = structure.hot.hot_contracts.first();
    let contract = contract.filter(|hot| is_notable(hot.max_speedup_without, to_beat));
    html! {
        @if let Obstacle::Transaction(tx) = obstacle {
            @if structure.edges == 0 { "No transaction waits for another. " }
            "The limit is set by the largest transaction, number " (tx) ", which uses " (share)
            " of the block's gas and cannot be split."
        } @else {
            "The limit is set by a chain of "
            (counted(structure.critical_path.txs.len(), "transaction"))
            " that must run one after another and use " (share) " of the block's gas. "
            @if let Some(hot) = alone {
                "If none waited for " (key(hot)) ", the limit would be "
                b { (times(hot.max_speedup_without)) } ". "
            } @else {
                "No single key (a storage slot or an account) is to blame. "
            }
            @if let Obstacle::Keys(hot) = obstacle {
                "Without " (key(hot)) " and " (counted(hot.shared_with.len(), "other key"))
                " behind the same waits, it would be " b { (times(to_beat)) } ". "
            }
            @if let Some(hot) = contract {
                "Without any wait for the contract " code { (format!("{:#x}", hot.cause.address)) }
                ", it would be " b { (times(hot.max_speedup_without)) } "."
            }
        }
    }
}
