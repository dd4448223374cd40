"""The models on which generated code is tried."""

import auxauto as ax

# Names that mean something in C or Python, two transported variables, and awkward weights.
AWKWARD = ax.Model(
    "ends */ a comment\n#error",
    {"int": 0.7, "lambda": 1.3, "\u03c1": 0.9, "n": 2.5, "NAN": 0.4, "T": 1.1, "f": 3},
    {
        "u": {
            "production": "\u03c1*y0^n/(1 + y0^n) + 1/3 + pi",
            "decay": "max(u, 1.5)*lambda + abs(log(u))",
            "diffusion": "int^2/2",
            "psi": "u_i*tanh(y0_j)/(NAN + exp_i)",
            "phi": "(1 + exp(lambda*u))^2 * y0 / cosh(exp)",
        },
        "y0": {"production": "sqrt(u)", "decay": "y0*f", "psi": "y0_i", "phi": "f^u + NAN"},
        "exp": {"production": "exp(-u)", "decay": "exp", "diffusion": 2},
    },
)
MODELS = {
    "smith": ax.models.smith(),
    "chitwood": ax.models.chitwood(),
    "fixed": ax.models.smith_fixed_pin(),
    "awkward": AWKWARD,
}
