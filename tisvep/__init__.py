"""A testbed experiment controller and data collector.

The `tisvep` command and the names in `__all__` are the interface. Every module in this package is internal.
"""

__version__ = "0.1.0"
__all__ = ["InputError", "__version__", "fit", "survival"]

_MODULES = {"InputError": "errors", "fit": "api.fits", "survival": "api.fits"}


def __getattr__(name: str) -> object:
    # Agents import this package without NumPy, and their bundle takes whatever an import statement names.
    if name not in _MODULES:
        raise AttributeError(f"module 'tisvep' has no attribute '{name}'")
    from importlib import import_module

    return getattr(import_module(f"tisvep.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
