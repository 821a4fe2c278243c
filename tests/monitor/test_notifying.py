import json
import time

import pytest

from pofrm.cli import main
from pofrm.monitor import notifying
from pofrm.monitor.notifying import Notifier
from pofrm.remote.recipients import Message, parse_recipients
from tests.monitor.rigs import VISIBILITY, Made, Rig, at, jpeg
from tests.servers import WebServer, mail_server, wait_until

SECRET = "hunter2secret"
CLEAN, POLLUTED = 0.05, 0.5  # haze


@pytest.fixture
def hook():
    with WebServer() as running:
        running.address = f"json://user:{SECRET}@{running.host}/{SECRET}"
        yield running


def posts(hook, about=""):
    return [post for post in (json.loads(request.body) for request in hook.asked) if about in post["title"]]


def titles(hook):
    return [post["title"] for post in posts(hook)]


def notifier(folder, *hooks):
    def start(kind, words, now):
        return Message(f"+{kind}", "start")

    def end(kind, words, now):
        return Message(f"-{kind}", "end")

    return Notifier(parse_recipients([hook.address for hook in hooks]), folder, start, end)


def tell(series, *hooks):
    """As one run with --once does."""
    run = notifier(series.folder, *hooks)
    run.tell(series.messages, series.now)
    run.finish()
    return run


def play(series, hook, values, **more):
    for hours, value in values.items():
        tell(series.add({hours: value}, **more), hook)


@pytest.fixture
def series(tmp_path):
    return Made(tmp_path, limit=35)


def test_each_episode_is_told_once_at_its_start_and_once_at_its_end(series, hook):
    play(series, hook, {0: 10, 1: 80, 2: 90})
    assert titles(hook) == ["+over_limit"]
    play(series, hook, {3: 8, 4: 8, 5: 8, 6: 8, 7: 80, 8: 8})
    assert titles(hook) == ["+over_limit", "-over_limit"] * 2


@pytest.mark.parametrize(("low", "most"), [(28, 1), (5, 3)])
def test_a_value_that_hovers_sends_no_storm_and_its_end_comes_when_it_is_calm(series, hook, low, most):
    crossings = 0
    for step in range(16):
        play(series, hook, {step / 2: low if step % 2 else 45})
        crossings += ("over_limit" in series.alerts) == (step % 2 == 0)
    assert crossings == 16 and titles(hook) == ["+over_limit", "-over_limit", "+over_limit"][:most]
    play(series, hook, {8: 28, 9: 28})
    assert len(posts(hook)) == most
    play(series, hook, {10: 28})
    assert titles(hook)[most:] == ["-over_limit"]


def test_for_visibility_the_far_side_of_the_limit_is_above_it(tmp_path, hook):
    series = Made(tmp_path, VISIBILITY, limit=1000)
    play(series, hook, {0: 300, 1: 1300})
    assert titles(hook) == ["+over_limit"]
    play(series, hook, {2: 9000})
    assert titles(hook) == ["+over_limit", "-over_limit"]


def test_a_doubted_value_gives_no_all_clear(series, hook):
    play(series, hook, {0: 80})
    play(series, hook, dict.fromkeys(range(1, 6), 6), view="hidden")
    assert (series.now.trust, titles(hook)) == ("doubtful", ["+over_limit", "+hidden_view"])
    play(series, hook, {6: 6, 7: 6})
    assert titles(hook)[2:] == ["-over_limit", "-hidden_view"]


def test_a_recipient_who_was_away_gets_all_in_order_and_the_other_nothing_twice(series, hook):
    with WebServer() as other:
        other.address = f"json://{other.host}/"
        hook.serve(status=500)
        for values in ({0: 80}, {1: 8}):
            assert len(tell(series.add(values), hook, other).failures()) == 1
        hook.asked.clear()
        hook.serve()
        assert tell(series, hook, other).failures() == []
        assert titles(hook) == titles(other) == ["+over_limit", "-over_limit"]
    assert SECRET not in (series.folder / notifying.FILE).read_text()


def test_a_running_monitor_tries_a_message_again_and_never_waits_for_it(series, hook, monkeypatch):
    monkeypatch.setattr(notifying, "_FIRST_PAUSE", 0.01)
    running, now = notifier(series.add({0: 80}).folder, hook), series.now
    released = []

    def answer(request):
        wait_until(lambda: released)
        request.reply(status=200 if len(hook.asked) == 3 else 503)

    hook.answer = answer
    running.tell(series.messages, now)
    released.append(True)
    wait_until(lambda: running.tell(series.messages, now) or len(hook.asked) == 3)
    running.finish()
    assert (titles(hook), running.failures()) == (["+over_limit"] * 3, [])


