"""Answers: against exact ones, and against the command line's."""

import csv
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import wobtrace

SCENE = """
film.resolution = 16
problem.conductivity = 3
[[shape]]
type = "star"
boundary = [{ where = "x < 0", dirichlet = "x * y + 1" }, { neumann = "nx * y + ny * x" }]
"""


def command(line):
    program = Path(sys.executable).with_name("wobtrace")
    return subprocess.run([program, *line.split()], capture_output=True, text=True)


@pytest.fixture(scope="module")
def solution():
    return wobtrace.Scene.parse(SCENE).solve(error=1e-3)


@pytest.mark.parametrize("integrator", ["wob-cached", "wob"])
@pytest.mark.filterwarnings("ignore::wobtrace.WobtraceWarning")
def test_the_command_line_gives_the_same_values(integrator):
    Path("s.toml").write_text(SCENE)
    flags = f"--samples 16 --seed 5 --integrator {integrator}"
    solution = wobtrace.Scene.load("s.toml").solve(samples=16, seed=5, integrator=integrator)
    found = solution.probe([[0.2, 0.1, 0]], gradient=True)
    (row,) = csv.DictReader(command(f"probe s.toml --at .2,.1,0 --gradient {flags}").stdout.split())
    printed = [float(row[key]) for key in ["u", "stderr", "dudx", "dudy", "dudz", "grad_stderr"]]
    assert [*found.u, *found.stderr, *found.gradient[0], *found.gradient_stderr] == printed

    solution.render(plane={"normal": (0, 1, 0)}).save("own.exr")
    assert command(f"render s.toml -o cli.exr --set plane.normal=[0,1,0] {flags}").returncode == 0
    (layer,) = json.loads(command("compare own.exr cli.exr --json").stdout)["layers"]
    assert layer["pixels"] > 0 and layer["rms"] == 0


def test_fluxes_are_the_command_lines():
    Path("s.toml").write_text(SCENE)
    printed = json.loads(command("flux s.toml --json --samples 8").stdout)
    assert wobtrace.Scene.load("s.toml").solve(samples=8).flux() == printed


def test_checks_and_capacitances_are_the_command_lines():
    Path("s.toml").write_text(SCENE)
    scene = wobtrace.Scene.load(Path("s.toml"))
    assert scene.check() == json.loads(command("check s.toml --json").stdout)
    printed = json.loads(command("capacitance s.toml --json --samples 8 --unit mm").stdout)
    with pytest.warns(wobtrace.WobtraceWarning, match="taken as one conductor"):
        found = pickle.loads(pickle.dumps(scene.capacitance(samples=8, unit="mm")))
    assert found.names == printed["names"]
    for key in ["matrix", "stderr", "farads", "farads_stderr"]:
        assert getattr(found, key).tolist() == printed[key]


def test_the_command_has_its_exit_statuses():
    assert command("--version").stdout.split() == ["wobtrace", wobtrace.__version__]
    assert [command(line).returncode for line in ["--help", "--hlep", "flux none.toml"]] == [
        0,
        2,
        2,
    ]


def test_probes_keep_the_points_shape_and_are_nan_outside(solution):
    x, y = np.meshgrid([-0.2, 0.1, 9], [0.1, 0.2])
    with pytest.warns(wobtrace.WobtraceWarning, match="2 of 6 points are outside") as caught:
        found = solution.probe(np.stack([x, y, 0 * x], axis=-1), gradient=True)
    assert caught[0].filename == __file__
    assert found.gradient.shape == (2, 3, 3) and found.dudn is None
    assert np.isnan(found.u[:, 2]).all() and np.isnan(found.gradient[:, 2]).all()
    error, stderr = np.abs(found.u - x * y - 1)[:, :2], found.stderr[:, :2]
    assert (error < 3 * stderr + 1e-9).all() and (stderr < 2e-3).all()
    assert solution.probe([0.1, 0.1, 0]).u.shape == ()
    assert solution.probe([]).u.shape == (0,)


