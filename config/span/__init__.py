"""From a SPAN XML risk parameter file to the margins sheet."""
