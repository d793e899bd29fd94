# The types of the names that __init__.py loads on first use.
from tisvep.api.campaigns import run_campaign
from tisvep.api.comparisons import compare
from tisvep.api.fits import fit, survival
from tisvep.api.models import Model, load_model
from tisvep.api.outage_logs import outages
from tisvep.api.reports import write_report
from tisvep.api.runs import Run, load_run
from tisvep.api.sweeps import plot_sweep
from tisvep.errors import InputError, TisvepError

__version__: str
__all__ = [
    "InputError",
    "Model",
    "Run",
    "TisvepError",
    "__version__",
    "compare",
    "fit",
    "load_model",
    "load_run",
    "outages",
    "plot_sweep",
    "run_campaign",
    "survival",
    "write_report",
]
