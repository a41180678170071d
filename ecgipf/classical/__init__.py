"""The linear methods that the filter is compared with: Tikhonov's and Kalman's."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
