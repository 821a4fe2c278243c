import os
import random
import shutil

import pytest

from pofrm.runtime.cache import Cache, cache_key
from pofrm.runtime.runner import Runner
from pofrm.runtime.workers import Workers
from pofrm.synthetic.demo import write_demo
from tests.cluster import kill_a_worker, local_cluster
from tests.fits import fitted
from tests.skies import save, sky, write_skies


def test_the_cache_stays_within_its_size_and_drops_the_oldest(tmp_path):
    cache = Cache(tmp_path / "cache.sqlite", limit=300_000)
    for at in range(100):
        cache.put({cache_key(at): os.urandom(10_000)})
    assert cache.path.stat().st_size < 330_000
    assert list(cache.get([cache_key(0), cache_key(99)])) == [cache_key(99)]


def test_a_damaged_or_unwritable_cache_stops_nothing(tmp_path):
    (tmp_path / "bad").write_bytes(b"not a database" * 100)
    assert Cache(tmp_path / "bad" / "cache.sqlite").get([b"a"]) == {}
    cache = Cache(tmp_path / "bad")
    assert cache.get([b"a"]) == {}
    cache.put({b"a": b"1"})
    assert cache.get([b"a"]) == {b"a": b"1"}


def test_damaged_bytes_never_give_a_wrong_value(tmp_path):
    cache, dice = Cache(tmp_path / "cache.sqlite"), random.Random(0)
    entries = {cache_key(at): dice.randbytes(300) for at in range(40)}
    cache.put(entries)
    whole, lost = cache.path.read_bytes(), 0
    for _ in range(150):
        damaged = bytearray(whole)
        for at in dice.sample(range(len(whole)), 12):
            damaged[at] = dice.randrange(256)
        cache.path.write_bytes(damaged)
        found = cache.get(list(entries))
        assert found.items() <= entries.items()
        lost += len(entries) - len(found)
        cache.put(entries)
        assert cache.get(list(entries)).items() <= entries.items()
    assert lost


def test_only_a_changed_photo_is_read_again(skies, tmp_path, reads):
    folder, runner = shutil.copytree(skies, tmp_path / "skies"), Runner(cache=Cache(tmp_path / "cache"))
    before = fitted(folder, runner=runner)
    reads.clear()
    save(folder / before.results.files[3], sky(0.35, 99))
    after = fitted(folder, runner=runner)
    # It may also have given up its place, among those in which views are looked for, to one other.
    assert before.results.files[3] in reads and len(set(reads)) <= 2
    assert after.results.held_out == pytest.approx(fitted(folder, runner=Runner(cache=Cache(None))).results.held_out)


def test_cancelled_work_is_not_lost(tmp_path, reads):
    def cancel(stage, done, total):
        if stage == "Preparing photos" and done:
            raise KeyboardInterrupt

    folder, cache = write_skies(tmp_path / "skies", per_day=4), Cache(tmp_path / "cache")
    with pytest.raises(KeyboardInterrupt):
        fitted(folder, runner=Runner(cache=cache, progress=cancel))
    reads.clear()
    assert fitted(folder, runner=Runner(cache=cache)).about["n_photos"] == 48
    assert len(reads) == 48 - 16  # one batch was done


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Enough of the synthetic camera for three batches."""
    return write_demo(tmp_path_factory.mktemp("demo"), days=14)


@pytest.fixture(scope="module")
def alone(demo):
    return fitted(demo, runner=Runner(cache=Cache(None)), folds=2)


def test_two_processes_give_the_same_digits(demo, alone):
    shared = fitted(demo, runner=Runner(Workers(2), Cache(None)), folds=2)
    assert alone.scene.camera.backdrop and alone.haze
    assert alone.results.fitted.tolist() == shared.results.fitted.tolist()
    assert alone.results.held_out.tolist() == shared.results.held_out.tolist()


def test_a_cluster_fits_and_predicts_the_same_digits_though_a_worker_is_killed(
    demo, alone, cluster, tmp_path, monkeypatch
):
    def kill_midway(stage, done, total):
        if stage == "Preparing photos" and done and not killed:
            killed.append(kill_a_worker(cluster))

    killed = []
    runner = Runner(Workers(scheduler=cluster.scheduler_address), Cache(None), kill_midway)
    assert fitted(demo, runner=runner, validate="none").results.fitted.tolist() == alone.results.fitted.tolist()
    assert killed
    expected = alone.predict(demo)
    monkeypatch.setenv("POFRM_CACHE", str(tmp_path))
    assert alone.predict(demo, scheduler=cluster.scheduler_address).equals(expected)


@pytest.fixture
def cluster():
    with local_cluster(2) as started:
        yield started
