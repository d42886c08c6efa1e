"""Paths between two events in curved spacetime, and the ages of the twins who fly them.

Units have G = c = 1, and metrics have signature (−, +, +, +).
"""

from ._numerics.tables import table
from .bound_orbits import launch_orbit
from .charts import Event
from .integration import IntegrationError
from .jacobi import ConjugatePoint, JacobiFields, jacobi
from .light import Ray, light_ray
from .metrics import AntiDeSitter, DeSitter, Kerr, KerrNewman, Minkowski, Schwarzschild, UniformStar
from .search.audit import Audit
from .search.connect import connect
from .search.follow import Family, follow
from .search.images import Image, Images, images
from .search.residual import ResidualMap, residual, residual_map
from .search.twins import Twins
from .search.two_step import TwoStepSearch, two_step_search
from .search.watch import View, watch
from .second_variation import Neighbour, longer_neighbour, random_neighbour
from .sight import Sight, look
from .spacetime import Spacetime
from .thrust import Thrust, azimuthal_ramp, constant_thrust, polar_sine
from .units import Units
from .worldline import Worldline, launch

__version__ = "1.1.0"

__all__ = [
    "AntiDeSitter",
    "Audit",
    "ConjugatePoint",
    "DeSitter",
    "Event",
    "Family",
    "Image",
    "Images",
    "IntegrationError",
    "JacobiFields",
    "Kerr",
    "KerrNewman",
    "Minkowski",
    "Neighbour",
    "Ray",
    "ResidualMap",
    "Schwarzschild",
    "Sight",
    "Spacetime",
    "Thrust",
    "Twins",
    "TwoStepSearch",
    "UniformStar",
    "Units",
    "View",
    "Worldline",
    "azimuthal_ramp",
    "connect",
    "constant_thrust",
    "follow",
    "images",
    "jacobi",
    "launch",
    "launch_orbit",
    "light_ray",
    "longer_neighbour",
    "look",
    "polar_sine",
    "random_neighbour",
    "residual",
    "residual_map",
    "table",
    "two_step_search",
    "watch",
]
