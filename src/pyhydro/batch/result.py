"""A campaign in Python: what ``pyhydro batch`` does, and its result."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyhydro.batch.campaign import run_campaign
from pyhydro.batch.groups.contrasts import Comparison
from pyhydro.batch.groups.design import StatedDesign
from pyhydro.batch.runs import RunFinder
from pyhydro.batch.summary import Summary
from pyhydro.common.checks import as_path
from pyhydro.common.docstrings import with_keywords
from pyhydro.errors import InputError
from pyhydro.io.sheets.options import SHEET_KEYWORDS
from pyhydro.pickles import Pickled
from pyhydro.report.folders import BATCH_FILES, check_folder

_Path = str | os.PathLike[str]


class Campaign(Pickled):
    """The fitted runs of a campaign and the comparison of its groups, as `fit_campaign` gives them.

    Examples
    --------
    >>> import pyhydro as ph
    >>> campaign = ph.fit_campaign("examples/campaign/runs.csv", mini_disk=True, texture="loam")
    >>> campaign
    <Campaign: 6 runs in 2 groups>
    """

    _summary: Summary
    _inputs: Sequence[Path] = ()

    @classmethod
    def _of(cls, summary: Summary, inputs: Sequence[Path]) -> Campaign:
        campaign = cls()
        campaign._summary, campaign._inputs = summary, inputs
        return campaign

    @property
    def comparisons(self) -> list[Comparison]:
        """K, the flux and the sorptivity of each group, in cm and seconds."""
        return list(self._summary.report.comparisons)

    @property
    def findings(self) -> list[str]:
        """The design, what differs, and what the campaign cannot tell, in plain sentences."""
        report = self._summary.report
        return [report.design, *report.findings, *report.caveats]

    def regrouped(
        self,
        compare: str | Sequence[str] = (),
        control: str | None = None,
        within: str | None = None,
    ) -> Campaign:
        """Compare the same runs in another design, without fitting them again.

        Parameters
        ----------
        compare : str or list of str, optional
            The column of the treatment, as for `fit_campaign`.
        control : str, optional
            The group that the others are set against.
        within : str, optional
            The column of the plots or the blocks, or "none".

        Returns
        -------
        Campaign
            What is left out of the design is proposed anew.

        Examples
        --------
        >>> import pyhydro as ph
        >>> campaign = ph.fit_campaign("examples/campaign/runs.csv", mini_disk=True, texture="loam")
        >>> campaign.regrouped("tillage", control="plough").comparisons[0].level
        'plough'
        """
        summary = Summary(
            self._summary.title, self._summary.entries, _design(compare, control, within)
        )
        _ = summary.report
        return self._of(summary, self._inputs)

    def to_dict(self) -> dict[str, Any]:
        """Give the JSON document of ``pyhydro batch``.

        Returns
        -------
        dict
            With each run's separate and pooled estimate, the mean curves of each group, and the
            paragraph of methods. The groups are in the units of the first run.

        Examples
        --------
        >>> import pyhydro as ph
        >>> campaign = ph.fit_campaign("examples/campaign/runs.csv", mini_disk=True, texture="loam")
        >>> campaign.to_dict()["design"]["factor"]
        'tillage'
        """
        document: dict[str, Any] = json.loads("".join(self._summary.json_pieces()))
        return document

    def write(self, folder: _Path) -> None:
        """Write the page, the tables, the figures and the methods.

        Parameters
        ----------
        folder : str or path-like
            It is made if it is missing.

        Examples
        --------
        >>> import tempfile
        >>> import pyhydro as ph
        >>> campaign = ph.fit_campaign("examples/campaign/runs.csv", mini_disk=True, texture="loam")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     campaign.write(folder)
        """
        from pyhydro.batch.folder import write_campaign

        check_folder(path := as_path(folder), BATCH_FILES, self._inputs)
        write_campaign(self._summary, path)

    def __repr__(self) -> str:
        found = self._summary.report.found
        groups = len(found.design.levels)
        return f"<Campaign: {len(found.runs)} runs in {groups} group{'s' * (groups > 1)}>"

    def __str__(self) -> str:
        return self._summary.as_text()

    def _document(self) -> dict[str, Any]:
        summary = self._summary
        return {
            "title": summary.title,
            "runs": list(summary.entries),
            "design": vars(summary.stated),
        }

    def _restore(self, document: dict[str, Any]) -> None:
        self._summary = Summary(
            document["title"], document["runs"], StatedDesign(**document["design"])
        )


@with_keywords(SHEET_KEYWORDS)
def fit_campaign(
    path: _Path | Sequence[_Path],
    *,
    by: str | Sequence[str] = (),
    settings: _Path | None = None,
    compare: str | Sequence[str] = (),
    control: str | None = None,
    within: str | None = None,
    out: _Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> Campaign:
    """Fit many runs, each on its own, and compare their groups.

    Whatever is left out of the design is proposed from the columns; `Campaign.findings` says how.
    A run that fails is reported in the result, and the others go on.

    Parameters
    ----------
    path : str, path-like, or a list of them
        A file for each run, a table of many runs, or a list of runs with a column "file".
    by : str or list of str, optional
        The columns that split a long table into runs.
    settings : str or path-like, optional
        A table with a row for each site, whose columns are labels or the keywords below.
    compare : str or list of str, optional
        The column of the treatment. With several, each combination is a group.
    control : str, optional
        The group that the others are set against.
    within : str, optional
        The column of the plots or the blocks that hold the runs, or "none".
    out : str or path-like, optional
        A folder for all files. A second call then fits only the runs that are new or changed.
    workers : int, default 1
        With more, so many processes fit the runs. A script must then make this call under
        ``if __name__ == "__main__":``.
    scheduler : str, optional
        The address of a Dask cluster that is to fit them.
    {keywords}

    Returns
    -------
    Campaign
        The runs, and the comparison of their groups.

    Raises
    ------
    InputError
        If no run can be read, or the design names a column or a level that is not there.

    Examples
    --------
    >>> import pyhydro as ph
    >>> campaign = ph.fit_campaign(
    ...     "examples/campaign/runs.csv", compare="tillage", mini_disk=True, texture="loam"
    ... )
    >>> [item.level for item in campaign.comparisons[:2]]
    ['none', 'plough']
    """
    paths = [as_path(own) for own in (path if isinstance(path, list | tuple) and path else [path])]
    sites, folder = (own if own is None else as_path(own) for own in (settings, out))
    if not isinstance(workers, int) or workers < 1:
        raise InputError("must be a whole number from 1", ("workers",))
    inputs = [*paths, *filter(None, [sites])]
    if folder is not None:
        check_folder(folder, BATCH_FILES, inputs)
    summary = run_campaign(
        RunFinder(paths, options, _names(by, "by"), sites),
        folder,
        _design(compare, control, within),
        workers=workers * (workers > 1),
        scheduler=scheduler,
    )
    return Campaign._of(summary, inputs)


def _names(given: Any, key: str) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, list | tuple) else () if given is None else (given,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"expected the name of a column, not {given!r}", (key,))
    return names


def _design(compare: Any, control: Any, within: Any) -> StatedDesign:
    """A control may be a number, such as a dose of zero."""
    if within is not None and not isinstance(within, str):
        raise InputError(f"expected the name of one column, not {within!r}", ("within",))
    return StatedDesign(
        _names(compare, "compare"), None if control is None else str(control), within
    )
