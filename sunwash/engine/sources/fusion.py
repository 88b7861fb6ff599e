"""One ratio for a zone: its sensors combined by their uncertainty, else its boxes, else the model."""

import numpy as np

from sunwash.arrays import Flags, Floats, first_known, held_between, quotient
from sunwash.engine.segments import Segments
from sunwash.engine.settings import BOXES, MODEL
from sunwash.engine.sources.model import modelled_ratios
from sunwash.engine.sources.record import SensorRecord, records_of, recoveries_in
from sunwash.quality.cross_check import CheckedSource, cross_check, unexplained_falls
from sunwash.soiling.rates import dry_periods, soiling_rate

BOXES_UNCERTAINTY = 0.01
UNWITNESSED_FALL = 0.03  # waits for a source that measures later in the day
_DUSTY_REFERENCE_DAYS = 10
_RATE_DAYS = 120  # before a failure, which give the model its rate


class Fusion:
    """Arrays have a column for each stretch. `is_blamed` and `opponent` have a row for each of `names`."""

    ratio: Floats  # NaN where no source has one
    uncertainty: Floats

    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        self.records = records_of(segments)
        self.names = [*(record.name for record in self.records), BOXES]
        self.box_ratio, self.boxes_measured = self._box_ratios()
        self._is_rainless = np.array([bool(day.air) and not day.rain_mm for day in segments.days])[segments.day_index]
        self._hear_witnesses()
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

    def _hear_witnesses(self) -> None:
        shape = len(self.names), len(self.box_ratio)
        self.ratios = np.array(
            [*(r.corrected for r in self.records), np.where(self.boxes_measured, self.box_ratio, np.nan)]
        )
        self.is_blamed, self.opponent = np.zeros(shape, bool), np.full(shape, -1)
        if len(self.records) + self.boxes_measured.any() > 1:
            self._await_witness()
            witnesses = [
                CheckedSource(ratio, record.uncertainty, record.reference_age_days > _DUSTY_REFERENCE_DAYS)
                for ratio, record in zip(self.ratios, self.records, strict=False)
            ]
            boxes = CheckedSource(self.ratios[-1], np.full(shape[1], BOXES_UNCERTAINTY), np.zeros(shape[1], bool), True)
            self.is_blamed, self.opponent = cross_check([*witnesses, boxes], self._is_rainless & ~self._segments.washed)
            for blamed, ratio, opponent in zip(self.is_blamed, self.ratios, self.opponent, strict=True):
                self._stay_blamed(blamed, ratio, opponent >= 0)
        self.has_fallen = self._unexplained_falls()
        self.is_blamed[:-1] |= self.has_fallen
        failed = np.array([record.has_failed for record in self.records], bool).reshape(-1, shape[1])
        self.is_out: Flags = self.is_blamed[:-1] | failed

    def _unexplained_falls(self) -> Flags:
        """The dust sensor is a witness too, where no better one speaks."""
        segments, fallen = self._segments, np.zeros(self.is_blamed[:-1].shape, bool)
        if (np.fmax.reduce(self.ratios, axis=None) - np.fmin.reduce(self.ratios, axis=None)) > UNWITNESSED_FALL:
            deposit = np.array([day.air and day.air.deposit_g_m2 for day in segments.days], float)[segments.day_index]
            is_heard = ~np.isnan(self.ratios)
            for place, ratio in enumerate(self.ratios[:-1]):
                is_alone = ~np.delete(is_heard, place, axis=0).any(axis=0)
                fallen[place] = (
                    unexplained_falls(segments.day_number, ratio, deposit, self._is_rainless & is_alone) & is_alone
                )
        return fallen

    def _await_witness(self) -> None:
        """Today's steep fall may be a fault. It waits if a source that saw yesterday has yet to see today."""
        today, yesterday = self.ratios[:, -1], self.ratios[:, -2:][:, 0]
        if (np.isnan(today) & ~np.isnan(yesterday)).any() and (~np.isnan(today)).sum() == 1:
            today[today - yesterday < -UNWITNESSED_FALL] = np.nan

    def _stay_blamed(self, blamed: Flags, ratio: Floats, in_dispute: Flags) -> None:
        """Blame stands until the sensor is heard beside another again, or has itself returned to clean."""
        if blamed.any():
            is_witnessed = (~np.isnan(self.ratios)).sum(axis=0) > 1
            is_judged = ~np.isnan(ratio) & (is_witnessed | in_dispute | (np.abs(ratio - 1) < BOXES_UNCERTAINTY))
            blamed[:] = held_between(blamed[is_judged].astype(float), is_judged) == 1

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
        # Sensors are offset from each other. Going by each one's own steps, a change of source is no recovery.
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
        """Such as "station+optical". None where nothing measured."""
        roles = dict.fromkeys(record.role for place, record in enumerate(self.records) if self.is_used[place, row])
        return "+".join(roles) or (BOXES if self.from_boxes[row] else MODEL if self.from_model[row] else None)

    def trusted(self, row: int) -> list[SensorRecord]:
        return [record for place, record in enumerate(self.records) if not self.is_blamed[place, row]]
