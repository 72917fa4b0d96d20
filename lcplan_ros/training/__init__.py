"""Makes the predictors' data, trains them in torch and measures their errors."""
