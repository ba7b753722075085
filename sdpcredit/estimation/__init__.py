"""From equity prices to parameters: the likelihood, its optimizers, the other estimators, and their results."""
