"""Total variation. The chapter on bounds and variation derives the gap and its repair.

=============== =================================================================================
`differences`   the matrix D, and the cosine transform that diagonalises DᵀD
`total`         the penalty `TotalVariation`, and its duality gap
`regions`       the parts of the image on which a constant costs nothing, and the repair of q
`methods`       the methods that the penalty brings along: `admm`, and the `central_path`
`cones`         the algebra of the steps along that path
`rounded`       total variation rounded by the paper's φ, and Newton's method for it
=============== =================================================================================
"""

from l1book.variation.total import TotalVariation

__all__ = ["TotalVariation"]
