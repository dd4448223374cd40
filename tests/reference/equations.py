"""The paper's equations, written out by hand. They share no code with auxauto."""

import numpy as np


def paper_rhs(system, state):
    """Smith's or Chitwood's equations with dense matrices. It takes complex states."""
    k, contacts, sizes = system.parameters, system.tissue.contact_matrix.toarray(), system.tissue.sizes
    a, p = state[::2], state[1::2]
    weights = contacts * np.exp(k["c1"] * a)
    totals = weights.sum(axis=1, keepdims=True)
    pins = p[:, None] * weights / np.where(totals == 0, 1, totals)
    if "c2" in k:
        per_pin = (np.exp(k["c2"] * a[:, None]) - 1) / np.exp(k["c2"] * a)
    else:
        per_pin = a[:, None] ** 2 / (1 + k["kappa_T"] * a**2)
    flux = pins * per_pin
    moved = k["D"] * (contacts @ a - contacts.sum(axis=1) * a) + k["T"] * (flux.sum(axis=0) - flux.sum(axis=1))
    for i in np.flatnonzero(ghost := system.tissue.ghost):
        sent, returned = ghost[i] * np.exp(k["c1"] * a[i]) / totals[i, 0], ghost[i] / contacts[i].sum()
        moved[i] += k["T"] * p[i] * per_pin[i, i] * (returned - sent)
    auxin = k["rho_IAA"] / (1 + k["kappa_IAA"] * a) - k["mu_IAA"] * a + moved / sizes
    pin = (k["rho_PIN0"] + k["rho_PIN"] * a) / (1 + k["kappa_PIN"] * p) - k["mu_PIN"] * p
    return np.column_stack([auxin, pin]).ravel()


def paper_jacobian(system, state):
    return np.column_stack([paper_rhs(system, state + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(state))])
