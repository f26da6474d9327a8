import types

import pytest
from oracles import python

import listci_plugins as lp
from listci_plugins import plugins


def test_importing_and_listing_load_nothing_heavy():
    code = """
import sys, listci_plugins as lp
from listci_plugins.cli import main
main(["list", "dag { a -> b -> c }"])
print({"dowhy", "pgmpy", "pandas", "scipy", "numpy", "matplotlib"} & set(sys.modules))
"""
    assert python(code).splitlines() == ["c ⟂ a | b", "set()"]


@pytest.mark.parametrize("imports", ["listci_plugins, dowhy, pgmpy.base", "dowhy, pgmpy.base, listci_plugins"])
def test_attaches_in_either_order_and_detaches(imports):
    pytest.importorskip("dowhy")
    pytest.importorskip("pgmpy")
    code = f"""
import {imports}
def state():
    methods = dowhy.CausalModel.refute_graph, pgmpy.base.DAG.get_independencies
    depth = [hasattr(m, "__wrapped__") + hasattr(getattr(m, "__wrapped__", None), "__wrapped__") for m in methods]
    print(*depth, hasattr(pgmpy.base.ADMG, "get_independencies"))
state()
listci_plugins.register(); state()
listci_plugins.unregister(); listci_plugins.unregister(); state()
listci_plugins.register(); state()
"""
    assert python(code).splitlines() == ["1 1 True", "1 1 True", "0 0 False", "1 1 True"]


def test_an_unknown_host_version_gives_a_warning():
    class CausalModel:
        def refute_graph(self, statements):
            return statements

    with pytest.warns(RuntimeWarning, match="can't attach to this version of dowhy"):
        plugins._attach("dowhy.causal_model", types.SimpleNamespace(CausalModel=CausalModel))
    assert CausalModel().refute_graph(3) == 3


def test_a_missing_extra_names_the_install_command(chain, monkeypatch):
    monkeypatch.setitem(__import__("sys").modules, "causallearn.utils.cit", None)
    with pytest.raises(ImportError, match=r"pip install \"listci-plugins\[kci\]\""):
        lp.refute_graph("a -> b -> c", chain, test="kci")
