"""SurPyval from a file to its estimate, and no more. Runs in the peers' environment.

surpyval_file.py TIMES.csv Weibull|LogNormal
"""

import sys

import pandas as pd
import surpyval

table = pd.read_csv(sys.argv[1])
if "start" in table:
    spans = pd.to_datetime(table["end"]) - pd.to_datetime(table["start"])
    given = {"x": spans.dt.total_seconds().to_numpy() / 3600}
elif "lower" in table:
    given = {"xl": table["lower"].to_numpy(), "xr": table["upper"].to_numpy()}
else:
    given = {"x": table["hours"].to_numpy(), "c": table["censored"].to_numpy()}
print(getattr(surpyval, sys.argv[2]).fit(**given).params.tolist())
