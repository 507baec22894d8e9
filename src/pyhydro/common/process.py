"""Settings for processes that are pyhydro's own: the command, and the workers of a batch."""

import atexit
import gc
import os


def tune_process() -> None:
    # The matrices are small, and the cores are better spent on runs. Workers inherit this.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would read the metadata of every installed package, to look for its plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Imports make many objects and no garbage. Searching them for it takes longer than a fit.
    gc.set_threshold(200_000)
    gc.callbacks.append(_spare_imports)
    atexit.register(gc.freeze)


def _spare_imports(*_: object) -> None:
    """Just before the first search, nearly all objects are those of imports, and will stay."""
    gc.callbacks.remove(_spare_imports)
    gc.freeze()
