"""Send a message to e-mail, a chat or a webhook, through Apprise. Its addresses hold secrets, so none is ever shown."""

import hashlib
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from pofrm.errors import FileError, SettingError
from pofrm.remote.address import with_environment
from pofrm.remote.web import in_time

PATIENCE = 60.0  # seconds for one message
_EXAMPLES = "mailtos://user:password@example.org for e-mail, ntfys://TOPIC, or jsons://host/path for a webhook"


@dataclass(frozen=True)
class Message:
    """What is sent to a recipient."""

    title: str
    body: str
    level: Literal["info", "warning", "success", "failure"] = "info"  # which some services show as a colour


@dataclass(frozen=True)
class Recipient:
    """One e-mail address, chat or webhook that gets messages."""

    number: int  # among the addresses, from 1
    service: str  # such as "Slack"
    key: str  # the same from run to run, also when the password changes
    url: str = field(repr=False)

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"Recipient {self.number} ({self.service})"

    def send(self, message: Message) -> None:
        """Send one message, or raise a FileError within `PATIENCE`."""
        import apprise

        def notify() -> bool:
            sender = apprise.Apprise(self.url, asset=apprise.AppriseAsset(app_id="POFRM", app_desc="POFRM"))
            return bool(sender.notify(message.body, message.title, message.level, body_format="text"))

        if not in_time(notify, self.name, PATIENCE):
            raise FileError(self.name, "did not take the message; check its host, port and login")


def parse_recipients(addresses: Sequence[str]) -> list[Recipient]:
    """Check Apprise addresses, in which `${NAME}` stands for a variable of the environment. Nothing is sent."""
    if not addresses:
        return []
    import apprise

    logging.getLogger("apprise").propagate = False  # its warnings quote the addresses
    recipients, twins = [], Counter[str]()
    for number, url in enumerate(dict.fromkeys(map(with_environment, addresses)), 1):
        service = apprise.Apprise.instantiate(url)
        if service is None:
            raise SettingError("notify", f"address {number} is not one that Apprise knows; write {_EXAMPLES}")
        # Apprise's own options follow the ?, and change from one of its releases to the next.
        masked = service.url(privacy=True).partition("?")[0]
        twins[masked] += 1
        key = hashlib.sha256(f"{masked} {twins[masked]}".encode()).hexdigest()[:6]
        recipients.append(Recipient(number, str(service.service_name), key, url))
    return recipients
