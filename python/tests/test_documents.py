"""The manual's snippets run, and the stubs and docstrings fit the module."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import wobtrace

ROOT = Path(__file__).parents[2]


def run_snippets(page):
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert snippets
    names = {}
    for snippet in snippets:
        exec(snippet, names)
    return names


def test_the_manuals_page():
    matplotlib.use("agg")
    names = run_snippets("docs/python.md")
    # Fin theory gives 1.30 K/W for two fins and 0.45 for eight.
    assert names["resistances"][::3] == pytest.approx([1.30, 0.45], rel=0.06)
    assert (np.diff(names["found"].u) < 0).all() and 60 < names["temperatures"].max() <= 80.01
    assert names["middle"] == pytest.approx(40, abs=0.1)
    assert Path("fins.png").exists() and Path("sink.png").exists()


def test_the_readme():
    assert 20 < run_snippets("README.md")["found"].u[0] < 100


def test_the_packages_own_example():
    failed, attempted = doctest.testmod(wobtrace)
    assert attempted and not failed


def test_the_stubs_fit_the_native_module():
    done = subprocess.run([sys.executable, "-m", "mypy.stubtest", "wobtrace._native"])
    assert done.returncode == 0


@pytest.mark.parametrize("name", wobtrace.__all__)
def test_everything_public_has_a_docstring(name):
    kind = getattr(wobtrace, name)
    assert kind.__doc__
    for member in vars(kind).keys() - set(getattr(kind, "__dataclass_fields__", [])):
        assert member.startswith("_") or inspect.getdoc(getattr(kind, member)), member
    for field in getattr(kind, "__dataclass_fields__", []):
        assert f"{field}:" in kind.__doc__


def test_the_wheel_carries_embree():
    if sys.platform != "linux":
        pytest.skip("it reads /proc")
    loaded = [
        line for line in Path("/proc/self/maps").read_text().splitlines() if "embree4" in line
    ]
    assert loaded and all("wobtrace.libs" in line for line in loaded)
