import io
import json
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pofrm import PofrmError, load_model
from pofrm.analysis import modelfile
from pofrm.analysis.downloads import beta_table, photo_table
from pofrm.analysis.modelfile import model_bytes, read_model
from pofrm.api import LoadedModel
from pofrm.report.facts import data_rows, setting_rows
from pofrm.report.lines import fit_lines
from pofrm.report.repeat import repeat
from tests.fits import fitted


@pytest.fixture(scope="module")
def saved(skies):
    return model_bytes(fitted(skies, channels=["grey"]))


def rewritten(data, change):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(entries["model.json"])
    change(document, entries)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in (entries | {"model.json": json.dumps(document)}).items():
            archive.writestr(name, content)
    return stream


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"preset": "paper", "validate": "none"},
        {"nonlinear": False, "n_basis": 5},
        {"target": "PM2.5", "covariates": ["humidity"]},
        {"target": "site"},
    ],
)
def test_a_saved_model_is_the_same_model(skies, tmp_path, settings):
    model = fitted(skies, **settings)
    model.save(tmp_path / "a.pofrm")
    loaded = load_model(tmp_path / "a.pofrm")
    assert loaded.predict(skies).equals(model.predict(skies))
    assert photo_table(loaded).equals(photo_table(model))
    assert (loaded.settings, loaded.validation, loaded.about) == (model.settings, model.validation, model.about)
    assert [path.name for path in tmp_path.iterdir()] == ["a.pofrm"]


def test_foreign_newer_and_oversized_files_are_told_apart(saved, monkeypatch):
    def refusal(stream):
        with pytest.raises(PofrmError, match=r"^m\.pofrm: ") as caught:
            read_model(stream, "m.pofrm")
        return str(caught.value)

    assert "not a POFRM model" in refusal(io.BytesIO(pickle.dumps({})))
    assert "not a POFRM model" in refusal(rewritten(saved, lambda document, _: document.pop("format")))
    assert "newer POFRM" in refusal(
        rewritten(saved, lambda document, _: document.update(version=modelfile.VERSION + 1))
    )
    assert "damaged" in refusal(io.BytesIO(saved[:-100]))
    np.save(objects := io.BytesIO(), np.array([{}]), allow_pickle=True)
    assert "damaged" in refusal(
        rewritten(saved, lambda _, entries: entries.update({"fit/edf.npy": objects.getvalue()}))
    )
    monkeypatch.setattr(modelfile, "MAX_MODEL_BYTES", len(saved) + 1)  # which it passes once unpacked
    assert "limit" in refusal(io.BytesIO(saved))


@given(st.data())
def test_changed_bytes_are_refused_or_harmless(saved, data):
    at = data.draw(
        st.one_of(st.integers(0, 3000), st.integers(len(saved) - 2000, len(saved) - 1), st.integers(0, len(saved) - 1))
    )
    damaged = saved[:at] + bytes([saved[at] ^ data.draw(st.integers(1, 255))]) + saved[at + 1 :]
    try:
        model = read_model(io.BytesIO(damaged), "m.pofrm")
    except PofrmError:
        return
    assert photo_table(model).equals(photo_table(read_model(io.BytesIO(saved), "m.pofrm")))


@given(st.data())
def test_a_changed_document_is_refused_or_usable(saved, skies, data):
    def change(node, _):
        while True:
            key = data.draw(st.sampled_from(sorted(node) if isinstance(node, dict) else range(len(node))))
            if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 3))):
                break
            node = node[key]
        node[key] = data.draw(st.sampled_from([None, -1, 0, 10**9, 0.5, "x", [], {}, [1], True]))

    try:
        model = read_model(rewritten(saved, change), "m.pofrm")
    except PofrmError:
        return
    assert len(LoadedModel.of(model).predict(skies)) == 24
    assert len(beta_table(model)) == 32 * 32
    assert fit_lines(model) and data_rows(model) and setting_rows(model) and repeat(model)


def test_a_failed_write_leaves_the_old_file(saved, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.pofrm").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(PofrmError, match=r"a\.pofrm: cannot be written \(No space"):
        LoadedModel.of(read_model(io.BytesIO(saved), "m.pofrm")).save(tmp_path / "a.pofrm")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("change", [{"classes": []}, {"limits": [5, 1]}, {"version": 0}])
def test_a_model_of_readings_with_parts_that_cannot_be_is_refused(skies, change):
    data = model_bytes(fitted(skies, target="PM2.5", channels=["grey"], validate="none"))
    with pytest.raises(PofrmError, match="damaged"):
        read_model(rewritten(data, lambda document, _: document.update(change)), "m.pofrm")
