"""Beyond the paper: its sequential filter, repaired. It takes a beat one frame at a time."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
