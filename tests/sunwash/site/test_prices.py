import datetime as dt

from pytest import approx

from sunwash.site.prices import PricePeriod, prices_through
from tests.support.plants import column, days_at, make_site, zone_of


def test_hours_as_people_write_them():
    period = PricePeriod(price_per_kwh=0.3, start="9:00", end="24:00")
    assert prices_through(dt.date(2022, 8, 1), 0.1, [period]) == [(dt.time(0), 0.1), (dt.time(9), 0.3)]


def test_dirt_neither_costs_nor_saves_while_the_price_is_negative():
    prices = [{"price_per_kwh": -0.5, "start": "11:00", "end": "14:00"}]
    site = make_site(economics={"price_per_kwh": 0.1, "cleaning_cost": 1e9, "prices": prices})
    # Five of the eight sunny hours are paid, and each point of soiling costs 1 in each.
    assert column(zone_of(site, days_at(0.98)), "revenue_loss") == approx([2 * 5])
