"""What callers pass: every usual array works, and every wrong one is refused with its key."""

import numpy as np
import pytest
import trimesh

import wobtrace

BOX = trimesh.creation.box([2, 2, 2])
V, F = np.array(BOX.vertices), np.array(BOX.faces)
LOOP = {}
LOOP["again"] = LOOP


def scene(**keys):
    shape = {"type": "mesh", "vertices": V, "faces": F, "boundary": [{"dirichlet": 0}]}
    return wobtrace.Scene({"shape": [shape | keys]})


def spoilt(array, value):
    array = array.astype(type(value))
    array[3] = value
    return array


def u_of(scene):
    return scene.solve(samples=16).probe([0.5, 0.2, 0.1]).u


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        np.ma.array,
        lambda array: array.astype(np.float16),
        lambda array: array.astype(np.int8),
        lambda array: array.astype(">f4"),
        lambda array: array.astype(object),
        lambda array: np.repeat(array[::-1], 2, axis=0)[::-2],
        lambda array: list(array),
    ],
)
def test_any_dtype_and_layout_gives_the_same(convert):
    def solved(convert):
        boundary = [{"dirichlet": convert(V[:, 0] + 3)}]
        return u_of(scene(vertices=convert(V), faces=convert(F), boundary=boundary))

    assert solved(convert) == solved(np.array) == pytest.approx(3.5, abs=1e-3)


def test_a_trimesh_objects_arrays_work_as_they_are():
    ball = trimesh.creation.icosphere(3)
    boundary = [{"dirichlet": ball.vertices[:, 0]}]
    own = scene(vertices=ball.vertices, faces=ball.faces.astype(np.uint64), boundary=boundary)
    assert u_of(own) == pytest.approx(0.5, abs=1e-3)
    assert own.capacitance(error=0.002).matrix[0, 0] == pytest.approx(1, abs=0.01)


def test_faces_have_groups_and_values():
    boundary = [
        {"group": "left", "dirichlet": 0, "name": None},
        {"neumann": BOX.face_normals[:, 0]},
    ]
    groups = {"left": BOX.face_normals[:, 0] < -0.5, "unused": []}
    assert u_of(scene(groups=groups, boundary=boundary)) == pytest.approx(1.5, abs=2e-3)


def test_colours_are_an_axis_of_three():
    assert u_of(scene(boundary=[{"dirichlet": V}])) == pytest.approx([0.5, 0.2, 0.1], abs=1e-3)
    assert u_of(scene(boundary=[{"dirichlet": np.arange(3)}])) == pytest.approx([0, 1, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("vertices", V.ravel()),
        ("vertices", V.T),
        ("vertices", V[None]),
        ("vertices", V[:0]),
        ("vertices", V * 1j),
        ("vertices", V * 1e200),
        ("vertices", spoilt(V, np.nan)),
        ("vertices", np.ma.masked_greater(V, 0)),
        ("vertices", [[0, 0, 0], [1, 0]]),
        ("vertices", [[0, 0, 0]] * 99 + [[1, 0]]),
        ("vertices", "abc"),
        ("vertices", None),
        ("faces", spoilt(F, -1)),
        ("faces", spoilt(F, 8)),
        ("faces", spoilt(F, 2**40)),
        ("faces", F + 0.5),
        ("faces", F[:, :1]),
        ("faces", np.zeros((10**9, 0))),
        ("groups", {"a": np.ones(5, bool)}),
        ("groups", {"a": [12]}),
        ("groups", {1: [1]}),
        ("boundary", [{"dirichlet": np.ones(7)}]),
        ("boundary", [{"dirichlet": spoilt(V[:, 0], np.inf)}]),
        ("boundary", [{"dirichlet": np.sin}]),
        ("boundary", [{"dirichlet": "\ud800"}]),
        ("boundary", [{"dirichlet": "(" * 10**5}]),
        ("boundary", LOOP),
        ("scale", 10**400),
        ("scale", np.nan),
        ("scale", b"1"),
        ("sclae", 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_in_a_scene_is_refused_with_its_key(key, value):
    with pytest.raises(wobtrace.InputError, match=rf"shape\[0\].*{key}"):
        scene(**{key: value})


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("error", [0, -1, np.nan, "1%", 10**400]),
        ("samples", [0, -1, 1.5, 2**64, True]),
        ("time", [0, np.inf, "soon", [1]]),
        ("threads", [0, -1, 10**6]),
        ("memory", [0, "lots"]),
        ("seed", [-1, "a"]),
        ("progress", [3]),
        ("integrator", ["wbo", 3, {"type": "wob", "path_lenth": 3}]),
    ],
)
def test_a_wrong_setting_is_refused_by_name(key, values):
    for value in values:
        with pytest.raises(wobtrace.InputError, match=key):
            scene().solve(**{key: value})


def test_wrong_questions_are_refused():
    solution = scene().solve(samples=1)
    for points in [1, [1, 2], [[0, 0, np.nan]], [[1e300, 0, 0]], "here", [[0, 0, 0], [1]], None]:
        with pytest.raises(wobtrace.InputError, match="points"):
            solution.probe(points)
    with pytest.raises(wobtrace.InputError, match=r"camera\.fov"):
        solution.render(camera={"fov": 200})
    with pytest.raises(wobtrace.InputError, match="did you mean `camera`"):
        solution.render(camra={})
    with pytest.raises(TypeError, match="eror"):
        solution.refine(eror=0.1)
    assert issubclass(wobtrace.InputError, ValueError)


def test_what_does_not_fit_is_a_memory_error():
    with pytest.raises(MemoryError, match="budget"):
        scene().solve(samples=1, memory="2G").render(film={"resolution": 8000})
