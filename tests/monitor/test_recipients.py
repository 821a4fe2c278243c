"""Messages reach each recipient once, whatever happens to the others."""

import json
from collections import Counter

import pytest

from tests.monitor.rigs import at
from tests.servers import WebServer, mail_server

DUTY, GONE = "duty@example.org", "gone@example.org"


def test_a_webhook_that_answers_late_gets_its_message_once(rig):
    def answer(request):
        if len(request.server.asked) == 1:
            request.server.closing.wait(5)
        request.reply()

    rig.drop(at(10))
    with WebServer(answer) as hook:
        statuses = [rig.once("--notify", f"json://{hook.host}/") for _ in range(2)]
    titles = Counter(json.loads(request.body)["title"] for request in hook.asked)
    assert statuses == [0, 0] and set(titles.values()) == {1}


@pytest.mark.parametrize(
    ("addressees", "place"),
    [(f"to={DUTY},{GONE}", 2), (f"to={GONE},{DUTY}", 1), (f"to={DUTY}&cc={GONE}", 2), (f"bcc={GONE}&to={DUTY}", 1)],
)
def test_a_refused_addressee_is_named_and_holds_up_no_other(rig, capsys, addressees, place):
    def subjects(mailbox):
        return [mail["Subject"] for mail in mails if mailbox in mail.get_all("Delivered-To")]

    rig.drop(at(10))
    refused = {GONE}
    with mail_server(("air", "word"), refused) as (host, mails):
        words = "--notify", f"mailto://air:word@{host}?from=air@example.org&{addressees}"
        assert rig.once(*words) == 1
        rig.camera.rename(rig.camera.with_name("away"))
        assert rig.once(*words) == rig.once(*words) == 1
        printed, heard = capsys.readouterr().err, subjects(DUTY)
        assert f"Recipient 1 (E-Mail), addressee {place}: did not take" in printed and GONE not in printed
        assert len(set(heard)) == len(heard) > 1 and heard[-1].endswith("(folder)") and not subjects(GONE)
        refused.clear()
        assert rig.once(*words) == 0
        assert subjects(GONE) == subjects(DUTY) == heard


def test_a_refused_topic_holds_up_no_other(rig):
    rig.drop(at(10))
    with WebServer(lambda request: request.reply(b"{}", 403 if b'"closed"' in request.body else 200)) as ntfy:
        statuses = [rig.once("--notify", f"ntfy://{ntfy.host}/open/closed?mode=private") for _ in range(2)]
    posts = [json.loads(request.body) for request in ntfy.asked]
    assert statuses == [1, 1] and set(Counter(post["title"] for post in posts if post["topic"] == "open").values()) == {
        1
    }
