//! Each block's whole happens-before graph, for Graphviz.

use super::{
    Report,
    report::Block,
    structure::Structure,
    text::{printable, times},
};
use petgraph::{
    dot::{Config, Dot, RankDir},
    graph::{DiGraph, EdgeReference, NodeIndex},
    visit::EdgeRef,
};
use std::io::{self, Write};

const CRITICAL: &str = r##"class = "critical" color = "#d55e00" penwidth = 3 "##;

impl Report {
    /// One graph for each valid block. Node `i` is transaction `i`, and the last is the title.
    pub(crate) fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        self.blocks.iter().try_for_each(|block| match &block.findings {
            Some(findings) => write_graph(out, block, &findings.structure),
            None => Ok(()),
        })
    }
}

fn write_graph(out: &mut dyn Write, block: &Block, structure: &Structure) -> io::Result<()> {
    let mut graph = DiGraph::<String, String>::new();
    for (tx, gas) in (0..).zip(&structure.dag.gas) {
        let node = graph.add_node(format!("{tx}\n{gas} gas\n"));
        for &on in structure.schedule.dependencies(tx as usize) {
            let keys = structure.keys_between(on, tx).map(|key| format!("{key}\n"));
            graph.add_edge(on.into(), node, keys.collect());
        }
    }
    let (path, extra) = (printable(&block.path), structure.extra_data());
    let limit = times(structure.max_speedup);
    let title = format!("block {}, limit {limit}\n{path}\nextra data: {extra}\n", block.number);
    // petgraph escapes quotes and backslashes, but Graphviz also reads HTML's entities.
    let title = graph.add_node(title.replace('&', "&amp;"));

    let critical = &structure.critical_path.txs;
    let place = |node: NodeIndex| critical.binary_search(&(node.index() as u32)).ok();
    let marked = |is_critical| if is_critical { CRITICAL } else { "" };
    let edge = |_: &DiGraph<_, _>, edge: EdgeReference<'_, _>| {
        let places = place(edge.source()).zip(place(edge.target()));
        marked(places.is_some_and(|(on, tx)| on + 1 == tx)).to_owned()
    };
    let node = |_: &DiGraph<_, _>, (node, _): (NodeIndex, &String)| {
        let shape = if node == title { "plaintext" } else { "box" };
        format!("shape = {shape} {}", marked(place(node).is_some()))
    };
    let config = [Config::RankDir(RankDir::LR)];
    write!(out, "{}", Dot::with_attr_getters(&graph, &config, &edge, &node))
}
