"""Draw the widget of a setting, as its declaration describes it."""

from collections.abc import Callable
from datetime import date
from functools import cache, partial
from typing import Any
from zoneinfo import available_timezones

import streamlit as st

from pofrm.setting import Setting, declared
from pofrm.ui.components.widgets import bound

_DAYS = {"min_value": date(1990, 1, 1), "max_value": date(2100, 1, 1), "format": "YYYY-MM-DD", "value": None}


def show_setting(name: str, record: Any, change: Callable[..., object], **options: Any) -> Any:
    """Draw one setting of a `record`, such as a fit's settings, and give its value. `change` takes it as a keyword.

    `options` go to the widget. With `options` among them, it is a list to choose from.
    """
    setting, value = declared(record.__class__)[name], getattr(record, name)

    def save(new: Any) -> None:
        change(**{name: new})

    options = {"help": setting.help} | options
    if setting.value == "ZONE":
        return zone_box(setting.title, value, save, **{"placeholder": setting.unset} | options)
    if setting.choices or "options" in options:
        return _choice(setting, value, save, options)
    if setting.kind is bool:
        return bound(st.toggle, setting.title, value, save, **options)
    if setting.kind is tuple:
        return _sizes(setting, value, save)
    if setting.kind in (int, float):
        return _number(setting, value, save, options)
    if setting.value == "DATE":
        day = date.fromisoformat(value) if value else None
        return bound(st.date_input, setting.title, day, lambda new: save(new and new.isoformat()), **_DAYS | options)
    options["placeholder"] = setting.unset
    return bound(
        st.text_input, setting.title, value or "", lambda text: save(text.strip() or setting.default), **options
    )


def zone_box(label: str, zone: str | None, save: Callable[[str | None], object], **options: Any) -> Any:
    """Draw a list of time zones, into which another can be typed."""
    zones = list(dict.fromkeys([*filter(None, [zone]), *_zones()]))
    return bound(st.selectbox, label, zone or None, save, options=zones, index=None, accept_new_options=True, **options)


def _choice(setting: Setting, value: Any, save: Callable[[Any], object], options: dict[str, Any]) -> Any:
    usual: dict[str, Any] = {"options": list(setting.choices), "placeholder": setting.unset or None}
    usual["format_func"] = lambda choice: setting.choices.get(choice, choice)
    if setting.kind is tuple:
        return bound(st.multiselect, setting.title, list(value), save, **usual | options)
    if setting.kind is bool:  # None is one of its choices, but to Streamlit it is none
        values = {title: choice for choice, title in setting.choices.items()}
        options |= {"options": list(values), "horizontal": True}
        return bound(st.radio, setting.title, setting.choices[value], lambda title: save(values[title]), **options)
    if setting.default is None:
        usual["index"] = None
    return bound(st.selectbox, setting.title, value, save, **usual | options)


def _number(setting: Setting, value: float | None, save: Callable[[Any], object], options: dict[str, Any]) -> Any:
    usual: dict[str, Any] = {"min_value": setting.bounds.get("ge"), "max_value": setting.bounds.get("le")}
    if setting.default is None:
        usual |= {"value": None, "placeholder": setting.unset}
    if setting.kind is float:
        usual["format"] = "%g"
    return bound(st.number_input, setting.title, value, save, **usual | options)


def _sizes(setting: Setting, sizes: tuple[int, int], save: Callable[[Any], object]) -> tuple[int, int]:
    def resize(axis: int, size: int) -> None:
        save((size, sizes[1]) if axis == 0 else (sizes[0], size))

    for axis, (column, way) in enumerate(zip(st.columns(2), ("down", "across"), strict=True)):
        bound(column.number_input, f"{setting.title}, {way}", sizes[axis], partial(resize, axis), step=1)
    return sizes


@cache
def _zones() -> list[str]:
    places = sorted(name for name in available_timezones() if "/" in name and not name.startswith("Etc/"))
    return ["UTC", *(f"UTC{hours:+d}" for hours in range(-12, 15) if hours), *places]
