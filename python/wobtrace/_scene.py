"""A scene, from a file or from tables."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from . import _native
from ._errors import InputError
from ._results import Capacitance, Image, Report, announce
from ._run import Progress, Settings, running
from ._solution import Solution
from ._values import table, text

if TYPE_CHECKING:
    from typing_extensions import Unpack

Integrator: TypeAlias = str | Mapping[str, Any] | None
# The name of one of the native scene's constructors, and its arguments.
Origin: TypeAlias = tuple[str, tuple[object, ...]]


class Scene:
    """Shapes, and the problem that they bound. It never changes, and it can be pickled.

    Args:
        tables: The scene file's tables, under the same checks. A shape of type "mesh" may have
            arrays for `vertices` and `faces`, a dict of `groups` of faces, and for any texture an
            array with a value at each vertex or on each face. They are copied.

    Raises:
        InputError: Something is wrong, and the message names its key.
    """

    def __init__(self, tables: Mapping[str, Any]) -> None:
        self.__setstate__(("build", (table(tables),)))

    @classmethod
    def load(cls, path: str | os.PathLike[str], overrides: Sequence[str] = ()) -> Scene:
        """Read a scene file, or a mesh file as a scene whose separate bodies are conductors.

        Each of `overrides` is a `KEY=VALUE`, as `--set` takes it.
        """
        typed = [overrides] if isinstance(overrides, str) else overrides
        arguments = os.path.abspath(text(path, "path")), [text(own, "overrides") for own in typed]
        return cls._of(("load", arguments))

    @classmethod
    def parse(cls, toml: str) -> Scene:
        """Read a scene from its text. File names in it are relative to the current folder."""
        return cls._of(("parse", (text(toml, "toml"),)))

    @classmethod
    def _of(cls, origin: Origin) -> Scene:
        scene = cls.__new__(cls)
        scene.__setstate__(origin)
        return scene

    def __getstate__(self) -> Origin:
        return self._origin

    def __setstate__(self, origin: Origin) -> None:
        constructor, arguments = self._origin = origin
        self._native: _native.Scene = getattr(_native.Scene, constructor)(_native.Run(), *arguments)

    def __repr__(self) -> str:
        return f"<wobtrace.Scene in {self.dimension}D>"

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self._native.dimension()

    def check(self) -> dict[str, Any]:
        """What it holds, what was repaired and what is wrong, as `check --json` prints it."""
        findings: dict[str, Any] = json.loads(self._native.check(_native.Run()))
        return findings

    def solve(
        self,
        *,
        error: float | None = None,
        abs_error: float | None = None,
        time: float | str | timedelta | None = None,
        samples: int | None = None,
        integrator: Integrator = None,
        seed: int = 0,
        threads: int | None = None,
        memory: int | str | None = None,
        progress: Progress = None,
    ) -> Solution:
        """Solve it once, for any number of questions. Other Python threads run meanwhile.

        The first stopping rule that is met ends the run. With none the scene's apply, or else an
        error of 0.1% within 60 s.

        Args:
            error: Stop once the estimated error is this fraction of the result.
            abs_error: Stop once it is this small, in the result's own units.
            time: Stop after this long: seconds, or a string such as "5m".
            samples: Stop after this many samples at each point.
            integrator: A type, or a table with its parameters, to use in place of the scene's.
            seed: Chooses the random numbers.
            threads: How many to work on; by default one for each core. The values stay the same.
            memory: The most that the whole process may hold: bytes, or a string such as "4G".
            progress: By default a line on standard error, once a run has lasted two seconds. True
                shows it at once, and False never. A function is called with the share that is done
                and a status, twenty times a second; what it raises cancels the run.

        Raises:
            InputError: A setting is wrong, or the integrator cannot solve this scene.
            MemoryError: Not even a first pass fits the budget.
            RuntimeError: The solver failed.
        """
        settings: Settings = {
            "error": error,
            "abs_error": abs_error,
            "time": time,
            "samples": samples,
            "threads": threads,
            "memory": memory,
            "progress": progress,
        }
        with running(settings, seed) as run:
            scene = self._with(run, integrator)
            solution = Solution(scene, scene.solve(run), progress)
        announce(solution.report)
        return solution

    def capacitance(
        self,
        *,
        by: str = "shape",
        unit: str | None = None,
        integrator: Integrator = None,
        seed: int = 0,
        **settings: Unpack[Settings],
    ) -> Capacitance:
        """The capacitance matrix of the shapes that have a boundary entry, or of all if none has.

        Media are dielectrics between them.
        With `by="region"` each Dirichlet entry is a terminal, in the scene's own domain, and with
        a conductivity the matrix is of conductances.
        The scene's `unit` of length ("m", "cm", "mm", "um" or "in") adds the matrix in farads.
        The other keywords are those of `solve`.
        """
        symbol = None if unit is None else text(unit, "unit")
        if text(by, "by") not in ("shape", "region"):
            raise InputError(f'`by` must be "shape" or "region", not {by!r}')
        with running(settings, seed) as run:
            native = self._with(run, integrator)
            names, matrices, report = native.capacitance(run, symbol, by == "region")
        return Capacitance(names, announce(Report(*report)), *(np.array(own) for own in matrices))

    def render(
        self,
        *,
        camera: Mapping[str, Any] | None = None,
        plane: Mapping[str, Any] | list[Any] | None = None,
        film: Mapping[str, Any] | None = None,
        integrator: Integrator = None,
        seed: int = 0,
        **settings: Unpack[Settings],
    ) -> Image:
        """One picture, as `wobtrace render` makes it, of a solution or of light alone.

        The tables are as for `Solution.render`, and the other keywords are those of `solve`.
        """
        view = table({"camera": camera, "plane": plane, "film": film})
        with running(settings, seed) as run:
            image = Image(self._with(run, integrator).render(run, view))
        announce(image.report)
        return image

    def _with(self, run: _native.Run, integrator: Integrator) -> _native.Scene:
        if integrator is None:
            return self._native
        entry = {"type": integrator} if isinstance(integrator, str) else integrator
        return self._native.with_integrator(run, table(entry, "integrator"))
