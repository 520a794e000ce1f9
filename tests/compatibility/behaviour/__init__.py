"""What a release did on seeded histories, and the means to compare today's code with it."""
