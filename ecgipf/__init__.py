"""Particle filtering for electrocardiographic imaging. For research and teaching, not diagnosis."""

import lazy_loader

from ecgipf import _moved

__version__ = "0.2.0"

# The names in __init__.pyi load on first use, so that an import does not wait for Numba or SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_moved.install()
