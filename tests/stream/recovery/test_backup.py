"""Backups, and what becomes of a damaged journal."""

import contextlib
import resource
import signal
import sqlite3
import subprocess
import sys
import threading

import aiomqtt
import pytest

from sunwash import SunwashError
from sunwash_dashboards.live.server import open_page
from sunwash_stream.recovery.backup import back_up
from tests.support.damage import fold_log, garble, overwrite, ruin_page_with, stored
from tests.support.live import Offline, streaming, watching
from tests.support.page import SITE, browsing, client, listener
from tests.support.plants import batch, days_at, make_site, rows_of, station, write_site
from tests.support.servers import free_port, sunwash, sunwash_json, until

FIRST_BLOCK = "SELECT block FROM blocks ORDER BY date"


@pytest.fixture
def stream(tmp_path):
    stream = Offline(make_site(cost=50), tmp_path / "data")
    stream.send(days_at(0.95, 0.95, 0.95))
    stream.compact()
    return stream


@pytest.mark.slow
def test_each_copy_is_of_one_moment_while_batches_come_in(tmp_path, stream):
    def send():
        while not enough.is_set():
            stream.send([station(len(sent) + 3, 0.95, end="08:10")])
            sent.append(10)

    enough, sent, counts = threading.Event(), [], []
    (sender := threading.Thread(target=send)).start()
    try:
        while len(set(counts)) < 3:
            before = 1440 + sum(sent)
            backup = back_up(stream.journal.path, tmp_path / "backup")
            assert sorted(path.name for path in backup.path.parent.iterdir()) == ["backup.lock", "journal-test.sqlite"]
            copy = Offline(stream.site, backup.path.parent)
            counts.append(copy.report()["readings"])
            copy.journal.close()
            assert (counts[-1] >= before, counts[-1] % 10, backup.kept) == (True, 0, None)
    finally:
        enough.set()
        sender.join()


@pytest.mark.parametrize("harm", [ruin_page_with, garble, lambda path, _: overwrite(path, 0, 100)])
def test_a_damaged_journal_is_named_and_does_not_replace_the_last_backup(tmp_path, stream, harm):
    good = back_up(path := stream.journal.path, tmp_path / "backup").path
    stream.journal.close()
    before = good.read_bytes()
    harm(path, stored(path, FIRST_BLOCK))
    damaged = path.read_bytes()
    with pytest.raises(SunwashError, match=f"{path}: it is damaged.*No backup was made.*sunwash rebuild"):
        back_up(path, good.parent)
    assert (good.read_bytes(), path.read_bytes(), list(good.parent.glob(".*"))) == (before, damaged, [])


@pytest.mark.slow
def test_a_full_disk_leaves_the_last_backup_and_no_half_copy(tmp_path, stream):
    def little_space():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    good = back_up(stream.journal.path, tmp_path / "backup").path
    before = good.read_bytes()
    options = good.parent, "-c", write_site(tmp_path), "--data-dir", stream.folder
    command = [sys.executable, "-B", "-m", "sunwash_cli", "backup", *options]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=little_space)
    assert (done.returncode, "space for a second copy" in done.stderr) == (2, True), done.stderr
    assert (good.read_bytes(), list(good.parent.glob(".*"))) == (before, [])


def test_a_journal_begun_on_an_empty_disk_does_not_replace_the_backup_of_the_lost_one(tmp_path, stream):
    before = back_up(stream.journal.path, tmp_path / "backup").path.read_bytes()
    empty = Offline(stream.site, tmp_path / "empty")
    assert back_up(empty.journal.path, tmp_path / "backup").kept.read_bytes() == before
    assert back_up(empty.journal.path, tmp_path / "backup").kept is None


def test_a_backup_needs_a_journal_and_a_folder_of_its_own(tmp_path, stream):
    with pytest.raises(SunwashError, match="no journal to back up"):
        back_up(tmp_path / "journal-test.sqlite", tmp_path / "backup")
    with pytest.raises(SunwashError, match="folder of its own"):
        back_up(stream.journal.path, stream.folder)


