"""Importing a library without the large modules that it imports and seldom uses."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


class _Deferred(ModuleType):
    """Stands for a module, and imports it when one of its names is first used."""

    def __getattr__(self, name: str) -> Any:
        _withdraw(self)
        return getattr(__import__(self.__name__), name)


def _withdraw(module: _Deferred) -> None:
    if sys.modules.get(module.__name__) is module:
        del sys.modules[module.__name__]


@contextmanager
def deferring(*names: str) -> Iterator[None]:
    """Within the block, an import of these top-level modules loads nothing yet. Later imports are not affected.

    `importlib.util.LazyLoader` cannot do this: in Python 3.11, the `import` statement itself makes its module load.
    """
    deferred = [_Deferred(name) for name in names if name not in sys.modules]
    sys.modules.update({module.__name__: module for module in deferred})
    try:
        yield
    finally:
        for module in deferred:
            _withdraw(module)
