# The types of the names that __init__.py loads on first use.
from tisvep.api.fits import fit, survival
from tisvep.errors import InputError

__version__: str
__all__ = ["InputError", "__version__", "fit", "survival"]
