#!/usr/bin/env python3
"""Times hep-search beside its peers, and prints the table of docs/performance.md.

    pip install -r benches/peers/requirements.txt
    benches/peers/compare.py [BINARY]

Without BINARY it builds the release. hep-search is timed as a whole process, on one thread unless a
row says otherwise; the peers' import and compile time is not counted.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import chains  # first, since it sets the BLAS to one thread
import families
import pencils
import rods
import scipy.sparse as sp

ROOT = Path(__file__).resolve().parents[2]
REPEATS = 5


def timed(binary: Path, *args: object, threads: int = 1, repeats: int = REPEATS) -> tuple[float, float, Any]:
    """The best time in seconds, the peak memory in MB, and the JSON reply."""
    best, memory = float("inf"), 0.0
    with tempfile.TemporaryDirectory() as out:
        command = [str(binary), *map(str, args), "--threads", str(threads), "--out", out, "--quiet"]
        for _ in range(repeats):
            began = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            best = min(best, time.perf_counter() - began)
        with subprocess.Popen([*command, "--json"], stdout=subprocess.PIPE) as process:
            # The JSON is larger than a pipe, so the process is still there when its first byte is.
            assert process.stdout
            first = process.stdout.read(1)
            status = Path(f"/proc/{process.pid}/status")
            for line in status.read_text().splitlines() if status.exists() else []:
                memory = int(line.split()[1]) / 1024 if line.startswith("VmHWM") else memory
            return best, memory, json.loads(first + process.stdout.read())


def row(work: str, ours: str, peer: str, ratio: float) -> None:
    print(f"| {work} | {ours} | {peer} | {ratio:.1f}x |", flush=True)


def throughput(binary: Path, work: str, spec: Path, starts: int, peer: str, rate: float) -> None:
    seconds, _, result = timed(binary, spec, "--starts", starts, repeats=2)
    ours = result["search"]["converged"] / seconds
    row(f"Converged starts per second, {work}", f"{ours:,.0f}", f"{peer}: {rate:,.0f}", ours / rate)


def complete_lists(binary: Path, chain: Path) -> None:
    for size in (16, 24):
        a, b = pencils.pencil(size)
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "pencil.toml").write_text(pencils.spec(a, b))
            seconds, _, result = timed(binary, Path(folder) / "pencil.toml", repeats=3)
        count, theirs = min(pencils.count(a, b) for _ in range(3))
        assert result["search"]["complete"] and len(result["designs"]) == count
        work = f"All {count} designs of a dense {size} × {size} pencil, complete"
        row(work, f"{seconds:.2f} s", f"FLINT, the roots alone: {theirs:.2f} s", theirs / seconds)
    for size in (10, 12):
        seconds, memory, result = timed(binary, chain, "--set", f"n={size}", "--complete", repeats=3)
        assert result["search"]["complete"]
        work = f"All {len(result['designs'])} designs of {size} cavities, complete"
        print(f"| {work} | {seconds:.2f} s, {memory:.0f} MB | | |", flush=True)


def main(binary: Path) -> None:
    chain = ROOT / "configs/chain.toml"
    print("| Work | hep-search | Peer | Ratio |\n|---|---|---|---|")
    tuned = chains.measure("tuned", 10, 2.0)["converged_per_second"]
    throughput(binary, "chain of 10", chain, 1_000_000, "tuned Newton", tuned)
    for name, family in families.FAMILIES.items():
        rate = families.rate(*family, 2.0)
        throughput(binary, name, ROOT / f"benches/families/{name}.toml", 300_000, "dense Newton", rate)

    seconds, _, result = timed(binary, chain)
    for peer, label in (("numba", "dense Newton"), ("tuned", "tuned Newton")):
        theirs = chains.measure(peer, 10, 5.0)["seconds_to_last_design"]
        work = f"All {len(result['designs'])} designs of 10 cavities"
        row(work, f"{seconds:.3f} s", f"{label}, no proofs: {theirs:.3f} s", theirs / seconds)

    seconds, memory, result = timed(binary, chain, "--set", "n=14", repeats=1)
    proved = sum(design["proof"] != "numerical" for design in result["designs"])
    found = chains.measure("tuned", 14, 10.0)
    theirs = found["seconds_to_last_design"]
    ours = f"{proved} proved in {seconds:.1f} s, {memory:.0f} MB"
    row("14 cavities", ours, f"tuned Newton, no proofs: {found['designs']} in {theirs:.1f} s", theirs / seconds)

    complete_lists(binary, chain)

    a = rods.operator(rods.EP_PARAMETER + 1e-4)
    with tempfile.TemporaryDirectory() as folder:
        sp.save_npz(Path(folder) / "a.npz", sp.csc_array(a), compressed=False)
        seconds = timed(binary, "chain", Path(folder) / "a.npz", "--near", "180-13i")[0]
    theirs = float("inf")
    for _ in range(REPEATS):
        began = time.perf_counter()
        rods.reduce(a, 180 - 13j)
        theirs = min(theirs, time.perf_counter() - began)
    row("Jordan chain at 212²", f"{seconds:.3f} s", f"SciPy with tuned SuperLU: {theirs:.3f} s", theirs / seconds)

    one, two = (timed(binary, chain, "--starts", 3_000_000, threads=n, repeats=2)[0] for n in (1, 2))
    row("3,000,000 starts on two threads", f"{two:.2f} s", f"itself on one: {one:.2f} s", one / two)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    main(Path(sys.argv[1] if sys.argv[1:] else ROOT / "target/release/hep-search").resolve())