def test_a_point_moves_to_the_boundary():
    scene = wobtrace.Scene({"shape": [{"type": "box", "boundary": [{"dirichlet": "2 * x"}]}]})
    found = scene.solve().probe([[0.45, 0.1, 0.2]], on_boundary=True)
    assert np.allclose(found.points, [[0.5, 0.1, 0.2]]) and np.allclose(found.dudn, 2, atol=0.02)


def test_only_refining_solves_on():
    solution = wobtrace.Scene.parse(SCENE).solve(samples=1)
    coarse = solution.probe([0.2, 0.1, 0])
    solution.flux(), solution.render()
    assert solution.probe([0.2, 0.1, 0]).u == coarse.u
    assert solution.refine(samples=16).report.samples > coarse.report.samples
    assert solution.probe([0.2, 0.1, 0]).u != coarse.u
    solution.save("boundary.vtp")
    assert b'"dudn"' in Path("boundary.vtp").read_bytes()


def test_a_picture_has_its_channels_and_shows_itself(solution):
    image = solution.render(camera={"type": "plane"}, film={"resolution": (12, 10)})
    inside = image["wob-cached.mask"] == 1
    assert inside.shape == (10, 12) and inside.any() and {"R", "P.X"} <= set(image)
    assert np.abs(image["wob-cached.u"] - image["P.X"] * image["P.Y"] - 1)[inside].max() < 0.01
    image.save(Path("a.png"))
    assert image._repr_png_() == Path("a.png").read_bytes()
    with pytest.raises(KeyError, match=r"wob-cached\.u"):
        image["u"]
    with pytest.raises(wobtrace.InputError, match="extension"):
        image.save("a.gif")


def test_light_alone_is_rendered():
    scene = wobtrace.Scene({"environment": {"emission": 2}, "film": {"resolution": 4}})
    assert (scene.render(samples=2)["path.R"] == 2).all()


def test_terminals_by_region_give_a_conductance() -> None:
    ends = [{"name": name, "group": name, "dirichlet": 0} for name in ("x-min", "x-max")]
    bar = {"type": "box", "min": [0, 0, 0], "max": [4, 1, 1], "boundary": [*ends, {"neumann": 0}]}
    scene = wobtrace.Scene({"problem": {"conductivity": 8}, "shape": [bar]})
    found = scene.capacitance(by="region", error=1e-4)
    assert found.names == ["x-min", "x-max"]
    assert np.allclose(found.matrix, [[2, -2], [-2, 2]], rtol=1e-3)
    with pytest.raises(wobtrace.InputError, match="conductances"):
        scene.capacitance(by="region", unit="mm")
    with pytest.raises(wobtrace.InputError, match="region"):
        scene.capacitance(by="regions")


def test_media_have_their_flows_and_name_the_probes() -> None:
    def layer(name: str, left: float, k: float, end: str, u: float) -> dict[str, object]:
        points = [[left, 0], [left + 1, 0], [left + 1, 1], [left, 1]]
        boundary = [{"where": end, "dirichlet": u}, {"heat_flux": 0}]
        shape = {"type": "polygon", "points": points, "boundary": boundary}
        return {"name": name, "conductivity": k, **shape}

    shapes = [layer("a", 0, 3, "nx < -0.5", 4), layer("b", 1, 1, "nx > 0.5", 0)]
    solution = wobtrace.Scene({"shape": shapes}).solve(error=1e-4)
    fluxes = solution.flux()
    assert fluxes["contacts"][0]["heat_flow"] == pytest.approx(3, rel=1e-3)
    assert fluxes["media"][1]["mean_u"] == pytest.approx(1.5, rel=1e-3)
    medium = solution.probe([[0.5, 0.5], [1.5, 0.5]]).medium
    assert medium is not None
    assert medium.tolist() == ["a", "b"]
