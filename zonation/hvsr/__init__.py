"""The horizontal-to-vertical spectral ratio: windows, spectra, peak and SESAME tests."""
