"""The figures of Bora's thesis."""

from pytest import approx

from sunwash.economics.profit import benefit_kwh, best_wait_days, daily_loss_kwh, expected_gain_kwh


def test_the_benefit_by_day_of_washing():
    expected = [0, 2100, 3900, 5400, 6600, 7500, 8100, 8400, 8400, 8100, 7500, 6000, 4500, 3000, 1500, 0]
    benefit = benefit_kwh(1500, 13_000, 13_000, -150, 15)
    assert benefit.tolist() == expected
    assert best_wait_days(0.03 * benefit - 50) == 7


def test_with_rain_five_days_away_no_day_pays():
    assert best_wait_days(0.03 * benefit_kwh(1500, 13_000, 13_000, -150, 5) - 50) is None


def test_box_216():
    gain_kwh = expected_gain_kwh([1259.090, 883.171, 160.745])
    loss_kwh = daily_loss_kwh(-0.000751, 0.1412, 12_773.826)
    profits = 0.03 * benefit_kwh(gain_kwh, 15_140.128, 12_773.826, loss_kwh, 15) - 50
    assert (round(gain_kwh, 2), round(profits[0], 2), best_wait_days(profits)) == (767.67, 295.45, 0)
    assert loss_kwh == approx(-67.9, abs=0.05)
