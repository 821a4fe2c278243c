"""A hosted dashboard's visitors. Each has a secret token, and a private workspaces with a quota and an expiry."""

import hashlib
import math
import os
import re
import secrets
import shutil
import time
from contextlib import suppress

from pofrm.errors import PofrmError
from pofrm.files import data_folder
from pofrm.monitor.threads import stop_following
from pofrm.workspace.store import Quota
from pofrm.workspace.workspaces import Workspaces


def quota_bytes() -> int:
    """Give how much one visitor may store."""
    return int(_setting("POFRM_QUOTA_MB", 500) * 10**6)


def expiry_hours() -> float:
    """Give how long a visitor's work is kept after the last visit."""
    return _setting("POFRM_EXPIRY_HOURS", 24)


def job_limit() -> int:
    """Give how many visitors' jobs run at once."""
    return math.ceil(_setting("POFRM_JOBS", 2))


def token_from(cookie: object) -> str:
    """Take the visitor's own token from a cookie, or make a new one."""
    return cookie if isinstance(cookie, str) and re.fullmatch("[0-9a-f]{48}", cookie) else secrets.token_hex(24)


def visitor_workspaces(token: str) -> Workspaces:
    """Give a visitor's workspaces, and note the visit.

    The folder is named by a hash, so that no path gives a token away. Its time of change is the last visit.
    """
    folder = data_folder() / "visitors" / hashlib.sha256(token.encode()).hexdigest()[:32]
    with suppress(OSError):
        os.utime(folder)
    return Workspaces(folder, Quota(folder, quota_bytes()))


def remove_expired() -> None:
    """Delete the work of visitors who have stayed away too long."""
    oldest = time.time() - 3600 * expiry_hours()
    for folder in (data_folder() / "visitors").glob("*"):
        with suppress(OSError):
            if re.fullmatch("[0-9a-f]{32}", folder.name) and folder.stat().st_mtime < oldest:
                stop_following(folder.resolve())
                shutil.rmtree(folder)


def _setting(name: str, default: float) -> float:
    with suppress(ValueError):
        if 0 < (value := float(os.environ.get(name) or default)) < 1e9:
            return value
    raise PofrmError(f"{name} must be a positive number, not {os.environ[name]!r}")
