"""The subject: meshes of the heart and the torso, walls, fibres and electrodes."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
