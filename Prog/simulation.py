"""Running a simulation from Python."""

import os
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from Libraries.exceptions import InputError
from Prog.driver.dispatch import dispatch
from Prog.driver.installation import require_installation
from Prog.driver.request import Request

if TYPE_CHECKING:
    from Analysis import Results
    from Prog.hamiltonian import Hamiltonian


class Simulation:
    """A model, by its name or as a class, with values for any of its parameters and of the run's.

    The values are saved as `parameters` in `directory`. If a user has written that file, it stays as it is and gives
    what `parameters` leaves out. `processes` is the number of chains to run on this machine; by default there is one,
    or one for each process that mpiexec or srun has started. `quiet` hides the progress.
    """

    def __init__(
        self,
        model: "str | type[Hamiltonian]",
        parameters: Mapping[str, object] | None = None,
        *,
        directory: str | os.PathLike[str] = ".",
        processes: int | None = None,
        quiet: bool = False,
    ) -> None:
        require_installation()
        self.directory = Path(directory).absolute()
        self._request = Request(self.directory, dict(parameters or {}), model, defines_directory=True, quiet=quiet)
        self._processes = processes

    def run(self) -> "Results":
        """Add NBin bins to the directory, and return the results of all its bins.

        A signal stops the run within a sweep and then has its usual effect: Ctrl-C raises KeyboardInterrupt.
        """
        from Analysis import load
        from Prog.driver.plan import Layout

        layout = Layout(self._request)
        if layout.sets:
            raise InputError(f"{self.directory} holds several parameter sets. Run them with `cyalf run -n P`.")
        if stopped_by := dispatch(self._request, self._processes):
            signal.raise_signal(stopped_by)
        return load(self.directory, **layout.analysis_overrides())
