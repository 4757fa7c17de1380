"""What follows a screen: attribution, stability, purging and local projections."""
