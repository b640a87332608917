"""Puts the safety monitor on a simulated interlocking."""

from ars.monitor.monitor import Monitor
from ars.simulator.interlocking.interlocking import Interlocking
from ars.simulator.witness import Witness


def watch(interlocking: Interlocking, overlaps: bool = True) -> Monitor:
    """Return a monitor that hears the interlocking from now on. No route may yet be set.

    The caller gives it the signaller's orders, and any trains. `overlaps` is false for a railway
    that is worked without them.
    """
    layout = interlocking.layout
    monitor = Monitor(layout.network, layout.swing_margin, overlaps)
    interlocking.watch(Witness(interlocking, monitor))
    return monitor
