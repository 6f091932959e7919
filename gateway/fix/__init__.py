"""The FIX translator: a process at the edge, which logs on to the order process as each FIX user."""
