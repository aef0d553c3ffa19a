"""What imprecise parameters do to results: bands, robust policies and ensembles."""
