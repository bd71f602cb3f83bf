import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bhcore import Scenario
from bhcore.queues import Queues, conflicting_pairs, heaviest_group


@given(st.integers(0, 10**6), st.integers(1, 45), st.sampled_from([150, 300, 700]))
def test_against_networkx(seed, cells, side_km):
    rng = np.random.default_rng(seed)
    centers_km = rng.uniform(0, side_km, (cells, 2))
    load = rng.random(cells) * (rng.random(cells) < 0.9)
    graph = nx.random_geometric_graph(cells, 150, pos=dict(enumerate(centers_km)))
    cliques = sorted(tuple(sorted(clique)) for clique in nx.find_cliques(graph))

    pairs = conflicting_pairs(centers_km, Scenario())
    assert sorted(map(tuple, pairs.tolist())) == sorted(graph.edges)
    heaviest = list(heaviest_group(pairs, load))
    assert load[heaviest].sum() == pytest.approx(max(load[list(c)].sum() for c in cliques))


def test_cells_exactly_the_keep_out_distance_apart_are_compatible():
    centers_km = np.array([[0, 0], [90, 120], [-149.999, 0]])
    assert conflicting_pairs(centers_km, Scenario()).tolist() == [[0, 2]]


@pytest.mark.parametrize(
    ("load", "conflicts", "expected"),
    [
        ([0.1, 1.2, 0.1], [], (4, (1,), 1.2)),
        ([0.8, 0.8, 0.8], [], (5, (0, 1, 2), 1.2)),
        ([0.1, 0.6, 0.6], [(0, 1), (1, 2)], (17, (1, 2), 1.2)),
    ],
)
def test_the_tightest_constraint_is_named(load, conflicts, expected):
    bottleneck = Queues(Scenario(beams=2), load, [1, 1, 1], conflicts).bottleneck
    assert bottleneck[:2] == expected[:2]
    assert bottleneck.use == pytest.approx(expected[2])
    assert f"({expected[0]})" in str(bottleneck)
