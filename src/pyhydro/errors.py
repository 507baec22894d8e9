"""The one family of exceptions that pyhydro raises, and the warnings that results carry."""

from __future__ import annotations

from typing import NamedTuple

Key = tuple[str | int, ...]


class PyhydroError(Exception):
    """The base class of every error that pyhydro raises on purpose.

    Examples
    --------
    >>> import pyhydro as ph
    >>> try:
    ...     ph.typical_soil("gravel")
    ... except ph.PyhydroError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(PyhydroError, ValueError):
    """The input is not valid. The message names the place and the cure.

    It is also a `ValueError`.

    Parameters
    ----------
    reason : str
        What is wrong, and how to correct it.
    key : tuple of str and int, default ()
        The path to the value at fault, such as ``("stages", 2, "until")``. File readers use it
        to point at a line.

    Examples
    --------
    >>> import pyhydro as ph
    >>> print(ph.InputError("must be greater than zero", ("stages", 2, "until")))
    stages[2].until: must be greater than zero
    """

    def __init__(self, reason: str, key: Key = ()) -> None:
        super().__init__(reason, key)
        self.reason = reason
        self.key = key

    def __str__(self) -> str:
        return f"{format_key(self.key)}: {self.reason}" if self.key else self.reason

    def under(self, *parents: str | int) -> InputError:
        """Return the same error, with more keys before its own.

        Parameters
        ----------
        *parents : str or int
            The path to the table that holds the value at fault.

        Returns
        -------
        InputError
            The error with the longer path.

        Examples
        --------
        >>> import pyhydro as ph
        >>> ph.InputError("is missing", ("n",)).under("soil").key
        ('soil', 'n')
        """
        return InputError(self.reason, (*parents, *self.key))


class SolverError(PyhydroError, RuntimeError):
    """The input is valid, but the flow could not be solved.

    The message gives the time in s, the place in cm, and the reason. It is also a `RuntimeError`.

    Examples
    --------
    >>> import pyhydro as ph
    >>> suction = [(3600, {"top": {"flux": -1.0}})]
    >>> column = ph.Domain(ph.Mesh.line(range(11)), initial_head=-100, stages=suction)
    >>> try:
    ...     ph.simulate(column, ph.typical_soil("sand"))
    ... except ph.SolverError:
    ...     print("no sand gives up 1 cm of water each second")
    no sand gives up 1 cm of water each second
    """


class FitWarning(NamedTuple):
    """Something that a user should know before trusting a result.

    Parameters
    ----------
    code : str
        A short name for programs, such as "at-bound". It stays the same in every release.
    message : str
        What was found, and what to do about it.

    Examples
    --------
    >>> import pyhydro as ph
    >>> result = ph.load("examples/sahel/DISC.IN").fit()
    >>> [warning.code for warning in result.warnings]
    ['not-identifiable']
    """

    code: str
    message: str


def format_key(key: Key) -> str:
    """Spell a path as in Python: ``stages[2].until``."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
