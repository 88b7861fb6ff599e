import asyncio
import contextlib

import pytest

from sunwash_runtime.tasks import run_together


async def test_one_failure_ends_all_even_a_task_that_swallows_its_first_cancellation(monkeypatch):
    monkeypatch.setattr("sunwash_runtime.tasks._CANCEL_AGAIN_S", 0.05)

    async def stubborn():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        await asyncio.Event().wait()

    async def failing():
        raise KeyError

    with pytest.raises(KeyError):
        await run_together(stubborn(), failing())
    assert asyncio.all_tasks() == {asyncio.current_task()}
