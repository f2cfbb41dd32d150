"""Transport through a periodically driven Kondo quantum dot, by Floquet real-time RG.

The names in `__all__` are the whole public interface. Their modules load on first use.
"""

import lazy_loader as _lazy_loader

from .system.process import survive_forks as _survive_forks

__version__ = "0.4.0"
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
_survive_forks()
