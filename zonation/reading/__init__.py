"""Files in: waveforms, tables and GIS layers, each turned into plain values."""
