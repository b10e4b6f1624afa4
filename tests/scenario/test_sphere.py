import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree

from zancudo import geometry


@pytest.mark.parametrize("size", [2, 3, 40, 200])
def test_bridges_between_lone_points_are_the_minimum_spanning_tree(size):
    points = geometry.points_at(*np.random.default_rng(size).uniform(-30, 0, (2, size)))
    bridges = geometry.bridged(points, np.zeros((2, 0), np.int64))
    tree = minimum_spanning_tree(geometry.distance(points[:, None], points))
    assert set(map(frozenset, bridges.T)) == set(map(frozenset, np.transpose(tree.nonzero())))
