"""Keeps an id such as `=1+1` from running as a formula when a CSV result opens in a spreadsheet."""

_MARK = "'"
# The mark itself is among these, which makes `restore` exact.
_RISKY = ("=", "+", "-", "@", "＝", "＋", "－", "＠", _MARK)


def protect(text: str) -> str:
    return _MARK + text if text.startswith(_RISKY) or text[:1].isspace() else text


def restore(text: str) -> str:
    return text.removeprefix(_MARK)
