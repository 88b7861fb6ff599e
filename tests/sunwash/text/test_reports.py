from sunwash.text import reports


def test_several_zones_come_most_urgent_first_or_as_one():
    assert reports.verdicts({"a": "wait", "b": "wash", "c": "wait"}) == "In b, washing pays. In a, c, no wash is due."
    assert reports.verdicts({"a": "wait", "b": "wait"}) == "In every zone, no wash is due."


def test_an_alert_reads_the_same_with_and_without_its_time():
    assert reports.alert(62.5, "USD", "open") == "Alert on a loss of 62.50 USD, now open."
    assert reports.alert(62.5, "USD", "open", "11:00") == "Alert at 11:00 on a loss of 62.50 USD, now open."
