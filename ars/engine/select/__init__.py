"""Chooses overlaps and swings for a set of requests. docs/overlaps.md gives the rules."""

from ars.engine.select.plan import Grant, Plan, Request, Swing, Wait
from ars.engine.select.selection import select

__all__ = ["Grant", "Plan", "Request", "Swing", "Wait", "select"]
