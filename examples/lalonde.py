"""Does job training raise earnings? Check a graph on survey data, beside the answer of a randomised trial.

LaLonde (1986) replaced the trial's controls by people from the Current Population Survey, and got the effect badly
wrong. The data are Dehejia and Wahba's (1999), from the causaldata package. Pass a file name to save the picture.
"""

import sys

import pandas as pd
from causaldata import cps_mixtape, nsw_mixtape

import listci_plugins as lp

BACKGROUND = ["age", "educ", "black", "hisp", "marr", "nodegree", "re74", "re75"]
GRAPH = f"dag {{ treat [exposure] re78 [outcome] treat -> re78 <- {{ {' '.join(BACKGROUND)} }} }}"
trial = nsw_mixtape.load_pandas().data
survey = pd.concat([trial[trial.treat == 1], cps_mixtape.load_pandas().data])

print("THE SURVEY: the graph claims that training has nothing to do with a person's background\n")
result = lp.refute_graph(GRAPH, survey, unspecified=[BACKGROUND], tiers=[BACKGROUND, ["treat"], ["re78"]])
print(result)
if len(sys.argv) > 1:
    result.plot().savefig(sys.argv[1], dpi=130)

print("\nTHE TRIAL: true by design, but for a chance imbalance in schooling that shifts little\n")
experiment = lp.refute_graph(GRAPH, trial, unspecified=[BACKGROUND], tiers=[BACKGROUND, ["treat"], ["re78"]])
print(experiment)

print("\nTHE EFFECT OF TRAINING on earnings in 1978, in dollars\n")
for name, estimate in [
    ("survey, as drawn", result.impact.present),
    ("survey, revised", result.impact.revised),
    ("trial", experiment.impact.present),
]:
    print(f"{name:17}{estimate.value:7,.0f}  ({estimate.low:,.0f} to {estimate.high:,.0f})")
