import numpy as np
import pytest
from scipy import stats

from bhcore.simulator.arrivals import arrivals, arriving, random_bits


@pytest.mark.parametrize("mean", [0, 0.01, 1, 30, 2000, 1e6])
def test_the_alias_table_holds_scipys_poisson_law(mean):
    source = arrivals(np.array([mean], dtype=float), False, 0)
    other, size = source.table & source.mask[0], len(source.table)
    stay = (source.table - other) / 2**32
    chance = (stay + np.bincount(other, 1 - stay, size)) / size
    assert np.abs(chance - stats.poisson.pmf(source.least[0] + np.arange(size), mean)).max() < 1e-7


def test_draws_follow_that_law_and_are_uncorrelated():
    source = arrivals(np.array([40.0, 40.0]), False, 0)
    one, other = np.array([[arriving(source, j, slot) for slot in range(20_000)] for j in (0, 1)])
    edges = np.arange(25, 56)
    expected = np.diff(stats.poisson.cdf(edges, 40), prepend=0, append=1) * len(one)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, one)), expected).pvalue > 0.001
    assert stats.pearsonr(one, other).pvalue > 0.001
    assert stats.pearsonr(one[1:], one[:-1]).pvalue > 0.001


def test_splitmix64_gives_its_published_sequence():
    expected = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [random_bits(np.uint64(0), slot) for slot in (1, 2, 3)] == expected


def test_steady_arrivals():
    source = arrivals(np.array([1.5]), True, 0)
    assert [arriving(source, 0, slot) for slot in range(4)] == [1, 2, 1, 2]
