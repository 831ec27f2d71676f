"""Results that version 0.2 pickled name this module. Nothing else uses it."""


class Pair:
    """A fitted component of version 0.2. Its stored scores do not need it."""