@pytest.mark.parametrize("harm", [ruin_page_with, garble])
def test_damage_that_shows_in_mid_run_is_refused_with_its_remedy_and_nothing_is_acknowledged(stream, harm):
    fold_log(path := stream.journal.path)
    harm(path, stored(path, FIRST_BLOCK))
    stream.restart()
    with pytest.raises(SunwashError, match=f"{path}: it is damaged.*sunwash rebuild"):
        stream.send([station(0, 0.95, "07:00", "07:01")])


@pytest.mark.parametrize("column", ["zones FROM days", "settings FROM settings", "alert FROM alerts"])
def test_a_record_with_a_zeroed_part_is_damage_and_no_crash(stream, column):
    stream.processor.journal.close()
    with contextlib.closing(sqlite3.connect(stream.journal.path)) as database, database:
        name, _, table = column.split()
        assert database.execute(f"UPDATE {table} SET {name} = substr({name}, 1, 20) || char(0, 0, 0)").rowcount
    with pytest.raises(SunwashError, match=r"it is damaged \(a record is garbled\)"):
        stream.restart()


async def test_a_real_stream_allows_a_backup_keeps_a_second_out_and_stops_at_damage(tmp_path, stream, processes):
    stream.journal.close()
    port, path, block = free_port(), stream.journal.path, stored(stream.journal.path, FIRST_BLOCK)
    options = (
        "-c",
        write_site(tmp_path, cost=50, embedded_broker={"port": port}, page={"enabled": False}),
        "--data-dir",
        stream.folder,
    )
    first = processes.sunwash("stream", *options)
    await until(lambda: "connected to the broker" in processes.log("stream"))
    assert f"another stream (process {first.pid})" in sunwash("stream", *options, exit_code=2).stderr
    async with watching(port) as gateway:
        await gateway.stream_is_online()
        await gateway.send([station(2, 0.95, "16:00", "16:05")])
        assert sunwash_json("backup", tmp_path / "backup", *options)["warnings"] == []
        assert Offline(stream.site, tmp_path / "backup").report()["readings"] == 1445
    ruin_page_with(path, block)
    with contextlib.suppress(aiomqtt.MqttError):  # the broker ends with the stream
        async with watching(port) as gateway:
            await gateway.publish("readings/gw", batch(rows_of([station(0, 0.95, "07:00", "07:01")])))
            await until(lambda: first.poll() is not None)
    assert (first.wait(30), gateway.on("ack/gw")) == (2, [])
    assert "it is damaged" in processes.log("stream").splitlines()[-1]
    assert "Traceback" not in processes.log("stream")


@pytest.mark.parametrize("shows_at_the_start", [True, False])
async def test_a_damaged_journal_stops_its_own_site_alone(stream, mosquitto, caplog, shows_at_the_start):
    site, path = make_site(cost=50, mqtt={"url": mosquitto.url}), stream.journal.path
    undamaged = site.with_tables(site=site.site.model_dump() | {"id": "sound"})
    stream.journal.close()
    if shows_at_the_start:
        overwrite(path, 0, 100)
    else:
        ruin_page_with(path, stored(path, FIRST_BLOCK))
    async with (
        watching(mosquitto.port) as gateway,
        watching(mosquitto.port, "sound") as other_gateway,
        streaming(stream.folder, site, undamaged) as running,
        open_page(running.sites, listener(), damage=running.damage) as url,
        client(url) as api,
    ):
        await gateway.publish("readings/gw", batch(rows_of([station(0, 0.95, "07:00", "07:01")])))
        await until(lambda: "site 'test' is not served" in caplog.text)
        await other_gateway.send(days_at(0.97))
        assert f"{path}: it is damaged" in caplog.text
        assert gateway.on("ack/gw") == []
        await until(lambda: not any(status["online"] for status in gateway.on("status/stream")[-1:]))

        listed = await api.get("api/sites")
        assert [[each["id"] for each in listed[key]] for key in ("sites", "damaged")] == [["sound"], ["test"]]
        assert "it is damaged" in (await api.get(SITE, 503))["error"]
        assert 'sunwash_journal_damaged{site="test"} 1' in await (await api.ask("GET", "metrics")).text()
        async with browsing(url) as page:
            await page.get_by_text("Site test is not served.").wait_for()
            assert (await page.locator("#site").is_hidden(), page.errors) == (True, [])
    assert Offline(undamaged, stream.folder).report()["readings"] == 480
