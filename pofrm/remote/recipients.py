"""Send a message to e-mail, a chat or a webhook, through Apprise. Its addresses hold secrets, so none is ever shown."""

import hashlib
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal
from urllib.parse import unquote

from pofrm.errors import FileError, SettingError
from pofrm.remote.address import with_environment
from pofrm.remote.web import in_time

PATIENCE = 60.0  # seconds for one message
_CONNECTING = 30.0  # seconds; a mail server gets as long for each of its replies
_LISTS_OF_ADDRESSEES = ("targets", "topics", "channels")  # as Apprise's services name them
_EXAMPLES = "mailtos://user:password@example.org for e-mail, ntfys://TOPIC, or jsons://host/path for a webhook"


@dataclass(frozen=True)
class Message:
    """What is sent to a recipient."""

    title: str
    body: str
    level: Literal["info", "warning", "success", "failure"] = "info"  # which some services show as a colour


@dataclass(frozen=True)
class Recipient:
    """One e-mail address, chat or webhook that gets messages.

    Each addressee of an Apprise address is a recipient of its own, since Apprise tells only whether all took a message.
    """

    name: str  # for messages, such as "Recipient 2 (Slack)"
    service: str  # such as "Slack"
    key: str  # the same from run to run, also when the password changes
    url: str = field(repr=False)
    addressee: Any = field(default=None, repr=False)  # as Apprise keeps it, where the address names several

    def send(self, message: Message) -> None:
        """Send one message, or raise a FileError within `PATIENCE`."""
        import apprise

        def notify() -> bool:
            asset = apprise.AppriseAsset(app_id="POFRM", app_desc="POFRM")
            service: Any = apprise.Apprise.instantiate(self.url, asset=asset)
            # By itself Apprise waits four seconds, and then calls a message failed that has arrived.
            service.socket_connect_timeout, service.socket_read_timeout = _CONNECTING, PATIENCE
            if self.addressee is not None:
                _send_only_to(self.addressee, service)
            sender = apprise.Apprise(service, asset=asset)
            return bool(sender.notify(message.body, message.title, message.level, body_format="text"))

        if not in_time(notify, self.name, PATIENCE):
            raise FileError(self.name, "did not take the message; check its host, port, login and addressee")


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
        kind, addressees = str(service.service_name), _addressees(service, url)
        for place, addressee in enumerate(addressees or [None], 1):
            twins[masked] += 1
            key = hashlib.sha256(f"{masked} {twins[masked]}".encode()).hexdigest()[:6]
            name = f"Recipient {number} ({kind})" + (f", addressee {place}" if addressees else "")
            recipients.append(Recipient(name, kind, key, url, addressee))
    return recipients


def _addressees(service: Any, url: str) -> list[Any]:
    """List the addressees in the order in which the address names them, or none unless there are several."""
    lists = (getattr(service, name, None) for name in _LISTS_OF_ADDRESSEES)
    addressees = next((list(each) for each in lists if isinstance(each, list)), [])
    if _is_mail(service):  # its addressees are pairs of a name and a mailbox
        copies = (service.cc | service.bcc) - {mailbox for _, mailbox in addressees}
        addressees += [(False, mailbox) for mailbox in sorted(copies)]

    def position(addressee: Any) -> int:
        parts = addressee if isinstance(addressee, tuple) else [addressee]
        return max(unquote(url).rfind(str(part)) for part in parts)

    return sorted(addressees, key=position) if len(addressees) > 1 else []


def _send_only_to(addressee: Any, service: Any) -> None:
    name = next(name for name in _LISTS_OF_ADDRESSEES if isinstance(getattr(service, name, None), list))
    setattr(service, name, [addressee])
    if _is_mail(service):
        service.cc, service.bcc = set(), set()


def _is_mail(service: Any) -> bool:
    return bool(service.protocol == "mailto")
