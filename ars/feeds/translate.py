"""Translation of the feed's messages into events on the layout, with repeats removed."""

from collections import Counter, OrderedDict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ars.feeds.frames import Message
from ars.formats.describer import Bit, DescriberSettings
from ars.infrastructure.ids import BerthId
from ars.infrastructure.layout import Layout
from ars.infrastructure.units import DAY
from ars.messages.events import Cancel, DescriberEvent, Interpose, Ready, Step

# The broker keeps a frame for 5 minutes, so none comes again after this long.
REDELIVERY_WINDOW = 600.0
# How far apart two areas may report one step, or the two halves of a hand-over.
DUPLICATE_STEP_WINDOW, HAND_OVER_WINDOW = 30.0, 5.0
# The feed has been known to be a whole day out near midnight.
WRONG_DAY_TOLERANCE = 3600.0


class RouteShown(NamedTuple):
    """The feed's report that a route has been set or released."""

    from_berth: BerthId
    to_berth: BerthId
    set: bool


class SignalShown(NamedTuple):
    """The feed's report that a signal has cleared (`off`) or returned to danger."""

    berth: BerthId
    off: bool


Heard = DescriberEvent | RouteShown | SignalShown


class _Description(NamedTuple):
    """The headcode in a berth, and the describer area that put it there."""

    headcode: str
    area: str


