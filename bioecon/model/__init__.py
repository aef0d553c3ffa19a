"""Problems: their expressions, imprecise numbers, files and symbolic graph."""
