"""Scanning parameters from Python."""

import os
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from Libraries.exceptions import CyalfError
from Prog.driver.installation import require_installation

if TYPE_CHECKING:
    from Analysis import Table
    from Prog.hamiltonian import Hamiltonian


class Scan:
    """A model, by its name or as a class, with parameters of which some are lists. Each combination is one run.

    The runs go into `directory`/Temp_k. A user's model that is given by name, and `seeds`, are looked for in the
    working directory. `processes` is the number of runs at a time; by default there is one for each core, or for each
    process that mpiexec or srun has started. `quiet` hides the progress.
    """

    def __init__(
        self,
        model: "str | type[Hamiltonian]",
        parameters: Mapping[str, object],
        *,
        directory: str | os.PathLike[str] = "scan",
        processes: int | None = None,
        quiet: bool = False,
    ) -> None:
        require_installation()
        from Prog.scanning.grid import Grid

        self.directory = Path(directory).absolute()
        axes = {
            name: list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
            for name, values in parameters.items()
        }
        self._grid = Grid(axes, Path.cwd(), model=model)
        self._processes, self._quiet = processes, quiet

    def run(self) -> "Table":
        """Bring each set to NBin bins, and return the table of their results.

        A signal stops all runs within a sweep and then has its usual effect: Ctrl-C raises KeyboardInterrupt.
        """
        from Prog.scanning.run import run_scan

        outcome = run_scan(self._grid, Path(os.path.relpath(self.directory)), self._processes, self._quiet)
        if outcome.signal:
            signal.raise_signal(outcome.signal)
        if outcome.failure or outcome.table is None:
            raise CyalfError(outcome.failure or "The scan was stopped. Run it again to complete it.")
        return outcome.table
