"""The Results page: the verdict, β, and every number with its photos."""

import random
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from pofrm.analysis import exports
from pofrm.analysis.modelfile import model_bytes
from pofrm.analysis.photomodel import PhotoModel
from pofrm.analysis.pictures import PREVIEW, pictures
from pofrm.analysis.review import confusion_of, with_surprise
from pofrm.analysis.scanning import Photo
from pofrm.analysis.workspace.fits import SavedFit
from pofrm.analysis.workspace.workspace import Workspace
from pofrm.plots import scores
from pofrm.report import describe
from pofrm.report.page import render_report
from pofrm.ui import session
from pofrm.ui.gallery import Gallery
from pofrm.ui.messages import action, say
from pofrm.ui.needs import a_model, warn_if_stale
from pofrm.ui.painting import open_photo
from pofrm.ui.scoreboard import show_beta, show_tiles, show_verdict_sentence
from pofrm.ui.shell import go_to, next_step
from pofrm.ui.text import md, show_facts
from pofrm.ui.widgets import bound, chart, download


def show_results() -> None:
    workspace = session.current()
    fit = a_model(workspace)
    if fit is None:
        return
    fits = {each.number: each for each in workspace.fits.all()}
    bar = st.container(horizontal=True, vertical_alignment="center")
    if len(fits) > 1:
        options = {"options": list(fits), "format_func": lambda number: fits[number].title, "width": 330}
        bound(bar.selectbox, "Model", fit.number, workspace.fits.choose, label_visibility="collapsed", **options)
    model = fit.model
    gallery = _gallery(workspace, fit) if model.results else None
    with bar:
        st.markdown(md(describe.headline(model)), width="stretch")
        _show_downloads(model, _threshold(workspace, fit))
    with st.container():
        warn_if_stale(workspace, fit, "refit")
        if card := model.about.get("card"):
            st.caption(md(card))
    show_verdict_sentence(model)
    show_tiles(model)
    if model.warnings:
        st.warning("\n\n".join(map(md, model.warnings)), icon=":material/warning:")

    st.header("What the model looks at: β(t1, t2)")
    backdrop = _backdrop(workspace, gallery, st.session_state.get("backdrop", 0))
    show_beta(model, f"fit {fit.number}", backdrop, 430 if backdrop else 980)
    if backdrop and st.button("Show it over another photo", type="tertiary", icon=":material/image:"):
        st.session_state.backdrop = st.session_state.get("backdrop", 0) + 1
        st.rerun()
    st.header("How it did on held-out photos" if model.validation else "How it did in-sample")
    if model.classes:
        _show_classes(workspace, fit, gallery)
    elif gallery:
        gallery.show_readings()
        st.caption(describe.interval_line(model))
    if gallery:
        with st.container():
            warn_if_stale(workspace, fit, "refit below")
        gallery.show()

    st.header("More")
    with st.expander("Data, settings, and the command that repeats this fit"):
        for column, rows in zip(st.columns(2), (describe.data_rows(model), describe.setting_rows(model)), strict=True):
            with column:
                show_facts(rows)
        st.code(describe.repeat_command(model), language=None, wrap_lines=True)
    if len(fits) > 1:
        _show_comparison(fit, fits)
    next_step("Classify", "Next: classify new photos", primary=False)


def _threshold(workspace: Workspace, fit: SavedFit) -> float:
    """Where the slider stands."""
    return st.session_state.get(f"threshold {workspace.id} {fit.number}", fit.model.settings.threshold)


def _show_downloads(model: PhotoModel, threshold: float) -> None:
    """The tables of photos follow the threshold on the page."""

    def photos() -> pd.DataFrame:
        return exports.photo_table(model.with_threshold(threshold))

    def matrix(classes: list[str]) -> pd.DataFrame:
        counts = (
            confusion_of(photos(), classes) if model.results else (model.validation or model.in_sample)["confusion"]
        )
        return exports.confusion_table(classes, counts)

    csv = partial(exports.to_csv, for_excel=True)
    with st.popover("Downloads"):
        wide: dict[str, Any] = {"width": "stretch"}
        download("The model (.pofrm)", lambda: model_bytes(model), "model.pofrm", **wide)
        if model.results:
            download("Each photo (CSV)", lambda: csv(photos()), "photos.csv", **wide)
            download("Each photo (Excel)", lambda: exports.to_xlsx(photos()), "photos.xlsx", **wide)
        download("Scores (CSV)", lambda: csv(pd.DataFrame(describe.score_rows(model))), "scores.csv", **wide)
        if classes := model.classes:
            download("Confusion matrix (CSV)", lambda: csv(matrix(classes)), "confusion.csv", **wide)
        download("β (CSV)", lambda: csv(exports.beta_table(model)), "beta.csv", **wide)
    download("Report", lambda: render_report(model), "report.html", type="primary")


@lru_cache(maxsize=4)
def _reviewed(model: PhotoModel, threshold: float) -> pd.DataFrame:
    return with_surprise(exports.photo_table(model.with_threshold(threshold)), model)


