//! The files that `analyze` writes, as text.

use super::{STORE, analyze, calls, mined, write_block};
use crate::support::{Scratch, assert_contains};

#[test]
fn the_dot_has_every_edge_with_its_keys_and_marks_the_critical_path() {
    let scratch = Scratch::new();
    write_block(&scratch, ".", &calls(&[[1, 2], [1, 2], [3, 11], [1, 12], [3, 13]]), "");
    analyze(&scratch, "--dot graph.dot");
    let dot = scratch.read("graph.dot");
    let edges = Vec::from_iter(dot.lines().map(str::trim).filter(|line| line.contains("->")));
    let marked = Vec::from_iter(edges.iter().map(|edge| (&edge[..6], edge.contains("critical"))));
    assert_eq!(marked, [("0 -> 1", true), ("1 -> 3", true), ("2 -> 4", false)]);
    assert_contains(edges[0], &[&format!(r"slot 0x1 of {STORE:#x}\lslot 0x2 of {STORE:#x}\l")]);
}

#[test]
fn text_from_the_input_stays_inside_its_label_in_the_dot() {
    let scratch = Scratch::new();
    write_block(&scratch, r#"a"];x[b="\"#, &[], "\"]\n}\\N&lt;\u{1b}");
    analyze(&scratch, "--dot graph.dot");
    let label = r#"\l./a\"];x[b=\"\\\lextra data: \"]\\n}\\N&amp;lt;\\u{1b}\l" shape"#;
    assert_contains(&scratch.read("graph.dot"), &[label]);
}

#[test]
fn the_page_does_not_grow_with_the_block() {
    for conflict in [0, 100] {
        let scratch = mined(&format!("p2p --txs 7000 --conflict {conflict}"));
        let block = analyze(&scratch, "--html page.html");
        assert_eq!(block["max_speedup"], if conflict == 0 { 7000.0 } else { 1.0 });
        assert_eq!(block["ranking_complete"], true);
        let page = scratch.read("page.html");
        assert!(page.len() < 150_000, "{} bytes", page.len());
        assert_contains(
            &page,
            &[if conflict == 0 { "6,999 independent" } else { "7,000 in a row" }],
        );
    }
}

#[test]
fn a_file_is_replaced_only_by_a_finished_analysis() {
    let scratch = Scratch::block();
    scratch.write("page.html", "old");
    scratch.write("folder/file", "");
    for (options, words) in [
        ("nowhere --html page.html", "nowhere"),
        (". --html page.html --dot folder", "not a plain file"),
        (". --html page.html --dot ./page.html", "the same file"),
        (". --html page.html --dot folder/file/graph.dot", "cannot write folder/file/graph.dot"),
    ] {
        scratch.run(&format!("analyze --runs 1 {options}")).refuses(&[words]);
        assert_eq!(scratch.read("page.html"), "old");
    }
    analyze(&scratch, "--html page.html");
    assert!(scratch.read("page.html").starts_with("<!DOCTYPE html>"));
    assert_eq!(scratch.list(".").len(), 5);
}
