//! The analysis as one page, which loads nothing and needs its script only to sort and to zoom.
//!
//! maud escapes all that is not marked `PreEscaped`: the style, the script and plotters' curve,
//! none of which holds text from the input.

mod answer;
mod axis;
mod curve;
mod drawing;
mod graph;
mod keys;
mod lanes;
mod overview;
mod parts;
mod rows;
mod steps;

use super::{
    Report,
    report::{Block, Findings},
    text::printable,
};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use parts::hex;
use std::io::{self, Write};

const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
/// The shapes that the timelines of a page share, and the least and the most for one of them.
const SHAPES: usize = 50_000;
const BLOCK_SHAPES: (usize, usize) = (300, 6_000);

impl Report {
    pub(crate) fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let single = if let [block] = &self.blocks[..] { Some(block) } else { None };
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title {
                        "Parallelism of "
                        @match single {
                            Some(block) => { "block " (block.number) },
                            None => { (self.blocks.len()) " blocks" },
                        }
                    }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body.many[single.is_none()] {
                    (graph::arrowheads())
                    @if single.is_none() { (overview::section(self)) }
                    @for (place, block) in self.blocks.iter().enumerate() {
                        article id={ "block-" (place) } {
                            @if single.is_none() { nav { a href="#overview" { "← All blocks" } } }
                            (heading(block))
                            @if let Some(findings) = &block.findings {
                                (self.sections(block, findings)?)
                            }
                        }
                    }
                    script { (PreEscaped(include_str!("page.js"))) }
                }
            }
        };
        out.write_all(page.0.as_bytes())
    }

    fn sections(&self, block: &Block, findings: &Findings) -> io::Result<Markup> {
        let threads = self.settings.threads.get();
        let shapes = (SHAPES / self.blocks.len()).clamp(BLOCK_SHAPES.0, BLOCK_SHAPES.1);
        Ok(html! {
            @if block.txs == 0 {
                p.lead { "This block has no transactions, so there is nothing to run in parallel." }
            } @else {
                (answer::section(findings, self.settings)?)
                (graph::section(&findings.structure))
                (keys::hot(&findings.structure))
                (keys::commuted(&findings.structure))
                (lanes::section(&findings.timeline, threads, shapes))
            }
        })
    }
}

fn heading(block: &Block) -> Markup {
    let structure = block.findings.as_ref().map(|findings| &findings.structure);
    let extra = structure.map(|it| it.extra_data()).filter(|text| !text.is_empty());
    html! {
        h1 { "Block " (block.number) " " small { (block.size()) } }
        p.facts {
            span { "Folder " code.path { (printable(&block.path)) } }
            @if let Some(it) = structure { " " span { "Hash " (hex(format!("{:#x}", it.hash))) } }
            @if let Some(extra) = extra { " " span { "Extra data " code.extra { (extra) } } }
        }
        @if let Some(error) = &block.error {
            p.lead.invalid { "This block is invalid, so it was not analysed: " (printable(error)) }
        }
    }
}
