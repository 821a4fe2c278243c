"""Keep sites up to date: one in the caller's thread, or a list of them side by side."""

import threading
import time
from collections.abc import Callable, Sequence

from pofrm.errors import PofrmError
from pofrm.monitor.setup import Setup
from pofrm.monitor.site import Site, Update, open_site
from pofrm.runtime.progress import Progress, silent

OnUpdate = Callable[[Site, Update], None]
_TRIES, _TRYING_SECONDS = 3, 10.0  # with `once`, an address gets so many tries, of which none starts later


def run_site(
    setup: Setup,
    on_update: OnUpdate,
    *,
    once: bool = False,
    progress: Progress = silent,
    sleep: Callable[[float], None] | None = None,
) -> None:
    """Open a site, and update it until `sleep` or `progress` raises. `on_update` is called after each update.

    With `once`, take what is there, see a refit through, and end. An address that stays out of reach is then an error.
    """
    sleep = sleep or time.sleep
    with open_site(setup) as site:
        started = time.monotonic()
        on_update(site, site.update(progress))
        while not once:
            sleep(max(site.pause, 0.01))
            on_update(site, site.update(progress))
        camera = site.snapshots
        while camera and 0 < camera.failures < _TRIES and time.monotonic() + camera.wait - started <= _TRYING_SECONDS:
            sleep(camera.wait)
            on_update(site, site.update(progress))
        if site.wait_for_refit():
            on_update(site, site.update(progress))
        if camera and camera.failures:
            raise PofrmError(f"{camera.address.host}: no snapshot could be fetched; the series is kept")


def run_sites(setups: Sequence[Setup], on_update: OnUpdate, *, once: bool = False) -> list[PofrmError | None]:
    """Run each site in a thread of its own, so that none delays another. Returns what ended each of them."""
    errors: list[PofrmError | None] = [None] * len(setups)

    def run(place: int) -> None:
        try:
            run_site(setups[place], on_update, once=once)
        except PofrmError as error:
            errors[place] = error

    threads = [threading.Thread(target=run, args=(place,), name="site", daemon=True) for place in range(len(setups))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return errors
