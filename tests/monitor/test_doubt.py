"""A hidden view is never published as clean air: not as a class, not in green, and not with the trust `ok`."""

from pathlib import Path

import pytest

from tests.bays import bay, night, write_bay
from tests.fits import fitted
from tests.monitor.rigs import GREEN, Made, Rig, at, daytime
from tests.skies import save


def test_only_a_trusted_value_is_green_and_advises_going_out(tmp_path):
    made = Made(tmp_path, limit=35).add(daytime(2, 5.0))
    assert (made.now.trust, made.now.current.index_class) == ("ok", "Good")
    assert GREEN in made.page and "A good time to be outdoors" in made.page
    for flaw in ({"caution": "It missed the targets."}, {"view_check": "older_model"}, {"view_check": "no_skyline"}):
        with made.writing() as series:
            series.set(**{"caution": "", "view_check": "checked"} | flaw)
        assert (made.now.trust, made.now.current.index_class) == ("unproven", "Good")
        assert GREEN not in made.page and "A good time" not in made.page


def test_a_doubt_holds_through_the_night_until_the_view_is_seen(tmp_path):
    made = Made(tmp_path, limit=35).add(daytime(1, 5.0)).add({17: 5.0, 18: 5.0}, view="hidden")
    made.add(dict.fromkeys(range(19, 32), 5.0), view="")
    now = made.now
    assert (now.trust, now.current.doubt, now.current.index_class) == ("doubtful", "hidden_view", None)
    assert "The far view is hidden by rain, fog or smoke." in made.page and GREEN not in made.page
    for name, doubted in (("frames", 9), ("hourly", 9), ("daily", 0)):
        rows = made.table(name)[doubted:]
        assert (set(rows["doubt"]), set(rows["index_class"])) == ({"hidden_view"}, {""})
    assert set(made.table("hourly")["index_class"][:9]) == {"Good"}
    assert made.add({32: 5.0}).now.trust == "ok"


@pytest.mark.parametrize("more", [{"status": "unfamiliar"}, {"digest": "the same"}])
def test_a_frame_that_is_not_used_can_raise_a_doubt_and_cannot_end_one(tmp_path, more):
    made = Made(tmp_path).add({7: 5.0, 8: 5.0}).add({8.1: 5.0}, view="hidden", **more)
    assert made.now.current.doubt == "hidden_view"
    assert made.add({8.2: 5.0}, view="seen", **more).now.current.doubt == "hidden_view"


def test_a_value_that_reads_as_polluted_needs_no_doubt_whatever_the_limit(tmp_path):
    made = Made(tmp_path, limit=2).add(daytime(1, 60.0), view="hidden")
    assert (made.now.trust, made.now.current.index_class) == ("ok", "Unhealthy")
    assert made.table("daily")["index_class"].tolist() == ["Unhealthy"]
    assert made.add(daytime(1, 5.0, first=1), view="hidden").now.current.index_class is None


def test_a_warning_stands_when_only_the_value_or_only_the_nowcast_is_polluted(tmp_path_factory):
    falling = Made(tmp_path_factory.mktemp("a"), limit=35).add({6: 150.0, 7: 150.0, 8: 8.0}, view="hidden")
    assert (falling.now.trust, falling.now.current.index_class) == ("doubtful", "Unhealthy")
    rising = Made(tmp_path_factory.mktemp("b"), limit=35).add({6: 2.0, 7: 2.0, 8: 50.0}, view="hidden")
    assert (rising.now.trust, rising.now.current.index_class, rising.alerts) == ("doubtful", None, ["over_limit"])
    assert "PM2.5 has been over 35" in rising.page and "<b>Cannot tell" not in rising.page


def test_the_second_look_raises_an_alert_that_lasts_the_night(tmp_path):
    made = Made(tmp_path).add({15: 5.0}).add({16: 60.0, 17: 5.0}, view="hidden", looks_polluted=True)
    made.add({18: 5.0}, view="hidden").add({23: 5.0, 28: 5.0}, view="")
    assert made.messages["haze"].startswith("Since 16:00 on 10 Mar 2025 the view has looked like smoke")
    assert made.add({32: 5.0}, view="hidden").alerts == []  # now it is only rain
    assert made.add({33: 5.0}, looks_polluted=True).now.current.doubt == "looks_polluted"


