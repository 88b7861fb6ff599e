def backup() -> None:
    raise NotImplementedError


def rebuild() -> None:
    raise NotImplementedError
