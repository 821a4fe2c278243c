"""Showing users' text as text. Streamlit reads most labels and messages as Markdown."""

import re
from collections.abc import Mapping
from html import escape

import streamlit as st

from pofrm.photos.decode import data_url

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit finds emoji codes, links and arrows after Markdown's escapes are gone. An invisible joiner breaks them up.
_AFTERWARDS = re.compile(r":(?=\S)|@|(?<=www)\.|[-<>](?=[->=])")


def md(text: object) -> str:
    """Escape text, so that Streamlit shows it as it is."""
    return _PUNCTUATION.sub(r"\\\g<0>", _AFTERWARDS.sub("\\g<0>\u2060", " ".join(str(text).split())))


def show_picture(image: bytes, description: str) -> None:
    """Show an encoded picture at the width of its place."""
    st.html(f'<img class="picture" src="{data_url(image)}" alt="{escape(description)}">')


def show_facts(rows: Mapping[str, str]) -> None:
    """Show a table of names and their values."""
    cells = "".join(f"<tr><th>{escape(name)}</th><td>{escape(value)}</td></tr>" for name, value in rows.items())
    st.html(f'<table class="facts">{cells}</table>')
