"""Cell-level models. The built-in ones are TOML files of the form that users write."""

from auxauto.models.model import Model

__all__ = ["Model", "chitwood", "jonsson", "merks", "smith", "smith_fixed_pin", "stoma"]


def smith() -> Model:
    """Return the model of Smith et al. (2006), with auxin `a`, PIN1 `p` and quadratic transport.

    Returns:
        The model, with its default parameter values.

    Example:
        >>> ax.models.smith().variables["a"].psi
        a_i**2*p_i/(a_j**2*kappa_T + 1)
    """
    return Model.read("smith")


def chitwood() -> Model:
    """Return the model of Chitwood et al. (2012), with auxin `a`, PIN1 `p` and exponential transport.

    Returns:
        The model, with its default parameter values.

    Example:
        >>> ax.models.chitwood().parameters["c2"]
        0.588
    """
    return Model.read("chitwood")


def smith_fixed_pin() -> Model:
    """Return Smith's model with the amount of PIN1 held at the parameter `p`.

    Returns:
        The model, with its default parameter values.

    Example:
        >>> list(ax.models.smith_fixed_pin().variables)
        ['a']
    """
    return Model.read("smith-fixed-pin")


def jonsson() -> Model:
    """Return a model after Jönsson et al. (2006), in which PIN faces the neighbours that are rich in auxin `a`.

    Returns:
        The model, with its default parameter values.

    Example:
        >>> ax.models.jonsson().definitions["around"]
        sum(a_j)
    """
    return Model.read("jonsson")


def merks() -> Model:
    """Return a model after Merks et al. (2007), with auxin `a` in cells and PIN `p` on their walls.

    Returns:
        The model, with its default parameter values.

    Example:
        >>> ax.models.merks().variables["p"].on
        'wall'
    """
    return Model.read("merks")


def stoma() -> Model:
    """Return a model after Stoma et al. (2008), in which PIN `p` on a wall grows with the flux of auxin `a`.

    Returns:
        The model, with its default parameter values.

    Example:
        >>> dict(ax.models.stoma().fields)
        {'sink': 0.0}
    """
    return Model.read("stoma")
