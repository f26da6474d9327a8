import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import admgs

import listci_plugins as lp
from listci_plugins.adapters import read_graph

EXPECTED = lp.ADMG((), ["ab", "bc"], ["bc"])
TEXTS = {
    "plain": "# a comment\na -> b\nb -> c; b <-> c",
    "arrows": "a → b → c, c ↔ b",
    "bare dagitty": "a -> b -> c\nu [latent]\nu -> {b c}",
    "dagitty": 'dag {\nbb="0,0,1,1"\nu [pos="1,2",latent]\na [exposure]\nc<-b<-a\nu -> { b c } [pos="-1.5,2"]\n}',
    "dot": "/* x */ strict digraph G { rankdir=LR; NODE [shape=box]; b -> a [dir=back]; b -> c; c -> b [dir=both] }",
    "dot defaults": "digraph { subgraph s { edge [dir=both]; b -> c } a:n -> b:s:e -> c [label=<<b>x</b>>] // c\n}",
    "dot hidden": 'digraph { { node [observed="no"]; u } u -> b, c; a -> b -> c }',
    "gml": """Creator "x" graph [ directed 1 node [id 0 label "a"] node [id 1 label "b" graphics [x 1.0]]
        node [id 2 label "c"] node [id 3 label "u" observed "no"] edge [source 0 target 1] edge [source 1 target 2]
        edge [source 3 target 1] edge [source 3 target 2] ]""",
    "sections": '<NODES>\na "The cause" 10,-20\nb 1.5,2\nc\n\n<EDGES>\na -> b\nb -> c 1\nb -- c -0.5',
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_every_format_gives_the_same_graph(name, encoding, tmp_path):
    path = tmp_path / "graph.txt"
    path.write_bytes(TEXTS[name].replace("\n", "\r\n").encode(encoding))
    assert lp.to_admg(TEXTS[name]) == lp.to_admg(path) == lp.to_admg(str(path)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "directed", "bidirected"),
    [
        ("cause -> effect\nparent -> child", [("cause", "effect"), ("parent", "child")], []),
        ("source, target\nsource -> target", [("source", "target")], []),
        ("dag{a<-b->c}", ["ba", "bc"], []),
        (
            'dag { exposure_time -> latent_heat -> "a \\"b\\"" }',
            [("exposure_time", "latent_heat"), ("latent_heat", 'a "b"')],
            [],
        ),
        ("dag { {a b} -> {c -> d} }", ["ac", "ad", "bc", "bd", "cd"], []),
        ('dag { x.1 -> "lo" + "ng" ; edge -> 2b }', [("x.1", "long"), ("edge", "2b")], []),
        ("digraph study { u -> {a b}; subgraph cluster_0 { a -> c } b -> c [dir=both] }", ["ua", "ub", "ac"], ["bc"]),
        ("digraph { subgraph s { a } subgraph s { b } -> c }", ["ac", "bc"], []),
        ("digraph { a -> b [dir=both, arrowtail=none]; -1.5 -> größe }", ["ab", ("-1.5", "größe")], []),
        ('digraph { "node" -> "a//b"; nodes -> edge1 }', [("node", "a//b"), ("nodes", "edge1")], []),
        ("आयु -> a\u00a0b; a b -> c", [("आयु", "a b"), ("a b", "c")], []),
        ("blood pressure -> x-ray\ngraph -> dag", [("blood pressure", "x-ray"), ("graph", "dag")], []),
        (
            'graph [directed 1 node [id 1] node [id "x" label "a &amp; b"] edge [source 1 target "x"]]',
            [(1, "a & b")],
            [],
        ),
    ],
)
def test_reads_exactly(text, directed, bidirected):
    assert lp.to_admg(text) == lp.ADMG((), directed, bidirected)


def test_marks():
    diagram = read_graph("dag { t [e] y [outcome] w [adjusted] u [unobserved] t -> y }")
    assert (diagram.treatment, diagram.outcome, diagram.adjustment, diagram.hidden) == (("t",), ("y",), ("w",), ("u",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dag {\na -- b }", "Line 2.*--"),
        ("dag { a @-> b }", "@->"),
        ("dag { a -> b", "ends early"),
        ("dag { a -> b, c }", "comma"),
        ("dag { u -> b [latent] }", "marks a node"),
        ('dag {\n"a -> b }', "Line 2.*closing quote"),
        ("dag { a -> b } dag { c }", "Line 1"),
        ("graph {\na -- b }", "Line 2.*undirected"),
        ("digraph { a -> b [dir=none] }", "no arrowhead"),
        ("digraph { a -> b [style=invis] }", "invisible"),
        ("digraph { a [observed=maybe] }", "maybe"),
        ("strict digraph { a -> b; a -> b [dir=both] }", "strict"),
        ("graph [ node [id 0] node [id 1] edge [source 0 target 1] ]", "undirected"),
        ("graph [ directed 1 node [id 0]\nedge [source 0 target 1] ]", "Line 2.*target"),
        ("<NODES>\na\n<EDGES>\na -> b", "Line 4.*'b'"),
        ("a -> b c -> d", "one name"),
        ("a -> b\nc -- d", "Line 2"),
        ("a -> b\nc o-> d e -> f", "Line 2"),
        ("a -> b\nc ->", "Line 2"),
        ("a -> b, c", "comma"),
        ("u [latent]\nblood pressure -> u", "Line 2.*one name"),
        ("x,y\n1,2", "no edge"),
        ("\n ", "empty"),
        ("missing.dot", "neither a file nor graph text"),
    ],
)
def test_refuses_with_the_line_and_the_cause(text, message):
    with pytest.raises(lp.GraphError, match=message):
        lp.to_admg(text)


