"""History in; demand rates, variance-to-mean ratios and class fits out."""
