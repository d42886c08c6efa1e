"""Figures that solve the equations of motion in the page, so that a reader can drag them.

A `Knob` is a SymPy symbol whose value the reader sets. A `Flight` is a traveller whose launch is
written in knobs, and what she measures are symbols too. Everything drawn is a formula in those.
There are three more symbols: ``s`` runs from 0 to 1 along a `line`, and ``X`` and ``Y`` are where a
`handle` has been dragged to. A *formula* below is a number or a SymPy expression in these symbols.
"""

from .flight import Flight
from .marks import arrow, dot, handle, label, line
from .page import figure
from .parts import clocks, hunt, keep, note, plot, readout, residual_map, scene
from .presets import aim, race, ride
from .symbols import Knob, X, Y, s
from .window import window

__all__ = [
    "Flight",
    "Knob",
    "X",
    "Y",
    "aim",
    "arrow",
    "clocks",
    "dot",
    "figure",
    "handle",
    "hunt",
    "keep",
    "label",
    "line",
    "note",
    "plot",
    "race",
    "readout",
    "residual_map",
    "ride",
    "s",
    "scene",
    "window",
]
