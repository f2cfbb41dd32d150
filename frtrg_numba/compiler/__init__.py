"""Traces equations on symbols into a tape of matrix operations, and integrates that tape."""
