"""Keep sites up to date: one in the caller's thread, or a list of them side by side."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from pofrm.errors import FileError, PofrmError
from pofrm.monitor.setup import Setup
from pofrm.monitor.site import Site, Update, open_site
from pofrm.monitor.threads import MonitorThread
from pofrm.runtime.progress import Progress, silent

RESTART_PAUSE = 30.0  # seconds before a site that has failed is opened again
_TRIES, _TRYING_SECONDS = 3, 10.0  # with `once`, an address gets so many tries, of which none starts later
_FIRST_READINGS = 3.0  # seconds for which the first frames wait for fetched tables, which may hold their extra columns
_MOST_LOOKS = 30  # in a second, by all sites together; even a look that finds nothing takes a millisecond or two
_TICK = 0.5  # seconds


class NoSnapshot(FileError):
    """A single run got no photo from the camera's address. All else was done."""


class Listener(Protocol):
    """Hears of one site, in that site's thread."""

    def updated(self, site: Site, update: Update) -> None: ...

    def finishing(self, site: Site) -> None: ...

    def ended(self, error: PofrmError | None) -> None: ...


def run_site(
    setup: Setup,
    on_update: Callable[[Site, Update], None],
    *,
    once: bool = False,
    on_finish: Callable[[Site], None] = lambda site: None,
    progress: Progress = silent,
    sleep: Callable[[float], None] | None = None,
) -> None:
    """Open a site, and update it until `sleep` or `progress` raises. `on_update` is called after each update.

    With `once`, take what is there, see the fetches and a refit through, call `on_finish`, and end.
    """
    sleep = sleep or time.sleep
    with open_site(setup) as site:
        site.fetch_readings(wait=_FIRST_READINGS)
        started = time.monotonic()
        on_update(site, site.update(progress))
        while not once:
            sleep(max(site.pause, 0.01))
            on_update(site, site.update(progress))
        camera = site.snapshots
        while camera and 0 < camera.failures < _TRIES and time.monotonic() + camera.wait - started <= _TRYING_SECONDS:
            sleep(camera.wait)
            on_update(site, site.update(progress))
        if setup.fetchers:
            site.fetch_readings(wait=None)
            on_update(site, site.update(progress))
        if site.wait_for_refit():
            on_update(site, site.update(progress))
        on_finish(site)
        if camera and camera.failures:
            raise NoSnapshot(camera.address.host, "no snapshot could be fetched; the series is kept")


def run_sites(sites: Sequence[tuple[Setup, Listener]], tick: Callable[[], None], *, once: bool = False) -> None:
    """Run each site in a thread of its own, so that none delays another, and call `tick` twice a second meanwhile.

    A site that fails is opened again after `RESTART_PAUSE`, except with `once`. An error in `tick` ends them all.
    """

    def run(setup: Setup, listener: Listener, thread: MonitorThread) -> None:
        def pause(seconds: float) -> None:
            thread.sleep(max(seconds, len(sites) / _MOST_LOOKS))

        while True:
            try:
                run_site(
                    setup,
                    listener.updated,
                    once=once,
                    on_finish=listener.finishing,
                    progress=thread.report,
                    sleep=pause,
                )
            except Exception as error:
                listener.ended(as_user_error(error, setup))
            else:
                listener.ended(None)
            if once:
                return
            thread.sleep(RESTART_PAUSE)

    threads = [MonitorThread(partial(run, *site)) for site in sites]
    try:
        while running := [thread for thread in threads if thread.is_running]:
            running[0].wait(_TICK)
            tick()
    finally:
        for thread in threads:
            thread.stop()
    tick()


def as_user_error(error: Exception, setup: Setup) -> PofrmError:
    """Put whatever has ended a site into words that may be published."""
    if isinstance(error, PofrmError):
        return error
    if isinstance(error, OSError):
        return FileError(str(error.filename or setup.folder), str(error.strerror))
    return PofrmError(f"a fault of POFRM's ({type(error).__name__}); run this camera alone to see more")
