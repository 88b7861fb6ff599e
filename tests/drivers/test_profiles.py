"""Register words are written out from the makers' maps: the simulator shares the profiles, and cannot prove them."""

import pytest
from pytest import approx

from drivers.modbus.profile import SHIPPED, Profile, find_profile, shipped_profiles
from drivers.modbus.registers import unpack
from drivers.modbus.sensor import decode
from sunwash import SunwashError

# name: (function, words from an address on, values, counters)
DUMPS = {
    "campbell-cr-pvs1": (
        3,
        {6: [0, 0x4108, 0, 0x410C, 0, 0x4236, 0, 0x4230, 0, 0x4470, 0x65C3, 0x4473]},
        {"isc_soiled": 8.5, "isc_clean": 8.75, "t_soiled": 45.5, "t_clean": 44, "poa": 973.59},
        {},
    ),
    "station-logger": (
        3,
        {0: [0, 0x410C, 0, 0x4108, 0, 0x4230, 0, 0x4236, 0, 0xC0A0, 0x65C3, 0x4473, 0, 0x40E0]},
        {"isc_clean": 8.75, "isc_soiled": 8.5, "t_clean": 44, "t_soiled": 45.5, "t_ref": -5, "poa": 973.59},
        {"button": 7},
    ),
    "weather-logger": (
        3,
        {0: [0x65C3, 0x4473, 0, 0x4448, 0, 0x4230, 0, 0xC0A0, 0, 0x4120, 0, 0x42C8, 0, 0x42C8]},
        {"poa": 973.59, "ghi": 800, "t_module": 44, "t_air": -5, "pm2_5": 10, "pm10": 100},
        {"rain": 100},
    ),
    "scb-logger": (3, {0: [0, 0x42B0, 0, 0x42DC, 0, 0x4448]}, {"power_kw": 88, "current": 110, "voltage": 800}, {}),
    "optical-logger": (3, {0: [0, 0x3F78]}, {"soiling_ratio": 0.96875}, {}),
    "lufft-ws": (4, {27: [8125], 31: [0xFFCE], 48: [1234]}, {"ghi": 812.5, "t_air": -5}, {"rain": 12.34}),
    "kernel-st0hs": (4, {83: [800], 90: [1100, 0x57C0, 1]}, {"voltage": 800, "current": 110, "power_kw": 88}, {}),
}


def sample_of(name, dump):
    """What the profile makes of a device that holds these words, and zeros elsewhere."""
    profile = find_profile(name, SHIPPED)
    held = {start + offset: word for start, words in dump.items() for offset, word in enumerate(words)}
    asked = [address for start, length in profile.requests for address in range(start, start + length)]
    return decode(profile, {address: held.get(address, 0) for address in asked})


@pytest.mark.parametrize("name", shipped_profiles())
def test_literal_words_decode_to_real_units(name):
    function, dump, values, counters = DUMPS[name]
    sample = sample_of(name, dump)
    assert find_profile(name, SHIPPED).function == function
    assert (sample.values, sample.counters, sample.absent) == (approx(values), approx(counters), 0)


@pytest.mark.parametrize(
    ("words", "kind"),
    [([0x8000], "s16"), ([0xFFFF], "u16"), ([0x8000, 0], "s32"), ([0xFFFF, 0xFFFF], "u32"), ([0x7FC0, 0], "f32")],
)
def test_no_value_markers_are_missing_neither_huge_nor_zero(words, kind):
    assert unpack(words, kind, "ABCD") is None
    assert unpack(words[::-1], kind, "CDAB") is None


def test_sentinels_and_impossible_values_are_absent_and_counted():
    sample = sample_of("lufft-ws", {27: [32767], 31: [5000], 48: [65535]})
    assert (sample.values, sample.counters, sample.absent) == ({}, {}, 3)


def test_reads_are_merged_within_the_limit_and_around_holes():
    values = {"poa": (0, "f32"), "ghi": (3, "u16"), "t_air": (4, "f32"), "t_module": (6, "u16"), "pm10": (9, "u16")}
    profile = Profile.model_validate(
        dict.fromkeys(("description", "source", "confirmed"), "")
        | {"role": "weather", "function": 3, "max_registers": 5, "readable": [[0, 7]]}
        | {"values": {name: {"address": address, "type": kind} for name, (address, kind) in values.items()}}
    )
    assert profile.requests == [(0, 4), (4, 3), (9, 1)]


def test_a_users_profile_beside_the_site_file_is_checked_like_the_site_file(tmp_path):
    text = (SHIPPED / "lufft-ws.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace("address = 27", "address = 28"))
    (tmp_path / "typo.toml").write_text(text.replace("scale = 0.01", "scael = 0.01"))
    assert find_profile("mine", tmp_path).values["ghi"].address == 28
    with pytest.raises(SunwashError, match=r"typo.toml: .*scael.*Did you mean 'scale'"):
        find_profile("typo", tmp_path)
