"""Times as SUMO's files state them."""


def seconds_text(value: float) -> str:
    """To the millisecond, which is what SUMO counts in."""
    return f"{value:.3f}".rstrip("0").removesuffix(".")
