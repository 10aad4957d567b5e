"""Microtremor arrays: from cross-spectra to a dispersion curve, by SPAC or by f-k."""
