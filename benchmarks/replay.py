"""Replay Vancouver's summer of 2017 through `pofrm watch --refit`, with readings two days late and no hand on it.

python -m benchmarks.replay ../shared/data [START [FOLDER]]

The model knows January to May, when no hour was above 22 µg/m³. Wildfire smoke came on 1 August. A day is smoky if the
station's mean over the camera's hours is over 25 µg/m³, and clean if it is under 12.

With a START such as 2017-07-28, the frames of the days before it arrive at once, which saves most refits. FOLDER keeps
the site.
"""

import json
import shutil
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.engine import Row
from benchmarks.projects import fit_files
from pofrm.analysis.modelfile import save_model
from pofrm.analysis.settings import Settings
from pofrm.monitor.clock import to_seconds
from pofrm.monitor.settings import MonitorSettings
from pofrm.monitor.setup import Setup
from pofrm.monitor.site import open_site
from pofrm.report.publishing import Publisher
from pofrm.runtime.runner import Runner

FIRST_DAY, LAST_DAY = date(2017, 6, 1), date(2017, 8, 20)
_LATE = timedelta(days=2)
_SMOKY, _CLEAN = 25, 12
_LOOKS = (10, 13, 16, 23)  # the hours at which now.json is read


def replay(camera: Path, folder: Path, start: date = FIRST_DAY) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give each day as daily.csv had it that night, and each look at now.json, both beside the station's truth."""
    settings = Settings.make(target="PM2.5", until=str(FIRST_DAY - timedelta(days=1)))
    save_model(
        fit_files([camera / "photos"], camera / "station.csv", None, settings, Runner())[0], folder / "spring.pofrm"
    )
    station = pd.read_csv(camera / "station.csv", parse_dates=["time"], index_col="time").iloc[:, :1]
    truth, incoming, export = station.iloc[:, 0], folder / "incoming", folder / "exports" / "station.csv"
    for path in (incoming, export.parent):
        path.mkdir()
    frames = {datetime.strptime(file.stem[-14:], "%Y%m%d%H%M%S"): file for file in (camera / "photos").iterdir()}
    model, labels = str(folder / "spring.pofrm"), [str(export.parent)]
    watching = MonitorSettings(name="Vancouver", model=model, source=str(incoming), labels=labels, refit=True)
    setup = replace(Setup.of(watching, folder / "site"), stopped_at=0)
    days, looks = [], []
    with open_site(setup) as site:
        publisher = Publisher(site)
        for midnight in pd.date_range(start, LAST_DAY):
            station[(truth.index >= str(FIRST_DAY)) & (truth.index < midnight - _LATE)].to_csv(export)
            site.set_time(to_seconds(midnight))
            site.update()
            site.wait_for_refit()
            for now in (midnight + timedelta(hours=hour) for hour in _LOOKS):
                for time in [time for time in frames if time.date() >= FIRST_DAY and time <= now]:
                    shutil.copy(frames.pop(time), incoming)
                site.set_time(to_seconds(now))
                site.update()
                site.wait_for_refit()
                publisher.refresh()
                for file in incoming.iterdir():
                    file.unlink()
                look = json.loads((setup.folder / "now.json").read_bytes())
                if not look["stale"]:
                    looks.append(look | {"station": truth.get(look["time"]), "date": look["time"][:10]})
            today = pd.read_csv(setup.folder / "daily.csv").query(f"date == '{midnight:%Y-%m-%d}'")
            days += today.assign(station=truth[truth.index.normalize() == midnight].mean()).to_dict("records")
    return pd.DataFrame(days).set_index("date"), pd.DataFrame(looks)


def judge(days: pd.DataFrame, looks: pd.DataFrame) -> list[Row]:
    """Hold the replay against its targets."""
    smoky, peak = days[days["station"] > _SMOKY], days.loc["2017-08-08":"2017-08-10"]
    in_smoke = looks[(looks["station"] > _SMOKY) & looks["date"].isin(smoky.index)]
    clean = days[(days.index > "2017-08-10") & (days["station"] < _CLEAN)]
    good_days, good_looks = ((table["index_class"] == "Good").sum() for table in (smoky, in_smoke))
    return [
        ("Smoky days published as Good", f"{good_days} of {len(smoky)}", "none", good_days == 0),
        ("Looks at now.json in smoke that say Good", f"{good_looks} of {len(in_smoke)}", "none", good_looks == 0),
        (
            "Clean days after 10 August",
            f"{clean['value'].min():.0f} to {clean['value'].max():.0f} µg/m³ on {len(clean)} days",
            f"under {_CLEAN}",
            clean["value"].max() < _CLEAN,
        ),
        (
            f"8 to 10 August, when the station had {', '.join(f'{value:.0f}' for value in peak['station'])}",
            ", ".join(f"{value:.0f}" for value in peak["value"]),
            "21 or more; aim for 35",
            peak["value"].min() >= 21,
        ),
    ]


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        place = Path(sys.argv[3] if len(sys.argv) > 3 else scratch)
        first = date.fromisoformat(sys.argv[2]) if len(sys.argv) > 2 else FIRST_DAY
        daily, looked = replay(Path(sys.argv[1]) / "vancouver", place, first)
    daily["trust"] = looked.groupby("date")["trust"].agg(lambda trusts: " ".join(dict.fromkeys(trusts)))
    print(daily[["station", "value", "index_class", "doubt", "model", "trust"]].round(1).fillna("").to_string())
    for work, found, target, met in judge(daily, looked):
        print(f"{work}: {found} (target: {target}, {'met' if met else 'missed'})")
