"""From the user's problem to the numeric clustered form, and back."""
