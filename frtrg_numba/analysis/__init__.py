"""What is done with results: approximations, checks, plots, exports and fits."""
