"""Solves Laplace and Poisson problems on surface meshes, and renders the solution.

Make a `Scene`, solve it once, and ask the `Solution` for probes, fluxes and pictures:

>>> scene = Scene({"shape": [{"type": "box", "boundary": [{"dirichlet": "x"}]}]})
>>> round(float(scene.solve().probe([0.25, 0, 0]).u), 2)
0.25
"""

from ._errors import InputError, WobtraceWarning
from ._native import VERSION
from ._results import Capacitance, Image, Probes, Report
from ._scene import Scene
from ._solution import Solution

__version__ = VERSION
__all__ = [
    "Capacitance",
    "Image",
    "InputError",
    "Probes",
    "Report",
    "Scene",
    "Solution",
    "WobtraceWarning",
]
