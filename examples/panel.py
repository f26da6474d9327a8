"""One graph on a real panel, with and without saying how its rows came about.

The data are Cheng and Hoekstra's (2013) 50 US states over 11 years, from the causaldata package. The graph claims that
castle-doctrine laws (post) came regardless of a state's economy.
"""

from causaldata import castle

import listci_plugins as lp

GRAPH = "unemployrt -> poverty -> l_homicide <- post"
data = castle.load_pandas().data

for title, options in [
    ("AS 550 INDEPENDENT ROWS: lasting differences between states pass for evidence", {}),
    ("WITHIN STATES: the laws and the recession both came late in the decade", {"groups": "sid"}),
    ("WITHIN STATES AND YEARS", {"groups": "sid", "time": "year"}),
]:
    print(title, lp.refute_graph(GRAPH, data, **options), "", sep="\n\n")
