#!/usr/bin/env python3
"""Checks that no modules of a crate import each other, directly or by way of others.

It looks at two levels: between files, and between the entries of each folder, where a subfolder
counts as one module. An import of a re-exported name counts as an import of the file that defines
it. Tests are left out. The status is 0 if there is no cycle.
"""

import argparse
import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
CRATES = ["block-stm/core", "block-stm/evm", "chain-sim", "contracts"]

USE = re.compile(r"^\s*(pub(?:\([^)]*\))? )?use ([^;]*);", re.MULTILINE)
DECLARATION = re.compile(r"\bmod \w+;")
QUALIFIED = re.compile(r"(?<![:\w])[a-z_0-9]+(?:::\w+)+")
IGNORED = re.compile(r"#\[cfg\(test\)\]\nmod tests \{.*|#\[cfg\(doc\)\]\nuse[^;]*;|//[^\n]*", re.DOTALL)

# A module's path from its crate's root, or a path as the source spells it.
Module = tuple[str, ...]
Graph = dict[Module, set[Module]]


class Source(NamedTuple):
    # Every path that a `use` names.
    used: list[Module]
    # The paths that the code itself needs. A mere re-export is not among them.
    needed: list[Module]


def expand(tree: str) -> Iterator[Module]:
    """The paths of one `use` tree."""
    prefix, brace, rest = tree.strip().partition("{")
    if not brace:
        yield tuple(prefix.split(" as ")[0].removesuffix("::self").split("::"))
        return
    depth, start, inner = 0, 0, rest[: rest.rindex("}")] + ","
    for position, character in enumerate(inner):
        depth += (character == "{") - (character == "}")
        if character == "," and depth == 0:
            if part := inner[start:position].strip():
                yield from expand(prefix + part)
            start = position + 1


def parse(text: str) -> Source:
    text = IGNORED.sub("", text)
    code = DECLARATION.sub("", USE.sub("", text))
    words = set(re.findall(r"\w+", code))
    uses = [(bool(public), path) for public, tree in USE.findall(text) for path in expand(tree)]
    needed = [path for is_public, path in uses if not is_public or path[-1] in words]
    needed += [tuple(path.split("::")) for path in QUALIFIED.findall(code)]
    return Source([path for _, path in uses], needed)


def read_crate(folder: Path) -> dict[Module, Source]:
    sources = {}
    for file in sorted(folder.rglob("*.rs")):
        parts = file.relative_to(folder).with_suffix("").parts
        if "tests" not in parts and parts != ("main",):
            module = parts[:-1] if parts[-1] in ("mod", "lib") else parts
            sources[module] = parse(file.read_text())
    return sources


def resolve(sources: dict[Module, Source], origin: Module, path: Module) -> Module | None:
    """The file that defines what `path` names in `origin`, or `None` if another crate does."""
    if path[0] not in ("crate", "super", "self") and (*origin, path[0]) not in sources:
        return None
    module = origin
    for position, name in enumerate(path):
        if name in ("crate", "super", "self"):
            module = {"crate": (), "super": module[:-1], "self": module}[name]
        elif (*module, name) in sources:
            module = (*module, name)
        else:
            reexport = next((used for used in sources[module].used if used[-1] == name), None)
            rest = path[position + 1 :]
            return resolve(sources, module, (*reexport, *rest)) if reexport else module
    return module


def graphs(sources: dict[Module, Source]) -> tuple[Graph, Graph]:
    """The imports between files, and those between the entries of a folder."""
    files: Graph = defaultdict(set)
    siblings: Graph = defaultdict(set)
    for origin, source in sources.items():
        for target in {resolve(sources, origin, path) for path in source.needed} - {None, origin}:
            assert target is not None
            files[origin].add(target)
            forks = [depth for depth, (a, b) in enumerate(zip(origin, target)) if a != b]
            if forks:
                siblings[origin[: forks[0] + 1]].add(target[: forks[0] + 1])
    return files, siblings


def find_cycle(graph: Graph) -> str | None:
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return " imports ".join("::".join(("crate", *module)) for module in reversed(error.args[1]))
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--root", type=Path, default=ROOT, help="the checkout to look at")
    root, status = parser.parse_args().root, 0
    for crate in CRATES:
        sources = read_crate(root / crate / "src")
        if not sources:
            sys.exit(f"error: found no source in {root / crate / 'src'}")
        cycles = [cycle for graph in graphs(sources) if (cycle := find_cycle(graph))]
        print(f"{crate}: {len(sources)} files; " + ("; ".join(cycles) or "no cycle"))
        status |= bool(cycles)
    return status


if __name__ == "__main__":
    sys.exit(main())
