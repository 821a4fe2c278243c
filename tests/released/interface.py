"""The public interface as lists of names. At a release, `python -m tests.released.interface` prints them."""

import contextlib
import inspect
import io
import json
import os
import re
import tempfile
import warnings
from pathlib import Path

import numpy as np
import typer

import pofrm
import pofrm.cli
from pofrm.analysis.settings import Settings
from pofrm.commands.flags import flags_of
from pofrm.files import APP_ROOT
from pofrm.simulation import generators
from tests.skies import write_skies

MODEL_ATTRIBUTES = (
    "beta",
    "beta_se",
    "classes",
    "predict",
    "save",
    "trained_months",
    "trained_readings",
    "validation",
    "verdict",
    "warnings",
)
MONITOR_SUFFIXES = (".csv", ".html", ".json", ".sqlite")


def describe(scratch):
    photos = write_skies(scratch / "skies")
    outputs = _outputs(photos, scratch)
    model = pofrm.load_model(scratch / "readings.pofrm")
    sources = "".join(path.read_text(encoding="utf-8") for path in Path(pofrm.__file__).parent.rglob("*.py"))
    names = {
        "exports": pofrm.__all__,
        "signatures": _signatures(model),
        "fitted attributes": _fitted_attributes(),
        "the loaded model": [name for name in MODEL_ATTRIBUTES if hasattr(model, name)],
        "flags": _flags(),
        "settings": [*Settings.make().to_json(), "stable_folds"],  # which is still taken, and changes nothing
        "variables": re.findall(r"POFRM_[A-Z_]+[A-Z]", sources),
        "addresses": [page.stem.partition("_")[2] for page in (APP_ROOT / "pages").glob("*.py")],
        **outputs,
    }
    return {part: sorted(set(each)) for part, each in names.items()}


def parameters(name, function):
    """One line for each way to pass an argument, and for each default. One more counts the required arguments."""
    found = inspect.signature(function).parameters.values()
    named = [each for each in found if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    yield f"{name} needs {sum(each.default is each.empty for each in named)}"
    for place, each in enumerate(found):
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name} takes {each.name} at {place}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{name} takes {each.name} by name"
        if each.default is not each.empty:
            yield f"{name} has {each.name}={each.default!r}"


def _signatures(model):
    functions = {"main": pofrm.cli.main, "load_model": pofrm.load_model, "model.predict": model.predict}
    functions["model.save"] = model.save
    functions |= {name: getattr(generators, name) for name in ("draw_curves", "draw_surfaces")}
    for kind in (pofrm.Covariates, pofrm.Functional, pofrm.POFRMClassifier, pofrm.POFRMRegressor, generators.DataSet):
        functions[kind.__name__] = kind
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if method.__module__.startswith("pofrm") and not name.startswith("_"):
                functions[f"{kind.__name__}.{name}"] = method
    return [line for name, function in functions.items() for line in parameters(name, function)]


def _fitted_attributes():
    X = np.random.default_rng(0).normal(size=(40, 10))
    with warnings.catch_warnings(action="ignore"):
        fitted = [kind(4).fit(X, np.arange(40) % 2) for kind in (pofrm.POFRMClassifier, pofrm.POFRMRegressor)]
    return [f"{type(each).__name__}.{name}" for each in fitted for name in vars(each) if name.endswith("_")]


def _flags():
    commands = typer.main.get_command(pofrm.cli.app).commands
    lines = []
    for name, command in commands.items():
        command.params += flags_of(name)
        required = sum(each.required for each in command.params)
        # A command that needs fewer arguments than before still takes the old calls. One that needs more does not.
        lines += [f"{name} needs {count}" for count in range(required, len(command.params) + 1)]
        lines += [f"{name} {flag}" for each in command.params for flag in (*each.opts, *each.secondary_opts)]
    return lines


def _outputs(photos, scratch):
    """The keys of each JSON document, and the columns of each table with their places."""
    study = scratch / "study.csv"
    _run("simulate", "--study", 2, "--repeats", 1, "-o", study)
    documents = {
        "inspect --json": _run("inspect", photos, "--json"),
        "compare --json": _run("compare", photos, "--json"),
    }
    tables = {"simulate": study.read_text()}
    files = {}
    for kind, target in (("classes", "class"), ("readings", "PM2.5")):
        model, site = scratch / f"{kind}.pofrm", scratch / f"{kind}-site"
        labels = ["--labels", photos / "labels.csv", "--target", target]
        fit_labels = labels if kind == "readings" else []
        documents[f"fit --json, {kind}"] = _run("fit", photos, "-o", model, *fit_labels, "--json")
        documents[f"evaluate --json, {kind}"] = _run("evaluate", model, photos, *labels, "--json")
        tables[f"predict, {kind}"] = _run("predict", model, photos)
        tables[f"predict --labels, {kind}"] = _run("predict", model, photos, *labels)
        _run("watch", model, photos, "-o", site, "--once")
        files[f"watch, {kind}"] = [path.name for path in site.iterdir() if path.suffix in MONITOR_SUFFIXES]
        documents[f"now.json, {kind}"] = (site / "now.json").read_text(encoding="utf-8")
        for name in ("frames.csv", "hourly.csv", "daily.csv"):
            tables[f"{name}, {kind}"] = (site / name).read_text(encoding="utf-8")
    keys = {part: _keys(json.loads(text)) for part, text in documents.items()}
    return files | keys | {part: _columns(text) for part, text in tables.items()}


def _columns(table):
    names = table.splitlines()[0].split(",")
    return [*names, *(f"{name} at {place}" for place, name in enumerate(names))]


def _run(*words):
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with contextlib.redirect_stdout(output):
        assert pofrm.cli.main([str(word) for word in words]) == 0
    return output.buffer.getvalue().decode()


def _keys(value, path=""):
    if isinstance(value, dict):
        return [key for name, inner in value.items() for key in (path + name, *_keys(inner, f"{path}{name}."))]
    if isinstance(value, list):
        return [key for item in value for key in _keys(item, path)]
    return []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["POFRM_CACHE"] = str(Path(folder, "cache"))
        print(json.dumps(describe(Path(folder)), indent=1, ensure_ascii=False))
