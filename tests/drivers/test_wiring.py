"""From the site file to buses and units. Nothing is opened."""

import pytest

from sunwash import SunwashError, load_site
from sunwash_drivers.buses import modbus_wiring
from tests.support.plants import BOX, STATION, WEATHER, make_site, write_site

PVS1 = STATION | {"profile": "campbell-cr-pvs1"}


def sensor(profile, bus, **more):
    return WEATHER | {"id": profile, "profile": profile, "bus": bus} | more


def test_serial_settings_default_to_the_factorys():
    (address,) = modbus_wiring(make_site(sensor("imt-si-rs485", "rtu:///dev/ttyUSB0")))
    assert (address.place, address.line) == ("/dev/ttyUSB0", (9600, "N", 1, False))


@pytest.mark.parametrize(
    ("devices", "words"),
    [
        ([STATION], "no .*profile and a bus"),
        ([PVS1], "'st1' bus is missing"),
        ([PVS1 | {"bus": "192.0.2.1"}], 'bus = "192.0.2.1".*tcp://'),
        ([STATION | {"profile": "campbell-pvs1", "bus": "tcp://h"}], "Did you mean 'campbell-cr-pvs1'"),
        ([BOX | {"profile": "lufft-ws", "bus": "tcp://h"}], 'role = "weather"'),
        ([PVS1 | {"bus": "tcp://h"}, PVS1 | {"id": "st2", "bus": "tcp://h:502"}], "both unit 11"),
        ([sensor("kipp-smp", "rtu:///dev/x"), sensor("imt-si-rs485", "rtu:///dev/x", unit=2)], "different settings"),
        ([sensor("kipp-smp", "rtu:///dev/x"), sensor("hukseflux-sr05", "rtu:///dev/x")], "both unit 1"),
        ([sensor("hukseflux-sr30", "rtu:///dev/x")], "not known.*baud=9600"),
        ([sensor("eko-ms80s", "tcp://h")], "unit is missing"),
        ([sensor("kipp-smp", "rtu:///dev/x?buad=9600")], "Did you mean 'baud'"),
        ([sensor("kipp-smp", "rtu:///dev/x?parity=even")], "parity must be N or E or O"),
        ([sensor("kipp-smp", "rtu:///dev/x", unit=0)], "1 to 247"),
        ([sensor("sunspec", "rtu:///dev/x?baud=9600&parity=N", unit=0)], "1 to 247"),
        ([sensor("kipp-smp", "tcp://h"), sensor("hukseflux-sr30", "tcp://h")], "both unit 1"),
        ([sensor("kipp-smp", "tcp://h:502/3")], "not a Modbus address"),
        ([sensor("kernel-st0hs", "tcp://h", role="scb", input=2)], "input = 2.*SunSpec"),
    ],
)
def test_wiring_that_cannot_work_is_refused_at_the_start(devices, words):
    with pytest.raises(SunwashError, match=words):
        modbus_wiring(make_site(*devices))


def test_one_logger_can_stand_for_several_devices(tmp_path):
    own = 'description = "mine"\nrole = "weather"\nfunction = 3\nunit = 1\n[values]\nghi = { address = 14 }\n'
    (tmp_path / "mine.toml").write_text(own)
    devices = sensor("station-logger", "tcp://h", role="station"), sensor("mine", "tcp://h")
    (wirings,) = modbus_wiring(load_site(write_site(tmp_path, *devices))).values()
    assert [wiring.unit for wiring in wirings] == [1, 1]
