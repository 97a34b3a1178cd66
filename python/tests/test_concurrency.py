"""The GIL, Ctrl-C, progress, threads and processes."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import wobtrace

SCENE = "[[shape]]\ntype = 'torus'\nsegments = 64\nboundary = [{ dirichlet = 'x * y' }]"
POINT = [0.7, 0.7, 0]
# Walks, which have no end in sight.
ENDLESS = {"integrator": "wos", "samples": 10**14}


class Enough(Exception):
    pass


def answer(scene):
    solution = scene.solve(samples=2)
    image = solution.render(film={"resolution": 8})
    return float(solution.probe(POINT).u), float(image["R"].sum())


def test_other_threads_run_meanwhile_and_progress_can_cancel():
    solution = wobtrace.Scene.parse(SCENE).solve(**ENDLESS)
    heard, stop = threading.Event(), threading.Event()

    def progress(done, status):
        if "samples" in status and 0 < done < 1:
            heard.set()
        if stop.is_set():
            raise Enough

    with ThreadPoolExecutor() as pool:
        asked = pool.submit(solution.probe, POINT, progress=progress)
        was_heard = heard.wait(60)
        stop.set()
        assert was_heard and isinstance(asked.exception(60), Enough)


def test_ctrl_c_interrupts_a_run_that_shows_progress_and_leaves_the_solution_whole():
    script = f"""
import signal, wobtrace
signal.signal(signal.SIGINT, signal.default_int_handler)
solution = wobtrace.Scene.parse({SCENE!r}).solve(**{ENDLESS!r})
try:
    solution.probe({POINT})
except KeyboardInterrupt:
    print(solution.probe({POINT}, samples=64).report.samples)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        try:
            assert child.stderr.readline().startswith("wobtrace:   0% after")
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "64\n"
        finally:
            child.kill()


def test_threads_share_scenes_and_solutions():
    scene = wobtrace.Scene.parse(SCENE)
    solution, expected = scene.solve(samples=2), answer(scene)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answer, [scene] * 4)) == [expected] * 4
        assert {float(own.u) for own in pool.map(solution.probe, [POINT] * 16)} == {expected[0]}


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
def test_processes_solve_even_if_their_parent_has(method):
    scene = wobtrace.Scene.parse(SCENE)
    expected = answer(scene)
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map_async(answer, [scene] * 3).get(120) == [expected] * 3


def test_a_solution_says_why_it_cannot_be_pickled():
    with pytest.raises(TypeError, match="pickle its Scene"):
        pickle.dumps(wobtrace.Scene.parse(SCENE).solve(samples=1))
