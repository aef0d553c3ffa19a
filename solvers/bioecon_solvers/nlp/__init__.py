"""Pyomo models, solved by IPOPT through CasADi's derivatives."""
