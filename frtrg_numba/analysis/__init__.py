"""What follows from results: approximations, checks, micromotion and lab units."""
