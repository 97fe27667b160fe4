"""The entry of one process into a run."""

from Prog.driver.memory import require_least_memory
from Prog.driver.notices import warnings_into
from Prog.driver.plan import Layout
from Prog.driver.ranks import Ranks
from Prog.driver.request import Request
from Prog.driver.signals import StopRequest


def execute(request: Request, world: Ranks, stop: StopRequest, interactive: bool) -> None:
    """Check all input, then add bins to the directory until the run ends or `stop` asks for it."""
    notices: list[str] = []
    with warnings_into(notices):
        layout = Layout(request)
        layout.refuse_running_alf()
        plan = layout.plan(layout.set_of(world.rank, world.size))
    per_node = world.on_this_node().size
    require_least_memory(plan, per_node)
    # The engine is slow to import, and a refusal should not wait for it.
    from Prog.driver.session import run_session

    run_session(plan, notices, world, per_node, stop, interactive)
