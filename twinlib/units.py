"""From geometric units (G = c = 1, lengths and times in masses) to everyday ones, and back."""

from dataclasses import dataclass
from typing import Any

from scipy.constants import Julian_year, au, c, g, hour, minute

from ._numerics import checks
from ._numerics.arrays import plain

#: GM of the Sun in m³/s², the nominal value adopted by the IAU.
_GM_SUN = 1.3271244e20
_UNITS = "metres", "kilometres", "au", "seconds", "minutes", "hours", "years", "gees"


def _scaled(value: Any, name: str, unit: float) -> Any:
    return plain(checks.numbers(value, name) * unit)


@dataclass(frozen=True)
class Units:
    """Converts results computed with M = 1 to everyday units, and back.

    Parameters
    ----------
    solar_masses : float
        The body's mass, over the Sun's.

    Examples
    --------
    The paper's trip, in minutes, at Sagittarius A*, 4.3 million solar masses:

    >>> round(tw.Units(solar_masses=4.3e6).minutes(98), 1)
    34.6
    """

    solar_masses: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "solar_masses", checks.positive(self.solar_masses, "solar_masses"))

    def metres(self, length: Any) -> Any:
        """A length in metres: one unit is GM/c².

        Parameters
        ----------
        length : float or array_like
            In units of M.

        Returns
        -------
        float or ndarray
            The same, in metres.
        """
        return _scaled(length, "length", self.solar_masses * _GM_SUN / c**2)

    def kilometres(self, length: Any) -> Any:
        """A length in kilometres.

        Parameters
        ----------
        length : float or array_like
            In units of M.

        Returns
        -------
        float or ndarray
            The same, in kilometres.
        """
        return self.metres(length) / 1000

    def au(self, length: Any) -> Any:
        """A length in astronomical units.

        Parameters
        ----------
        length : float or array_like
            In units of M.

        Returns
        -------
        float or ndarray
            The same, in astronomical units.
        """
        return self.metres(length) / au

    def seconds(self, time: Any) -> Any:
        """A time in seconds: one unit is GM/c³.

        Parameters
        ----------
        time : float or array_like
            In units of M.

        Returns
        -------
        float or ndarray
            The same, in seconds.
        """
        return _scaled(time, "time", self.metres(1) / c)

    def minutes(self, time: Any) -> Any:
        """A time in minutes.

        Parameters
        ----------
        time : float or array_like
            In units of M.

        Returns
        -------
        float or ndarray
            The same, in minutes.
        """
        return self.seconds(time) / minute

    def hours(self, time: Any) -> Any:
        """A time in hours.

        Parameters
        ----------
        time : float or array_like
            In units of M.

        Returns
        -------
        float or ndarray
            The same, in hours.
        """
        return self.seconds(time) / hour

    def years(self, time: Any) -> Any:
        """A time in years, of 365.25 days each.

        Parameters
        ----------
        time : float or array_like
            In units of M.

        Returns
        -------
        float or ndarray
            The same, in years.
        """
        return self.seconds(time) / Julian_year

    def gees(self, acceleration: Any) -> Any:
        """A felt acceleration in multiples of standard gravity: one unit is c⁴/GM.

        Parameters
        ----------
        acceleration : float or array_like
            In units of 1/M.

        Returns
        -------
        float or ndarray
            The same, in multiples of 9.80665 m/s².
        """
        return _scaled(acceleration, "acceleration", c**2 / self.metres(1) / g)

    def geometric(self, **quantity: Any) -> Any:
        """The reverse of each method above: a quantity in the units that the solver takes.

        Parameters
        ----------
        **quantity : float or array_like
            One value, under the name of its unit: metres, kilometres, au, seconds, minutes, hours,
            years or gees.

        Returns
        -------
        float or ndarray
            A length or a time in units of M, or an acceleration in units of 1/M.

        Examples
        --------
        >>> round(tw.Units(solar_masses=4.3e6).geometric(au=120))
        2827
        """
        if len(quantity) != 1 or not set(quantity) <= set(_UNITS):
            raise TypeError(
                f"Give one value, named by its unit, as in geometric(years=7). The units are "
                f"{', '.join(_UNITS)}."
            )
        ((unit, value),) = quantity.items()
        return _scaled(value, unit, 1 / getattr(self, unit)(1))
