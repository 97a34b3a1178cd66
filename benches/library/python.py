"""Times a small solve from Python against the same call in Rust, in CPU time.

Usage: python.py COMMAND...  where COMMAND runs benches/library/main.rs.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import wobtrace

SCENE = """
[[shape]]
type = "box"
boundary = [{ where = "x < 0", dirichlet = "x * y" }, { neumann = "nx * y + ny * x" }]
"""
ROUNDS = 5
REPEATS = 9


def solve_seconds(path: Path) -> float:
    start = time.process_time()
    wobtrace.Scene.load(path).solve(threads=1, progress=False)
    return time.process_time() - start


def main() -> None:
    rust, python = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "small.toml")
        path.write_text(SCENE)
        # They take turns, so that a busy machine slows both.
        for _ in range(ROUNDS):
            rust.append(float(subprocess.check_output([*sys.argv[1:], path])))
            python.append(statistics.median(solve_seconds(path) for _ in range(REPEATS)))
    ratio = statistics.median(own / other for own, other in zip(python, rust, strict=True))
    print(f"A small solve: {1e3 * min(rust):.1f} ms in Rust; Python over Rust: {ratio:.2f}")


if __name__ == "__main__":
    main()