def test_a_legacy_encoding_is_refused_only_if_names_depend_on_it(tmp_path):
    path = tmp_path / "graph.dot"
    path.write_bytes("// größe\ndigraph { a -> b }".encode("cp1252"))
    assert lp.to_admg(path).nodes == ("a", "b")
    path.write_bytes("digraph { größe -> b }".encode("cp1252"))
    with pytest.raises(lp.GraphError, match="not UTF-8"):
        lp.to_admg(path)


def test_limits():
    group = "{" + " ".join(f"v{i}" for i in range(1001)) + "}"
    for text, message in [
        ("a -> b\n" + " " * 10_000_000, "size limit"),
        ("digraph " + "{" * 5000, "nested"),
        ("graph [" + " a [" * 5000, "nested"),
        ("\n".join(f"a -> v{i}" for i in range(20_001)), "20,000 nodes"),
        (f"dag {{ {group} -> {group.replace('v', 'w')} }}", "1,000,000 edges"),
    ]:
        with pytest.raises(lp.GraphError, match=message):
            lp.to_admg(text)
    assert lp.to_admg("dag " + "{" * 100 + "a -> b" + "}" * 100).directed_edges == (("a", "b"),)


AWKWARD = st.sampled_from(["node", "graph", "a\\", '\\"', "%5C", "\\", "", "a\nb", "<->", "&amp;", "\\\n"])


@settings(max_examples=200)
@given(admgs(5), st.lists(st.text() | AWKWARD, min_size=5, max_size=5, unique=True))
def test_round_trips_hold_for_any_name(graph, names):
    directed, bidirected = (
        [(names[u], names[v]) for u, v in e] for e in (graph.directed_edges, graph.bidirected_edges)
    )
    named = lp.ADMG(names, directed, bidirected)
    for write in (lp.to_dagitty, lp.to_dot, lp.to_dag):
        assert lp.to_admg(write(named)) == named
        assert lp.to_admg(write(named, latents=names[:1])) == lp.to_admg(named, latents=names[:1])


PIECES = [
    *'{}[];,="\\\n #<>:+@-',
    "->",
    "<->",
    "--",
    "@->",
    "a",
    "b",
    "1",
    "dir=both",
    "latent",
    "node",
    "edge",
    "id",
    "subgraph",
    "/*",
    "label",
    "listci_name",
    "%ff",
]
STARTS = ["", "dag {", "pag {", "pdag {", "mag {", "digraph {", "graph [", "graph [ directed 1 node [", "<NODES>\n"]


@settings(max_examples=1500)
@given(
    st.sampled_from(STARTS),
    st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12),
    st.sampled_from(["", "}", "]]"]),
)
def test_any_text_gives_a_graph_or_a_graph_error(start, pieces, end):
    try:
        assert isinstance(lp.to_admg(start + " ".join(pieces) + end), lp.ADMG)
    except lp.GraphError as error:
        assert str(error)


@given(admgs(6))
def test_reads_what_networkx_writes_as_gml(graph):
    assert lp.to_admg("\n".join(nx.generate_gml(nx.relabel_nodes(lp.to_dag(graph), lambda n: f'é"{n}')))) == lp.to_admg(
        nx.relabel_nodes(lp.to_dag(graph), lambda n: f'é"{n}')
    )


def test_pydot_reads_our_dot():
    pydot = pytest.importorskip("pydot")
    (parsed,) = pydot.graph_from_dot_data(lp.to_dot(EXPECTED))
    assert lp.to_admg(nx.relabel_nodes(nx.nx_pydot.from_pydot(parsed), lambda name: name.strip('"'))) == EXPECTED


def test_real_files(shared):
    paths = [*shared.glob("graphs/*"), *shared.glob("studies/*.d*")]
    assert len(paths) >= 14
    for path in paths:
        if path.stem == "chickenpox":
            with pytest.raises(lp.GraphError, match=r"cycle: (\w+) -> .* -> \1"):
                lp.to_admg(path)
        else:
            text = path.read_text()
            assert len(lp.to_admg(path).directed_edges) == text.count("source" if path.suffix == ".gml" else "->")
