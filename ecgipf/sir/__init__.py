"""The paper's particle filter: generic SIR, fronts as balls, estimators and ensembles.

Read ``generic``, ``front``, ``state`` and ``filter``, in that order, and you have Algorithm 1.
``ball_tables``, ``kernels`` and ``simd`` only make it fast.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
