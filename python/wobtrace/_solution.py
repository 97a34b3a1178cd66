"""A solved scene."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._results import Image, Probes, Report, announce
from ._run import Progress, Settings, running
from ._values import floats, table, text

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A probe's row has the point, then u, the gradient and ∂u/∂n, each with its standard error.
COLUMNS = 13


class Solution:
    """A scene with its solver's work, from `Scene.solve`.

    The default solver answers from what it has solved, and only solves further when it is refined.
    Walks run again for each question, to the same goal. Threads can share a solution; their
    questions take turns.
    """

    def __init__(self, scene: _native.Scene, native: _native.Solution, progress: Progress) -> None:
        self._scene = scene
        self._native = native
        self._usual: Settings = {"progress": progress}

    def __repr__(self) -> str:
        return f"<wobtrace.Solution of {self.report.samples} samples>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solution stays in its process; pickle its Scene, or what it answers")

    @property
    def report(self) -> Report:
        """How the last solve or refinement went. Walks have no samples until they are asked."""
        return Report(*self._native.report())

    def refine(self, **settings: Unpack[Settings]) -> Solution:
        """Solve further, to the stopping rules given, and return this same solution.

        It takes the keywords of `Scene.solve`, but for `integrator` and `seed`. After Ctrl-C the
        solution still answers.
        """
        with running(self._usual | settings) as run:
            report = Report(*self._native.refine(run))
        announce(report)
        return self

    def probe(
        self,
        points: ArrayLike,
        *,
        gradient: bool = False,
        on_boundary: bool = False,
        **settings: Unpack[Settings],
    ) -> Probes:
        """The solution at `points`, whose last axis has x, y and z, or in 2D x and y.

        Args:
            points: One point, a list of them, or a grid of any shape.
            gradient: Give ∇u too.
            on_boundary: Move each point to the nearest boundary point, and give ∂u/∂n too.
            settings: A stopping rule refines the solution until this answer meets it.
        """
        given, axes = floats(points, "points"), self._scene.dimension()
        given = given.reshape(0, axes) if given.shape == (0,) else given
        if given.ndim == 0 or given.shape[-1] not in (axes, 3):
            raise InputError(f"points: the shape must be (n, {axes}), not {given.shape}")
        shape, flat = given.shape[:-1], given.reshape(-1, given.shape[-1])
        is_sound = np.abs(flat) < 1e100
        if not is_sound.all():
            row = np.flatnonzero(~is_sound.all(axis=1))[0]
            raise InputError(f"points: row {row} is not finite, or is too large: {flat[row]}")
        if flat[:, axes:].any():
            raise InputError("points: a 2D scene lies in the plane z = 0")
        padded = np.pad(flat, [(0, 0), (0, 1)]) if flat.shape[1] == 2 else flat
        with running(self._usual | settings) as run:
            data, media, report = self._native.probe(
                run, padded.tobytes(), bool(gradient), bool(on_boundary)
            )
        rows = np.frombuffer(data, np.float64).reshape(*shape, COLUMNS)

        def columns(which: int | slice) -> NDArray[np.float64]:
            return rows[..., which].copy()

        return Probes(
            points=columns(slice(0, axes)),
            u=columns(slice(3, 6) if self._scene.is_color() else 3),
            stderr=columns(6),
            gradient=columns(slice(7, 7 + axes)) if gradient else None,
            gradient_stderr=columns(10) if gradient else None,
            dudn=columns(11) if on_boundary else None,
            dudn_stderr=columns(12) if on_boundary else None,
            report=announce(Report(*report)),
            medium=np.array(media).reshape(shape) if media else None,
        )

    def flux(self, **settings: Unpack[Settings]) -> dict[str, Any]:
        """The flows, and the means and extremes of u, as `flux --json` has them.

        Its lists are "regions", "shapes", "media" and "contacts".
        A stopping rule among the `settings` refines the solution until this answer meets it.
        """
        with running(self._usual | settings) as run:
            printed, report = self._native.flux(run)
        announce(Report(*report))
        fluxes: dict[str, Any] = json.loads(printed)
        return fluxes

    def render(self, *, progress: Progress = None, **view: Mapping[str, Any] | list[Any]) -> Image:
        """A picture, from any camera.

        Args:
            progress: As for `Scene.solve`.
            view: Tables such as `camera`, `plane` and `film`, whose keys are laid over the scene's
                own. A camera that is given a `type` replaces the scene's whole.
        """
        with running(self._usual if progress is None else {"progress": progress}) as run:
            image = Image(self._native.render(run, table(view)))
        announce(image.report)
        return image

    def save(self, path: str | os.PathLike[str], **view: Mapping[str, Any] | list[Any]) -> None:
        """Write what `wobtrace render` can: the boundary as `.vtp`, a `grid` as `.vti`, and more.

        `view` is as for `render`.
        """
        with running(self._usual) as run:
            report = Report(*self._native.save(run, text(path, "path"), table(view)))
        announce(report)
