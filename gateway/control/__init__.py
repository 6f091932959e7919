"""The requests and views of the control socket, how they are read from the core, and its client."""
