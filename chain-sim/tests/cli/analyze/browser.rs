//! The page as headless Chromium shows it.

use super::{calls, mined, write_block};
use crate::support::{Scratch, assert_contains};
use serde_json::{Value, json};
use std::{
    env,
    io::{self, Write},
    process::Command,
};

/// If this is set, a missing Chromium fails the tests.
const REQUIRED: &str = "REQUIRE_CHROMIUM";
const FLAGS: [&str; 10] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1200,900",
    "--dump-dom",
];

/// Runs before the page. Once that has loaded, it puts what `look` returns in its place, in hex.
const PROBE: &str = r#"<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message ?? "a failed load"), true);
addEventListener("securitypolicyviolation", (event) => errors.push(event.blockedURI));
const all = (selector) => [...document.querySelectorAll(selector)];
const shown = (selector) => all(selector).filter((it) => it.getBoundingClientRect().width > 0);
const texts = (selector) => shown(selector).map((it) => it.textContent);
addEventListener("load", () => {
  let seen = null;
  try { seen = (() => { LOOK })(); } catch (error) { errors.push(String(error)); }
  const outside = all("[src], link, [href]:not([href^='#'])").map((it) => it.outerHTML);
  const bytes = new TextEncoder().encode(JSON.stringify({ seen, errors, outside }));
  document.documentElement.textContent =
    "SEEN" + [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");
});
</script>"#;

fn has_chromium(test: &str) -> bool {
    let found = Command::new("chromium").arg("--version").output();
    let found = found.is_ok_and(|ran| ran.status.success());
    if !found {
        assert!(env::var_os(REQUIRED).is_none(), "{REQUIRED} is set, but chromium does not run");
        // Unlike `eprintln!`, this gets past the harness's capture.
        let note = format!("SKIPPED: {test} in a browser; it needs `chromium` on PATH\n");
        io::stderr().write_all(note.as_bytes()).unwrap();
    }
    found
}

/// Analyses `scratch`, and gives what the script `look` returns on the page. The page must have no
/// errors, and refer to nothing outside itself.
fn browse(scratch: &Scratch, look: &str) -> Value {
    scratch.run("analyze . --runs 1 --threads 2 --html page.html").exits(0);
    let probe = format!("<head>{}", PROBE.replace("LOOK", look));
    scratch.write("probed.html", scratch.read("page.html").replacen("<head>", &probe, 1));
    let mut chromium = Command::new("chromium");
    chromium
        .args(FLAGS)
        .arg(format!("--user-data-dir={}", scratch.path().join("profile").display()));
    // Chromium's sandbox does not start for root.
    if Command::new("id").arg("-u").output().is_ok_and(|ran| ran.stdout.trim_ascii() == b"0") {
        chromium.arg("--no-sandbox");
    }
    let ran = chromium.arg(scratch.path().join("probed.html")).output().unwrap();
    let dom = String::from_utf8_lossy(&ran.stdout);
    let hex = dom.split_once(">SEEN").and_then(|(_, rest)| rest.split('<').next());
    let hex = hex.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&ran.stderr)));
    let mut result: Value =
        serde_json::from_slice(&alloy_primitives::hex::decode(hex).unwrap()).unwrap();
    assert_eq!([&result["errors"], &result["outside"]], [&json!([]); 2]);
    result["seen"].take()
}

#[test]
fn the_page_of_a_block_shows_its_limit_its_graph_its_keys_and_a_run() {
    if !has_chromium("the page of a block") {
        return;
    }
    let look = r#"
        const width = () => all(".scroll > svg")[0].getBoundingClientRect().width;
        const [narrow, slider] = [width(), all(".zoom input")[0]];
        slider.value = 2;
        slider.dispatchEvent(new Event("input"));
        return {
          text: document.body.innerText,
          rows: texts(".graph .name"),
          critical: shown(".graph path.critical").length,
          arrows: shown(".graph .arrow").length,
          curve: texts(".curve text").map((text) => text.trim()),
          kept: all(".lane .in-order, .lane .ahead").length,
          keys: all(".keys tr").length - 1,
          zoom: Math.round(width() / narrow),
        };"#;
    let seen = browse(&mined("ballot --txs 40 --conflict 0"), look);
    let headings = ["Measured here", "Limit of the dependencies", "Simulated on 16", "Lazy slots"];
    assert_contains(seen["text"].as_str().unwrap(), &headings);
    assert_eq!(seen["rows"], json!(["Critical path of 2", "38 side by side"]));
    assert_eq!(
        ["critical", "arrows", "kept", "keys", "zoom"].map(|it| &seen[it]),
        [2, 1, 40, 1, 4]
    );
    assert!(seen["curve"].as_array().unwrap().contains(&json!("Block-STM, simulated")));
}

#[test]
fn the_overview_sorts_by_number_and_leads_to_each_block() {
    if !has_chromium("the overview") {
        return;
    }
    let scratch = Scratch::new();
    for (folder, txs) in [("1", 9), ("2", 0), ("3", 10), ("4", 2)] {
        write_block(&scratch, folder, &calls(&vec![[1, 2]; txs]), "");
    }
    let look = r#"
        const sorted = (column) => {
          all(".sortable button")[column].click();
          return texts(".sortable td:nth-child(2)").join(" ");
        };
        const orders = [texts(".sortable td:nth-child(2)").join(" "), ...[1, 1, 5, 5].map(sorted)];
        const views = [texts("h1")];
        all(".sortable a")[0].click();
        views.push(texts("h1"));
        shown("nav a")[0].click();
        return { orders, views: [...views, texts("h1")] };"#;
    let seen = browse(&scratch, look);
    // The limits are equal, but for the empty block, which has none and so stays last.
    assert_eq!(seen["orders"], json!(["9 0 10 2", "0 2 9 10", "10 9 2 0", "10 9 2 0", "10 9 2 0"]));
    let overview = json!(["Parallelism of 4 blocks"]);
    assert_eq!([&seen["views"][0], &seen["views"][2]], [&overview; 2]);
    assert_eq!(seen["views"][1].as_array().unwrap().len(), 1);
    assert_contains(seen["views"][1][0].as_str().unwrap(), &["Block 20000000 10 transactions"]);
}

#[test]
fn a_file_name_and_extra_data_stay_text() {
    if !has_chromium("hostile text") {
        return;
    }
    let (folder, extra) =
        (r#""'><img src=x onerror=hit()>&amp;<!--"#, "</code><script>hit()</script>");
    let scratch = Scratch::new();
    write_block(&scratch, folder, &calls(&[[1, 2]; 2]), extra);
    write_block(&scratch, "plain", &[], "\u{202e}\0");
    let look = r#"
        const text = (selector) => all(selector).map((it) => it.textContent);
        const title = all(".sortable a")[0].title;
        return [text(".path")[0], title, text(".extra"), all("script").length];"#;
    let path = format!("./{folder}");
    assert_eq!(browse(&scratch, look), json!([path, path, [extra, r"\u{202e}\0"], 2]));
}
