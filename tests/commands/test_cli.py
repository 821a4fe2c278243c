import json
import socket
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
from PIL import Image

from pofrm.analysis.settings import Settings
from pofrm.cli import main
from pofrm.setting import declared, flag
from tests.skies import save


def test_automatic_masks_are_written_as_fit_reads_them(pofrm, tmp_path):
    pofrm("demo", "demo", "--days", 2)
    save(tmp_path / "demo" / "ground.png", np.random.default_rng(0).integers(0, 120, (240, 360, 3), dtype=np.uint8))
    pofrm("mask", "demo", "-o", "masks")
    pofrm("mask", "demo", "-o", "one", "--fixed-camera")
    steady = np.asarray(Image.open(tmp_path / "one" / "all.png")) > 0
    assert steady[-20:].all() and not steady[:20, 100:200].any()
    missing = {
        photo["file"]: photo["missing"]
        for photo in json.loads(pofrm("inspect", "demo", "--masks", "masks", "--json"))["photos"]
    }
    assert missing.pop("ground.png") == 1
    assert all(0.35 < share < 0.7 for share in missing.values())


def test_a_port_in_use_is_named(pofrm):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} (Address already in use)" in pofrm("--port", port, fails=True)


def test_fetch_asks_kagglehub_for_the_public_data_set(pofrm, monkeypatch):
    monkeypatch.setitem(sys.modules, "kagglehub", None)
    assert "pip install kagglehub" in pofrm("fetch", fails=True)
    monkeypatch.setitem(
        sys.modules, "kagglehub", types.SimpleNamespace(dataset_download=lambda handle: f"/at/{handle}")
    )
    assert pofrm("fetch") == "/at/adarshrouniyar/air-pollution-image-dataset-from-india-and-nepal\n"


def test_help_loads_no_heavy_library():
    code = "import sys, pofrm.cli; pofrm.cli.main(['--help']); print({'numpy', 'streamlit', 'PIL'} & set(sys.modules))"
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "predict" in out and out.endswith("set()\n")


def test_an_unreachable_scheduler_is_an_error_even_when_all_is_cached(pofrm, skies):
    pofrm("inspect", skies)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert address in pofrm("inspect", skies, "--scheduler", address, fails=True)


def test_ctrl_c_says_that_the_work_is_kept(monkeypatch, capsys, tmp_path):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("pofrm.synthetic.demo.write_demo", interrupted)
    assert main(["demo", str(tmp_path)]) == 130
    assert "Error: stopped; what was done is kept" in capsys.readouterr().err


def test_wildcards_are_expanded_on_windows(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("roof [2]").mkdir()
    for name in ("b.jpg", "a.jpg", "c.png"):
        Path("roof [2]", name).touch()
    given = []
    monkeypatch.setattr("pofrm.cli.app", lambda words, **options: given.extend(words))
    monkeypatch.setattr(sys, "argv", ["pofrm", "predict", "m.pofrm", "roof [2]/*.jpg", "*.gif"])
    monkeypatch.setattr(sys, "platform", "win32")
    assert main() == 0
    assert given == ["predict", "m.pofrm", "roof [2]/a.jpg", "roof [2]/b.jpg", "*.gif"]


def help_sections(text):
    """By title, the flags or commands that each section of a help text lists."""
    blocks = [block.splitlines() for block in text.split("\n\n") if block.splitlines()[0].endswith(":")]
    return {title: [line.split()[0] for line in lines if line[2] != " "] for title, *lines in blocks}


def test_the_help_of_fit_starts_with_a_few_flags_and_loses_none(pofrm):
    sections = help_sections(pofrm("fit", "--help"))
    assert list(sections)[:2] == ["Arguments:", "Options:"] and sections["Options:"][:2] == ["-o,", "--labels"]
    assert max(map(len, sections.values())) <= 8
    flags = {flag(name) for name, setting in declared(Settings).items() if setting.has_flag}
    assert flags <= {word for words in sections.values() for word in words}


def test_the_research_commands_stand_apart(pofrm):
    *_, everyday, research = help_sections(pofrm("--help")).values()
    assert research == ["simulate", "compare"] and {"fit", "look", "watch"} <= set(everyday)
