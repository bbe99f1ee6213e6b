"""The clock changes in local times: an hour comes twice each autumn, and one is missing each spring.

A zone says on which nights clocks change, and the file says at which hour: markets differ in which label they
repeat or skip, and some write one zone's hours on another's clock.
"""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise
from operator import sub

from roval.reading.dates.zones import DAY, HOUR, NO_TIME, ClockChange, clock_changes, every_zone, offset_at

_LEEWAY = 2 * HOUR
_SHIFTS = (HOUR, HOUR / 2)
_NIGHT = frozenset((22, 23, 0, 1, 2, 3, 4))
_MOST_SIGNS_TRIED = 200
_SAMPLE_STEPS = 2000


class LocalTimes:
    """The times that have a value: some publishers keep empty rows for a skipped or a repeated hour."""

    def __init__(self, valued: Iterable[datetime]) -> None:
        self.times = sorted(valued)
        steps = list(map(sub, self.times[1:], self.times))
        sample = Counter(filter(None, steps[:_SAMPLE_STEPS] + steps[-_SAMPLE_STEPS:]))
        usual = [step for step, count in sample.items() if step <= HOUR and 4 * count >= sample.total()]
        self.step = max(usual, default=DAY)
        self.repeats: list[datetime] = []
        self.gaps: list[ClockChange] = []
        if not usual:
            return
        odd = [(time, step) for time, step in zip(self.times, steps, strict=False) if step > self.step]

        def count(time: datetime) -> int:
            return bisect_right(self.times, time) - bisect_left(self.times, time)

        twice = {time for time, same in pairwise(self.times) if time == same and time.hour in _NIGHT}
        # Where the hours around it repeat as often, the file holds two series or two copies.
        self.repeats = sorted(t for t in twice if count(t) > max(count(t - _LEEWAY), count(t + _LEEWAY)))
        for time, step in odd:
            # A market may have moved from hours to quarter-hours.
            if own := next((each for shift in _SHIFTS for each in usual if step == each + shift), None):
                self.gaps.append(ClockChange(time + own, step - own))

    def changes_in(self, zone: tzinfo) -> list[ClockChange]:
        """Return the zone's clock changes, each moved to the hour at which the file shows it."""
        return [self._shown(change) or change for change in self._scheduled(zone)]

    def find_changes(self) -> list[ClockChange]:
        """Return the clock changes of the zone that best explains the repeats and gaps, if any does."""
        signs = [(time, -1) for time in self.repeats] + [(gap.begin, 1) for gap in self.gaps]
        signs = [sign for sign in signs if sign[0].hour in _NIGHT][:_MOST_SIGNS_TRIED]
        if not signs:
            return []
        # A repeat is rarer than a missing row, so it counts for more.
        scores = {
            zone: sum(2 - way for time, way in signs if way * _shift_near(zone, time) > NO_TIME)
            for zone in every_zone()
        }
        best = max(scores.values())
        schedules = {tuple(self._scheduled(zone)) for zone, score in scores.items() if score == best > 0}
        schedule = max(sorted(schedules), key=self._merit, default=())
        shown = {change: found for change in schedule if (found := self._shown(change))}
        changes = [shown.get(change, change) for change in schedule]
        if any(change.goes_back for change in shown):
            return changes
        # Gaps alone convince only if they are on the hour of a change, and the file has few others.
        exact = sum(abs(found.begin - change.begin) <= self.step for change, found in shown.items())
        return changes if 2 * exact >= len(self.gaps) and not any(map(self.contradicts, changes)) else []

    def contradicts(self, change: ClockChange) -> bool:
        """Whether there is a value at a time that the clock skips."""
        return not change.goes_back and bool(_between(self.times, change.begin, change.end))

    def _scheduled(self, zone: tzinfo) -> list[ClockChange]:
        if not self.times:
            return []
        return clock_changes(zone, self.times[0].replace(second=0) - _LEEWAY, self.times[-1] + 2 * _LEEWAY)

    def _shown(self, change: ClockChange) -> ClockChange | None:
        if change.goes_back:
            near = _between(self.repeats, change.begin - _LEEWAY, change.end + _LEEWAY)
            if not near or near[-1] - near[0] >= -change.shift:
                return None
            inside = change.begin <= near[0] and near[-1] < change.end
            return change if inside else ClockChange(near[0], change.shift)
        gaps = (gap for gap in self.gaps if gap.shift == change.shift)
        nearest = min(gaps, key=lambda gap: abs(gap.begin - change.begin), default=None)
        return nearest if nearest and abs(nearest.begin - change.begin) <= _LEEWAY else None

    def _merit(self, schedule: tuple[ClockChange, ...]) -> tuple[int, ...]:
        shown = list(map(self._shown, schedule))
        unseen = [change for change, found in zip(schedule, shown, strict=True) if found is None]
        contradicted = sum(map(self.contradicts, unseen))
        pairs = [(change, found) for change, found in zip(schedule, shown, strict=True) if found]
        twice = (_between(self.times, found.begin, found.end) for _, found in pairs if found.goes_back)
        unrepeated = {time for times in twice for time in times} - set(self.repeats)
        distance = sum(abs(found.begin - change.begin).seconds for change, found in pairs)
        return len(pairs), -contradicted, -len(unrepeated), -distance, -len(unseen)


def _shift_near(zone: tzinfo, time: datetime) -> timedelta:
    return offset_at(zone, time + _LEEWAY + HOUR) - offset_at(zone, time - _LEEWAY)


def _between(times: list[datetime], begin: datetime, end: datetime) -> list[datetime]:
    return times[bisect_left(times, begin) : bisect_left(times, end)]
