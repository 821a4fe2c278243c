"""The Manual page: the pages of `docs`, with their pictures and their links to each other."""

import re

import streamlit as st

from pofrm.files import ASSETS
from pofrm.photos.decode import data_url

_DOCS = ASSETS.parent / "docs"
_PAGES = ("guide", "inputs", "trust", "monitor", "library", "method", "accuracy", "reference")
_LINK = re.compile(r"\[(?P<words>[^\[\]]*)\]\((?!https?:|#)(?P<path>[^)#\s]+)(?P<heading>#[^)\s]*)?\)")


def show_manual() -> None:
    """Draw the page of the manual that the address names."""
    name = st.pills(
        "Page",
        _PAGES,
        default=_PAGES[0],
        required=True,
        wrap=True,
        format_func=str.capitalize,
        key="page-of-manual",
        bind="query-params",
        label_visibility="collapsed",
    )
    with st.container(key="manual"):
        st.markdown(_LINK.sub(_for_the_browser, (_DOCS / f"{name}.md").read_text(encoding="utf-8")))


def _for_the_browser(link: re.Match[str]) -> str:
    """Point a link to a page here, or embed its picture. One to any other file of the project becomes plain text."""
    words, path = link["words"], link["path"]
    if path.startswith("pictures/"):
        return f"[{words}]({data_url((_DOCS / path).read_bytes())})"
    if (name := path.removesuffix(".md")) in _PAGES:
        return f"[{words}](?page-of-manual={name.capitalize()}{link['heading'] or ''})"
    return words
