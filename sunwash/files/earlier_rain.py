"""The rain of earlier years, which gives the planner its odds before the site has a record of its own."""

from sunwash.site import Site
from sunwash.weather import DailyRain

_LEAST_COVER = 0.9  # of a day, for its sum to count


def read_earlier_rain(site: Site) -> DailyRain | None:
    if (path := site.planner.rain_file) is None:
        return None
    from sunwash.files.frames import read_frame  # it loads pandas

    frame = read_frame([path], ["rain"], date_order=site.files.date_order, timezone=site.timezone)
    if "rain" not in frame.values or frame.interval_s > 86_400:
        raise site.error(f"[planner] rain_file: {path} has no daily or finer rain. Name its column rain, in mm.")
    least_rows = max(1, round(_LEAST_COVER * 86_400 / frame.interval_s))
    daily = frame.values["rain"].resample("D").sum(min_count=least_rows)
    return DailyRain(daily.index[0].date(), daily.to_numpy(float).round(2))
