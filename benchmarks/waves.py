"""The wave on the row of 150 against SciPy's BDF at equal accuracy; and the memory of a long run on a sheet."""

import time

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import auxauto as ax
from auxauto.system.layout import layout_of
from measuring import Ratio, whole_process

UNTIL = 2000
TIMES = np.arange(UNTIL + 1)
PEER_TOLERANCE = 1e-6


def row_in_numpy(k, layout):
    """Smith's model on a row with a mirror on the left, written with slices, as a careful user would."""

    def rates(_, y):
        a, p = layout.values(y, 0), layout.values(y, 1)
        weight, square = np.exp(k["c1"] * a), a * a
        around = np.empty_like(a)
        around[1:], around[0] = weight[:-1], weight[0]
        around[:-1] += weight[1:]
        sent, received = k["T"] * p * square / around, weight / (1 + k["kappa_T"] * square)
        rightwards = sent[:-1] * received[1:] - sent[1:] * received[:-1] + k["D"] * (a[:-1] - a[1:])
        change = np.empty_like(y)
        da, dp = layout.values(change, 0), layout.values(change, 1)
        da[:] = k["rho_IAA"] / (1 + k["kappa_IAA"] * a) - k["mu_IAA"] * a
        da[:-1] -= rightwards
        da[1:] += rightwards
        dp[:] = (k["rho_PIN0"] + k["rho_PIN"] * a) / (1 + k["kappa_PIN"] * p) - k["mu_PIN"] * p
        return change

    return rates


def cpu_seconds(action):
    began = time.process_time()
    result = action()
    return time.process_time() - began, result


def measure():
    row = ax.System(ax.models.smith(), ax.Tissue.line(150))
    start = ax.continue_equilibria(row, "T", (0, 2.09))["EP2"]
    rates, state = row_in_numpy(dict(row.parameters, T=2.135), layout_of(row)), row.vector(start.state)

    def peer(method, tolerance):
        return solve_ivp(rates, (0, UNTIL), state, method, TIMES, rtol=tolerance, atol=tolerance / 40).y[:, -1]

    def ours(tolerance):
        return row.vector(ax.simulate(start, UNTIL, parameters={"T": 2.135}, tolerance=tolerance, every=1).end)

    with threadpool_limits(1, "blas"):
        exact = peer("DOP853", 1e-11)
        peer_seconds, end = cpu_seconds(lambda: peer("BDF", PEER_TOLERANCE))
    peer_error = abs(end - exact).max()
    ax.simulate(start, 1)  # compiles
    tolerance = next(t for t in PEER_TOLERANCE / 1.5 ** np.arange(-1, 14) if abs(ours(t) - exact).max() <= peer_error)
    repeats = 5  # about as long as the peer, so that both meet the same share of other load
    seconds, ends = cpu_seconds(lambda: [ours(tolerance) for _ in range(repeats)])
    seconds, end = seconds / repeats, ends[0]
    detail = f"{peer_seconds:.1f} s with error {peer_error:.1e}, {seconds:.2f} s with {abs(end - exact).max():.1e}"
    yield Ratio("the wave: solve_ivp BDF / simulate", peer_seconds / seconds, ">= 10", detail)

    sheet = "simulate --model smith --tissue hex:50x50 --set rho_IAA=1.5 --ramp T --range 1.6 2 --every 1 --until"
    (_, short, _), (elapsed, long, summary) = (whole_process(*sheet.split(), until) for until in ("1000", "20000"))
    detail = f"{long:.2f} GB for {summary['steps'] * 40e-6:.1f} GB of states in {elapsed:.0f} s, {short:.2f} GB"
    yield Ratio("peak memory, hex:50x50: 20,000 h / 1,000 h", long / short, "<= 1.3", detail)
