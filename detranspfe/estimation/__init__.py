"""Path flows, and so a matrix, from counts: Bell's Path Flow Estimator."""
