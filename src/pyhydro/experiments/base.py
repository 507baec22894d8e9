"""What all experiments share, and how one is added."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from pyhydro.common.checks import choice, number
from pyhydro.common.descriptions import (
    Check,
    Description,
    at_key,
    checked,
    number_or_numbers,
    or_none,
)
from pyhydro.errors import InputError, Key
from pyhydro.forward.initial import STATES, Initial
from pyhydro.forward.keys import read_keys
from pyhydro.forward.meshes.mesh import Mesh
from pyhydro.forward.setup import CustomTable, Setup
from pyhydro.soils.hysteresis import checked_branch
from pyhydro.units import LENGTH, PER_LENGTH, TIME, VELOCITY, VOLUME, Dimension, Units

MeshReader = Callable[[str, str], Mesh]
"""Reads a mesh file that a project names. It takes the name, and the geometry."""

_UNITS = {
    "cm": LENGTH,
    "cm2": Dimension(2),
    "cm3": VOLUME,
    "1/cm": PER_LENGTH,
    "s": TIME,
    "cm/s": VELOCITY,
}

KINDS: dict[str, type[Experiment]] = {}
"""The experiments that have been defined so far, by their names in project files."""


def _heads_or_state(value: Any, key: Key) -> Any:
    return (
        choice(value, STATES, key, "state")
        if isinstance(value, str)
        else number_or_numbers(value, key)
    )


INITIAL_CHECKS: dict[str, Check] = {
    "initial_theta": or_none(at_key(number_or_numbers, "initial", "theta")),
    "initial_head": or_none(at_key(_heads_or_state, "initial", "head")),
    "initial_depth": or_none(at_key(number_or_numbers, "initial", "depth")),
    "initial_sd": or_none(at_key(number, "initial", "sd")),
    "initial_branch": or_none(at_key(checked_branch, "initial", "branch")),
    "start": number,
}


class Experiment(Description[Setup]):
    """The base class of all experiments: an apparatus, its stages and the initial state.

    The arguments of an experiment are also its attributes. Setting one takes effect in every
    later run, and leaves earlier results as they are.

    To add an experiment, write a subclass that keeps its arguments as attributes, as a dataclass
    does. Give it a `kind`, which registers it for project files, and an `expand` method.

    Attributes
    ----------
    kind : str
        The name in project files.
    units : dict of str to str
        For a subclass, the unit of each argument that has one: "cm", "cm2", "cm3", "1/cm", "s" or
        "cm/s". A project file gives these arguments in its own units.

    See Also
    --------
    Disc, Ring, Borehole, Column, Core, Drain, Domain, Curves : The experiments that are built in.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import pyhydro as ph
    >>> @dataclass
    ... class MiniDisk(ph.Experiment):
    ...     kind = "example-mini-disk"
    ...     units = {"suction": "cm", "duration": "s"}
    ...     suction: float
    ...     duration: float
    ...
    ...     def expand(self):
    ...         stages = [(self.duration, -self.suction)]
    ...         return ph.Disc(radius=2.25, initial_head=-1000, stages=stages)
    >>> run = ph.simulate(MiniDisk(2, 600), ph.typical_soil("loam"), ph.Volume([600]))
    >>> run.values[0].round().tolist()
    [21.0]
    """

    kind: ClassVar[str]
    units: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "kind" in vars(cls) and (_is_built_in(cls) or not cls._is_built_in_kind()):
            KINDS[cls.kind] = cls

    @classmethod
    def _is_built_in_kind(cls) -> bool:
        """A subclass of `Disc` may keep the name "disc", but a project file then gives a `Disc`."""
        return any(
            _is_built_in(base) and vars(base).get("kind") == cls.kind for base in cls.__mro__
        )

    def expand(self) -> Experiment:
        """Describe this experiment in terms of another, such as a `Domain`.

        A subclass overrides this method. It may raise `InputError` for arguments that are wrong.

        Returns
        -------
        Experiment
            An experiment with the same flow, in cm and seconds. One that is built in gives itself.

        Examples
        --------
        >>> import pyhydro as ph
        >>> ph.Curves().expand()
        <Curves>
        """
        return self

    def _setup(self) -> Setup:
        """The checked form of an experiment that is built in."""
        raise InputError(f"{type(self).__name__} needs an `expand` method; see help(Experiment)")

    @classmethod
    def _is_custom(cls) -> bool:
        return cls.expand is not Experiment.expand

    @classmethod
    def _dimensions(cls) -> dict[str, Dimension | None]:
        """Of each argument of a subclass."""
        return {
            name: _UNITS[choice(cls.units[name], _UNITS, ("units", name), "unit")]
            if name in cls.units
            else None
            for name in inspect.signature(cls).parameters
        }

    def _mutable_parts(self) -> Sequence[object]:
        # Nothing is known of the attributes of a subclass, so it is expanded anew each time.
        return [object()] if self._is_custom() else ()

    def _build(self) -> Setup:
        if not self._is_custom():
            setup = self._setup()
        else:
            setup, dimensions = copy.copy(checked(self.expand())), self._dimensions()
            values = {name: copy.deepcopy(getattr(self, name)) for name in dimensions}
            setup.custom = CustomTable(values, dimensions)
        setup.kind = self.kind
        return setup

    @classmethod
    def _arguments(
        cls, table: dict[str, Any], units: Units, read_mesh: MeshReader | None
    ) -> dict[str, Any]:
        """From the keys of the ``experiment`` table, but for its kind, to those of the class."""
        parameters, dimensions = inspect.signature(cls).parameters, cls._dimensions()
        required = {
            n: d for n, d in dimensions.items() if parameters[n].default is inspect.Parameter.empty
        }
        return read_keys(table, units, required, dimensions)

    def _document(self) -> dict[str, Any]:
        return {"experiment": checked(self).to_dict(Units())}

    def _restore(self, document: dict[str, Any]) -> None:
        table = {key: value for key, value in document["experiment"].items() if key != "kind"}
        own: Any = (
            type(self) if self._is_custom() else next(filter(_is_built_in, type(self).__mro__))
        )
        own.__init__(self, **own._arguments(table, Units(), None))


def _is_built_in(kind: type) -> bool:
    return kind.__module__.startswith(f"{__package__}.")


def setup_of(experiment: Experiment) -> Setup:
    """The checked form of what a user passes as `experiment`."""
    if not isinstance(experiment, Experiment):
        raise InputError("expected an experiment, such as Disc", ("experiment",))
    try:
        return checked(experiment)
    except InputError as error:
        raise error.under("experiment") from None


def build_experiment(
    kind: type[Experiment], table: dict[str, Any], units: Units, read_mesh: MeshReader | None
) -> Experiment:
    """From the ``experiment`` table of a project file."""
    experiment = kind(
        **kind._arguments({k: v for k, v in table.items() if k != "kind"}, units, read_mesh)
    )
    checked(experiment)
    return experiment


def initial_by_depth(experiment: Any) -> Initial:
    """From the attributes of INITIAL_CHECKS, for an experiment that has no nodes of its own."""
    initial = Initial.of(
        experiment.initial_theta,
        experiment.initial_head,
        experiment.initial_depth,
        experiment.initial_sd,
    )
    if initial.depths is None and initial.values.size > 1:
        raise InputError("a list of values needs a depth for each", ("initial", "depth"))
    return initial.on(experiment.initial_branch)
