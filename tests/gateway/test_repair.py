"""A gateway recovers from a damaged outbox by itself."""

import pytest

from sunwash import SunwashError
from sunwash_gateway.minutes import DeviceMinute
from sunwash_gateway.outbox import BusMinute, Outbox, outbox_path
from sunwash_gateway.repair import SelfRepairingOutbox
from tests.support.damage import PAGE, fold_log, garble, overwrite, ruin_page_with, stored
from tests.support.plants import WEATHER, at, write_site
from tests.support.servers import free_port, sunwash, wait_until

MINUTES = 1000
ROWS_A_PAGE = 100  # at most


def minute(number):
    return BusMinute(
        "bus", at(0) + 60 * number, None, [DeviceMinute("met1", 60, {"poa": number})], {"n": number}, False
    )


def fill(path, first_id=1):
    outbox = Outbox(path)
    outbox._db.execute("INSERT INTO sqlite_sequence VALUES ('minutes', ?)", (first_id - 1,))
    outbox.add([minute(number) for number in range(MINUTES)])
    outbox.close()
    return path


def blob(path, number):
    return stored(path, f"SELECT readings FROM minutes ORDER BY id LIMIT 1 OFFSET {number}")


def numbers(outbox):
    rows = outbox.oldest(10**6)
    assert all(row.start_s == at(0) + 60 * row.readings[0].values["poa"] for row in rows)
    return [row.readings[0].values["poa"] for row in rows]


@pytest.mark.slow
@pytest.mark.parametrize("first_id", [1, 5_000_000])
@pytest.mark.parametrize("number", [0, 500, MINUTES - 1])
def test_a_bad_page_costs_only_its_own_rows(tmp_path, caplog, number, first_id):
    path = fill(tmp_path / "outbox", first_id)
    blobs = [blob(path, each) for each in range(max(0, number - ROWS_A_PAGE), min(MINUTES, number + ROWS_A_PAGE))]
    ruin_page_with(path, blob(path, number))
    damaged = path.read_bytes()
    lost = sum(each not in damaged for each in blobs)
    outbox = SelfRepairingOutbox(path)
    assert (len(numbers(outbox)), outbox.waiting, 0 < lost < ROWS_A_PAGE) == (MINUTES - lost, MINUTES - lost, True)
    assert (outbox.bus_state("bus").driver_state, outbox.counters) == ({"n": MINUTES - 1}, {"outboxes_damaged": 1})
    assert (tmp_path / "outbox.damaged-1").read_bytes() == damaged
    assert f"outbox.damaged-1. {MINUTES - lost} readings were salvaged" in caplog.text


def test_a_garbled_row_that_sqlite_cannot_see_blocks_no_queue(tmp_path):
    garble(path := fill(tmp_path / "outbox"), blob(path, 7))
    assert numbers(SelfRepairingOutbox(path)) == [number for number in range(MINUTES) if number != 7]


def test_a_file_that_is_cut_short_keeps_its_beginning(tmp_path):
    path = fill(tmp_path / "outbox")
    path.write_bytes(path.read_bytes()[: -2 * PAGE])
    kept = numbers(SelfRepairingOutbox(path))
    assert (kept, MINUTES - 2 * ROWS_A_PAGE < len(kept) < MINUTES) == (list(range(len(kept))), True)


def test_damage_in_mid_run_loses_no_new_minute_and_a_late_ack_deletes_none(tmp_path):
    outbox = SelfRepairingOutbox(path := fill(tmp_path / "outbox"))
    in_flight = [row.id for row in outbox.oldest(10**6)]
    fold_log(path)
    ruin_page_with(path, blob(path, MINUTES - 1))
    outbox._db.execute("PRAGMA shrink_memory")
    outbox.add([minute(MINUTES)])
    outbox.delete(in_flight)
    assert (numbers(outbox), outbox.waiting, outbox.counters) == ([MINUTES], 1, {"outboxes_damaged": 1})


def test_damage_that_only_shrinking_finds_is_repaired_too(tmp_path):
    outbox = SelfRepairingOutbox(path := fill(tmp_path / "outbox"))
    fold_log(path)
    ruin_page_with(path, blob(path, 500))
    outbox._db.execute("PRAGMA shrink_memory")
    outbox.shrink()
    assert (MINUTES - ROWS_A_PAGE < len(numbers(outbox)) < MINUTES, outbox.counters) == (True, {"outboxes_damaged": 1})


def test_each_damaged_file_gets_its_own_name_and_a_newer_format_is_not_damage(tmp_path):
    path = tmp_path / "outbox"
    for garbage in (b"first" * 1000, b"second" * 1000):
        path.write_bytes(garbage)
        SelfRepairingOutbox(path).close()
    assert [file.read_bytes()[:5] for file in sorted(tmp_path.glob("*damaged*"))] == [b"first", b"secon"]
    Outbox(path)._db.execute("PRAGMA user_version = 99")
    with pytest.raises(SunwashError, match="format 99 is newer"):
        SelfRepairingOutbox(path)


def test_a_real_gateway_goes_on_and_keeps_a_second_one_out(tmp_path, processes):
    device = WEATHER | {"profile": "hukseflux-sr05", "bus": f"tcp://127.0.0.1:{free_port()}", "unit": 1}
    options = "-c", write_site(tmp_path, device, embedded_broker={"port": free_port()}), "--data-dir", tmp_path
    overwrite(fill(outbox_path(tmp_path, "test")), 0, 100)
    first = processes.sunwash("gateway", *options)
    wait_until(lambda: "Devices to read: 1" in processes.log("gateway"))
    assert "is set aside as outbox-test.sqlite.damaged-1" in processes.log("gateway")
    assert f"another gateway (process {first.pid})" in sunwash("gateway", *options, exit_code=2).stderr
    assert first.poll() is None
