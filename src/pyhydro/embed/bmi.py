"""The CSDMS Basic Model Interface, version 2, over the stepper."""

from __future__ import annotations

import numpy as np

from pyhydro.common.checks import choice, positive
from pyhydro.embed.bmi_grids import Array, BmiGrids, filled
from pyhydro.embed.bmi_run import INPUTS, OUTPUTS, BmiRun, Variable
from pyhydro.errors import InputError
from pyhydro.forward.discretization import Field
from pyhydro.io.project.loading import load
from pyhydro.io.project.project import source_of


class SoilBmi(BmiGrids):
    """A project's experiment in its starting soil, behind the CSDMS Basic Model Interface 2.0.

    The stages apply until the weather or a surface head is set. After that, whichever was set last
    applies. An input that is not in force reads as NaN, and setting it to NaN withdraws it. Values
    are in cm and seconds, and fluxes are for each unit of area of the top boundary.
    Every method but `initialize` raises `InputError` if it needs a model and there is none yet.

    Parameters
    ----------
    time_step : float, optional
        The time by which `update` advances, in s; by default a hundredth of the run.

    Raises
    ------
    InputError
        If `time_step` is not positive.

    Notes
    -----
    The interface is that of Hutton, Piper and Tucker (2020, Journal of Open Source Software 5,
    2317).

    Examples
    --------
    >>> import pyhydro as ph
    >>> model = ph.SoilBmi(time_step=600)
    >>> model.initialize("examples/bmi-rain/soil.toml")
    >>> model.set_value("atmosphere_water__rainfall_volume_flux", [1e-4])
    >>> model.update()
    >>> total = "soil_surface_water__time_integral_of_infiltration_volume_flux"
    >>> model.get_value_ptr(total).round(6).tolist()
    [0.06]
    >>> model.finalize()
    """

    def __init__(self, time_step: float | None = None) -> None:
        self._time_step = None if time_step is None else positive(time_step, ("time_step",))
        self._started: BmiRun | None = None

    @property
    def _run(self) -> BmiRun:
        if self._started is None:
            raise InputError("call initialize() first")
        return self._started

    @property
    def _field(self) -> Field:
        return self._run.stepper.field

    def initialize(self, config_file: str) -> None:
        """Load a project, and start its flow.

        Parameters
        ----------
        config_file : str
            The path of a project file.

        Raises
        ------
        InputError
            If the project cannot be read, or has no flow through a top boundary.
        """
        project = load(config_file)
        with source_of(project).locating():
            self._started = BmiRun(project, self._time_step)

    def update(self) -> None:
        """Advance by one time step, or to the end time if that comes first.

        Raises
        ------
        SolverError
            If the flow cannot be solved.
        """
        self._run.step()

    def update_until(self, time: float) -> None:
        """Advance to a given time.

        Parameters
        ----------
        time : float
            The time to reach, in s.

        Raises
        ------
        SolverError
            If the flow cannot be solved.
        """
        self._run.advance(time)

    def finalize(self) -> None:
        """End the run, and free its memory."""
        self._started = None

    def get_component_name(self) -> str:
        """Give the name of the model.

        Returns
        -------
        str
            "pyhydro".
        """
        return "pyhydro"

    def get_input_item_count(self) -> int:
        """Count the input variables.

        Returns
        -------
        int
            Their number.
        """
        return len(INPUTS)

    def get_output_item_count(self) -> int:
        """Count the output variables.

        Returns
        -------
        int
            Their number.
        """
        return len(OUTPUTS)

    def get_input_var_names(self) -> tuple[str, ...]:
        """List the input variables.

        Returns
        -------
        tuple of str
            Their names.
        """
        return tuple(INPUTS)

    def get_output_var_names(self) -> tuple[str, ...]:
        """List the output variables.

        Returns
        -------
        tuple of str
            Their names.
        """
        return tuple(OUTPUTS)

    def get_var_grid(self, name: str) -> int:
        """Give the grid of a variable.

        Parameters
        ----------
        name : str
            The name of a variable.

        Returns
        -------
        int
            0 for the mesh, or 1 for a scalar.

        Raises
        ------
        InputError
            If there is no such variable.
        """
        return _variable(name).grid

    def get_var_type(self, name: str) -> str:
        """Give the data type of a variable.

        Parameters
        ----------
        name : str
            The name of a variable.

        Returns
        -------
        str
            "float64".

        Raises
        ------
        InputError
            If there is no such variable.
        """
        return str(self.get_value_ptr(name).dtype)

    def get_var_units(self, name: str) -> str:
        """Give the unit of a variable.

        Parameters
        ----------
        name : str
            The name of a variable.

        Returns
        -------
        str
            In the spelling of UDUNITS, such as "cm s-1".

        Raises
        ------
        InputError
            If there is no such variable.
        """
        return _variable(name).units

    def get_var_itemsize(self, name: str) -> int:
        """Give the size of one value of a variable.

        Parameters
        ----------
        name : str
            The name of a variable.

        Returns
        -------
        int
            In bytes.

        Raises
        ------
        InputError
            If there is no such variable.
        """
        return self.get_value_ptr(name).itemsize

    def get_var_nbytes(self, name: str) -> int:
        """Give the size of all values of a variable.

        Parameters
        ----------
        name : str
            The name of a variable.

        Returns
        -------
        int
            In bytes.

        Raises
        ------
        InputError
            If there is no such variable.
        """
        return self.get_value_ptr(name).nbytes

    def get_var_location(self, name: str) -> str:
        """Give where on its grid a variable is defined.

        Parameters
        ----------
        name : str
            The name of a variable.

        Returns
        -------
        str
            "node".

        Raises
        ------
        InputError
            If there is no such variable.
        """
        _variable(name)
        return "node"

    def get_current_time(self) -> float:
        """Give the present time.

        Returns
        -------
        float
            In s.
        """
        return self._run.stepper.time

    def get_start_time(self) -> float:
        """Give the time at which the experiment starts.

        Returns
        -------
        float
            In s.
        """
        return self._run.start

    def get_end_time(self) -> float:
        """Give the time at which the last stage ends.

        Returns
        -------
        float
            In s.
        """
        return self._run.end

    def get_time_units(self) -> str:
        """Give the unit of time.

        Returns
        -------
        str
            "s".
        """
        return "s"

    def get_time_step(self) -> float:
        """Give the time by which `update` advances.

        Returns
        -------
        float
            In s.
        """
        return self._run.time_step

    def get_value(self, name: str, dest: Array) -> Array:
        """Copy the values of a variable.

        Parameters
        ----------
        name : str
            The name of a variable.
        dest : ndarray
            A writable array of the right size.

        Returns
        -------
        ndarray
            `dest`, filled in the unit of the variable.

        Raises
        ------
        InputError
            If there is no such variable, or an array has the wrong size.
        """
        return filled(dest, self.get_value_ptr(name))

    def get_value_ptr(self, name: str) -> Array:
        """Give the array that holds a variable.

        Parameters
        ----------
        name : str
            The name of a variable.

        Returns
        -------
        ndarray
            It follows the run. What is written to an input applies from the next update.

        Raises
        ------
        InputError
            If there is no such variable.
        """
        _variable(name)
        return self._run.values[name]

    def get_value_at_indices(self, name: str, dest: Array, inds: Array) -> Array:
        """Copy some values of a variable.

        Parameters
        ----------
        name : str
            The name of a variable.
        dest : ndarray
            A writable array of the right size.
        inds : ndarray of int
            Positions in the variable, counting from zero.

        Returns
        -------
        ndarray
            `dest`, filled in the unit of the variable.

        Raises
        ------
        InputError
            If there is no such variable, or an array has the wrong size.
        """
        values = self.get_value_ptr(name)
        return filled(dest, values[_indices(inds, values.size)])

    def set_value(self, name: str, src: Array) -> None:
        """Set an input variable, from now on.

        Parameters
        ----------
        name : str
            The name of a variable.
        src : ndarray
            The new values, in the unit of the variable.

        Raises
        ------
        InputError
            If there is no such variable, or an array has the wrong size.
        """
        self._run.set(name, src)

    def set_value_at_indices(self, name: str, inds: Array, src: Array) -> None:
        """Set some values of an input variable, from now on.

        Parameters
        ----------
        name : str
            The name of a variable.
        inds : ndarray of int
            Positions in the variable, counting from zero.
        src : ndarray
            The new values, in the unit of the variable.

        Raises
        ------
        InputError
            If there is no such variable, or an array has the wrong size.
        """
        values, given = self.get_value_ptr(name).copy(), np.ravel(src)
        if given.dtype.kind not in "fiu":
            raise InputError("expected numbers", (name,))
        indices = _indices(inds, values.size)
        if indices.size != given.size:
            raise InputError("give one value for each index", (name,))
        values[indices] = given
        self.set_value(name, values)


def _variable(name: str) -> Variable:
    known = INPUTS | OUTPUTS
    return known[choice(name, known, (), "variable")]


def _indices(given: Array, size: int) -> Array:
    indices = np.ravel(given)
    if indices.dtype.kind not in "iu" or np.any((indices < 0) | (indices >= size)):
        raise InputError(f"expected whole numbers from 0 to {size - 1}", ("inds",))
    return indices
