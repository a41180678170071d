"""For subjects known only by their surfaces: mend them, mesh them, or put the source on them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
