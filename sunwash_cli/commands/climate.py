"""`climate`."""


def climate() -> None:
    raise NotImplementedError