def test_smoke_too_thick_for_the_model_still_warns(tmp_path):
    made = Made(tmp_path).add({8: 5.0, 9: 5.0}).add({9.5: 150.0}, status="unfamiliar", view="hidden")
    assert (made.alerts, made.now.trust, made.now.current.index_class) == (["haze"], "doubtful", None)


def test_no_hour_is_clean_in_which_the_station_was_far_over_the_limit(tmp_path):
    made = Made(tmp_path, limit=35).add({7: 30.0, 14: 5.0, 15: 5.0}).measure({7: 38, 14: 55})
    assert made.table("hourly")["doubt"].tolist() == ["", "station_disagrees", ""]
    assert (made.now.trust, made.now.current.index_class) == ("doubtful", None)


def test_a_value_is_unproven_if_the_view_could_not_be_checked_for_a_day(tmp_path):
    made = Made(tmp_path).add({12: 5.0}).add({23: 5.0}, view="")
    assert (made.now.trust, made.add({37: 5.0}, view="").now.trust) == ("ok", "unproven")


def watch_bay(folder, frames, **settings):
    """Fit the drawn bay, whose hidden view has only ever been rain, and watch these frames, by their hours."""
    fitted(write_bay(folder / "bay"), **settings).save(folder / "bay.pofrm")
    rig = Rig(folder / "bay.pofrm", folder)
    for hour, pixels in frames.items():
        save(rig.camera / f"{at(hour):%Y%m%d-%H%M}.png", pixels)
    assert rig.once() == 0
    return rig, (rig.output / "index.html").read_text(encoding="utf-8")


def test_smoke_that_a_model_reads_as_clean_is_published_in_doubt(tmp_path):
    frames = {9: bay(0.1, seed=1), 14: bay(1.6, seed=2), 15: bay(1.6, seed=3)}
    rig, page = watch_bay(tmp_path, frames, target="PM2.5", validate="none", channels=["blue_yellow"])
    now = rig.now
    assert now["value"] < 9 and now["haze"] == pytest.approx(1.6, abs=0.1)
    assert (now["trust"], now["doubt"], now["index_class"]) == ("doubtful", "hidden_view", None)
    assert rig.table("hourly")["index_class"].isna().tolist() == [False, True, True]
    assert "<b>Cannot tell</b>" in page and "The same view on a clear day" in page


def test_a_model_of_haze_alone_claims_no_micrograms_and_rests_at_night(tmp_path):
    frames = {15: bay(1.6, seed=1), 16: bay(1.6, seed=2), 22: night(seed=1), 23: night(seed=2)}
    rig, page = watch_bay(tmp_path, frames, no_station=True)
    now = rig.now
    assert (now["quantity"], now["time"], now["trust"]) == ("haze", "2025-03-10T16:00:00", "unproven")
    assert now["value"] == pytest.approx(1.6, abs=0.1) and rig.alerts == ["over_limit", "silent"]
    assert "Hazier than" in page and "The same view on a clear day" in page and "µg" not in page


def test_a_model_of_an_earlier_release_says_that_it_cannot_check_the_view(tmp_path, capsys):
    rig = Rig(Path(__file__).parents[1] / "formats" / "2" / "readings.pofrm", tmp_path)
    assert (rig.once(), rig.now["checks_view"]) == (0, False)
    assert "cannot check the view, so it may read smoke as clean air. Fit it again" in capsys.readouterr().err
    assert "cannot check the view" in (rig.output / "index.html").read_text(encoding="utf-8")


def test_the_value_from_before_such_smoke_stands_neither_for_now_nor_for_the_day(tmp_path):
    made = Made(tmp_path, limit=35).add(daytime(1, 5.0, first=-1)).add({7: 5.0, 8: 5.0, 9: 5.0, 10: 60.0})
    made.add({10.5: 150.0, 11: 150.0, 12: 150.0}, status="unfamiliar", view="hidden")
    assert made.now.trust == "doubtful"
    assert "<b>Cannot tell" in made.page and "The model last read" in made.page and "If you smell smoke" in made.page
    assert made.table("daily")[["doubt", "index_class"]].to_numpy().tolist() == [["", "Good"], ["hidden_view", ""]]
