"""Starting jobs from a page. They go on through clicks, other pages and a refresh; `jobbar` shows them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import streamlit as st

from pofrm.runtime.jobs import Job, JobBoard
from pofrm.runtime.progress import Progress
from pofrm.ui import session
from pofrm.ui.components.messages import say
from pofrm.ui.files import OfferedFile
from pofrm.workspace import visitors

Value = TypeVar("Value")
_PATIENCE = 0.4  # seconds; a job that ends within them shows no bar
_LOCAL_PLACES = 4


@dataclass(frozen=True)
class Done:
    """What the user is told when a job has ended well."""

    text: str = ""
    kind: str = "success"
    page: str | None = None  # opened if the user is still where the job began, and otherwise offered as a link
    workspace: str | None = None  # the key of a workspace to open, likewise
    file: OfferedFile | None = None


@dataclass
class Ticket:
    """What the dashboard notes about a job: its title, and where it was started."""

    title: str
    workspace: str  # its key
    page: str
    inputs: Hashable | None = None  # of a job that works out a value for its page
    told: bool = False


PageJob = Job[Ticket, Any]


def start_job(title: str, work: Callable[[Progress], Done | None], workspace: str | None = None) -> None:
    """Run `work(progress)` in the background, for the workspace with that key, or else this tab's.

    `work` must not call Streamlit, and should hold all that it needs from the page already. A cancel stops it at its
    next report, so it reports just before it stores anything. A `PofrmError` that it raises is shown to the user.
    """
    job = _start(title, work, workspace=workspace)
    st.session_state.setdefault("started jobs", set()).add(job.id)
    job.wait(_PATIENCE)


def computed(title: str, inputs: Hashable, work: Callable[[Progress], Value]) -> Value | None:
    """Give the value of `work` for these `inputs`, or None while a job computes it.

    The page is drawn again when the job ends.
    """
    memory = f"computed {title}"
    inputs = session.current_key(), inputs
    if memory in st.session_state and st.session_state[memory][0] == inputs:
        return st.session_state[memory][1]
    job = _job_for(title, inputs, work)
    if job is None or not job.wait(_PATIENCE):
        return None
    if job.cancelled:
        st.button("Go on", type="primary", key=f"{memory} again", on_click=board().forget, args=(job,))
        return None
    board().forget(job)
    if job.error:
        raise job.error
    st.session_state[memory] = inputs, job.result
    return job.result


def is_busy() -> bool:
    """Whether a new job of this tab would have to wait, or be refused."""
    return any(not job.ended and job.lane == _lane(session.current_key()) for job in my_jobs())


def cancel_jobs(workspace: str) -> None:
    """Cancel the jobs of the workspace with this key, and wait until they have stopped."""
    jobs = [job for job in my_jobs() if job.about.workspace == workspace]
    for job in jobs:
        board().cancel(job)
    for job in jobs:
        job.wait()
        board().forget(job)


def my_jobs() -> list[PageJob]:
    """List this user's jobs, with those that ended lately."""
    return board().of(_owner())


def board() -> JobBoard[Ticket, Any]:
    """The one board on which all jobs of this server run."""
    return _board(session.is_local())


@cache
def _board(local: bool) -> JobBoard[Ticket, Any]:
    return JobBoard(_LOCAL_PLACES if local else visitors.job_limit(), shared=not local)


def _job_for(title: str, inputs: Hashable, work: Callable[[Progress], object]) -> PageJob | None:
    """The job that has these inputs. One that this tab started for other inputs is of no more use."""
    for job in my_jobs():
        if job.about.title == title and job.about.inputs == inputs:
            return job
        if job.id == st.session_state.get(f"job for {title}"):
            board().cancel(job)
            job.wait(_PATIENCE)
            board().forget(job)
    if is_busy() and not session.is_local():
        say("info", f"{title} will start when your other job has ended.")
        return None
    job = _start(title, work, inputs=inputs)
    st.session_state[f"job for {title}"] = job.id
    return job


def _start(
    title: str, work: Callable[[Progress], object], *, workspace: str | None = None, inputs: Hashable | None = None
) -> PageJob:
    key = workspace or session.current_key()
    lane = _lane(key)
    if inputs is not None and session.is_local():
        lane = f"{lane} {title}"  # a value for a page changes nothing, so it need not wait for a fit
    job = board().start(_owner(), lane, Ticket(title, key, st.session_state.get("page", ""), inputs), work)
    st.session_state.setdefault("watched jobs", set()).add(job.id)
    return job


def _owner() -> str:
    return str(session.workspaces().root)


def _lane(workspace: str) -> str:
    return f"{_owner()} {workspace}" if session.is_local() else _owner()
