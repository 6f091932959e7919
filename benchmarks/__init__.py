"""Speed, measured beside peers in the same run. See docs/developer/performance.md."""
