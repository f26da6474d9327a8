"""The schooling study for a pgmpy user: list a graph's independencies, test them, repair it, and estimate."""

import pandas as pd
from causaldata import close_college
from pgmpy.base import DAG
from pgmpy.prediction import NaiveIVRegressor

import listci_plugins as lp

data = close_college.load_pandas().data.astype(float)
BACKGROUND = ["black", "south", "smsa"]
dag = DAG(
    [("nearc4", "educ"), ("educ", "lwage"), ("educ", "exper"), ("exper", "lwage")]
    + [(cause, effect) for cause in ["ability", *BACKGROUND] for effect in ("educ", "lwage")]
    + [("background", effect) for effect in BACKGROUND],
    latents={"ability", "background"},
    exposures={"educ"},
    outcomes={"lwage"},
)

print("The naive graph implies:", dag.get_independencies(method="clmp"), sep="\n")
print("\n", lp.ImpliedCIs().evaluate(data, dag)[["u", "v", "cond_vars", "p-value", "status"]], "\n")

revision = lp.refute_graph(dag, data).revise()
print(revision)
dag = revision.apply()
result = lp.refute_graph(dag, data)
print(f"\n{result}\n")

# What is left of the instrument within the levels of its covariates is valid on its own.
(instrument,) = result.effect.instruments
data["nearc4"] -= data.groupby(list(instrument.covariates))["nearc4"].transform("mean")
regressor = NaiveIVRegressor(dag.with_role("instrument", "nearc4")).fit(data[["educ", "nearc4"]], data["lwage"])
wages = regressor.predict(pd.DataFrame({"educ": [12.0, 13.0], "nearc4": 0.0}))
print(f"pgmpy's estimate of the rise in log wage for a year of schooling: {(wages[1] - wages[0]).item():.3f}")
