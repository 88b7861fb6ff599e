"""The sentences that a user reads about a result. They take plain values, and decide nothing."""
