"""Hands models and tissues to the code generator."""

import functools

import numpy as np

from auxauto._base.arrays import Floats, Sparse
from auxauto.models.expressions import symbol
from auxauto.models.model import TRANSPORT, Model, symbols_of
from auxauto.tissue import Tissue
from auxauto_codegen.assembly import Assembly
from auxauto_codegen.kernels import LocalModel
from auxauto_codegen.walls import Walls


def local_model(model: Model) -> LocalModel:
    variables = model.variables.values()
    return _first_seen(
        LocalModel(
            parameters=tuple(map(symbol, model.parameters)),
            cell=symbols_of(model),
            sender=symbols_of(model, "_i"),
            receiver=symbols_of(model, "_j"),
            reaction=tuple(y.production - y.decay for y in variables),
            diffusion=tuple(y.diffusion for y in variables),
            transport=tuple(symbol(TRANSPORT) * y.psi for y in variables),
            weight=tuple(y.phi for y in variables),
        )
    )


@functools.lru_cache(maxsize=64)
def _first_seen(model: LocalModel) -> LocalModel:
    """Equal models share one object, and with it their derivatives."""
    return model


def walls_from(contacts: Sparse, sizes: Floats, copies: Floats, ghost: Floats) -> Walls:
    table = contacts.tocsr()
    table.sum_duplicates()
    return Walls(table.indptr.astype(np.int64), table.indices.astype(np.int64), table.data, sizes, copies, ghost)


def assemble(model: Model, tissue: Tissue) -> Assembly:
    walls = walls_from(tissue.contact_matrix, tissue.sizes, np.ones(tissue.cells), tissue.ghost)
    return Assembly(local_model(model), walls)
