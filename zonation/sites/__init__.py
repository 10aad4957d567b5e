"""What a station's measurements say of its ground: Vs30, depth and class."""
