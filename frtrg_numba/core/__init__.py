"""The words that all other packages share: errors, units, parameters and observables."""
