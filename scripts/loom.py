#!/usr/bin/env python3
"""Model-checks the engine with loom, and then checks that loom catches a bug in each ordering rule.

The bugs are seeded into a copy of the core crate under `target`. The status is 0 if the tests pass
on the true code and fail on every bug.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "target/loom-source"

# Each model's compiler flags. `tests/loom.rs` says what each tries.
MODELS = {"weak": "--cfg loom", "seq-cst": "--cfg loom --cfg loom_seq_cst"}


class Bug(NamedTuple):
    rule: str
    file: str
    right: str
    wrong: str
    model: str
    test: str


STRETCH, SKIP, REPLAY = "a_stretch_ends", "a_skip_within", "a_replay_shows"
CHECKS = "a_run_waits_for_its_checks"
BUGS = [
    Bug("A single run is final only if its reads hold", "commit/rule.rs",
        "if !read.holds_on(committed.as_ref())", "if false", "seq-cst", "a_chain_commits"),
    Bug("A stretch ends at the lowest stop of any shard", "host/stretch.rs",
        "self.stop.fetch_min(offset, Relaxed);", "self.stop.store(offset, Relaxed);",
        "seq-cst", STRETCH),
    Bug("Only the runs that held are delivered", "commit/stretch.rs",
        "incarnations[..self.held]", "incarnations[..]", "seq-cst", STRETCH),
    Bug("What follows a cut is taken back", "commit/stretch.rs",
        "sharded(ledger).unfold(next, workers);", "", "seq-cst", "a_cut_takes"),
    Bug("A skipped run is taken back too", "commit/stretch.rs",
        "unfold(next, workers)", "unfold(next + 1, workers)", "seq-cst", SKIP),
    Bug("A stretch has no gap", "scheduler/stretch.rs",
        "has_gap = part.len() < slots.len();", "has_gap = false;", "seq-cst", "a_stretch_has"),
    Bug("The join waits for every job", "runtime/fork.rs",
        "self.0.finished.wait_patiently(LINGER, || self.0.unfinished.load(Acquire) == 0);", "",
        "seq-cst", SKIP),
    Bug("The last job wakes the join", "runtime/fork.rs",
        "self.finished.notify_all();", "", "seq-cst", SKIP),
    Bug("A job releases what it wrote", "runtime/fork.rs",
        "fetch_sub(1, Release)", "fetch_sub(1, Relaxed)", "weak", SKIP),
    Bug("The join acquires what the jobs wrote", "runtime/fork.rs",
        "unfinished.load(Acquire)", "unfinished.load(Relaxed)", "weak", SKIP),
    Bug("Background jobs end before the next begin", "runtime/background.rs",
        "self.finished.wait_patiently(LINGER, || self.unfinished.load(Acquire) == 0);", "",
        "seq-cst", SKIP),
    Bug("The last background job wakes the join", "runtime/background.rs",
        "self.0.finished.notify_all();", "", "seq-cst", SKIP),
    Bug("A successor waits for all its predecessors", "scheduler/ready_queue.rs",
        "fetch_sub(1, AcqRel) == 1", "fetch_sub(1, AcqRel) >= 1", "seq-cst", REPLAY),
    Bug("A finished run wakes the committer", "scheduler/tasks.rs",
        "self.commit_signal.notify_all();\n        (self.validates()", "(self.validates()",
        "seq-cst", "a_chain_commits"),
    Bug("A run is final only if its checks have passed", "commit/rule.rs",
        "check.answer() != Some(true)", "check.answer().is_none()", "seq-cst", CHECKS),
    Bug("A check that ends wakes the committer", "scheduler/checks.rs",
        "self.commit_signal.notify_all();", "", "seq-cst", CHECKS),
    Bug("A stream halts its workers before it waits for them", "engine/stream.rs",
        "self.steps.halt();\n        let panic", "let panic", "seq-cst", "a_stream_commits"),
    Bug("A sleeper counts itself before it looks", "runtime/signal.rs",
        "fence(SeqCst);\n        while", "while", "weak", "an_error_wakes"),
    Bug("A notifier acts before it counts the sleepers", "runtime/signal.rs",
        "fence(SeqCst);\n        self.sleepers.load", "self.sleepers.load", "weak", "an_error_wakes"),
]


def cargo_test(model: str, arguments: list[str], quiet: bool) -> bool:
    target = ROOT / f"target/loom-{model}"
    command = ["cargo", "test", "--test", "loom", "--target-dir", str(target), *arguments]
    environment = {**os.environ, "RUSTFLAGS": MODELS[model], "RUST_BACKTRACE": "0"}
    # Each seeded bug rebuilds the crate for one changed line.
    environment["CARGO_INCREMENTAL"] = "1"
    done = subprocess.run(command, cwd=COPY, env=environment, capture_output=quiet, check=False)
    return done.returncode == 0


def copy_core() -> None:
    """Makes a workspace of the core crate alone, with the locked versions."""
    shutil.rmtree(COPY, ignore_errors=True)
    core = "block-stm/core"
    shutil.copytree(ROOT / core, COPY / core, copy_function=shutil.copyfile)
    for name in ("Cargo.lock", "README.md"):
        shutil.copyfile(ROOT / name, COPY / name)
    manifest = (ROOT / "Cargo.toml").read_text()
    # The copy lacks most of the packages that the profile names.
    manifest = re.sub(r"(?m)^[\w-]+\.opt-level = 0\n", "", manifest)
    (COPY / "Cargo.toml").write_text(re.sub(r"members = \[.*\]", f'members = ["{core}"]', manifest))


def is_caught(bug: Bug) -> bool:
    path = COPY / "block-stm/core/src" / bug.file
    source = path.read_text()
    if source.count(bug.right) != 1:
        sys.exit(f"error: {bug.file} must have this exactly once: {bug.right}")
    path.write_text(source.replace(bug.right, bug.wrong))
    try:
        if not cargo_test(bug.model, ["--no-run"], quiet=True):
            sys.exit(f"error: the bug in this rule does not compile: {bug.rule}")
        return not cargo_test(bug.model, [bug.test], quiet=True)
    finally:
        path.write_text(source)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["tests", "bugs"], help="run one half")
    parser.add_argument("--file", default="", help="seed only the bugs in files that match")
    arguments = parser.parse_args()
    only = arguments.only
    copy_core()
    if only != "bugs" and not all(cargo_test(model, [], quiet=False) for model in MODELS):
        return 1
    missed = 0
    for bug in [bug for bug in BUGS if only != "tests" and arguments.file in bug.file]:
        caught = is_caught(bug)
        missed += not caught
        print("caught" if caught else "MISSED", bug.rule, flush=True)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
