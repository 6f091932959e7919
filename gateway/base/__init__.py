"""What any part of the gateway may use: errors, logs, times."""
