"""Values with their past, since a crash may take the latest changes back."""


class History(dict):
    def __init__(self, first=()):
        super().__init__(first)
        self._first, self._changes = dict(first), []

    def put(self, key, value, now):
        """None removes it."""
        if value != self.get(key):
            self._changes.append((now, key, value))
            self[key] = value
            if value is None:
                del self[key]

    def since(self, key, time):
        """The value just before that time, and each later one."""
        values = [self._first.get(key)]
        for when, changed, value in self._changes:
            if changed == key:
                values = [*values, value] if when >= time else [value]
        return values
