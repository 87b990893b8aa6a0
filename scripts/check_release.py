#!/usr/bin/env python3
"""Checks, outside the checkout, that the last commit can be shipped.

It packages the workspace, runs `demo` from an install by git URL and from the packaged crates,
and runs the README's library example in a fresh crate. The status is 0 if all of that works.
"""

import argparse
import json
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

# Optimised code and debug information would take most of the time, and prove nothing more.
DEV_PROFILE = ["opt-level=0", "debug=false", "incremental=false"]
DEV_PROFILE += ['package."*".debug-assertions=true', 'package."*".overflow-checks=true']
# But unoptimised Keccak would make `demo` take many minutes.
DEV_PROFILE += [f"package.{name}.opt-level=2" for name in ("keccak", "sha3", "alloy-primitives")]

# The README's example takes `db` and `block` as given, and ends with `receipts` and `changes`.
PROGRAM = """\
use block_stm_evm::{alloy_consensus as consensus, alloy_primitives as primitives};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [payer, payee] = [0xaa, 0xbb].map(primitives::Address::repeat_byte);
    let one = primitives::U256::ONE;
    let mut db = block_stm_evm::revm::database::InMemoryDB::default();
    db.insert_account_info(payer, block_stm_evm::revm::state::AccountInfo::from_balance(one << 9));
    let mut block = block_stm_evm::RecoveredBlock::default();
    block.header.gas_limit = 1_000_000;
    for nonce in 0..3 {
        let (gas_limit, to, value) = (21_000, payee.into(), one);
        let tx = consensus::TxLegacy { nonce, gas_limit, to, value, ..Default::default() };
        let tx = consensus::Signed::new_unhashed(tx, primitives::Signature::new(one, one, false));
        block.body.transactions.push(block_stm_evm::RecoveredTx::new_unchecked(tx.into(), payer));
    }

EXAMPLE
    assert_eq!(receipts.len(), 3);
    assert_eq!(changes.state[&payee].info.as_ref().unwrap().balance, primitives::U256::from(3));
    Ok(())
}
"""

MANIFEST = """\
[package]
name = "readme-example"
edition = "2024"

[dependencies]
block-stm-evm = "{version}"
"""


class Failure(Exception):
    """A check did not pass."""


def run(*command: str | Path, cwd: Path) -> str:
    """Runs a command, and returns its standard output."""
    line = shlex.join(map(str, command))
    print(f"\n== {line}", flush=True)
    done = subprocess.run(command, cwd=cwd, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode != 0:
        raise Failure(f"status {done.returncode} from: {line}\n{done.stdout}")
    return done.stdout


def configure(key: str, settings: list[str]) -> list[str]:
    return [word for setting in settings for word in ("--config", f"{key}.{setting}")]


class Check:
    """The steps. They work in `scratch`, and all build in `target`."""

    def __init__(self, scratch: Path, target: Path, dev: bool) -> None:
        self.scratch, self.target, self.dev = scratch, scratch / "target", dev
        # Cargo caches the crates that it verifies against by the target's path and their version.
        # Under one path, a second run would use the crates of the first.
        target.mkdir(parents=True, exist_ok=True)
        self.target.symlink_to(target)
        self.clone = scratch / "clone"
        self.crates: dict[str, Path] = {}
        run("git", "clone", "--quiet", ROOT, self.clone, cwd=scratch)

    def cargo(self, verb: str, *arguments: str | Path, cwd: Path) -> str:
        shared = ["--target-dir", str(self.target), *configure("profile.dev", DEV_PROFILE)]
        return run("cargo", verb, *shared, *arguments, cwd=cwd)

    def package(self) -> str:
        """Packages, verifies and unpacks the crates, and returns their version."""
        self.cargo("package", "--workspace", "--locked", cwd=self.clone)
        listing = run("cargo", "metadata", "--no-deps", "--format-version=1", cwd=self.clone)
        packages = [it for it in json.loads(listing)["packages"] if it["publish"] != []]
        for package in packages:
            name = f"{package['name']}-{package['version']}"
            with tarfile.open(self.target / "package" / f"{name}.crate") as archive:
                archive.extractall(self.scratch, filter="data")
            self.crates[package["name"]] = self.scratch / name
            for file in ("README.md", "LICENSE-MIT", "LICENSE-APACHE"):
                if not (self.scratch / name / file).is_file():
                    raise Failure(f"the package {name} lacks {file}")
        return str(packages[0]["version"])

    def patches(self, *names: str) -> list[str]:
        """Puts the unpacked crates in the place of the published ones."""
        paths = [f"{name}.path={json.dumps(str(self.crates[name]))}" for name in names]
        return configure("patch.crates-io", paths)

    def demo(self, program: Path) -> None:
        report = json.loads(run(program, "demo", "--json", cwd=self.scratch))
        if not report["blocks"]:
            raise Failure(f"{program} demo ran no block")

    def install_from_git(self) -> None:
        root, profile = self.scratch / "installed", ["--debug"] if self.dev else []
        source = ["--git", self.clone.as_uri(), "chain-sim"]
        self.cargo("install", "--locked", "--root", root, *profile, *source, cwd=self.scratch)
        self.demo(root / "bin" / "chain-sim")

    def build_from_packages(self) -> None:
        patches = self.patches(*(name for name in self.crates if name != "chain-sim"))
        program = self.target / ("debug" if self.dev else "release") / "chain-sim"
        program.unlink(missing_ok=True)
        profile = [] if self.dev else ["--release"]
        self.cargo("build", *profile, *patches, cwd=self.crates["chain-sim"])
        self.demo(program)

    def run_readme_example(self, version: str) -> None:
        readme = (self.clone / "README.md").read_text(encoding="utf-8")
        example = re.search(r"^```rust\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)
        if example is None:
            raise Failure("README.md has no Rust example")
        crate = self.scratch / "readme-example"
        (crate / "src").mkdir(parents=True)
        (crate / "Cargo.toml").write_text(MANIFEST.format(version=version), encoding="utf-8")
        program = PROGRAM.replace("EXAMPLE", example[1])
        (crate / "src" / "main.rs").write_text(program, encoding="utf-8")
        # With the same versions, what verified the package need not be built again.
        shutil.copy(self.crates["block-stm-evm"] / "Cargo.lock", crate)
        self.cargo("run", *self.patches("block-stm", "block-stm-evm"), cwd=crate)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dev", action="store_true", help="build chain-sim without optimisation")
    parser.add_argument(
        "--target-dir",
        type=Path,
        default=ROOT / "target" / "check-release",
        help="where all steps build; a second run reuses it (default: target/check-release)",
    )
    arguments = parser.parse_args()
    try:
        with tempfile.TemporaryDirectory(prefix="check-release-") as scratch:
            check = Check(Path(scratch), arguments.target_dir.resolve(), arguments.dev)
            version = check.package()
            check.run_readme_example(version)
            check.install_from_git()
            check.build_from_packages()
    except (Failure, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    print("\nThe packages, the README's example and both builds of chain-sim work.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