def _gallery(workspace: Workspace, fit: SavedFit) -> Gallery:
    model, settings, album = fit.model, workspace.settings, workspace.training
    assert model.results
    files, digests = model.results.files, model.results.digests
    by_digest = {photo.digest: photo for photo in album.photos}
    by_file = {photo.file: photo for photo in album.photos}

    def photo_of(index: int) -> Photo | None:
        named = by_file.get(files[index])
        return named if named and named.digest == digests[index] else by_digest.get(digests[index])

    def covariates(photo: Photo) -> dict[str, np.ndarray]:
        known = workspace.dataset().covariates if model.settings.covariates else {}
        return {name: values[[album.photos.index(photo)]] for name, values in known.items()}

    table = _reviewed(model, _threshold(workspace, fit))
    flags = {
        file: f"Now {label}" for file, label in settings.relabel.items() if model.settings.relabel.get(file) != label
    }
    flags |= dict.fromkeys(settings.exclude, "Excluded")
    return Gallery(
        f"results {workspace.id} {fit.number}",
        workspace,
        model,
        table,
        photo_of,
        lambda: workspace.history(album).masks()[1],
        covariates,
        partial(_show_corrections, workspace, model),
        training=True,
        flags=flags,
    )


def _backdrop(workspace: Workspace, gallery: Gallery | None, turn: int) -> bytes | None:
    """A clean training photo at first, and any photo of the workspace on later turns."""
    photo = gallery.photo_of(int(gallery.table["level"].argmin())) if gallery and not turn else None
    if not photo and (photos := workspace.training.photos or workspace.new.photos):
        photo = photos[random.Random(turn).randrange(len(photos))]
    image = photo and pictures([photo], workspace.runner(), PREVIEW)[0]
    return image if isinstance(image, bytes) else None


def _show_classes(workspace: Workspace, fit: SavedFit, gallery: Gallery | None) -> None:
    model = fit.model
    classes = model.classes or []
    counts = confusion_of(gallery.table, classes) if gallery else (model.validation or model.in_sample)["confusion"]
    rates = np.array(counts)[:, -1] / np.maximum(np.sum(counts, axis=1), 1)  # of two classes: false alarms, and found
    matrix, roc, calibration = st.columns([4, 3, 3] if len(classes) == 2 else [5, 4, 3])
    with matrix:
        st.subheader("Confusion matrix", help="Click a cell to see its photos below." if gallery else None)
        if gallery:
            gallery.show_confusion()
        else:
            chart(scores.confusion_figure(classes, counts), "confusion")
    with roc:
        auc = describe.figure("auc", (model.validation or model.in_sample)["auc"])
        st.subheader(f"ROC, AUC {auc}", help="The closer to the top left corner, the better. The diagonal is guessing.")
        chart(scores.roc_figure(model, (rates[0], rates[1]) if len(classes) == 2 else None), "roc")
    with calibration:
        st.subheader("Calibration", help="On the diagonal, a probability of 70% comes true 70% of the time.")
        chart(scores.calibration_figure(model), "calibration")
    if gallery and len(classes) == 2:
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            saved, key = model.settings.threshold, f"threshold {workspace.id} {fit.number}"
            threshold = st.slider(
                f"Decision threshold, on the probability of {md(classes[1])}", 0.01, 0.99, saved, key=key, width=420
            )
            note = ". The scores at the top are at 0.5." * (threshold != 0.5)
            right = np.trace(counts) / np.sum(counts)
            st.caption(
                f"Accuracy {right:.0%}, sensitivity {rates[1]:.0%}, specificity {1 - rates[0]:.0%}{note}",
                width="content",
            )
            if threshold != saved:
                keep = action(lambda: workspace.fits.update(fit, model.with_threshold(threshold)))
                st.button("Use it for new photos", on_click=keep)
    if gallery:
        st.caption("Click a cell of the matrix to see its photos, and a photo to see why.")


def _show_corrections(workspace: Workspace, model: PhotoModel, row: dict[str, Any], photo: Photo) -> None:
    """Inside the dialog, where only a full rerun closes it and marks the results as stale."""
    settings = workspace.settings
    if row["suspect"]:
        say("info", "The model strongly disagrees with this label. Check it: either could be wrong.")
    if model.classes:
        label = settings.relabel.get(photo.file, row["label"])
        options = list(dict.fromkeys([*model.classes, label]))
        if (new := st.selectbox("Label", options, options.index(label), key=f"relabel {photo.file}")) != label:
            workspace.relabel([photo.file], new)
            st.rerun()
    with st.container(horizontal=True):
        excluded = photo.file in settings.exclude
        if st.button("Include again" if excluded else "Exclude"):
            workspace.exclude([photo.file], not excluded)
            st.rerun()
        if st.button("Mask it"):
            open_photo(workspace, workspace.training, photo.file)
            go_to("Prepare")


def _show_comparison(fit: SavedFit, fits: dict[int, SavedFit]) -> None:
    box = st.expander("Compare with another fit", key="comparison", on_change="rerun")
    if not box.open:
        return
    with box:
        others = [number for number in fits if number != fit.number]
        other = fits[st.selectbox("Other fit", others, format_func=lambda number: fits[number].title, width=330)]
        facts = [describe.data_rows(each.model) | describe.setting_rows(each.model) for each in (fit, other)]
        differing = [name for name in facts[0] | facts[1] if facts[0].get(name) != facts[1].get(name)]
        for column, each, rows in zip(st.columns(2, gap="large"), (fit, other), facts, strict=True):
            with column:
                st.subheader(md(each.title))
                show_verdict_sentence(each.model)
                show_tiles(each.model)
                show_beta(each.model, f"compare {each.number}", None)
                show_facts({name: rows.get(name, "–") for name in differing})
