"""The shape of a JSON value, as lines."""


def keys_of(subject, value, fixed=(), path=""):
    """A line for each nested key, and one for the value of each key named in `fixed`. `[]` stands for any item."""
    if isinstance(value, list):
        for item in value:
            yield from keys_of(subject, item, fixed, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{key}"
            yield f"{subject} key {inner}"
            if key in fixed:
                yield f"{subject} key {inner} = {item}"
            yield from keys_of(subject, item, fixed, inner)
