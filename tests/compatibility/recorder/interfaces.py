"""Commands, configuration keys, routes, kinds of limit, metrics and the webhook's body."""

from compatibility import surface
from compatibility.recorded import site_with


def record(release, scratch):
    running = surface.of_a_running_gateway(site_with(scratch, "*.journal", release=release))
    return {"commands": surface.commands(), "configuration": surface.configuration(), **running}
