"""The templates of the recipe for Home Assistant, as the manual has them, on what a monitor publishes."""

import json
import re
from datetime import datetime, timedelta

import jinja2
import pytest
import yaml

from tests.conftest import ROOT
from tests.monitor.rigs import at

RECIPE = yaml.safe_load(re.search(r"```yaml\n(.*?)```", (ROOT / "docs" / "monitor.md").read_text("utf-8"), re.S)[1])


def states(answer, now):
    """Give the states of the value and of the warning.

    Home Assistant defines `value_json` only for JSON. It takes an entity whose `availability` fails for available, so
    no template may fail.
    """
    variables = {"as_datetime": datetime.fromisoformat, "now": lambda: now}
    if answer.startswith(("{", "[")):
        variables["value_json"] = json.loads(answer)

    def render(template):
        return jinja2.Template(template, undefined=jinja2.StrictUndefined).render(variables).strip()

    entities = [RECIPE["rest"][0][kind][0] for kind in ("sensor", "binary_sensor")]
    available = [{"True": True, "False": False}[render(entity["availability"])] for entity in entities]
    found = [render(each["value_template"]) if there else None for each, there in zip(entities, available, strict=True)]
    return found[0] and float(found[0]), {"True": "problem", "False": "OK", None: None}[found[1]]


def test_it_is_ok_only_while_the_value_is_fresh_and_trusted(rig):
    rig.drop(at(10))
    assert rig.once("--limit", "900") == 0
    published = rig.now | {"alerts": []}
    value, fresh = published["value"], datetime.fromisoformat(published["time_utc"])
    next_day = fresh + timedelta(days=1)

    def shown(now=fresh, kind=None, **changes):
        return states(json.dumps(published | {"alerts": [{"kind": kind}] if kind else []} | changes), now)

    assert shown() == shown(trust="ok") == shown(kind="model_changed") == shown(kind="station") == (value, "OK")
    assert shown(next_day) == shown(trust="doubtful") == shown(trust="drifting") == (None, None)
    assert shown(kind="over_limit") == (value, "problem")
    for kind in ("over_limit", "station_over_limit", "haze", "hidden_view"):
        assert shown(kind=kind, trust="doubtful") == shown(next_day, kind) == (None, "problem")


def test_a_monitor_without_a_frame_is_unavailable(rig):
    assert rig.once() == 0
    assert states(json.dumps(rig.now), datetime.now().astimezone()) == (None, None)


@pytest.mark.parametrize("answer", ["", "<html>502 Bad Gateway</html>", '{"error": "not found"}', "[]"])
def test_a_server_without_the_file_is_unavailable(answer):
    assert states(answer, datetime.now().astimezone()) == (None, None)
