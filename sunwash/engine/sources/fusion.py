"""One ratio for a zone: its sensors combined by their uncertainty, else its boxes, else the model."""

import numpy as np

from sunwash.arrays import Flags, Floats, first_known, held_between, quotient
from sunwash.engine.segments import Segments
from sunwash.engine.settings import BOXES, MODEL
from sunwash.engine.sources.model import modelled_ratios
from sunwash.engine.sources.record import SensorRecord, records_of, recoveries_in
from sunwash.quality.cross_check import CheckedSource, cross_check, unexplained_falls
from sunwash.soiling.rates import dry_periods, soiling_rate

BOXES_UNCERTAINTY = 0.01  # standard, of a zone's ratio from its boxes. An assumption, not a calibration.
# The rest are judgements.
UNCONFIRMED_FALL = 0.03  # a larger fall in a day is rare for dust, and waits for a source that measures later
_DUSTY_REFERENCE_DAYS = 10  # unwashed, after which a station loses a disagreement: a weekly wash, with some delay
_RATE_DAYS = 120  # before a failure, which give the model its rate: about a season


class Fusion:
    """Cross-checks a zone's sources, and combines those that pass into one ratio for each segment.

    Sensors are weighted by the inverse of their variance. Where all have failed the boxes stand in, and then the model.

    Parameters
    ----------
    segments : Segments
        The zone's days, cut at their washes.

    Attributes
    ----------
    ratio : array
        For each segment, or NaN. [unitless, 1 is clean]
    uncertainty : array
        Its standard uncertainty. [unitless]
    names : list of str
        The sensors, and last the boxes.
    is_rejected : array of bool
        A row for each of `names`, and a column for each segment.
    disagrees_with : array of int
        In the same layout: the other source's place in `names`, or -1.

    References
    ----------
    The method is sunwash's own. It is described in docs/health.md.
    """

    ratio: Floats  # NaN where no source has one
    uncertainty: Floats

    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        self.records = records_of(segments)
        self.names = [*(record.name for record in self.records), BOXES]
        self.box_ratio, self.boxes_measured = self._box_ratios()
        self._is_rainless = np.array([bool(day.air) and not day.rain_mm for day in segments.days])[segments.day_index]
        self._cross_check()
        self._combine()
        self.has_failed = np.isnan(self.ratio) & np.all(self.is_out, axis=0)  # every sensor, if there is any
        self.from_boxes = self.has_failed & ~np.isnan(self.box_ratio)
        self.ratio = np.where(self.from_boxes, self.box_ratio, self.ratio)
        self.uncertainty = np.where(self.from_boxes, BOXES_UNCERTAINTY, self.uncertainty)
        self._model()

    def _box_ratios(self) -> tuple[Floats, Flags]:
        segments = self._segments
        ratio, is_measured = np.full(len(segments.washed), np.nan), np.zeros(len(segments.washed), bool)
        for index, day in enumerate(segments.days):
            if day.from_boxes:
                is_before_wash = day.wash_times_s and day.wash_times_s[-1] >= day.noon_s
                row = (segments.first_of_day if is_before_wash else segments.last_of_day)[index]
                ratio[row], is_measured[row] = day.from_boxes.ratio, day.from_boxes.is_measured
        return ratio, is_measured

    def _cross_check(self) -> None:
        shape = len(self.names), len(self.box_ratio)
        self.ratios = np.array(
            [*(r.corrected for r in self.records), np.where(self.boxes_measured, self.box_ratio, np.nan)]
        )
        self.is_rejected, self.disagrees_with = np.zeros(shape, bool), np.full(shape, -1)
        if len(self.records) + self.boxes_measured.any() > 1:
            self._wait_for_second_source()
            sensors = [
                CheckedSource(ratio, record.uncertainty, record.reference_age_days > _DUSTY_REFERENCE_DAYS)
                for ratio, record in zip(self.ratios, self.records, strict=False)
            ]
            boxes = CheckedSource(self.ratios[-1], np.full(shape[1], BOXES_UNCERTAINTY), np.zeros(shape[1], bool), True)
            self.is_rejected, self.disagrees_with = cross_check(
                [*sensors, boxes], self._is_rainless & ~self._segments.washed
            )
            for rejected, ratio, disagrees_with in zip(self.is_rejected, self.ratios, self.disagrees_with, strict=True):
                self._keep_rejected(rejected, ratio, disagrees_with >= 0)
        self.has_fallen = self._unexplained_falls()
        self.is_rejected[:-1] |= self.has_fallen
        failed = np.array([record.has_failed for record in self.records], bool).reshape(-1, shape[1])
        self.is_out: Flags = self.is_rejected[:-1] | failed

    def _unexplained_falls(self) -> Flags:
        """Where no other source measured, a fall is checked against the dust sensor."""
        segments, fallen = self._segments, np.zeros(self.is_rejected[:-1].shape, bool)
        if (np.fmax.reduce(self.ratios, axis=None) - np.fmin.reduce(self.ratios, axis=None)) > UNCONFIRMED_FALL:
            deposit = np.array([day.air and day.air.deposit_g_m2 for day in segments.days], float)[segments.day_index]
            has_value = ~np.isnan(self.ratios)
            for place, ratio in enumerate(self.ratios[:-1]):
                is_alone = ~np.delete(has_value, place, axis=0).any(axis=0)
                fallen[place] = (
                    unexplained_falls(segments.day_number, ratio, deposit, self._is_rainless & is_alone) & is_alone
                )
        return fallen

    def _wait_for_second_source(self) -> None:
        """Today's steep fall may be a fault. It waits if a source that saw yesterday has yet to see today."""
        today, yesterday = self.ratios[:, -1], self.ratios[:, -2:][:, 0]
        if (np.isnan(today) & ~np.isnan(yesterday)).any() and (~np.isnan(today)).sum() == 1:
            today[today - yesterday < -UNCONFIRMED_FALL] = np.nan

    def _keep_rejected(self, rejected: Flags, ratio: Floats, disagrees: Flags) -> None:
        """A sensor stays rejected until it can be compared with another again, or has itself returned to clean."""
        if rejected.any():
            is_compared = (~np.isnan(self.ratios)).sum(axis=0) > 1
            is_judged = ~np.isnan(ratio) & (is_compared | disagrees | (np.abs(ratio - 1) < BOXES_UNCERTAINTY))
            rejected[:] = held_between(rejected[is_judged].astype(float), is_judged) == 1

    def _combine(self) -> None:
        ratios = np.where(self.is_out, np.nan, self.ratios[:-1])
        self.is_used: Flags = ~np.isnan(ratios)
        precision = np.array([record.uncertainty**-2 for record in self.records]).reshape(ratios.shape)
        self._precision = precision = np.where(self.is_used, precision, 0)
        self.uncertainty = quotient(np.ones(ratios.shape[1]), np.sqrt(precision.sum(axis=0)))
        self.ratio = self._weighted(ratios, precision)
        self.recoveries = self._find_recoveries()

    @staticmethod
    def _weighted(values: Floats, precision: Floats) -> Floats:
        weights = quotient(precision, precision.sum(axis=0))
        return np.where(precision.any(axis=0), np.nansum(weights * values, axis=0), np.nan)

    def _find_recoveries(self) -> list[tuple[int, float]]:
        if len(self.records) == 1 and (self.is_used[0] == ~np.isnan(self.records[0].ratio)).all():
            return self.records[0].recoveries
        rows = np.flatnonzero(self.is_used.any(axis=0))
        if not len(rows):
            return []
        # Sensors are offset from each other. By each one's own steps, a change of source is no recovery.
        raw, precision = np.array([record.ratio[rows] for record in self.records]), self._precision[:, rows]
        level = self._weighted(raw, precision)
        steps = self._weighted(np.diff(raw), np.minimum(precision[:, 1:], precision[:, :-1]))
        chained, offset = np.full((2, len(self.ratio)), np.nan)
        chained[rows] = level[0] + np.append(0, np.cumsum(first_known(steps, np.diff(level))))
        offset[rows] = level - chained[rows]
        return [(row, reached + offset[row]) for row, reached in recoveries_in(chained, self._segments)]

    def _model(self) -> None:
        segments = self._segments
        wanted = self.has_failed & ~self.from_boxes
        if not self.records and self.from_boxes.any():
            wanted[: int(np.argmax(self.from_boxes))] = False
        self.from_model, self.model_cleaned = np.zeros((2, len(wanted)), bool)
        if wanted.any() and any(day.air for day in segments.days):
            ratio, uncertainty, self.model_cleaned = modelled_ratios(
                segments, wanted, self.ratio, self.uncertainty, self._rate_before
            )
            self.from_model = ~np.isnan(ratio)
            self.ratio, self.uncertainty = first_known(self.ratio, ratio), first_known(self.uncertainty, uncertainty)

    def _rate_before(self, row: int) -> float | None:
        segments = self._segments
        starts = segments.washed | segments.wet
        starts[[recovered for recovered, _ in self.recoveries]] = True
        dry = np.where(segments.wet | self.from_boxes, np.nan, self.ratio)
        recent = slice(max(0, row - _RATE_DAYS), row)
        return soiling_rate(dry_periods(segments.day_number[recent], dry[recent], starts[recent]))

    def source(self, row: int) -> str | None:
        """Where this segment's ratio came from, such as "station+optical". None if it has none."""
        roles = dict.fromkeys(record.role for place, record in enumerate(self.records) if self.is_used[place, row])
        return "+".join(roles) or (BOXES if self.from_boxes[row] else MODEL if self.from_model[row] else None)

    def trusted(self, row: int) -> list[SensorRecord]:
        """The sensors that are not rejected in this segment, though they may have failed."""
        return [record for place, record in enumerate(self.records) if not self.is_rejected[place, row]]
