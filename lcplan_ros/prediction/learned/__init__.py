"""The trained predictors. They run in numba: only training needs torch."""
