"""All that managers and operators do to a firm. Every channel builds an action, and calls `perform`."""
