"""Beyond the paper: one posterior over a whole beat, sampled by tempered SMC."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
