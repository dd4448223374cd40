"""A measured curve as functions in text, for programs that have choices but no arrays."""

from collections.abc import Callable, Mapping, Sequence

from auxauto_codegen.splines import Spline

# XPPAUT takes 1,000 characters in a line, and 250 words in a function.
_PIECES_IN_A_FUNCTION = 4
_CALLS_IN_A_FUNCTION = 12


def polynomial_body(offset: str, coefficients: Sequence[str]) -> str:
    first, *higher = coefficients
    return f"{first}+{offset}*({polynomial_body(offset, higher)})" if higher else first


def spline_body(spline: Spline, x: str, polynomial: str, forms: Mapping[str, str], define: Callable[[str], str]) -> str:
    """Write a search for the piece. `define` makes a function of x from a part of it, and returns the call."""
    parts = [
        (origin, f"{polynomial}({x}-{_number(origin)},{','.join(map(_number, row))})")
        for origin, row in zip(spline.origins.tolist(), spline.coefficients.tolist(), strict=True)
    ]

    def search(own: Sequence[tuple[float, str]]) -> str:
        if not (middle := len(own) // 2):
            return own[0][1]
        is_below = forms["comparison"].format(f"{x}<{_number(own[middle][0])}")
        return forms["Where"].format(is_below, search(own[:middle]), search(own[middle:]))

    room = _PIECES_IN_A_FUNCTION
    while len(parts) > room:
        parts = [(parts[k][0], define(search(parts[k : k + room]))) for k in range(0, len(parts), room)]
        room = _CALLS_IN_A_FUNCTION
    return search(parts)


def _number(value: float) -> str:
    text = repr(value).removesuffix(".0")
    return f"({text})" if text.startswith("-") else text