class Translator:
    """A translator for one feed, which remembers the berths and signalling bits seen so far."""

    def __init__(self, settings: DescriberSettings, layout: Layout) -> None:
        self._layout, self._names, self._sop = layout, settings.file.berths, settings.sop
        for name, berth in self._names.items():
            if berth != "-" and berth not in layout.berths:
                raise settings.source.fault(("berths", name), f"the layout has no berth {berth}")
        # The latest time that any message has given.
        self.time: float | None = None
        self.counts = Counter({"messages": 0, "repeats": 0, "events": 0})
        # For each recent frame's messages, when they were first heard.
        self._first_seen: OrderedDict[object, float] = OrderedDict()
        self._last_step: dict[BerthId, tuple[Step, str, float]] = {}
        self._berths: dict[BerthId, _Description] = {}
        # Cancels that are held back, in case another area takes the train over.
        self._cancelled: dict[BerthId, float] = {}
        self._bytes: dict[tuple[str, int], int] = {}
        # For a berth that another area has taken over, the area whose cancel is still to come.
        self._handed_over: dict[BerthId, str] = {}

    def translate(self, messages: Sequence[Message]) -> list[Heard]:
        """Return the events in one frame's messages.

        A message already seen in an earlier frame is dropped. One that repeats within the frame has
        really happened twice.
        """
        heard: list[Heard] = []
        in_frame: Counter[Message] = Counter()
        frame = hash(tuple(messages))
        for message in messages:
            now = self._advance_clock(message.time)
            in_frame[message] += 1
            # A byte may truly go back to a value within the second, in another frame.
            key = (message, in_frame[message], message.kind[0] == "S" and frame)
            if key in self._first_seen:
                self.counts["repeats"] += 1
                continue
            self._first_seen[key] = now
            self.counts["messages"] += 1
            heard += self.overdue(now)
            heard += self._bits(message) if message.kind[0] == "S" else self._describe(message, now)
        while (
            self._first_seen
            and next(iter(self._first_seen.values())) < (self.time or 0) - REDELIVERY_WINDOW
        ):
            self._first_seen.popitem(last=False)
        return heard

    def _advance_clock(self, time: float) -> float:
        """Return a message's time, corrected if it is a day out, and never going backwards."""
        if self.time is not None:
            if abs(abs(time - self.time) - DAY) < WRONG_DAY_TOLERANCE:
                time += DAY if time < self.time else -DAY
            time = max(time, self.time)
        self.time = time
        return time

    def overdue(self, now: float) -> list[Cancel]:
        """Return the delayed cancels that no hand-over has followed in time, and forget them."""
        due = [berth for berth, time in self._cancelled.items() if time + HAND_OVER_WINDOW <= now]
        for berth in due:
            self._empty(berth)
        return [Cancel(berth) for berth in due]

    def _berth(self, area: str, name: str) -> BerthId:
        """Return the layout's name for a berth or, if it is not on the layout, `AREA:NAME`."""
        full = f"{area}:{name}"
        berth = self._names.get(full, name)
        return BerthId(berth if berth in self._layout.berths else full)

    def _empty(self, berth: BerthId) -> None:
        self._berths.pop(berth, None)
        self._cancelled.pop(berth, None)
        self._handed_over.pop(berth, None)

    def _describe(self, message: Message, now: float) -> Iterator[DescriberEvent]:
        """Yield the events for a C-class message, if it concerns a berth on the layout."""
        area, fields = message.area, message.fields
        berths = [self._berth(area, name) for name in fields[: 1 + (message.kind == "CA")]]
        if self._layout.berths.isdisjoint(berths):
            return
        if message.kind == "CA":
            yield from self._step(Step(berths[0], berths[1], fields[2]), area, now)
        elif message.kind == "CC" and fields[1]:
            yield from self._interpose(berths[0], fields[1], area)
        else:
            yield from self._cancel(berths[0], area, now)

    def _step(self, step: Step, area: str, now: float) -> Iterator[DescriberEvent]:
        """Yield a step, unless another area has just reported the same one."""
        there = self._berths.get(step.from_berth)
        step = Step(
            step.from_berth, step.to_berth, step.headcode or (there.headcode if there else "")
        )
        ours = step.to_berth if step.to_berth in self._layout.berths else step.from_berth
        before, by, when = self._last_step.get(ours, (None, area, 0.0))
        if by != area and now - when <= DUPLICATE_STEP_WINDOW and before == step:
            self.counts["repeats"] += 1
            return
        self._last_step[ours] = (step, area, now)
        if step.to_berth in self._cancelled:
            yield Cancel(step.to_berth)
        self._empty(step.from_berth)
        self._empty(step.to_berth)
        if step.to_berth in self._layout.berths:
            self._berths[step.to_berth] = _Description(step.headcode, area)
        yield step

    def _interpose(self, berth: BerthId, headcode: str, area: str) -> Iterator[DescriberEvent]:
        """Yield the event for an interpose, which may be a hand-over from another area.

        If that area has the train in the berth in rear, this is a step. If it has it in the same
        berth, there is no event.
        """
        there, cancelled = self._berths.get(berth), berth in self._cancelled
        source = next(
            (
                name
                for name, each in self._berths.items()
                if each.headcode == headcode
                and each.area != area
                and self._is_same_or_next(name, berth)
            ),
            None,
        )
        self._empty(berth)
        self._berths[berth] = _Description(headcode, area)
        if source is None:
            yield Interpose(berth, headcode)
        elif source != berth:
            self._empty(source)
            yield Step(source, berth, headcode)
        elif there and not cancelled:
            self._handed_over[berth] = there.area

    def _is_same_or_next(self, start: BerthId, end: BerthId) -> bool:
        """Return whether `end` is the same berth as `start`, or one route on from it."""
        signal = self._layout.berth_signals.get(start)
        routes = self._layout.routes_from[signal.id] if signal else ()
        return start == end or any(route.berth == end for route in routes)

    def _cancel(self, berth: BerthId, area: str, now: float) -> Iterator[Cancel]:
        """Yield a cancel, unless it ends a hand-over or must wait in case one follows."""
        if self._handed_over.get(berth) == area:
            del self._handed_over[berth]
        elif berth in self._berths:
            self._cancelled.setdefault(berth, now)
        else:
            yield Cancel(berth)

    def _bits(self, message: Message) -> Iterator[Heard]:
        """Yield the events for an S-class message.

        The first time that a byte is seen, every bit is reported. After that, only changes are.
        """
        area, first = message.area, int(message.fields[0], 16)
        for address, value in enumerate(bytes.fromhex(message.fields[1]), start=first):
            bits = self._sop.get((area, address), {})
            before = self._bytes.get((area, address))
            self._bytes[area, address] = value
            for number, bit in bits.items():
                on = bool(value >> number & 1)
                if before is None or bool(before >> number & 1) != on:
                    yield from self._bit_event(area, bit, on)

    def _bit_event(self, area: str, bit: Bit, on: bool) -> Iterator[Heard]:
        """Yield the event that one bit stands for in the area's SOP table."""
        berth = self._berth(area, bit.berth or bit.from_berth)
        if berth not in self._layout.berths:
            return
        if bit.type == "RTE":
            yield RouteShown(berth, self._berth(area, bit.to_berth), on)
        elif bit.type == "SIG":
            yield SignalShown(berth, on == (bit.set_state == "OFF"))
        elif bit.type == "TRS" and on:
            yield Ready(berth)
