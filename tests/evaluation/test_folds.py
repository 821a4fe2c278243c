import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pofrm.evaluation.folds import deal_by_key


@pytest.mark.parametrize("seed", range(10))
def test_groups_stay_whole_no_fold_is_empty_and_classes_spread(seed):
    random = np.random.default_rng(seed)
    keys, groups = np.unique(random.integers(12, size=100) ** 2 // 9, return_inverse=True)
    classes = (groups < 2).astype(int)
    folds = deal_by_key(groups, keys, classes, 5, seed)
    assert set(folds) == set(range(5))
    assert all(len(set(folds[groups == group])) == 1 for group in set(groups))
    assert len(set(folds[classes == 1])) == 2


@given(st.sets(st.integers(0, 2**33), min_size=2, max_size=80), st.integers(2, 60), st.integers(0, 2**32 - 1))
def test_no_fold_is_empty_and_the_order_of_the_groups_does_not_matter(keys, count, seed):
    keys, groups = np.array(sorted(keys)), np.arange(len(keys))
    count = min(count, len(keys))
    folds = deal_by_key(groups, keys, None, count, seed)
    assert set(folds) == set(range(count))
    assert np.array_equal(deal_by_key(groups, keys[::-1], None, count, seed), folds[::-1])


def test_running_days_fill_the_folds_evenly_and_another_seed_deals_anew():
    days = np.arange(40)
    first, second = (deal_by_key(days, 739_000 + days, None, 5, seed) for seed in (0, 1))
    assert np.bincount(first).tolist() == [8] * 5
    assert not np.array_equal(first[:, None] == first, second[:, None] == second)
