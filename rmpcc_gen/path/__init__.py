"""The path to follow: via-poses and the spline through them."""
