from datetime import date

from streamlit.testing.v1 import AppTest

from pofrm.files import APP_ROOT
from pofrm.monitor.database import FILE
from pofrm.ui.components.navigation import PAGES
from pofrm.workspace.monitorfiles import series_folder
from pofrm.workspace.workspace import Workspace
from tests.monitor.rigs import Made


def open_page():
    return AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=120).run().switch_page(PAGES["Monitor"]).run()


def headings(app):
    return [each.value.replace("\\", "") for each in app.subheader]


def stored_in(tmp_path, monkeypatch):
    monkeypatch.setenv("POFRM_LOCAL", "1")
    monkeypatch.setenv("POFRM_WORKSPACE", str(tmp_path))
    folder = series_folder(Workspace.open(tmp_path).store)
    folder.mkdir(parents=True)
    return folder


def test_a_hosted_page_asks_for_no_camera(monkeypatch):
    monkeypatch.delenv("POFRM_LOCAL", raising=False)
    app = open_page()
    assert not app.text_input
    assert [button.label for button in app.button] == ["Play the live demo"]


def test_earlier_and_later_skip_the_empty_weeks(tmp_path, monkeypatch):
    Made(stored_in(tmp_path, monkeypatch), limit=35).add({8: 50.0, 24 * 200: 20.0})
    app = open_page()
    for label, episodes in (("Earlier", 1), ("Later", 0)):
        app.button(f"monitor {label}").click().run()
        assert (app.button(f"monitor {label}").disabled, list(app.error)) == (True, [])
        assert sum("up to 50" in button.label for button in app.button) == episodes


def test_a_damaged_series_is_reported_and_can_be_deleted(tmp_path, monkeypatch):
    (stored_in(tmp_path, monkeypatch) / FILE).write_bytes(b"no database" * 500)
    app = open_page()
    assert "is damaged" in app.error[0].value
    app.button("delete series confirmed").click().run()
    assert (list(app.error), len(app.text_input)) == ([], 1)


def test_the_dates_start_from_the_shown_period_and_stay_within_the_series(tmp_path, monkeypatch):
    Made(stored_in(tmp_path, monkeypatch), limit=35).add({8: 50.0, 24 * 40: 20.0})
    app = open_page()
    assert headings(app)[:3] == ["20 Mar to 19 Apr 2025", "Day by day", "No episode over 35 µg/m³"]
    app.segmented_control("monitor period").set_value("Dates").run()
    assert [field.value for field in app.date_input] == [date(2025, 3, 20), date(2025, 4, 19)]
    app.date_input("monitor To").set_value(date(2020, 1, 1)).run()
    assert headings(app)[:3] == ["10 to 20 Mar 2025", "Day by day", "1 episode over 35 µg/m³"]
    app.date_input("monitor To").set_value(date(2025, 3, 25)).run()
    assert headings(app) == ["20 to 25 Mar 2025"]
    assert "Neither the camera nor a station has a value on these days." in [each.value for each in app.caption]
