"""What the journal says, in memory. Only `apply` and `snapshot` change it."""