def test_a_fault_that_passes_soon_is_not_told(series, hook, monkeypatch):
    running, now, start = notifier(series.add({0: 8}).folder, hook), series.now, time.time()
    for seconds, alerts in [(0, ["folder"]), (500, ["folder"]), (550, []), (700, ["folder"]), (1200, ["folder"])]:
        monkeypatch.setattr(time, "time", lambda seconds=seconds: start + seconds)
        running.tell(dict.fromkeys(alerts, ""), now, {"folder": 600})
    running.finish()
    assert titles(hook) == []
    running.tell({"folder": ""}, now, {"folder": 500})
    running.finish()
    assert titles(hook) == ["+folder"]


@pytest.mark.filterwarnings("ignore:Requiring AUTH")
def test_single_runs_send_e_mail_and_post_to_a_webhook(rig, hook, capsys, monkeypatch):
    password = f"{SECRET} 100%/@"
    monkeypatch.setenv("MAIL_PASSWORD", password)
    with mail_server(("air", password)) as (host, mails):
        mail = f"mailto://air:${{MAIL_PASSWORD}}@{host}?from=air@example.org&to=duty@example.org"
        for hour, haze in [(9, POLLUTED), (10, POLLUTED), (14, CLEAN)]:
            rig.drop(at(hour), haze)
            assert rig.once("--name", "Città", "--limit", 20, "--notify", mail, "--notify", hook.address) == 0
    start, end = posts(hook, "over_limit")
    assert (start["type"], end["type"]) == ("warning", "success")
    assert start["title"].startswith("Città: ") and "µg/m³" in start["message"] and "14:00" in end["message"]
    assert [str(each["Subject"]) for each in mails] == titles(hook)
    files = b"".join(file.read_bytes() for file in rig.output.iterdir() if file.is_file())
    assert SECRET.encode() not in files + "".join(capsys.readouterr()).encode()


def test_a_model_of_classes_tells_its_start_and_end_too(sky_models, tmp_path, hook):
    rig = Rig(sky_models["classes"], tmp_path)
    for hour, haze in [(9, POLLUTED), (10, CLEAN), (12, CLEAN)]:
        rig.drop(at(hour), haze)
        assert rig.once("--notify", hook.address) == 0
    assert [post["type"] for post in posts(hook, "over_limit")] == ["warning", "success"]


def test_a_message_that_fails_is_heard_of_and_goes_with_the_next_run(rig, hook, capsys, caplog):
    rig.drop(at(9), POLLUTED)
    hook.serve(status=503)
    assert rig.once("--limit", 20, "--notify", hook.address) == 1
    printed = capsys.readouterr().err
    assert "Recipient 1 (JSON): did not take" in printed and SECRET not in printed + caplog.text
    hook.asked.clear()
    hook.serve()
    for _ in range(2):
        assert rig.once("--limit", 20, "--notify", hook.address) == 0
    assert len(posts(hook, "over_limit")) == 1


def test_a_camera_that_fails_is_told_of_but_not_one_that_answers_the_second_try(rig, server, hook):
    def run():
        return rig.once("--every", 0.01, "--notify", hook.address, camera=f"http://{server.host}/a.jpg")

    server.answer = lambda request: request.reply(jpeg(CLEAN), status=200 if len(server.asked) > 1 else 503)
    assert run() == 0 and not posts(hook, "unreachable")
    server.serve(status=503)
    assert (run(), run(), len(posts(hook, "unreachable")), posts(hook, "stopped")) == (1, 1, 1, [])


def test_a_monitor_that_can_no_longer_start_says_so_once(rig, hook):
    model = rig.model.read_bytes()
    rig.model.write_text("damaged")
    assert rig.once("--notify", hook.address) == 1 and not hook.asked and not rig.output.exists()
    for data, status in [(model, 0), (b"damaged", 1), (b"damaged", 1), (model, 0)]:
        rig.model.write_bytes(data)
        assert rig.once("--notify", hook.address) == status
    start, end = posts(hook)
    assert "model.pofrm" in start["message"] and str(rig.model.parent) not in start["message"]
    assert "has ended (stopped)" in end["title"]


def test_a_test_message_needs_nothing_but_its_address(hook, capsys):
    assert main(["watch", "--test-notify", "--notify", hook.address]) == 0
    assert titles(hook) == ["POFRM: a test"]
    hook.serve(status=500)
    assert main(["watch", "--test-notify", "--notify", hook.address]) == 1
    assert main(["watch", "--test-notify"]) == 1
    assert SECRET not in "".join(capsys.readouterr())
