import numpy as np
from scipy import stats

from bhcore import Scenario
from bhcore.queues import smooth
from bhlab.traffic.sources import random_bits

UNITS = {"slot_s": 1, "packet_bits": 1}


def test_draws_follow_poissons_law_and_are_uncorrelated():
    one, other = smooth(np.array([40.0, 40.0]), Scenario(**UNITS), 0).draw(0, 20_000).T
    edges = np.arange(25, 56)
    expected = np.diff(stats.poisson.cdf(edges, 40), prepend=0, append=1) * len(one)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, one)), expected).pvalue > 0.001
    assert stats.pearsonr(one, other).pvalue > 0.001
    assert stats.pearsonr(one[1:], one[:-1]).pvalue > 0.001


def test_splitmix64_gives_its_published_sequence():
    published = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [random_bits(np.uint64(0), place) for place in (1, 2, 3)] == [z >> 11 for z in published]


def test_steady_arrivals_go_on_from_one_draw_to_the_next():
    source = smooth(np.array([1.5]), Scenario(arrivals="steady", **UNITS), 0)
    assert [*source.draw(0, 3).flat, *source.draw(3, 2).flat] == [1, 2, 1, 2, 1]
