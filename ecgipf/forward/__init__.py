"""From the heart to the chest: conductivities, the bidomain model, operators and geodesics."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
