"""The part of a new configuration that loosens no limit. What is in doubt stays as it was."""
