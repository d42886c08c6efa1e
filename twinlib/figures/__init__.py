"""Plots, sliders and animations. The solver never imports this package."""

from .ages import plot_families, plot_proper_times
from .animation import animate
from .clocks import animate_twins
from .display import show
from .gram import plot_gram
from .maps import plot_residual_map
from .paths import plot_panels, plot_paths
from .sliders import Slider, explore
from .style import COLOURS, orbit_colour, use_style
from .window.pictures import animate_ride, photograph

__all__ = [
    "COLOURS",
    "Slider",
    "animate",
    "animate_ride",
    "animate_twins",
    "explore",
    "orbit_colour",
    "photograph",
    "plot_families",
    "plot_gram",
    "plot_panels",
    "plot_paths",
    "plot_proper_times",
    "plot_residual_map",
    "show",
    "use_style",
]
