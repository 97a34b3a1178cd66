"""What a scene and a solution answer with."""

import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import WobtraceWarning
from ._values import text


@dataclass(frozen=True)
class Report:
    """How a run went.

    Attributes:
        samples: The samples taken at each point.
        time: How long it took, in seconds.
        error: The greatest estimated error of anything in the result, as a fraction.
        worst: What has that error, in words, unless it is u.
        warnings: What was warned of.
    """

    samples: int
    time: float
    error: float
    worst: str | None
    warnings: list[str]


def announce(report: Report) -> Report:
    """Issue a report's warnings, as from the line that called the caller."""
    for message in report.warnings:
        warnings.warn(message, WobtraceWarning, stacklevel=3)
    return report


@dataclass(frozen=True, eq=False)
class Probes:
    """The solution at some points. Each array has their shape, and is NaN outside the domain.

    Attributes:
        points: The points, moved to the boundary if that was asked for.
        u: The solution. Colour data add an axis of three.
        stderr: Its standard error.
        gradient: ∇u, with an axis of the scene's dimension, if it was asked for.
        gradient_stderr: The RMS length of its error.
        dudn: ∂u/∂n, with n out of the domain, if the points were moved to the boundary.
        dudn_stderr: Its standard error.
        report: How the run went.
        medium: The name of the medium that each result is for, or "" outside the domain, if the
            scene has media.
    """

    points: NDArray[np.float64]
    u: NDArray[np.float64]
    stderr: NDArray[np.float64]
    gradient: NDArray[np.float64] | None
    gradient_stderr: NDArray[np.float64] | None
    dudn: NDArray[np.float64] | None
    dudn_stderr: NDArray[np.float64] | None
    report: Report
    medium: NDArray[np.str_] | None = None


@dataclass(frozen=True, eq=False)
class Capacitance:
    """The Maxwell matrix: entry (i, j) is the charge on i when j is at 1 and the others at 0.

    Attributes:
        names: The conductors' names.
        report: How the run went.
        matrix: In 4πε₀ times the scene's unit of length; in 2D, in 4πε₀ per unit length.
            Conductances are in the units of the conductivity.
        stderr: The standard error of each entry.
        farads: The matrix in farads, or in 2D farads per metre, if a unit was given.
        farads_stderr: Its standard errors.
    """

    names: list[str]
    report: Report
    matrix: NDArray[np.float64]
    stderr: NDArray[np.float64]
    farads: NDArray[np.float64] | None = None
    farads_stderr: NDArray[np.float64] | None = None


class Image(Mapping[str, NDArray[np.float32]]):
    """A picture, which a notebook shows, and a mapping of its EXR's channels.

    `image["wob-cached.u"]` is an array of rows from the top left. As in the EXR, a layer is 0
    where its `mask` is.
    """

    def __init__(self, native: _native.Render) -> None:
        self._native = native

    @cached_property
    def _names(self) -> list[str]:
        return self._native.names(_native.Run())

    @property
    def report(self) -> Report:
        """How the run went."""
        return Report(*self._native.report())

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        if name not in self._names:
            raise KeyError(f"there is no channel {name!r}, only {', '.join(self._names)}")
        width, height = self._native.resolution()
        return np.frombuffer(self._native.channel(name), np.float32).reshape(height, width)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        width, height = self._native.resolution()
        return f"<wobtrace.Image of {width} × {height} pixels: {', '.join(self._names)}>"

    def png(self) -> bytes:
        """The figure, with its colour bar, as the bytes of a PNG file."""
        return self._native.png(_native.Run())

    def _repr_png_(self) -> bytes:
        return self.png()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as `.exr` or `.png`, or if it has a `plane` camera as `.vti` or `.vts`."""
        self._native.save(_native.Run(), text(path, "path"))
