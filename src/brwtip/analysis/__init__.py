"""Statistics of ensembles: estimators, fits, and the tables made from them."""
