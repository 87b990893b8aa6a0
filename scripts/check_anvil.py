#!/usr/bin/env python3
"""Mines every workload with chain-sim, replays the blocks on anvil, and compares the results.

It installs nothing: build chain-sim and run `npm ci` in contracts/ first. The status is 0 if the
two agree, 1 if they differ, and 2 if either could not be run.
"""

import argparse
import gzip
import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import anvil

Json = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
HEADER_FIELDS = ["number", "timestamp", "miner", "gasLimit", "baseFeePerGas", "gasUsed"]
HEADER_FIELDS += ["transactionsRoot", "receiptsRoot", "logsBloom"]
LOG_FIELDS = ["address", "topics", "data"]


class Mismatch(Exception):
    """chain-sim and anvil disagree."""


def same(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise Mismatch(f"{what} is {ours} in chain-sim, but {theirs} in anvil")


def run(program: Path, *arguments: object) -> str:
    command = [str(part) for part in (program, *arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def workloads(program: Path) -> list[str]:
    """The names in the program's help, so that a new workload cannot be forgotten here."""
    found = re.search(r"possible values: ([^\]]+)", run(program, "gen", "--help"))
    if not found:
        raise OSError(f"{program} lists no workloads")
    return [name.strip() for name in found[1].split(",")]


def state_root(node: anvil.Anvil) -> str:
    """From the top node of a proof, since anvil's genesis header has the root of an empty trie."""
    proof = node.call("eth_getProof", "0x" + "00" * 20, [], "latest")
    return str(node.call("web3_sha3", proof["accountProof"][0]))


def canonical_state_root(node: anvil.Anvil, program: Path, genesis: Path) -> str:
    """The root of the node's whole state, as a second anvil computes it without the zero slots.

    anvil keeps a slot that holds zero in its trie, which Ethereum does not, so its headers have
    another root once a transaction has left one.
    """
    state = json.loads(gzip.decompress(bytes.fromhex(node.call("anvil_dumpState")[2:])))
    for account in state["accounts"].values():
        slots = account["storage"].items()
        account["storage"] = {slot: value for slot, value in slots if int(value, 16)}
    copy = genesis.with_name("anvil-state.json")
    copy.write_text(json.dumps(json.loads(genesis.read_bytes()) | {"alloc": state["accounts"]}))
    with anvil.start(program, copy) as second:
        return state_root(second)


def replay(node: anvil.Anvil, block: Json) -> list[str]:
    """Has anvil mine the block's transactions in the block's environment. Gives their hashes."""
    header = block["header"]
    node.call("anvil_setCoinbase", header["miner"])
    node.call("evm_setBlockGasLimit", header["gasLimit"])
    node.call("anvil_setNextBlockBaseFeePerGas", header["baseFeePerGas"])
    node.call("evm_setNextBlockTimestamp", header["timestamp"])
    hashes = [node.call("eth_sendRawTransaction", raw) for raw in block["transactions"]]
    node.call("evm_mine")
    return hashes


def check_block(node: anvil.Anvil, block: Json, compared: Counter[str]) -> None:
    """Goes from the particular to the roots, so that the first difference says the most."""
    hashes = replay(node, block)
    name = f"block {int(block['header']['number'], 16)}"
    header = node.call("eth_getBlockByNumber", "latest", False)
    same(f"{name}: the list of transactions", hashes, header["transactions"])

    receipts = node.call("eth_getBlockReceipts", "latest")
    for index, (ours, theirs) in enumerate(zip(block["receipts"], receipts, strict=True)):
        theirs["logs"] = [{field: log[field] for field in LOG_FIELDS} for log in theirs["logs"]]
        for field in ["status", "cumulativeGasUsed", "logs"]:
            same(f"{name}: transaction {index}: {field}", ours[field], theirs[field])
        compared.update(receipts=1, logs=len(ours["logs"]))

    for address, account in block["changes"].items():
        account = account or {"balance": "0x0", "nonce": "0x0", "storage": {}}
        for field, method in [("balance", "eth_getBalance"), ("nonce", "eth_getTransactionCount")]:
            theirs = node.call(method, address, "latest")
            same(f"{name}: {field} of {address}", account[field], theirs)
        for slot, value in account["storage"].items():
            theirs = node.call("eth_getStorageAt", address, slot, "latest")
            same(f"{name}: slot {slot} of {address}", value, theirs)
        compared.update(accounts=1, slots=len(account["storage"]))

    for field in HEADER_FIELDS:
        same(f"{name}: {field}", block["header"][field], header[field])
    compared.update(blocks=1)


def check_workload(args: argparse.Namespace, workload: str, folder: Path) -> Counter[str]:
    program = args.chain_sim
    run(program, "gen", workload, "--txs", args.txs, "--conflict", args.conflict, "--out", folder)
    run(program, "mine", folder, "--block-txs", args.block_txs, "--threads", args.threads)
    dump = json.loads(run(program, "validate", folder, "--dump", "--threads", args.threads))["dump"]
    compared: Counter[str] = Counter()
    genesis = folder / "genesis.json"
    with anvil.start(args.anvil, genesis) as node:
        same("the genesis state root", dump["genesis"]["stateRoot"], state_root(node))
        for number, block in enumerate(dump["blocks"], 1):
            check_block(node, block, compared)
            root = canonical_state_root(node, args.anvil, genesis)
            same(f"block {number}: the state root", block["header"]["stateRoot"], root)
    if compared["receipts"] != args.txs:
        raise Mismatch(f"only {compared['receipts']} of {args.txs} transactions were mined")
    return compared


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD", help="default: all")
    parser.add_argument("--chain-sim", type=Path, default=ROOT / "target/debug/chain-sim")
    parser.add_argument("--anvil", type=Path, default=ROOT / "contracts/node_modules/.bin/anvil")
    parser.add_argument("--txs", type=int, default=120)
    parser.add_argument("--block-txs", type=int, default=60)
    parser.add_argument("--conflict", type=int, default=50)
    parser.add_argument("--threads", type=int, default=4)
    args = parser.parse_args()
    args.chain_sim, args.anvil = args.chain_sim.absolute(), args.anvil.absolute()

    status = 0
    try:
        for workload in args.workloads or workloads(args.chain_sim):
            with tempfile.TemporaryDirectory() as folder:
                try:
                    compared = check_workload(args, workload, Path(folder))
                    counts = ", ".join(f"{count} {what}" for what, count in compared.items())
                    print(f"{workload}: agreed on {counts}", flush=True)
                except Mismatch as mismatch:
                    print(f"{workload}: FAILED: {mismatch}", flush=True)
                    status = 1
    except (OSError, subprocess.CalledProcessError, anvil.AnvilError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return status


if __name__ == "__main__":
    sys.exit(main())
