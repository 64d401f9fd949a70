"""Stands in for nvdiffrast in programs that import it."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import sys


def install() -> None:
    """Make `import nvdiffrast.torch` give this module from now on, also inside other packages.

    Raises:
        RuntimeError: The real nvdiffrast has been imported already, and its users would keep it.
    """
    ours = sys.modules[__name__.rpartition(".")[0]]
    if sys.modules.get("nvdiffrast.torch", ours) is not ours:
        raise RuntimeError("nvdiffrast.torch has been imported already: call install() before that")
    spec = importlib.machinery.ModuleSpec("nvdiffrast", None, is_package=True)
    package = sys.modules.setdefault("nvdiffrast", importlib.util.module_from_spec(spec))
    vars(package)["torch"] = sys.modules["nvdiffrast.torch"] = ours
