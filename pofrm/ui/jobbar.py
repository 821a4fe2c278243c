"""Jobs as every page shows them: a bar while they run, and their outcome when they have ended."""

import streamlit as st

from pofrm.ui import session
from pofrm.ui.components.messages import guarded, repeat_notices, say_later
from pofrm.ui.components.navigation import go_to
from pofrm.ui.components.text import md
from pofrm.ui.components.timers import keep_up
from pofrm.ui.files import offer_later
from pofrm.ui.jobs import Done, PageJob, board, my_jobs

_SECONDS = 0.4  # between two looks at the jobs


def take_outcomes(page: str) -> None:
    """Tell the user how jobs have ended. Call it before the page is drawn.

    Each tab that saw a job is told. If none did, the next tab to open the job's workspace is.
    """
    watched = st.session_state.setdefault("watched jobs", set())
    for job in my_jobs():
        if not job.ended:
            watched.add(job.id)
            continue
        seen = job.id in watched
        watched.discard(job.id)
        if job.about.inputs is not None:  # its page takes the value
            continue
        here = job.about.workspace == session.current_key()
        started_here = seen and job.id in st.session_state.get("started jobs", ())
        leading = started_here or (here and not job.about.told)
        if leading or (here and seen):
            job.about.told = True
            _tell(job, leading=leading, follow=leading and here and page == job.about.page)


def show_job_bar() -> None:
    """Show a bar for each running job. Call it after the page is drawn, which may have started one."""
    watched, jobs = st.session_state.setdefault("watched jobs", set()), my_jobs()
    watched.update(job.id for job in jobs if not job.ended)
    watched.intersection_update(job.id for job in jobs)
    if not watched:
        return
    if _has_news():
        st.rerun()
    keep_up("jobs", _SECONDS, _has_news, _show_running, urgent=True)


def _watched_jobs() -> list[PageJob]:
    return [job for job in my_jobs() if job.id in st.session_state["watched jobs"]]


def _has_news() -> bool:
    """Whether a job has ended, so that the page must be drawn again."""
    jobs = _watched_jobs()
    if len(jobs) == len(st.session_state["watched jobs"]) and not any(job.ended for job in jobs):
        return False
    if all(job.about.inputs is not None for job in jobs):  # the user did nothing, and there is nothing new to say
        repeat_notices()
    return True


def _show_running() -> None:
    with st.container(key="jobs"):
        for job in _watched_jobs():
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                _, done, total = job.position
                st.progress(min(done / max(total, 1), 1.0), _words(job))
                st.button("Cancel", key=f"cancel {job.id}", on_click=board().cancel, args=(job,))


def _words(job: PageJob) -> str:
    stage, done, total = job.position
    if job.cancel_asked:
        stage = "Cancelling…"
    elif total > 1:
        stage = f"{stage}: {done:,} of {total:,}"
    elsewhere = "" if job.about.workspace == session.current_key() else " in another workspace"
    return f"**{md(job.about.title)}**{elsewhere} · {md(stage)}"


def _tell(job: PageJob, *, leading: bool, follow: bool) -> None:
    """The `leading` tab gets the job's file. One that is to `follow` goes where the job leads."""
    if job.cancelled:
        say_later("info", f"{job.about.title} was cancelled.")
        return
    if job.error:
        with guarded(say_later):
            raise job.error
        return
    done: Done = job.result or Done()
    if done.file and leading:
        offer_later(done.file)
        if done.kind != "success":  # the download starts by itself, and the page's top may be out of view
            st.toast(md(done.text), icon=":material/warning:", duration="infinite")
    if follow and done.workspace:
        session.switch(done.workspace)
    if follow and done.page:
        if done.kind != "success":  # the page itself shows a success
            say_later(done.kind, done.text)
        go_to(done.page)
    elif done.text:
        same = (done.workspace or job.about.workspace) == session.current_key()
        say_later(done.kind, done.text, page=done.page if same else None)
