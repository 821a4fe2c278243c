"""A relay on loopback that delays all traffic, as a distant server does. It shows races that a quick link hides."""

import asyncio
import threading
from contextlib import suppress


class Relay:
    """Visit it in place of `server`. Each direction is late by `delay` seconds, and keeps its order and its speed."""

    def __init__(self, server, delay):
        self._port, self._delay = server.port, delay
        ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(ready)), daemon=True)
        self._thread.start()
        ready.wait()

    def close(self):
        self._loop.call_soon_threadsafe(self._closed.set)
        self._thread.join()

    async def _serve(self, ready):
        self._loop, self._closed = asyncio.get_running_loop(), asyncio.Event()
        listener = await asyncio.start_server(self._connect, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{listener.sockets[0].getsockname()[1]}"
        ready.set()
        await self._closed.wait()
        listener.close()

    async def _connect(self, from_browser, to_browser):
        with suppress(OSError, asyncio.CancelledError):
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self._port)
            await asyncio.gather(self._carry(from_browser, to_server), self._carry(from_server, to_browser))
        to_browser.close()

    async def _carry(self, reader, writer):
        waiting = asyncio.Queue()

        async def take():
            with suppress(OSError):
                while chunk := await reader.read(1 << 16):
                    waiting.put_nowait((self._loop.time() + self._delay, chunk))
            waiting.put_nowait((0, b""))

        async def give():
            try:
                while True:
                    due, chunk = await waiting.get()
                    if not chunk:
                        return
                    await asyncio.sleep(due - self._loop.time())
                    writer.write(chunk)
                    await writer.drain()
            finally:
                writer.close()

        await asyncio.gather(take(), give())
