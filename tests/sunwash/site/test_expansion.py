import pytest

from sunwash import SunwashError, load_site
from tests.support.plants import BOX, write_site

BOXES = BOX | {"id": "scb{001..480}", "profile": "kernel-st0hs", "bus": "tcp://192.0.2.{11..26}:502", "unit": "{1..30}"}


def test_480_boxes_in_one_table(tmp_path):
    site = load_site(write_site(tmp_path, BOXES | {"columns": {"power_kw": "P_{id}"}}))
    assert len(site.devices) == 480
    assert [(box.id, box.bus, box.unit) for box in (site.devices[30], site.devices[-1])] == [
        ("scb031", "tcp://192.0.2.12:502", 1),
        ("scb480", "tcp://192.0.2.26:502", 30),
    ]
    assert site.devices[1].columns == {"power_kw": "P_scb002"}


@pytest.mark.parametrize(("encoding", "separator"), [("utf-8", ","), ("utf-8-sig", ";"), ("utf-16", "\t")])
def test_boxes_from_a_spreadsheet(tmp_path, encoding, separator):
    text = "ID, Unit,capacity_kwp,\r\n007,1,96.5,\r\n\r\nb2,2,,\r\n".replace(",", separator)
    (tmp_path / "boxes.csv").write_bytes(text.encode(encoding))
    site = load_site(write_site(tmp_path, {"csv": "boxes.csv", "role": "scb", "capacity_kwp": 100}))
    assert [(box.id, box.unit, box.capacity_kwp) for box in site.devices] == [("007", 1, 96.5), ("b2", 2, 100)]


def test_a_list_with_a_title_units_remarks_and_a_total(tmp_path):
    rows = ["sep=;", "Boxes of block 4", "ID;Unit;Capacity (kWp);Remarks", "-;-;kWp;", "b1;1,0;96,5;new"]
    (tmp_path / "boxes.csv").write_text("\n".join([*rows, "b2;2;1.200,25;", "Total;3;1.296,75;"]))
    site = load_site(write_site(tmp_path, {"csv": "boxes.csv", "role": "scb"}))
    assert [(box.id, box.unit, box.capacity_kwp) for box in site.devices] == [("b1", 1, 96.5), ("b2", 2, 1200.25)]


@pytest.mark.parametrize(
    ("device", "rows", "words"),
    [
        (BOXES | {"unit": "{1..29}"}, "", "480 ids for 464 places"),
        (BOXES | {"id": "b{1..999999999}"}, "", "more than 10,000"),
        (BOXES | {"unit": "{30..1}"}, "", "empty range"),
        (BOXES | {"capacity_kwp": -1}, "", r"\A[^\n]*'scb001' capacity_kwp = -1[^\n]*\Z"),
        ({"csv": "gone.csv"}, "", "gone.csv: cannot be read"),
        ({"csv": "boxes.csv"}, "id,capacity\nb1,1\n", "Did you mean 'capacity_kwp'"),
        ({"csv": "boxes.csv"}, "id,capacity_kwp\nb1,96,5\n", "line 2 has 3 cells"),
        ({"csv": "boxes.csv", "role": "scb"}, "id;capacity_kwp\nb1;1,250\n", "1,250, whose comma may mark decimals or"),
        ({"csv": "boxes.csv"}, "id,unit,capacity_kwp\nb1,1\n", "2 cells for 3 columns. Add the missing"),
        ({"csv": "boxes.csv", "role": "scb"}, "id;capacity_kwp\nb1;950\nb2;1.250\n", "Write 1250 or 1.2500"),
        ({"csv": "boxes.csv", "role": "scb"}, "id,capacity_kwp\n-,MWp\nb1,1.2\n", 'capacity_kwp = "MWp"'),
    ],
)
def test_mistakes_are_named_once(tmp_path, device, rows, words):
    (tmp_path / "boxes.csv").write_text(rows)
    with pytest.raises(SunwashError, match=words):
        load_site(write_site(tmp_path, device))
