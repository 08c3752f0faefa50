"""The exact end of a scenario whose rounds settle too slowly.

Between failures every rule is linear up to its cap, so the rest of the losses solve linear systems,
as in the fictitious default algorithm of Eisenberg and Noe (2001).
"""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ..datasets._utils.errors import InputError
from .claims import leads_to
from .rules import Response

RESIDUAL = 1e-13  # in shares of debts: about what rounding leaves in a sum over many links
FEW_BANKS = 300  # up to here a dense solve takes a millisecond or two
MOST_TO_FACTORISE = 5000  # the factors of a random graph are dense: 200 MB at this size
LINKS_OF_A_RING = 2  # for each bank; graphs so sparse have sparse factors at any size


def finish(
    claims: sparse.csc_array,
    response: Response,
    loss: np.ndarray,
    share: np.ndarray,
) -> None:
    """Carry `loss` and `share` on to the least solution, in place."""
    passing = np.zeros(len(loss), bool)
    while ((now := loss > response.start) & ~passing).any():
        passing |= now
        banks = np.flatnonzero(passing & (share < response.cap))
        due = np.maximum(response.share(loss) - share, 0)[banks]
        gain = sparse.diags_array(response.slope[banks]) @ claims[:, banks].tocsr()[banks]
        # A loop of banks that no new loss reaches stays as it is, even if it would amplify one.
        gain.eliminate_zeros()
        reached = np.flatnonzero(leads_to(gain.T, np.flatnonzero(due)))
        banks, step = banks[reached], np.zeros(len(loss))
        room = (response.cap - share)[banks]
        step[banks] = _capped_solution(gain[reached][:, reached], due[reached], room)
        share += step
        loss += claims @ step


def _capped_solution(gain: sparse.csr_array, due: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The one x with x = min(room, due + gain x).

    It starts with every bank at its cap and frees those that fall short of it. Coming from above,
    it never has to solve for a loop that amplifies losses without bound.
    """
    step, is_free = room.copy(), np.zeros(len(room), bool)
    while (short := ~is_free & (due + gain @ step < room * (1 - RESIDUAL))).any():
        is_free |= short
        free = np.flatnonzero(is_free)
        given = (due + gain @ np.where(is_free, 0, room))[free]
        step[free] = _solve(sparse.eye_array(len(free)) - gain[free][:, free], given)
    return np.clip(step, 0, room)


def _solve(matrix: sparse.csr_array, given: np.ndarray) -> np.ndarray:
    size = len(given)
    if size <= FEW_BANKS:
        return np.linalg.solve(matrix.toarray(), given)
    found = linalg.gmres(matrix, given, rtol=0, atol=RESIDUAL / 10, restart=60, maxiter=10)[0]
    if np.abs(matrix @ found - given).max() <= RESIDUAL:
        return found
    if size <= MOST_TO_FACTORISE or matrix.nnz <= (1 + LINKS_OF_A_RING) * size:
        return linalg.spsolve(matrix.tocsc(), given)
    raise InputError(
        f"The losses of {size:,} banks do not converge: the system is on the very edge between "
        "damping a loss and amplifying it. Try a slightly lower lgd= or beta= (--lgd, --beta), "
        "or the cascade rule."
    )
